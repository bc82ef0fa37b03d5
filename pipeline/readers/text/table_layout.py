"""Work out how a table of text is laid out: its separator, its columns and where its data starts.

Anything may stand above the data, so the layout is found from the bottom up. The later lines of the
sample show the separator and what each column holds. The data starts at the first line that looks
like them, and the titles and units are sought in the few lines above that one.
"""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError, listing
from pipeline.readers.channels import is_beat_times, is_ecg, is_intervals, is_time
from pipeline.readers.limits import MAX_COLUMNS, MAX_PREAMBLE_LINES
from pipeline.readers.spelling import CLOCK, TIME_UNITS_S, decimal_mark, parse_number, plain_words

Kind = Literal["number", "clock", "text", "empty"]

MISSING = ("", "NaN", "nan", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-")
SPACES = " "
"""As a separator, this stands for any run of spaces."""
_ONE_COLUMN = ";"
"""A table of one column gets a separator that none of its numbers holds."""

_HEADER_ROWS = 4
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]{3,8}[!?])(?![\w ])")
_ALL_MISSING = re.compile(r"(?i)(n/?a|nan)([\t;,| ](n/?a|nan))+")
_COMMA_NUMBER = re.compile(r"([+\-−]?\d+)(?:,(\d+(?:[eE][+-]?\d+)?))?")
_DATE = re.compile(r"\d{4}[-./]|[-./]\d{4}(?<!/1024)")
_PERSONAL = re.compile(
    r"\b(name|nom|nome|nombre|naam|patient|subject|participant|proband|birth\w*|born|dob|geb\w+)\b"
)
_OTHER_UNITS = re.compile(
    r"[muμn]?v|(m|milli|micro)?volts?|m?g|m s ?2|adu|counts|a u|no units|ticks|bpm|(un)?cal|raw|"
    r"hh mm ss.*|yyyy.*|"
)


@dataclass(frozen=True)
class Column:
    at: int
    title: str | None
    unit: str
    """The unit comes from a row of units under the titles."""
    kind: Kind
    decimal: str | None
    sample: tuple[str, ...]
    """The sample holds the column's first cells that are of its kind."""

    @property
    def name(self) -> str:
        """The title, or else the column's number from 1."""
        return self.title or str(self.at + 1)

    @property
    def values(self) -> Floats:
        """The sample as numbers."""
        return np.array([parse_number(cell, self.decimal) for cell in self.sample], float)


@dataclass(frozen=True)
class Layout:
    separator: str
    start: int
    """This many lines come before the data."""
    columns: tuple[Column, ...]
    needed: int
    """A whole line has at least this many cells."""
    notes: tuple[str, ...] = ()


def find_layout(lines: list[str], decimal_comma: bool = False) -> Layout:
    """Find the layout from a file's first `lines`. `decimal_comma` is what a preamble suggests."""
    separator = find_separator(lines, decimal_comma)
    if separator != SPACES:
        _check_width(max((len(line.split(separator)) for line in lines[-2:]), default=0))
    kinds = _kinds_of_columns(lines, separator)
    needed = 0
    for at, kind in enumerate(kinds):
        if kind in ("number", "clock"):
            needed = at + 1
    start = _first_data_line(lines, separator, kinds, needed)
    titles, units, start = _find_header(lines, start, separator, needed, len(kinds))

    rows = [split_cells(line, separator) for line in lines[start:][: 50_000 // len(kinds)]]
    columns = []
    for at, kind in enumerate(kinds):
        title = titles[at] if at < len(titles) else None
        unit = units[at] if at < len(units) else ""
        cells = [row[at] for row in rows if at < len(row)]
        columns.append(_column(at, title, unit, kind, cells))
    for at in range(len(kinds), len(titles)):
        columns.append(_column(at, titles[at], "", "empty", []))

    notes: tuple[str, ...] = ()
    if not any(map(_is_known_title, titles)):
        notes = _notes_on_doubtful_titles(lines[:start])
    return Layout(separator, start, tuple(columns), needed, notes)


def columns_of(rows: list[list[str]], titles: list[str]) -> tuple[Column, ...]:
    """Describe the columns of a format whose header names them, from its first rows of data."""
    columns = []
    for at, title in enumerate(titles):
        cells = [row[at] for row in rows[:300] if at < len(row)]
        kind: Kind = "clock" if "clock" in map(_kind_of, cells[:3]) else "number"
        columns.append(_column(at, title, "", kind, cells))
    return tuple(columns)


def _column(at: int, title: str | None, unit: str, kind: Kind, cells: list[str]) -> Column:
    sample = tuple(cell for cell in cells if _kind_of(cell) == kind)
    decimal = decimal_mark(sample) if kind == "number" else None
    return Column(at, title, unit, kind, decimal, sample)


def split_cells(line: str, separator: str) -> list[str]:
    """Return the cells of a line, without quotes and stray spaces."""
    if separator == SPACES:
        return [cell.strip('"') for cell in re.findall(r"[^ \t]+", line)]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    """Tell whether a line opens with `#`, other than as a spreadsheet's error such as `#DIV/0!`."""
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)


def _kind_of(cell: str) -> Kind:
    if cell in MISSING:
        return "empty"
    if parse_number(cell) is not None:
        return "number"
    if len(cell) < 50 and re.search(CLOCK, cell):
        return "clock"
    return "text"


def find_separator(lines: list[str], decimal_comma: bool = False) -> str:
    """Return the separator that splits most of the later `lines`, which are taken to be data."""
    data = [line.strip(" ") for line in lines if re.search(r"\d", line) and line[:1] != "#"]
    data += [line for line in lines[-300:] if _ALL_MISSING.fullmatch(line)]
    sample = data[len(data) // 2 :][-300:]

    def splits_most(separator: str) -> bool:
        return sum(len(split_cells(line, separator)) > 1 for line in sample) > len(sample) / 2

    for separator in "\t;|":
        if splits_most(separator):
            return separator
    if sum(map(_is_spaced_numbers, sample)) > len(sample) / 2:
        return SPACES
    if splits_most(","):
        return _ONE_COLUMN if _commas_are_decimal(lines, sample, decimal_comma) else ","
    if splits_most(SPACES):
        return SPACES
    return _ONE_COLUMN


def _is_spaced_numbers(line: str) -> bool:
    cells = split_cells(line, SPACES)
    if len(cells) < 2:
        return False
    return all(_kind_of(cell) == "number" and cell == cell.strip(",") for cell in cells)


def _commas_are_decimal(lines: list[str], sample: list[str], suggested: bool) -> bool:
    """Tell whether lines such as `27,648` are one number each, and not two."""
    matches = [found for line in sample if (found := _COMMA_NUMBER.fullmatch(line))]
    if len(matches) < 0.8 * len(sample):
        return False
    wholes = [found[1] for found in matches]
    fractions = [found[2] for found in matches if found[2]]

    # No column of whole numbers is written with -0, or with leading zeros.
    has_leading_zeros = any(len(fraction) > 1 and fraction[0] == "0" for fraction in fractions)
    if suggested or "-0" in wholes or has_leading_zeros or set(fractions) == {"0"}:
        return True

    # The last line above the numbers is their title, or their two titles.
    title = ""
    for line in lines:
        if _COMMA_NUMBER.fullmatch(line.strip()):
            break
        if line.strip():
            title = line
    if title:
        return len(split_cells(title, ",")) == 1

    # A first part that keeps rising is a column of time stamps.
    numbers = [int(whole[-18:].replace("−", "-")) for whole in wholes]
    if numbers == sorted(numbers) and len(set(numbers)) > 2:
        return False
    if set(wholes) <= {"0", "1"}:
        return True
    # Decimals may be absent from a line, be one digit throughout, or never end in a zero.
    return (
        len(fractions) < len(matches) - 1
        or (len(set(fractions)) > 7 and max(map(len, fractions)) == 1)
        or (len(set(fractions)) > 50 and not any(fraction[-1] == "0" for fraction in fractions))
    )


def _kinds_of_columns(lines: list[str], separator: str) -> list[Kind]:
    """Return what each column mostly holds, in the later lines."""
    filled = [line for line in lines if line.strip(f' \t"{separator}') and line[0] != "#"]
    rows = [split_cells(line, separator) for line in filled[len(filled) // 2 :][-100:]]
    widths = Counter(map(len, rows))
    usual_width = max(widths, key=lambda width: (widths[width], width), default=0)
    _check_width(usual_width)
    kinds: list[Kind] = []
    for at in range(usual_width):
        counts = Counter(_kind_of(row[at]) for row in rows if len(row) == usual_width)
        del counts["empty"]
        kinds.append(max(counts, key=lambda k: (counts[k], k == "number"), default="empty"))
    if set(kinds) == {"empty"}:
        # These lines lie in a gap of the signal.
        return ["number"] * usual_width
    return kinds


def _check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"it has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Write one sample a "
            "line."
        )


def _first_data_line(lines: list[str], separator: str, kinds: list[Kind], needed: int) -> int:
    if "number" in kinds:
        for at, line in enumerate(lines[: MAX_PREAMBLE_LINES + 1]):
            if _is_data(line, separator, kinds, needed):
                return at
    raise InputError(
        f"no rows of numbers were found in its first {MAX_PREAMBLE_LINES} lines. "
        "Give a table with one sample, or one RR interval, a line."
    )


def _is_data(line: str, separator: str, kinds: list[Kind], needed: int) -> bool:
    cells = split_cells(line, separator)
    if is_comment(line) or len(cells) < needed or set(cells) <= {"", "-"}:
        return False
    if cells[0] == "" and cells[1:] == [str(at) for at in range(len(cells) - 1)]:
        return False  # These are the titles that pandas gives an index and unnamed columns.
    found_kinds = [_kind_of(cell) for cell in cells]
    has_number = False
    for found, expected in zip(found_kinds, kinds, strict=False):
        if expected in ("number", "clock") and found not in (expected, "empty"):
            return False
        if found == expected == "number":
            has_number = True
    return has_number or set(found_kinds) == {"empty"}


def _find_header(
    lines: list[str], start: int, separator: str, needed: int, width: int
) -> tuple[list[str], list[str], int]:
    """Return the titles, the units, and the line at which the data starts after all."""
    above = [at for at in range(start) if lines[at].strip(f" \t#{separator}")][-_HEADER_ROWS:]
    # These are the rows that could be titles or units, the nearest to the data first.
    rows = {at: _split_titles(lines[at], separator, width) for at in reversed(above)}
    rows = {at: row for at, row in rows.items() if len(row) >= needed}
    units = next((row for row in rows.values() if all(map(_is_unit, row))), [])

    for at, row in rows.items():
        if row is units or not any(map(_is_known_title, row)) or _is_preamble(row):
            continue
        titles = _with_shimmer_forms(row, list(rows.values()))
        # A line with numbers between the titles and the data is data, however faulty.
        for later in above:
            if later > at and _is_faulty_data(lines[later], separator, width):
                return titles, units, later
        return titles, units, start

    # No title is a known one, so the nearest row is taken, unless it may say who was recorded.
    nearest = [rows.get(at, []) for at in above[-2:] if rows.get(at) is not units]
    row = nearest[-1] if nearest else []
    if _is_preamble(row) or _may_name_a_person(row, width):
        return [], units, start
    return row, units, start


def _split_titles(line: str, separator: str, width: int) -> list[str]:
    # A comment sign before the titles is dropped, unless it is itself the first column's title.
    if line[1:2] != separator or separator == SPACES:
        line = line.lstrip("#%")
    if separator == SPACES:
        # A title may be a word with its unit in brackets, or words with single spaces between
        # them. The titles may also have commas between them where the data has none.
        for pattern in (r"\S+(?: [(\[][^)\]]*[)\]])?", r"\S+(?: \S+)*", r"[^\s,]+"):
            cells = re.findall(pattern, line.replace('"', ""))
            if len(cells) == width:
                return cells
    cells = [cell.strip("'") for cell in split_cells(line, separator)]
    if len(cells) == width - 1 and line.startswith('"') and any(map(_is_known_title, cells)):
        return ["", *cells]  # R leaves out the title of its row numbers.
    return cells


def _with_shimmer_forms(titles: list[str], rows: list[list[str]]) -> list[str]:
    """Shimmer tells two columns of one title apart by a row of RAW and CAL."""
    for row in rows:
        if set(row) - {""} == {"RAW", "CAL"}:
            return [f"{title} {form}".strip() for title, form in zip(titles, row, strict=False)]
    return titles


def _is_known_title(cell: str) -> bool:
    return is_time(cell) or is_ecg(cell) or is_intervals(cell) or is_beat_times(cell)


def _is_unit(cell: str) -> bool:
    words = plain_words(cell)
    return words in TIME_UNITS_S or bool(_OTHER_UNITS.fullmatch(words))


def _is_faulty_data(line: str, separator: str, width: int) -> bool:
    """Tell whether a line that does not fit the columns is meant as data."""
    if line.startswith("#"):
        return not is_comment(line)
    if re.match(r'[\s"]*-?\d', line):
        return True
    kinds = [_kind_of(cell) for cell in split_cells(line, separator)]
    return width > 2 and len(kinds) == width and "number" in kinds


def _is_preamble(row: list[str]) -> bool:
    """Tell whether a row belongs to the preamble, which may name a person and is never shown."""
    filled = [cell for cell in row if cell]
    if len(filled) == 1:
        words = plain_words(re.sub(r"1/\d+", "", filled[0])).split()
        if len(words) > 3:
            return True
    is_key_and_value = len(filled) < 3 and any(re.search(r"[:=]\s|=|:$", cell) for cell in filled)
    return is_key_and_value or any(_kind_of(cell) == "clock" or _DATE.search(cell) for cell in row)


def _may_name_a_person(row: list[str], width: int) -> bool:
    if len(row) == 1:
        without_unit = re.sub(r"[(\[].*", "", row[0])
        if len(plain_words(without_unit).split()) > 1:
            return True
    if len(row) >= 3 and len(row) == width:
        return False
    return bool(_PERSONAL.search(plain_words(" ".join(row))))


def _notes_on_doubtful_titles(lines_above: list[str]) -> tuple[str, ...]:
    """Point out the lines that have a digit and no word, or are a spreadsheet's error."""
    numbers = []
    for number, line in enumerate(lines_above, 1):
        if is_comment(line):
            continue
        has_word = re.search(r"[^\W\d]{3}", line)
        if line.startswith("#") or (re.search(r"\d", line) and not has_word):
            numbers.append(str(number))
    if not numbers:
        return ()
    where = listing(numbers, 5)
    return (f"Line {where} is taken as a title. If it is a mistyped value, correct it.",)
