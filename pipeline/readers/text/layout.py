"""Find where the data of a text file starts, and what its columns are."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError, listing
from pipeline.readers.channels import plain
from pipeline.readers.limits import MAX_COLUMNS, MAX_PREAMBLE_LINES
from pipeline.readers.spelling import decimal_mark, parse_number
from pipeline.readers.text.cells import SPACES, Kind, find_separator, is_comment, kind_of, split
from pipeline.readers.text.names import is_known, is_unit

_HEADER_ROWS = 4
_PERSONAL = re.compile(
    r"\b(name|nom|nome|nombre|naam|patient|subject|participant|proband|birth\w*|born|dob|geb\w+)\b"
)


@dataclass(frozen=True)
class Column:
    at: int
    title: str | None
    unit: str
    """From a row of units under the titles."""
    kind: Kind
    decimal: str | None
    sample: tuple[str, ...]
    """Its first cells that are not empty."""

    @property
    def name(self) -> str:
        """The title, or else the column's number from 1."""
        return self.title or str(self.at + 1)

    @property
    def values(self) -> Floats:
        """Of the sample."""
        return np.array([parse_number(cell, self.decimal) for cell in self.sample], float)


@dataclass(frozen=True)
class Layout:
    separator: str
    start: int
    """How many lines come before the data."""
    columns: tuple[Column, ...]
    needed: int
    """Cells that a whole line has at least."""
    notes: tuple[str, ...] = ()


def find_layout(lines: list[str], decimal_comma: bool = False) -> Layout:
    """From the first `lines` of a file."""
    separator = find_separator(lines, decimal_comma)
    if (most := max(map(len, (line.split(separator) for line in lines[-2:])), default=0)) and (
        separator != SPACES and most > MAX_COLUMNS
    ):
        raise _too_wide(most)
    filled = [line for line in lines if line.strip(f' \t"{separator}') and line[0] != "#"]
    body = [split(line, separator) for line in filled[len(filled) // 2 :][-100:]]
    kinds = _kinds(body)
    needed = max(
        (at + 1 for at, kind in enumerate(kinds) if kind in ("number", "clock")), default=0
    )
    fitting = (at for at, line in enumerate(lines) if _fits(line, separator, kinds, needed))
    start = next(fitting, len(lines)) if "number" in kinds else len(lines)
    if start >= min(len(lines), MAX_PREAMBLE_LINES + 1):
        raise InputError(
            f"no rows of numbers were found in its first {MAX_PREAMBLE_LINES} lines. "
            "Give a table with one sample, or one RR interval, a line."
        )
    titles, units, start = _header(lines, start, separator, needed, len(kinds))
    rows = [split(line, separator) for line in lines[start:][: 50_000 // len(kinds)]]
    columns = []
    for at, kind in enumerate(kinds):
        cells = tuple(row[at] for row in rows if at < len(row) and kind_of(row[at]) == kind)
        title, unit = (row[at] if at < len(row) else None for row in (titles, units))
        decimal = decimal_mark(cells) if kind == "number" else None
        columns.append(Column(at, title, unit or "", kind, decimal, cells))
    extra = [Column(at, titles[at], "", "empty", None, ()) for at in range(len(kinds), len(titles))]
    odd = [] if any(map(is_known, titles)) else _nearly_data(lines[:start])
    note = f"Line {listing(odd, 5)} is taken as a title. If it is a mistyped value, correct it."
    return Layout(separator, start, (*columns, *extra), needed, (note,) * bool(odd))


def _nearly_data(above: list[str]) -> list[str]:
    """The numbers of the lines that have a digit and no word, or are a spreadsheet's error."""
    return [
        str(number)
        for number, line in enumerate(above, 1)
        if not is_comment(line)
        and (line[:1] == "#" or (re.search(r"\d", line) and not re.search(r"[^\W\d]{3}", line)))
    ]


def columns_of(rows: list[list[str]], titles: list[str]) -> tuple[Column, ...]:
    """For a format whose header says what the columns are, from its first rows of data."""
    columns = []
    for at, title in enumerate(titles):
        cells = [row[at] for row in rows[:300] if at < len(row)]
        kind: Kind = "clock" if "clock" in map(kind_of, cells[:3]) else "number"
        sample = tuple(cell for cell in cells if kind_of(cell) == kind)
        decimal = decimal_mark(sample) if kind == "number" else None
        columns.append(Column(at, title, "", kind, decimal, sample))
    return tuple(columns)


def _too_wide(columns: int) -> InputError:
    return InputError(
        f"it has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Write one sample a line."
    )


def _kinds(body: list[list[str]]) -> list[Kind]:
    """What each column mostly holds."""
    widths = Counter(map(len, body))
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    if width > MAX_COLUMNS:
        raise _too_wide(width)
    kinds: list[Kind] = []
    for at in range(width):
        counts = Counter(kind_of(row[at]) for row in body if len(row) == width)
        del counts["empty"]
        kinds.append(max(counts, key=lambda k: (counts[k], k == "number"), default="empty"))
    return ["number"] * width if set(kinds) == {"empty"} else kinds


def _fits(line: str, separator: str, kinds: list[Kind], needed: int) -> bool:
    """Whether a line is data."""
    cells = split(line, separator)
    if is_comment(line) or len(cells) < needed or set(cells) <= {"", "-"}:
        return False
    found = [kind_of(cell) for cell in cells]
    pairs = list(zip(found, kinds, strict=False))
    if cells[0] == "" and cells[1:] == [str(at) for at in range(len(cells) - 1)]:
        return False  # The titles that pandas gives an index and unnamed columns.
    return all(own in (kind, "empty") for own, kind in pairs if kind in ("number", "clock")) and (
        ("number", "number") in pairs or set(found) == {"empty"}
    )


def _header(
    lines: list[str], start: int, separator: str, needed: int, width: int
) -> tuple[list[str], list[str], int]:
    """The titles, the units, and the line at which the data starts."""
    above = [at for at in range(start) if lines[at].strip(f" \t#{separator}")][-_HEADER_ROWS:]
    rows = {at: _titles(lines[at], separator, width) for at in reversed(above)}
    rows = {at: row for at, row in rows.items() if len(row) >= needed}
    units = next((row for row in rows.values() if all(map(is_unit, row))), [])
    forms = next((row for row in rows.values() if set(row) - {""} == {"RAW", "CAL"}), None)
    for at, row in rows.items():
        if row is not units and any(map(is_known, row)) and not _is_fact(row):
            # A line with numbers between the titles and the data is data, however faulty.
            faulty = (n for n in above if n > at and _is_faulty(lines[n], separator, width))
            if forms:  # Shimmer's row that tells two columns of one title apart.
                row = [f"{title} {form}".strip() for title, form in zip(row, forms, strict=False)]
            return row, units, next(faulty, start)
    nearest = [rows.get(at, []) for at in above[-2:] if rows.get(at) is not units]
    row = nearest[-1] if nearest else []
    lone_phrase = len(row) == 1 and len(plain(re.sub(r"[(\[].*", "", row[0])).split()) > 1
    personal = (len(row) < 3 or len(row) != width) and _PERSONAL.search(plain(" ".join(row)))
    if _is_fact(row) or lone_phrase or personal:
        return [], units, start
    return row, units, start


def _is_faulty(line: str, separator: str, width: int) -> bool:
    """Whether a line that does not fit the columns is meant as data."""
    if line.startswith("#"):
        return not is_comment(line)
    kinds = [kind_of(cell) for cell in split(line, separator)]
    return bool(re.match(r'[\s"]*-?\d', line)) or (len(kinds) == width > 2 and "number" in kinds)


def _titles(line: str, separator: str, width: int) -> list[str]:
    line = line.lstrip("#%") if line[1:2] != separator or separator == SPACES else line
    if separator == SPACES:
        for pattern in (r"\S+(?: [(\[][^)\]]*[)\]])?", r"\S+(?: \S+)*", r"[^\s,]+"):
            if len(cells := re.findall(pattern, line.replace('"', ""))) == width:
                return cells
    cells = [cell.strip("'") for cell in split(line, separator)]
    if len(cells) == width - 1 and line.startswith('"') and any(map(is_known, cells)):
        return ["", *cells]  # R leaves out the title of its row numbers.
    return cells


def _is_fact(row: list[str]) -> bool:
    """Whether a row is a line of the preamble, which may name a person and is never shown."""
    filled = [cell for cell in row if cell]
    sentence = len(filled) == 1 and len(plain(re.sub(r"1/\d+", "", filled[0])).split()) > 3
    return (
        sentence
        or (len(filled) < 3 and any(re.search(r"[:=]\s|=|:$", cell) for cell in filled))
        or any(
            kind_of(cell) == "clock" or re.search(r"\d{4}[-./]|[-./]\d{4}(?<!/1024)", cell)
            for cell in row
        )
    )
