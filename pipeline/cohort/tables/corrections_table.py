"""The `corrections` table, which says what a person changed in each recording's beats.

Its times are always seconds from the recording's start, since the review page writes them so.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar, cast, get_args

from pipeline.cohort.protocol import ROUNDING_S
from pipeline.cohort.tables.named_columns import (
    SUBJECT_ALIASES,
    Columns,
    Row,
    Table,
    read_table,
    without_formula_guards,
)
from pipeline.cohort.tables.recordings_table import ListedRecording, RecordingIndex
from pipeline.cohort.tables.spreadsheet import (
    find_table,
    has_value,
    is_blank,
)
from pipeline.cohort.tables.stage_times import Extent, Reading, elapsed_s, is_known_unit, parse_time
from pipeline.ecg.table import MOVES, Action, Correction
from pipeline.errors import InputError, suggest

Item = TypeVar("Item")

COLUMNS = Columns(
    required=("subject", "action", "start"),
    optional=("recording", "end", "note", "moved_to"),
    aliases={
        **SUBJECT_ALIASES,
        **dict.fromkeys(("time", "start_time", "onset"), "start"),
        **dict.fromkeys(("end_time", "stop", "stop_time"), "end"),
        **dict.fromkeys(("notes", "comment", "comments"), "note"),
    },
)
_ENDINGS = (".csv", ".tsv", ".xlsx")  # A corrections.txt is more likely someone's notes.
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
"""A time such as 1,200 may have three decimals, or be twelve hundred."""


def find_corrections(folder: Path) -> Path | None:
    return find_table(folder, "corrections", _ENDINGS)


def read_corrections(path: Path | None) -> Table | None:
    """Return None if there is no such file, or nothing in it."""
    if path is None or is_blank(path):
        return None
    return read_table(path, COLUMNS)


def assign_corrections(
    table: Table | None, listed: Sequence[ListedRecording], durations: Mapping[int, float]
) -> tuple[dict[int, list[Correction]], list[str]]:
    """Return the corrections of the recordings that have a duration, and all problems."""
    if table is None:
        return {}, []
    for column in ("start", "end"):
        unit = table.units.get(column, "")
        if not is_known_unit(unit):
            return {}, [f"{table.name}: the unit '{unit}' is not known. Give times in seconds."]
    marks = decimal_marks(table)
    return by_recording(
        table, listed, durations, lambda row, at: _read_row(row, table, marks, durations[at])
    )


def by_recording(
    table: Table,
    listed: Sequence[ListedRecording],
    durations: Mapping[int, float],
    read_row: Callable[[Row, int], Item],
) -> tuple[dict[int, list[Item]], list[str]]:
    """Read the rows of the recordings that have a duration, and gather all problems.

    `read_row` takes a row, and the position of its recording in `listed`.
    """
    index = RecordingIndex(listed)
    items: dict[int, list[Item]] = {}
    problems = list(table.problems)
    for row in without_formula_guards(table).rows:
        try:
            at = index.position_of(row)
            if at in durations:
                item = read_row(row, at)
                items.setdefault(at, []).append(item)
        except InputError as error:
            problems.append(f"{row.place}: {error}")
    return items, problems


def possible_times_of_day(
    table: Table, listed: Sequence[ListedRecording], extents: Mapping[int, Extent]
) -> list[str]:
    """Where the protocol has times of day, ask about each correction that may be written so too."""
    index = RecordingIndex(listed)
    problems = []
    for row in table.rows:
        try:
            extent = extents.get(index.position_of(row))
        except InputError:
            continue  # `assign_corrections` has reported it.
        if extent is None or extent.start_time is None:
            continue
        for reading in (Reading(clock=True), Reading(clock=True, without_pm=True)):
            time = parse_time(row["start"], table.units["start"], reading)
            if time and time.of_day and 0 <= elapsed_s(time, extent) <= extent.duration_s:
                problems.append(
                    f"{row.place}: start is '{row['start']}', which may be a time of day, as the "
                    f"protocol's times are. That would be {elapsed_s(time, extent):g} s. Write "
                    "start and end as seconds from the recording's start."
                )
                break
    return problems


def decimal_marks(table: Table) -> set[str]:
    """Return the decimal marks of the times that can be read in one way only, or else a point."""
    marks = set()
    for row in table.rows:
        for cell in (row["start"], row["end"]):
            decimals = re.search(r"([.,])\d+$", cell)
            if decimals and not _AMBIGUOUS.fullmatch(cell):
                marks.add(decimals[1])
    return marks or {"."}


def _read_row(row: Row, table: Table, marks: set[str], duration_s: float) -> Correction:
    action = row["action"].casefold()
    if action not in get_args(Action):
        raise InputError(f"there is no action '{action}'. {suggest(action, get_args(Action))}")
    start_s = read_time_s(row, "start", table, marks, duration_s)
    end_s = None
    if has_value(row["end"]):
        end_s = read_time_s(row, "end", table, marks, duration_s)
    if action == "exclude" or (action == "drop_marks" and end_s not in (None, start_s)):
        if end_s is None or end_s <= start_s:
            raise InputError(
                f"'{action}' needs an end that lies after its start. Correct the times."
            )
    else:
        if end_s not in (None, start_s):
            raise InputError(f"'{action}' is for one beat. Leave end empty, or use 'exclude'.")
        end_s = None
    moved_to_s = None
    if action in MOVES:
        if not has_value(row["moved_to"]):
            raise InputError(f"'{action}' needs the mark's new time. Give it as 'moved_to'.")
        if not is_known_unit(table.units["moved_to"]):
            raise InputError("the unit of 'moved_to' is not known. Give times in seconds.")
        moved_to_s = read_time_s(row, "moved_to", table, marks, duration_s)
    return Correction(cast("Action", action), start_s, end_s, row["note"], row.number, moved_to_s)


def read_time_s(row: Row, column: str, table: Table, marks: set[str], duration_s: float) -> float:
    text = row[column]
    time = parse_time(text, table.units[column], Reading(), length=True)
    if time is None:
        found = f"'{text}', which is not a time" if text else "empty"
        raise InputError(f"{column} is {found}. Write seconds from the recording's start.")
    slack_s = ROUNDING_S if column == "end" else 1e-3
    if not 0 <= time.seconds <= duration_s + slack_s:
        raise InputError(
            f"{column} is {time.seconds:g} s, outside the recording, which lasts {duration_s:g} s. "
            "Write seconds from its start, or check the subject and the recording."
        )
    ambiguous = _AMBIGUOUS.fullmatch(text)
    may_group_thousands = ambiguous and ambiguous[1] not in marks
    if may_group_thousands and 1000 * time.seconds <= duration_s + ROUNDING_S:
        raise InputError(
            f"{column} is '{text}', which may be {time.seconds:g} or {1000 * time.seconds:g} s. "
            "Write the one that you mean in that way."
        )
    return time.seconds
