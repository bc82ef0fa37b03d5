"""A CSV, TSV or xlsx file as rows of text, just as a spreadsheet program would show it."""

import csv
import datetime as dt
import io
import re
import unicodedata
import zipfile
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.readers.failures import damaged, naming
from pipeline.readers.input_file import decode, is_code_page

MAX_TABLE_BYTES = 50_000_000
SEPARATORS = ",;\t|"
FORMULA_START = r"^(?=\s*[=+\-@]|[\t\r])"
"""A spreadsheet would run a cell that starts so, unless an apostrophe stands before it."""
_MAX_CELLS = 5_000_000
_ZIP_SIGNATURE = b"PK\x03\x04"
TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".txt")
_UNREAD_ENDINGS = (".xls", ".ods", ".numbers")
_NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–")

Grid = list[tuple[int, list[str]]]
"""A grid holds the rows that are not empty, each with the number under which an editor shows it."""


def find_table(folder: Path, stem: str, endings: tuple[str, ...] = TABLE_ENDINGS) -> Path | None:
    """Find the table of this name, such as `protocol`, in any letter case and any format."""
    paths = _files_named(folder, stem, endings)
    if len(paths) > 1:
        names = " and ".join(path.name for path in paths)
        raise InputError(f"{folder} has both {names}. Keep the one that counts.")
    if paths:
        return paths[0]
    if unread := _files_named(folder, stem, _UNREAD_ENDINGS):
        raise InputError(f"{unread[0]} is in a format that is not read. Save it as xlsx or CSV.")
    return None


def _files_named(folder: Path, stem: str, endings: tuple[str, ...]) -> list[Path]:
    names = [stem + ending for ending in endings]
    with naming(folder):
        found = sorted(path for path in folder.iterdir() if path.name.casefold() in names)
    # A .txt file beside a proper table is likely someone's notes.
    proper = [path for path in found if path.suffix.lower() != ".txt"]
    return proper or found


def read_grids(path: Path) -> list[Grid]:
    """Return each way to see the file: its sheets, or its text split at each usual separator."""
    _check_size(path.stat().st_size)
    raw = path.read_bytes()
    if raw.startswith(_ZIP_SIGNATURE) or path.suffix.lower() == ".xlsx":
        return _workbook_grids(raw, path.stem)
    text = decode(raw).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("it is not a text table. Save it as CSV or xlsx.")
    return [_text_grid(text, separator) for separator in SEPARATORS]


def encoding_notes(path: Path) -> list[str]:
    """A text table does not say which code page it is in, so the user is told which is assumed."""
    raw = path.read_bytes()
    if raw.startswith(_ZIP_SIGNATURE) or not is_code_page(raw):
        return []
    return [f"{path.name} is read as Windows-1252. If names look wrong, save it as UTF-8."]


def is_blank(path: Path) -> bool:
    with naming(path.name):
        _check_size(path.stat().st_size)
        return not decode(path.read_bytes()).strip(f"{SEPARATORS} \r\n")


def has_value(cell: str) -> bool:
    """People and programs write `NA`, `-` and the like for no value. A name is never read so."""
    return cell.casefold() not in _NO_VALUE


def tidy(cell: str) -> str:
    """Remove stray and invisible spaces, and put accents in their composed form."""
    cell = re.sub("[\ufeff\u200b\u200e\u200f]", "", cell)
    return unicodedata.normalize("NFC", cell.replace("\xa0", " ")).strip()


def without_formula_guard(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running the cell as a formula."""
    if cell.startswith("'") and re.match(FORMULA_START, cell[1:]):
        return cell[1:]
    return cell


def _check_size(size_bytes: int) -> None:
    if size_bytes > MAX_TABLE_BYTES:
        raise InputError(
            f"it holds more than {MAX_TABLE_BYTES // 10**6} MB, the limit for a table. "
            "Check that it is the right file."
        )


def _text_grid(text: str, separator: str) -> Grid:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    grid = []
    number = 1
    try:
        for row in reader:
            cells = [tidy(cell) for cell in row]
            if any(cells):
                grid.append((number, cells))
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"row {number} is too long or opens a quote that never closes.") from None
    return grid


def _workbook_grids(raw: bytes, file_stem: str) -> list[Grid]:
    """Return the visible sheets, with the one that is named like the file first."""
    import openpyxl

    with damaged("the workbook"):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()))
        values = openpyxl.load_workbook(io.BytesIO(raw), data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(raw))
        sheets = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
        sheets.sort(key=lambda sheet: sheet.title.strip().casefold() != file_stem.casefold())
        return [_sheet_grid(sheet, formulas[sheet.title]) for sheet in sheets]


def _sheet_grid(sheet: Any, formulas: Any) -> Grid:
    if sheet.max_row * sheet.max_column > _MAX_CELLS:
        raise InputError(
            f"the sheet '{sheet.title}' spans more than {_MAX_CELLS:,} cells, which is the limit. "
            "Copy the table to a new workbook."
        )
    rows = []
    for row in sheet.iter_rows():
        # A formula that no spreadsheet program has worked out has no value, and stays as its text.
        cells = [formulas[cell.coordinate] if cell.value is None else cell for cell in row]
        rows.append([_shown_text(cell) for cell in cells])
    # A cell that is merged over several rows, such as a subject's name, holds for each of them.
    for merged in sheet.merged_cells.ranges:
        column = merged.min_col - 1
        for row in rows[merged.min_row : merged.max_row]:
            row[column] = rows[merged.min_row - 1][column]
    return [(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]


def _shown_text(cell: Any) -> str:
    """Return what the cell shows, so that a workbook reads like the CSV file saved from it."""
    value = cell.value
    number_format = cell.number_format
    if value is None:
        return ""
    if isinstance(value, dt.datetime):
        if value.year > 1904:
            return value.isoformat(" ")
        # A time of more than 24 hours arrives as a date at the start of Excel's calendar.
        return _duration_text(value - dt.datetime(1899, 12, 31), number_format)
    if isinstance(value, dt.time):
        if "AM/PM" in number_format.upper():
            return f"{value:%I:%M:%S.%f} {'AM' if value.hour < 12 else 'PM'}"
        since_midnight = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
        return _duration_text(since_midnight, number_format)
    if isinstance(value, dt.timedelta):
        return _duration_text(value, number_format)
    if type(value) in (int, float) and value == int(value):
        # The format 000 shows 7 as 007.
        digits = len(number_format) if set(number_format) == {"0"} else 0
        return str(int(value)).zfill(digits)
    return tidy(str(value))


def _duration_text(duration: dt.timedelta, number_format: str) -> str:
    minutes, seconds = divmod(round(duration.total_seconds(), 3), 60)
    text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
    if seconds or "s" in number_format.lower():
        text += f":{seconds:06.3f}"
    return text
