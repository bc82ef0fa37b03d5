"""The `protocol` table, which gives each recording's stages, with a row for each stage.

Each row is first given to its recording. `stage_times` then turns the written times into seconds,
for the whole table at once. A table in another layout is brought into this one by `stage_logs`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.protocol import Label, Stage
from pipeline.cohort.stress_stages import label_by_name
from pipeline.cohort.tables.named_columns import (
    SUBJECT_ALIASES,
    Columns,
    Row,
    Table,
    without_formula_guards,
)
from pipeline.cohort.tables.recordings_table import ListedRecording, RecordingIndex
from pipeline.cohort.tables.spreadsheet import has_value
from pipeline.cohort.tables.stage_times import (
    Extent,
    Reading,
    StageRow,
    is_known_unit,
    parse_time,
    place_rows,
)
from pipeline.errors import InputError
from pipeline.readers.spelling import parse_number, plain_words

COLUMNS = Columns(
    required=("subject", "stage", "start"),
    optional=("end", "duration", "recording", "label", "vas"),
    aliases={
        **SUBJECT_ALIASES,
        **dict.fromkeys(("phase", "condition", "task"), "stage"),
        **dict.fromkeys(("start_time", "onset", "begin"), "start"),
        **dict.fromkeys(("end_time", "stop", "stop_time"), "end"),
    },
)
_LABELS: dict[str, Label] = {
    "stress": "stress",
    "nonstress": "non-stress",
    "nostress": "non-stress",
    "ignore": "ignore",
    "ignored": "ignore",
}
_TOUCHING_S = 1e-3
"""Stages that overlap by no more than this are taken to touch."""


def read_stages(
    table: Table,
    listed: Sequence[ListedRecording],
    chosen: Mapping[int, Extent | None],
    dataset: FolderDataset,
) -> tuple[dict[int, list[Stage]], bool, list[str]]:
    """Return the stages of the `chosen` positions in `listed`, whether they were written as times
    of day, and every problem of their rows.

    A chosen recording that could not be opened has no extent. Its rows are still checked.
    """
    if problems := _header_problems(table):
        return {}, False, problems
    table = without_formula_guards(table)
    stage_rows, problems = _assign_to_recordings(table, listed, chosen)
    try:
        outcomes, reading = place_rows(stage_rows, table.units, dataset.times)
    except InputError as error:
        problems.append(str(error))
        outcomes, reading = [None] * len(stage_rows), Reading()
    problems += _mistyped_colons(stage_rows, table)

    placed: dict[int, list[tuple[Stage, Row]]] = {}
    for stage_row, outcome in zip(stage_rows, outcomes, strict=True):
        row = stage_row.row
        stage, row_problems = _stage_without_times(row, dataset.stress_stages)
        if isinstance(outcome, str):
            row_problems.append(outcome)
        elif outcome is not None:
            start_s, end_s = outcome
            stage = replace(stage, start=start_s, end=end_s)
            placed.setdefault(stage_row.recording, []).append((stage, row))
        problems += [f"{row.place}: {problem}" for problem in row_problems]
    stages = {at: _in_order(pairs, problems) for at, pairs in placed.items()}
    starts = (parse_time(row["start"], table.units["start"], reading) for row in table.rows)
    return stages, any(start and start.of_day for start in starts), problems


def _mistyped_colons(stage_rows: Sequence[StageRow], table: Table) -> list[str]:
    """Among times with colons, `10.50` is far more likely `10:50` than ten and a half seconds."""
    if not {"start", "time"} & set(table.positions):
        return []  # A wide log has been checked as a whole.
    cells = [(stage.row, column) for stage in stage_rows for column in ("start", "end")]
    if 2 * sum(":" in row[column] for row, column in cells) <= len(cells):
        return []
    return [
        f"{row.place}: {column} is '{row[column]}', but the other times have colons. Write it as "
        f"they are, or as '{row[column]} s' if it is seconds."
        for row, column in cells
        if re.fullmatch(r"\d\d?[.,]\d\d?", row[column])
        and row[column].strip("0.,")
        and not table.units[column]
    ]


def _header_problems(table: Table) -> list[str]:
    problems = []
    for column in ("start", "end", "duration"):
        unit = table.units.get(column, "")
        if not is_known_unit(unit):
            problems.append(
                f"{table.name}: the unit '{unit}' of the column '{column}' is not known. "
                "Use s, ms, min, h, mm:ss, hh:mm, hh:mm:ss or clock."
            )
    if not table.rows and not table.problems:
        problems.append(f"{table.name} lists no stage. Add a row for each.")
    if "end" not in table.units and "duration" not in table.units:
        problems.append(f"{table.name}: the column 'end' is missing. Add it, or 'duration'.")
    return problems


def _assign_to_recordings(
    table: Table, listed: Sequence[ListedRecording], chosen: Mapping[int, Extent | None]
) -> tuple[list[StageRow], list[str]]:
    index = RecordingIndex(listed)
    everyone_is_chosen = len(chosen) == len(listed)
    stage_rows = []
    problems = list(table.problems)
    for row in table.rows:
        try:
            positions = index.recordings_of(row["subject"]).values()
        except InputError as error:
            # An unknown subject does not matter to a user who has chosen some others.
            if everyone_is_chosen or not row["subject"]:
                problems.append(f"{row.place}: {error}")
            continue
        if not any(at in chosen for at in positions):
            continue
        try:
            at = index.position_of(row)
        except InputError as error:
            problems.append(f"{row.place}: {error}")
            continue
        stage_rows.append(StageRow(row, at, chosen[at]))
    return stage_rows, problems


def _stage_without_times(row: Row, stress_stages: Sequence[str]) -> tuple[Stage, list[str]]:
    problems = []
    if not row["stage"]:
        problems.append("'stage' is empty. Give the stage a name.")
    label = _LABELS.get(plain_words(row["label"]).replace(" ", ""))
    if label is None:
        label = label_by_name(row["stage"], stress_stages)
        if has_value(row["label"]):
            problems.append(f"the label '{row['label']}' is not stress, non-stress or ignore.")
    vas = parse_number(row["vas"])
    if vas is None and has_value(row["vas"]):
        problems.append(f"vas is '{row['vas']}'. Give a number, or leave it empty.")
    return Stage(row["stage"], 0.0, 0.0, label, vas), problems


def _in_order(pairs: list[tuple[Stage, Row]], problems: list[str]) -> list[Stage]:
    """Sort one recording's stages by time. Overlaps are added to `problems`."""
    pairs = sorted(pairs, key=lambda pair: pair[0].start)
    # Of the stages so far, this one ends last.
    latest, latest_row = pairs[0]
    stages = [latest]
    for stage, row in pairs[1:]:
        if stage.start < latest.end - _TOUCHING_S:
            problems.append(
                f"{row.place}: stage '{stage.name}' of subject '{row['subject']}' starts at "
                f"{stage.start:g} s and overlaps '{latest.name}' (row {latest_row.number}), "
                f"which ends at {latest.end:g} s. Correct one of the times."
            )
        else:
            stage = replace(stage, start=max(stage.start, latest.end))
        if stage.end > latest.end:
            latest, latest_row = stage, row
        stages.append(stage)
    return stages
