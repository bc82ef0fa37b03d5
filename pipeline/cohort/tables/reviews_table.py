"""The `reviews` table, which says who has checked which recording, and which doubts they settled.

No number rests on it, and a lab may have had a table of this name before it meant anything to us.
So what is wrong with it is a warning, and the row is not counted.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast, get_args

from pipeline.cohort.manifest import Finding, Sighting
from pipeline.cohort.tables.corrections_table import decimal_marks, read_time_s
from pipeline.cohort.tables.named_columns import (
    SUBJECT_ALIASES,
    Columns,
    Row,
    Table,
    read_table,
    without_formula_guards,
)
from pipeline.cohort.tables.recordings_table import ListedRecording, RecordingIndex
from pipeline.cohort.tables.spreadsheet import find_table, has_value, is_blank
from pipeline.cohort.tables.stage_times import is_known_unit
from pipeline.errors import InputError, suggest

COLUMNS = Columns(
    required=("subject", "reviewer", "date"),
    optional=(
        "recording", "finding", "start", "end", "note", "channel", "beats", "open_doubts",
        "beats_digest", "stages_digest",
    ),
    aliases={**SUBJECT_ALIASES, **dict.fromkeys(("notes", "comment", "comments"), "note")},
    takes_any_other=True,
)  # fmt: skip
_ENDINGS = (".csv", ".tsv", ".xlsx")


def find_reviews(folder: Path) -> Path | None:
    return find_table(folder, "reviews", _ENDINGS)


def read_reviews(path: Path | None) -> Table | None:
    """Return None if there is no such file, or nothing in it."""
    if path is None or is_blank(path):
        return None
    return read_table(path, COLUMNS)


def assign_reviews(
    table: Table | None, listed: Sequence[ListedRecording], durations: Mapping[int, float]
) -> tuple[dict[int, list[Sighting]], list[str]]:
    """Return the rows of the recordings that have a duration, and all problems."""
    if table is None:
        return {}, []
    index = RecordingIndex(listed)
    marks = decimal_marks(table)
    sightings: dict[int, list[Sighting]] = {}
    problems = list(table.problems)
    for row in without_formula_guards(table).rows:
        try:
            at = index.position_of(row)
            if at in durations:
                sighting = _read_row(row, listed[at])
                if sighting.finding != "checked":
                    start_s, end_s = _read_span(row, table, marks, durations[at])
                    sighting = replace(sighting, start=start_s, end=end_s)
                sightings.setdefault(at, []).append(sighting)
        except InputError as error:
            problems.append(f"{row.place}: {error}")
    return sightings, problems


def _read_row(row: Row, item: ListedRecording) -> Sighting:
    for column in ("reviewer", "date"):
        if not row[column]:
            raise InputError(f"'{column}' is empty. Fill it in once the recording is checked.")
    finding = row["finding"].casefold() if has_value(row["finding"]) else "checked"
    if finding not in get_args(Finding):
        raise InputError(f"there is no finding '{finding}'. {suggest(finding, get_args(Finding))}")
    return Sighting(
        item.subject,
        item.recording,
        row["reviewer"],
        row["date"],
        cast("Finding", finding),
        note=row["note"],
        beats_digest=row["beats_digest"].casefold() if has_value(row["beats_digest"]) else "",
        stages_digest=row["stages_digest"].casefold() if has_value(row["stages_digest"]) else "",
        row=row.number,
    )


def _read_span(row: Row, table: Table, marks: set[str], duration_s: float) -> tuple[float, float]:
    if not has_value(row["start"]):
        raise InputError("a settled doubt needs its time. Give it as 'start'.")
    if not all(is_known_unit(table.units.get(column, "")) for column in ("start", "end")):
        raise InputError("the unit of its times is not known. Give them in seconds.")
    start_s = read_time_s(row, "start", table, marks, duration_s)
    if not has_value(row["end"]):
        return start_s, start_s
    return start_s, read_time_s(row, "end", table, marks, duration_s)
