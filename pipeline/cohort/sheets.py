"""A CSV, TSV or xlsx file as rows of text."""

import csv
import datetime as dt
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.readers.encoding import decode, is_code_page
from pipeline.readers.failures import damaged, naming

MAX_TABLE_BYTES = 50_000_000
_MAX_CELLS = 5_000_000
SEPARATORS = ",;\t|"
FORMULA_START = r"^(?=\s*[=+\-@]|[\t\r])"
"""A spreadsheet would run a cell that starts so, unless an apostrophe stands before it."""
_ZIP = b"PK\x03\x04"

Grid = list[tuple[int, list[str]]]
"""Rows that are not empty, each with the number under which an editor shows it."""


def grids(path: Path) -> Iterator[Grid]:
    """Each way to see the file: its sheets, or its text split at each usual separator."""
    _check_size(path.stat().st_size)
    raw = path.read_bytes()
    if raw.startswith(_ZIP) or path.suffix.lower() == ".xlsx":
        yield from _sheets(raw, path.stem)
        return
    text = decode(raw).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("it is not a text table. Save it as CSV or xlsx.")
    for separator in SEPARATORS:
        yield _split(text, separator)


def encoding_notes(path: Path) -> list[str]:
    """A text table does not say which code page it is in, so the one assumed is told."""
    raw = path.read_bytes()
    if raw.startswith(_ZIP) or not is_code_page(raw):
        return []
    return [f"{path.name} is read as Windows-1252. If names look wrong, save it as UTF-8."]


def is_blank(path: Path) -> bool:
    with naming(path.name):
        _check_size(path.stat().st_size)
        return not decode(path.read_bytes()).strip(f"{SEPARATORS} \r\n")


def unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and re.match(FORMULA_START, cell[1:]) else cell


def tidy(cell: str) -> str:
    """Without stray or invisible spaces, and with accents in their composed form."""
    cell = re.sub("[\ufeff\u200b\u200e\u200f]", "", cell)
    return unicodedata.normalize("NFC", cell.replace("\xa0", " ")).strip()


def _check_size(size: int) -> None:
    if size > MAX_TABLE_BYTES:
        raise InputError(
            f"it holds more than {MAX_TABLE_BYTES // 10**6} MB, the limit for a table. "
            "Check that it is the right file."
        )


def _split(text: str, separator: str) -> Grid:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    grid, number = [], 1
    try:
        for cells in reader:
            if any(cells := [tidy(cell) for cell in cells]):
                grid.append((number, cells))
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"row {number} is too long or opens a quote that never closes.") from None
    return grid


def _sheets(raw: bytes, name: str) -> list[Grid]:
    """The visible sheets, with the one that is named like the file first."""
    import openpyxl

    with damaged("the workbook"):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()))
        book = openpyxl.load_workbook(io.BytesIO(raw), data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(raw))
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheets.sort(key=lambda sheet: sheet.title.strip().casefold() != name.casefold())
        return [_cells(sheet, formulas[sheet.title]) for sheet in sheets]


def _cells(sheet: Any, formulas: Any) -> Grid:
    if sheet.max_row * sheet.max_column > _MAX_CELLS:
        raise InputError(
            f"the sheet '{sheet.title}' spans more than {_MAX_CELLS:,} cells, which is the limit. "
            "Copy the table to a new workbook."
        )
    # A formula that no spreadsheet program has worked out has no value, and stays as its text.
    rows = [
        [_as_text(formulas[cell.coordinate] if cell.value is None else cell) for cell in row]
        for row in sheet.iter_rows()
    ]
    for merged in sheet.merged_cells.ranges:
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return [(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]


def _as_text(cell: Any) -> str:
    """What the cell shows, so that a workbook reads like the CSV file saved from it."""
    value, shown = cell.value, cell.number_format
    if isinstance(value, dt.datetime):
        if value.year > 1904:
            return value.isoformat(" ")
        value = value - dt.datetime(1899, 12, 31)
    if isinstance(value, dt.time):
        if "AM/PM" in shown.upper():
            return f"{value:%I:%M:%S.%f} {'AM' if value.hour < 12 else 'PM'}"
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
        return f"{text}:{seconds:06.3f}" if seconds or "s" in shown.lower() else text
    if type(value) in (int, float) and value == int(value):
        return str(int(value)).zfill(len(shown) if set(shown) == {"0"} else 0)
    return "" if value is None else tidy(str(value))
