"""Find the header in a spreadsheet, and give its rows with their cells by column name.

People put titles above a table, order its columns as they like, and call them by other names. So
each kind of table says in `Columns` what it is looking for. `read_sheet` finds the row that names
most of those, and `Sheet.table` splits the rows below it into the columns.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from pipeline.cohort.tables.spreadsheet import Grid, read_grids, without_formula_guard
from pipeline.errors import InputError, listing, raise_problems
from pipeline.readers.failures import naming
from pipeline.readers.spelling import plain_words

_SUBJECT_TITLES = (
    ("subject_id", "participant", "participant_id"),
    (
        "vp", "vpn", "vp_nr", "vp_id", "vp_code", "proband", "probandin", "proband_id",
        "probanden_id", "probandencode", "versuchsperson", "teilnehmer", "subj", "sub", "pp", "ppn",
        "pid", "subject_code", "subject_nr", "subject_no", "subject_number", "participant_code",
        "participant_nr", "participant_no", "participant_number",
    ),
    ("id", "code"),
)  # fmt: skip
"""These titles name the subject. One of a later line counts only without any of an earlier line."""
SUBJECT_ALIASES = {title: "subject" for titles in _SUBJECT_TITLES for title in titles}
_MOST_ROWS_ABOVE_HEADER = 100
_UNITS = "s|secs?|seconds?|ms|mins?|minutes?|h|hours?|hz|clock|mm ss|hh? mm(?: ss)?"
_WORDS_WITH_UNIT = re.compile(f"(.+?)(?: in)? ({_UNITS})")
_TITLE_WITH_UNIT = re.compile(rf"(?i)(.+?)(?:\s*[(\[](.*)[)\]]|[\s_]+({_UNITS}))")


class Title(NamedTuple):
    """The column that a header cell names, and the unit written after it."""

    column: str
    unit: str


class Position(NamedTuple):
    """Where a column stands in the header, and the unit written there."""

    at: int
    unit: str


@dataclass(frozen=True)
class Columns:
    """What a table must and may have. Each name is also found under its `aliases`."""

    required: tuple[str, ...]
    optional: tuple[str, ...]
    aliases: Mapping[str, str]
    takes_any_other: bool = False
    """If this is true, a title that is nearly a known one is no typing error."""

    def match(self, title: str) -> Title | None:
        """Tell which column a header cell names, as in `Start`, `start in s` or `start (min)`."""
        words = plain_words(title)
        if column := self._named(words):
            return Title(column, "")
        with_unit = _WORDS_WITH_UNIT.fullmatch(words)
        if with_unit and (column := self._named(with_unit[1])):
            return Title(column, with_unit[2])
        # Whatever stands in brackets is taken as the unit, so that an unknown one is reported.
        before_bracket = re.sub(r"\s*[(\[].*", "", title)
        found = self.match(before_bracket) if before_bracket != title else None
        if found is None:
            return None
        return Title(found.column, plain_words(title.removeprefix(before_bracket)))

    def _named(self, words: str) -> str | None:
        for name in (*self.required, *self.optional, *self.aliases):
            if name.replace("_", "") == words.replace(" ", ""):
                return self.aliases.get(name, name)
        return None


@dataclass(frozen=True)
class Row:
    place: str
    """This names the row in a message, as in `protocol.csv, row 7`."""
    number: int
    cells: Mapping[str, str]

    def __getitem__(self, column: str) -> str:
        """A column that the table does not have is empty in every row."""
        return self.cells.get(column, "")


@dataclass(frozen=True)
class OtherCells:
    """These are a row's cells in the columns that are the user's own, by their titles."""

    number: int
    subject: str
    condition: str
    cells: Mapping[str, str]


@dataclass(frozen=True)
class Table:
    name: str
    units: Mapping[str, str]
    """Every column that the table has is listed here, with its unit or an empty text."""
    rows: tuple[Row, ...]
    problems: tuple[str, ...]
    """A row that could not be split into the columns has a problem here, and is not in `rows`."""
    header: tuple[str, ...]
    header_row: int
    positions: Mapping[str, int]
    """This says where each column stands in the header."""
    notes: tuple[str, ...] = ()
    others: tuple[OtherCells, ...] = ()


@dataclass(frozen=True)
class Sheet:
    """A file's cells, from its header on."""

    name: str
    header_row: int
    header: list[str]
    body: Grid

    def find(self, columns: Columns) -> dict[str, int]:
        """Return those of the `columns` that the header has, each with its first position."""
        places: dict[str, list[Position]] = {}
        for at, title in enumerate(self.header):
            if found := columns.match(title):
                places.setdefault(found.column, []).append(Position(at, found.unit))
        if "subject" in places:
            places["subject"] = _surest_subject_columns(places["subject"], self.header)
        return {column: found[0].at for column, found in places.items()}

    def cells_with_digits(self, at: int) -> list[str]:
        cells = (cells[at] for _, cells in self.body if at < len(cells))
        return [cell for cell in cells if re.search(r"\d", cell)]

    def table(self, columns: Columns, more: Mapping[str, Position] | None = None) -> Table:
        """Split the rows into the `columns`, and any `more` whose positions are known already."""
        more = dict(more or {})
        taken = {position.at for position in more.values()}
        titles = ["" if at in taken else title for at, title in enumerate(self.header)]
        positions = _find_positions(self.name, titles, columns) | more
        units = {column: position.unit for column, position in positions.items()}
        body = self.body
        if body:
            _, first_cells = body[0]
            if units_below := _as_units(_by_column(first_cells, positions)):
                units = {column: units[column] or units_below[column] for column in positions}
                body = body[1:]

        rows = []
        problems = []
        for number, cells in body:
            is_comment = cells[0].startswith("#") and not any(cells[1:])
            if cells == self.header or is_comment:
                continue
            row = Row(f"{self.name}, row {number}", number, _by_column(cells, positions))
            if self._lines_up(cells, row):
                rows.append(row)
            else:
                problems.append(
                    f"{row.place}: its cells do not line up with the header. Close any open quote, "
                    "and put quotes around a value that holds the separator."
                )
        return Table(
            self.name,
            units,
            tuple(rows),
            tuple(problems),
            tuple(self.header),
            self.header_row,
            positions={column: position.at for column, position in positions.items()},
        )

    def with_other_columns(self, table: Table) -> Table:
        """Add to the table what its rows hold in the titled columns that it did not take."""
        taken = set(table.positions.values())
        titles = {at: title for at, title in enumerate(self.header) if title and at not in taken}
        body = dict(self.body)
        others = []
        for row in table.rows:
            cells = {title: "".join(body[row.number][at : at + 1]) for at, title in titles.items()}
            others.append(OtherCells(row.number, row["subject"], row["condition"], cells))
        return replace(table, others=tuple(others))

    def _lines_up(self, cells: list[str], row: Row) -> bool:
        if any(cells[len(self.header) :]):
            return False
        # An open quote swallows the lines after it. But in a full row, one break may be meant.
        allowed_breaks = 1 if len(cells) >= len(self.header) else 0
        return all(cell.count("\n") <= allowed_breaks for cell in row.cells.values())


def read_table(path: Path, columns: Columns) -> Table:
    return read_sheet(path, columns).table(columns)


def read_sheet(path: Path, columns: Columns) -> Sheet:
    """The header is the first row that names the most columns, above all required ones."""
    best: Grid = []
    best_score = 0
    with naming(path.name):
        for grid in read_grids(path):
            for at, (_, cells) in enumerate(grid[:_MOST_ROWS_ABOVE_HEADER]):
                score = _score_as_header(cells, columns)
                if score > best_score:
                    best = grid[at:]
                    best_score = score
        if not best:
            raise InputError(
                f"no header row was found. Add one with the columns {listing(columns.required)}."
            )
    header_row, header = best[0]
    return Sheet(path.name, header_row, header, best[1:])


def without_formula_guards(table: Table) -> Table:
    """A cell that we wrote has an apostrophe before it, if a spreadsheet would else run it."""
    rows = []
    for row in table.rows:
        cells = {column: without_formula_guard(cell) for column, cell in row.cells.items()}
        rows.append(replace(row, cells=cells))
    return replace(table, rows=tuple(rows))


def split_unit(title: str) -> tuple[str, str]:
    """Split a title such as `speech start (min)` into the title as written, and the unit."""
    if found := _TITLE_WITH_UNIT.fullmatch(title[:200]):
        return found[1], plain_words(found[2] or found[3] or "")
    return title, ""


def _score_as_header(cells: list[str], columns: Columns) -> int:
    titles = [columns.match(cell) for cell in cells if len(cell) < 80]
    named = {title.column for title in titles if title}
    return 10 * len(named.intersection(columns.required)) + len(named)


def _by_column(cells: list[str], positions: Mapping[str, Position]) -> dict[str, str]:
    return {column: cells[at] if at < len(cells) else "" for column, (at, _) in positions.items()}


def _as_units(cells: Mapping[str, str]) -> dict[str, str] | None:
    """Return each column's unit, if the row has no subject and nothing but units and dashes."""
    units = {column: plain_words(cell) for column, cell in cells.items()}
    has_only_units = all(unit == "" or re.fullmatch(_UNITS, unit) for unit in units.values())
    return units if has_only_units and not units["subject"] else None


def _surest_subject_columns(places: list[Position], header: list[str]) -> list[Position]:
    for titles in (("subject",), *_SUBJECT_TITLES):
        names = {title.replace("_", "") for title in titles}
        found = [p for p in places if plain_words(header[p.at]).replace(" ", "") in names]
        if found:
            return found
    return places


def _find_positions(name: str, header: list[str], columns: Columns) -> dict[str, Position]:
    """Find each column in the header, and raise all that is missing, mistyped or there twice."""
    candidates: dict[str, list[Position]] = {}
    unknown_titles = {}
    for at, title in enumerate(header):
        if found := columns.match(title):
            candidates.setdefault(found.column, []).append(Position(at, found.unit))
        elif title:
            unknown_titles[plain_words(title)] = title

    positions = {}
    problems = []
    for column, places in candidates.items():
        # A column's own name goes before an alias.
        own = [place for place in places if plain_words(header[place.at]) == plain_words(column)]
        if own:
            places = own
        elif column == "subject":
            places = _surest_subject_columns(places, header)
        if len(places) > 1:
            titles = " and ".join(f"'{header[place.at]}'" for place in places)
            problems.append(f"{name}: the columns {titles} both give '{column}'. Keep one.")
        positions[column] = places[0]

    for column in (*columns.required, *columns.optional):
        if column in positions:
            continue
        near = get_close_matches(column, unknown_titles, n=1, cutoff=0.8)
        # Tables had columns such as `conditions` before this one meant anything to us.
        if near and not columns.takes_any_other and column != "condition":
            problems.append(
                f"{name}: the column '{unknown_titles[near[0]]}' is not known. Did you mean "
                f"'{column}'? If not, give it a name less like that."
            )
        elif column in columns.required:
            problems.append(
                f"{name}: the column '{column}' is missing. Add it; the header has: "
                f"{listing(filter(None, header))}."
            )
    raise_problems(f"in {name}", problems)
    return positions
