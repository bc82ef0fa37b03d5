"""The `corrections` table: what a person changed in each recording's beats."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast, get_args

from pipeline.cohort import matching
from pipeline.cohort.recordings_table import NO_VALUE, Listed
from pipeline.cohort.sheets import is_blank, unguarded
from pipeline.cohort.tables import SUBJECT_ALIASES, Columns, Row, Table, find_table, read_file
from pipeline.cohort.times import Reading, known_unit, parse_time
from pipeline.cohort.timing import ROUNDING_S
from pipeline.ecg.table import Action, Correction
from pipeline.errors import InputError, suggest

COLUMNS = Columns(
    required=("subject", "action", "start"),
    optional=("recording", "end", "note"),
    aliases={
        **SUBJECT_ALIASES,
        **dict.fromkeys(("time", "start_time", "onset"), "start"),
        **dict.fromkeys(("end_time", "stop", "stop_time"), "end"),
        **dict.fromkeys(("notes", "comment", "comments"), "note"),
    },
)
_ENDINGS = (".csv", ".tsv", ".xlsx")  # A corrections.txt is more likely someone's notes.
_MAYBE_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


def find_corrections(folder: Path) -> Path | None:
    return find_table(folder, "corrections", _ENDINGS)


def read_corrections(path: Path | None) -> Table | None:
    """None if there is no such file, or nothing in it."""
    return None if path is None or is_blank(path) else read_file(path, COLUMNS)


def assign_corrections(
    table: Table | None, listed: Sequence[Listed], durations: Mapping[int, float]
) -> tuple[dict[int, list[Correction]], list[str]]:
    """The corrections of the positions in `listed` that have a duration, and every problem."""
    if table is None:
        return {}, []
    if unknown := [u for c in ("start", "end") if not known_unit(u := table.units.get(c, ""))]:
        return {}, [f"{table.name}: the unit '{unknown[0]}' is not known. Give times in seconds."]
    subjects, marks = matching.positions_by_subject(listed), decimal_marks(table)
    corrections: dict[int, list[Correction]] = {}
    problems = list(table.problems)
    for written in table.rows:
        row = replace(written, cells={name: unguarded(c) for name, c in written.cells.items()})
        try:
            if (subject := matching.match(row["subject"], subjects)) is None:
                raise InputError(matching.unknown_subject(row["subject"], subjects))
            if isinstance(at := matching.recording_of(row, subjects[subject], listed), str):
                raise InputError(at)
            if at in durations:
                corrections.setdefault(at, []).append(_read(row, table, marks, durations[at]))
        except InputError as error:
            problems.append(f"{row.place}: {error}")
    return corrections, problems


def decimal_marks(table: Table) -> set[str]:
    """Those of the times that can be read in one way only; a point if there is none."""
    cells = (row[column] for row in table.rows for column in ("start", "end"))
    clear = (re.search(r"([.,])\d+$", c) for c in cells if not _MAYBE_GROUPED.fullmatch(c))
    return {found[1] for found in clear if found} or {"."}


def _read(row: Row, table: Table, marks: set[str], duration: float) -> Correction:
    if (action := row["action"].casefold()) not in get_args(Action):
        raise InputError(f"there is no action '{action}'. {suggest(action, get_args(Action))}")
    start, end = _seconds(row, "start", table, marks, duration), None
    if row["end"].casefold() not in NO_VALUE:
        end = _seconds(row, "end", table, marks, duration)
    if action != "exclude" and end not in (None, start):
        raise InputError(f"'{action}' is for one beat. Leave end empty, or use 'exclude'.")
    if action == "exclude" and (end is None or end <= start):
        raise InputError("'exclude' needs an end that lies after its start. Correct the times.")
    span_end = end if action == "exclude" else None
    return Correction(cast("Action", action), start, span_end, row["note"], row.number)


def _seconds(row: Row, column: str, table: Table, marks: set[str], duration: float) -> float:
    text, unit = row[column], table.units[column]
    if (time := parse_time(text, unit, Reading(), length=True)) is None:
        found = f"'{text}', which is not a time" if text else "empty"
        raise InputError(f"{column} is {found}. Write seconds from the recording's start.")
    if not 0 <= time.seconds <= duration + (ROUNDING_S if column == "end" else 1e-3):
        raise InputError(
            f"{column} is {time.seconds:g} s, outside the recording, which lasts {duration:g} s. "
            "Write seconds from its start, or check the subject and the recording."
        )
    grouped = _MAYBE_GROUPED.fullmatch(text)
    if grouped and grouped[1] not in marks and 1000 * time.seconds <= duration + ROUNDING_S:
        raise InputError(
            f"{column} is '{text}', which may be {time.seconds:g} or {1000 * time.seconds:g} s. "
            "Write the one that you mean in that way."
        )
    return time.seconds
