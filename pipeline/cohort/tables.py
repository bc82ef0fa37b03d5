"""Find a cohort's table, its header and its columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from pipeline.cohort.sheets import Grid, grids
from pipeline.errors import InputError, listing, raise_problems
from pipeline.readers.channels import plain
from pipeline.readers.failures import naming

SUBJECT_ALIASES = dict.fromkeys(("subject_id", "participant", "participant_id"), "subject")
_ENDINGS = (".csv", ".tsv", ".xlsx", ".txt")
_UNREAD_ENDINGS = (".xls", ".ods", ".numbers")
_TITLE_ROWS = 100
_UNITS = "s|secs?|seconds?|ms|mins?|minutes?|h|hours?|hz|clock|mm ss|hh? mm(?: ss)?"
_UNIT = re.compile(f"(.+?)(?: in)? ({_UNITS})")


@dataclass(frozen=True)
class Columns:
    """What a table must and may have. Each name is also found under its `aliases`."""

    required: tuple[str, ...]
    optional: tuple[str, ...]
    aliases: Mapping[str, str]

    def match(self, title: str) -> tuple[str, str] | None:
        """The column that a header cell names, and the unit written after it."""
        words = plain(title)
        with_unit = _UNIT.fullmatch(words)
        for stem, unit in [(words, ""), *([with_unit.groups()] if with_unit else [])]:
            for name in (*self.required, *self.optional, *self.aliases):
                if name.replace("_", "") == stem.replace(" ", ""):
                    return self.aliases.get(name, name), unit
        if (bare := re.sub(r"\s*[(\[].*", "", title)) != title and (found := self.match(bare)):
            return found[0], plain(title.removeprefix(bare))
        return None


@dataclass(frozen=True)
class Row:
    place: str
    """Such as `protocol.csv, row 7`."""
    number: int
    cells: Mapping[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")


@dataclass(frozen=True)
class Table:
    name: str
    units: Mapping[str, str]
    """For every column that is there, the unit in its title, or an empty text."""
    rows: tuple[Row, ...]
    problems: tuple[str, ...]
    """Of rows that could not be split into the columns, and are not among `rows`."""
    header: tuple[str, ...]
    header_row: int
    positions: Mapping[str, int]
    """Of each column in the header."""
    notes: tuple[str, ...] = ()


def table_files(folder: Path, stem: str, endings: tuple[str, ...] = _ENDINGS) -> list[Path]:
    """The files that could be this table, in any letter case."""
    names = [stem + ending for ending in endings]
    with naming(folder):
        found = sorted(path for path in folder.iterdir() if path.name.casefold() in names)
    return [path for path in found if path.suffix.lower() != ".txt"] or found


def read_table(folder: Path, stem: str, columns: Columns) -> Table | None:
    """The table of that name, or None if the folder has none."""
    return read_file(path, columns) if (path := find_table(folder, stem)) else None


def find_table(folder: Path, stem: str, endings: tuple[str, ...] = _ENDINGS) -> Path | None:
    if not (paths := table_files(folder, stem, endings)):
        if unread := table_files(folder, stem, _UNREAD_ENDINGS):
            raise InputError(
                f"{unread[0]} is in a format that is not read. Save it as xlsx or CSV."
            )
        return None
    if len(paths) > 1:
        names = " and ".join(path.name for path in paths)
        raise InputError(f"{folder} has both {names}. Keep the one that counts.")
    return paths[0]


def read_file(path: Path, columns: Columns) -> Table:
    return read_sheet(path, columns).table(columns)


@dataclass(frozen=True)
class Sheet:
    """A file's cells, from its header on."""

    name: str
    header_row: int
    header: list[str]
    body: Grid

    def columns(self, columns: Columns) -> dict[str, int]:
        """Those that the header has, each with its first position."""
        found = ((columns.match(title), at) for at, title in enumerate(self.header))
        return {match[0]: at for match, at in reversed(list(found)) if match}

    def first_cell(self, at: int) -> str:
        """That has a digit."""
        cells = (cells[at] for _, cells in self.body if at < len(cells))
        return next((cell for cell in cells if re.search(r"\d", cell)), "")

    def table(self, columns: Columns, more: Mapping[str, tuple[int, str]] | None = None) -> Table:
        """`more` are further columns, each with its position and unit."""
        name, header, body = self.name, self.header, self.body
        taken = {at for at, _ in (more or {}).values()}
        titles = ["" if at in taken else title for at, title in enumerate(header)]
        found = _positions(name, titles, columns) | dict(more or {})
        units = {column: unit for column, (_, unit) in found.items()}
        if body and (below := _row_of_units(body[0][1], found)):
            units, body = {column: units[column] or below[column] for column in found}, body[1:]
        rows, problems = [], []
        for number, cells in body:
            place = f"{name}, row {number}"
            if cells == header or (cells[0].startswith("#") and not any(cells[1:])):
                continue
            breaks = max(cell.count("\n") for cell in _used(cells, found))
            if any(cells[len(header) :]) or breaks > (len(cells) >= len(header)):
                problems.append(
                    f"{place}: its cells do not line up with the header. Close any open quote, and "
                    "put quotes around a value that holds the separator."
                )
                continue
            rows.append(Row(place, number, dict(zip(found, _used(cells, found), strict=True))))
        positions = {column: at for column, (at, _) in found.items()}
        return Table(name, units, (*rows,), (*problems,), (*header,), self.header_row, positions)


def read_sheet(path: Path, columns: Columns) -> Sheet:
    with naming(path.name):
        (header_row, header), *body = _from_header(list(grids(path)), columns)
    return Sheet(path.name, header_row, header, body)


def split_unit(title: str) -> tuple[str, str]:
    """`speech start (min)` → the title as written without its unit, and the unit."""
    found = re.fullmatch(rf"(?i)(.+?)(?:\s*[(\[](.*)[)\]]|[\s_]+({_UNITS}))", title[:200])
    return (found[1], plain(found[2] or found[3] or "")) if found else (title, "")


def _used(cells: list[str], found: Mapping[str, tuple[int, str]]) -> list[str]:
    return [cells[at] if at < len(cells) else "" for at, _ in found.values()]


def _row_of_units(cells: list[str], found: Mapping[str, tuple[int, str]]) -> dict[str, str] | None:
    """Each column's unit, if the row has no subject and nothing but units and dashes."""
    units = dict(zip(found, map(plain, _used(cells, found)), strict=True))
    only_units = all(re.fullmatch(f"{_UNITS}|", unit) for unit in units.values())
    return units if only_units and not units["subject"] else None


def _from_header(views: list[Grid], columns: Columns) -> Grid:
    """The first row that names the most required columns, and the rows under it."""
    best: tuple[int, Grid] = (0, [])
    for grid in views:
        for at, (_, cells) in enumerate(grid[:_TITLE_ROWS]):
            names = {
                found[0] for cell in cells if len(cell) < 80 and (found := columns.match(cell))
            }
            score = 10 * len(names & set(columns.required)) + len(names)
            if score > best[0]:
                best = (score, grid[at:])
    if not best[0]:
        raise InputError(
            f"no header row was found. Add one with the columns {listing(columns.required)}."
        )
    return best[1]


def _positions(name: str, header: list[str], columns: Columns) -> dict[str, tuple[int, str]]:
    """Each column's position and unit. A column's own name goes before an alias."""
    titled: dict[str, list[tuple[int, str]]] = {}
    for at, title in enumerate(header):
        if found := columns.match(title):
            titled.setdefault(found[0], []).append((at, found[1]))
    problems = []
    for column, places in titled.items():
        own = [place for place in places if plain(header[place[0]]) == plain(column)]
        titled[column] = own or places
        if len(titled[column]) > 1:
            titles = " and ".join(f"'{header[at]}'" for at, _ in titled[column])
            problems.append(f"{name}: the columns {titles} both give '{column}'. Keep one.")
    others = [title for title in header if title and not columns.match(title)]
    for column in (*columns.required, *columns.optional):
        if column in titled:
            continue
        spelt = {plain(title): title for title in others}
        if near := get_close_matches(column, spelt, n=1, cutoff=0.8):
            problems.append(
                f"{name}: the column '{spelt[near[0]]}' is not known. Did you mean '{column}'? "
                "If not, give it a name less like that."
            )
        elif column in columns.required:
            problems.append(
                f"{name}: the column '{column}' is missing. Add it; the header has: "
                f"{listing(filter(None, header))}."
            )
    raise_problems(f"in {name}", problems)
    return {column: places[0] for column, places in titled.items()}
