"""The `reviews` table, which says who has checked which recording, and which doubts they settled.

No number rests on it, and a lab may have had a table of this name before it meant anything to us.
So what is wrong with it is a warning, and the row is not counted.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast, get_args

from pipeline.cohort.manifest import Finding, Sighting
from pipeline.cohort.tables.corrections_table import by_recording, decimal_marks, read_time_s
from pipeline.cohort.tables.named_columns import (
    SUBJECT_ALIASES,
    Columns,
    Row,
    Table,
    read_table,
)
from pipeline.cohort.tables.recordings_table import ListedRecording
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
    marks = decimal_marks(table)

    def read_sighting(row: Row, at: int) -> Sighting:
        sighting = _read_row(row, listed[at])
        if sighting.finding == "checked":
            return sighting
        start_s, end_s = _read_span(row, table, marks, durations[at])
        return replace(sighting, start=start_s, end=end_s)

    return by_recording(table, listed, durations, read_sighting)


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
