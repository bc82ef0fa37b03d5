"""A sheet of an Excel workbook, read as the text that it would be saved as."""

import datetime as dt
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

from pipeline.errors import InputError, listing
from pipeline.readers.failures import damaged
from pipeline.readers.formats import catalogue
from pipeline.readers.limits import check_xml_expansion
from pipeline.readers.recording import Recording
from pipeline.readers.source import Source

ENDINGS = (".xlsx", ".xlsm")
_MOST_ROWS = 2**20
_LONGEST_CELL = 300


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """The one visible sheet that holds a recording, or the sheet that `channel` names."""
    sheets = _sheets(file)
    if len(sheets) > 1 and channel in sheets:
        sheets, channel = {channel: sheets[channel]}, None
    found, errors = {}, []
    for name, text in sheets.items():
        try:
            found[name] = _read_sheet(file, text, channel, sampling_rate)
        except InputError as error:
            errors.append((len(text), f"sheet '{name}': {error}"))
    if len(found) > 1:
        raise InputError(f"several sheets hold a recording. Name one as channel: {listing(found)}.")
    if not found or max(errors, default=(0,))[0] > len(sheets[next(iter(found))]):
        raise InputError(max(errors, default=(0, "it has no visible sheet. Save it again."))[1])
    (recording,) = found.values()
    return replace(recording, format="xlsx" if recording.format == "text" else recording.format)


def _read_sheet(file: Source, text: bytes, channel: str | None, rate: float | None) -> Recording:
    def chunks() -> Generator[bytes]:
        yield from (text[at : at + 2**21] for at in range(0, len(text), 2**21))

    sheet = Source(file.path, chunks)
    recording: Recording = catalogue.format_of(sheet).read(sheet, channel, rate)
    return recording


def _sheets(file: Source) -> dict[str, bytes]:
    import openpyxl

    size = file.path.stat().st_size
    with damaged(f"the workbook ({size:,} bytes)"), file.path.open("rb") as stream:
        with zipfile.ZipFile(stream) as archive:
            check_xml_expansion(size, sum(member.file_size for member in archive.infolist()))
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
            sheets, total = {}, 0
            for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
                lines = []
                for line in _lines(sheet):
                    check_xml_expansion(size, total := total + len(line) + 1)
                    lines.append(line.rstrip("\t"))
                sheets[sheet.title] = _padded(lines)
    return sheets


def _lines(sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # What a sheet says of its own size may be anything.
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number >= _MOST_ROWS:
            raise ValueError
        yield "\t".join(["" if value is None else _as_text(value) for value in row])


def _padded(lines: list[str]) -> bytes:
    """A sheet stores no empty cell at the end of a row, but a gap in the last column is one."""
    widths = sorted(line.count("\t") for line in lines[-1000:] if line) or [0]
    usual = min(widths[len(widths) * 9 // 10], 100)
    return "".join(line + "\t" * (usual - line.count("\t")) + "\n" for line in lines).encode()


def _as_text(value: Any) -> str:
    if isinstance(value, dt.timedelta):
        return repr(value.total_seconds())
    if isinstance(value, dt.datetime | dt.time):
        return value.isoformat(timespec="microseconds")
    return " ".join(str(value)[:_LONGEST_CELL].replace('"', "").split())
