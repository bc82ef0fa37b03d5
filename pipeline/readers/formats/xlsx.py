"""A sheet of an Excel workbook, read as the text that it would be saved as.

That text may be any table, or the export of a lab system that somebody opened and saved in Excel.
"""

import datetime as dt
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeline.errors import InputError, listing
from pipeline.readers import mindware
from pipeline.readers.failures import damaged
from pipeline.readers.input_file import InputFile
from pipeline.readers.limits import check_xml_expansion
from pipeline.readers.opening import format_of
from pipeline.readers.recording import Recording

ENDINGS = (".xlsx", ".xlsm")
_MOST_ROWS = 2**20
_LONGEST_CELL = 300
_CHUNK_BYTES = 2**21


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    """Read the one visible sheet that holds a recording, or the sheet that `channel` names."""
    sheets = _sheets_as_text(file.path)
    if not sheets:
        raise InputError("it has no visible sheet. Save it again.")
    if ibi_sheet := mindware.sheet_of_intervals(sheets):
        return mindware.read_workbook(sheets, ibi_sheet)
    if len(sheets) > 1 and channel in sheets:
        sheets = {channel: sheets[channel]}
        channel = None
    recordings = {}
    failures = []
    for name, text in sheets.items():
        try:
            recordings[name] = _read_sheet(file.path, text, channel, sampling_rate)
        except InputError as error:
            failures.append((len(text), f"sheet '{name}': {error}"))
    if len(recordings) > 1:
        raise InputError(
            f"several sheets hold a recording. Name one as channel: {listing(recordings)}."
        )
    if failures:
        # The largest sheet is likely the one that was meant, even if a smaller one could be read.
        failed_bytes, message = max(failures)
        if all(failed_bytes > len(sheets[name]) for name in recordings):
            raise InputError(message)
    (recording,) = recordings.values()
    if recording.format == "text":
        return replace(recording, format="xlsx")
    return recording


def _read_sheet(path: Path, text: bytes, channel: str | None, rate: float | None) -> Recording:
    def chunks() -> Generator[bytes]:
        for at in range(0, len(text), _CHUNK_BYTES):
            yield text[at : at + _CHUNK_BYTES]

    sheet = InputFile(path, as_text=chunks)
    recording: Recording = format_of(sheet).read(sheet, channel, rate)
    return recording


def _sheets_as_text(path: Path) -> dict[str, bytes]:
    import openpyxl

    size = path.stat().st_size
    sheets = {}
    text_bytes = 0
    with damaged(f"the workbook ({size:,} bytes)"), path.open("rb") as stream:
        with zipfile.ZipFile(stream) as archive:
            check_xml_expansion(size, sum(member.file_size for member in archive.infolist()))
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
            for sheet in book.worksheets:
                if sheet.sheet_state != "visible":
                    continue
                lines = []
                for line in _lines(sheet):
                    text_bytes += len(line) + 1
                    check_xml_expansion(size, text_bytes)
                    lines.append(line.rstrip("\t"))
                sheets[sheet.title] = _padded(lines)
    return sheets


def _lines(sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # What a sheet says of its own size may be anything.
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number >= _MOST_ROWS:
            raise ValueError("the sheet has more rows than Excel allows")
        yield "\t".join([_cell_text(value) for value in row])


def _cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, dt.timedelta):
        return repr(value.total_seconds())
    if isinstance(value, dt.datetime | dt.time):
        return value.isoformat(timespec="microseconds")
    return " ".join(str(value)[:_LONGEST_CELL].replace('"', "").split())


def _padded(lines: list[str]) -> bytes:
    """Give short lines the usual number of cells.

    A sheet stores no empty cell at the end of a row, but a gap in the last column is such a cell.
    """
    tab_counts = sorted(line.count("\t") for line in lines[-1000:] if line)
    usual_tabs = 0
    if tab_counts:
        usual_tabs = min(tab_counts[len(tab_counts) * 9 // 10], 100)
    return "".join(line + "\t" * (usual_tabs - line.count("\t")) + "\n" for line in lines).encode()
