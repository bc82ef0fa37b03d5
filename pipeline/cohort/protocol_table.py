"""The `protocol` table: each recording's stages."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pipeline.cohort.matching import match, positions_by_subject, recording_of, unknown_subject
from pipeline.cohort.protocol import Label, Stage
from pipeline.cohort.recordings_table import NO_VALUE, Listed
from pipeline.cohort.settings import FolderDataset
from pipeline.cohort.sheets import tidy
from pipeline.cohort.tables import SUBJECT_ALIASES, Columns, Row, Table
from pipeline.cohort.times import known_unit
from pipeline.cohort.timing import Timed, place_rows
from pipeline.errors import InputError
from pipeline.readers.channels import plain
from pipeline.readers.spelling import parse_number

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


@dataclass(frozen=True)
class Extent:
    """When a recording began, and how long it lasts."""

    duration: float
    start_time: dt.time | None
    joins: tuple[float, ...] = ()


def label_by_name(stage: str, stress_stages: Sequence[str]) -> Label:
    """Stress for the stages in `dataset.stress_stages`, in any letter case."""
    names = [" ".join(tidy(name).casefold().split()) for name in (stage, *stress_stages)]
    return "stress" if names[0] in names[1:] else "non-stress"


def read_stages(
    table: Table,
    listed: Sequence[Listed],
    chosen: Mapping[int, Extent | None],
    dataset: FolderDataset,
) -> tuple[dict[int, list[Stage]], list[str]]:
    """The stages of the `chosen` positions in `listed`, and every problem of their rows."""
    if problems := _header_problems(table):
        return {}, problems
    rows, problems = _assign(table, listed, chosen)
    try:
        outcomes = place_rows(rows, table.units, dataset.times)
    except InputError as error:
        problems.append(str(error))
        outcomes = [None] * len(rows)
    placed: dict[int, list[tuple[Stage, Row]]] = {}
    for timed, outcome in zip(rows, outcomes, strict=True):
        stage, faults = _describe(timed.row, dataset.stress_stages)
        if isinstance(outcome, str):
            faults.append(outcome)
        elif outcome is not None:
            stage = replace(stage, start=outcome[0], end=outcome[1])
            placed.setdefault(timed.recording, []).append((stage, timed.row))
        problems += [f"{timed.row.place}: {fault}" for fault in faults]
    stages = {at: _in_order(pairs, problems) for at, pairs in placed.items()}
    return stages, problems


def _header_problems(table: Table) -> list[str]:
    problems = [
        f"{table.name}: the unit '{table.units[column]}' of the column '{column}' is not known. "
        "Use s, ms, min, h, mm:ss, hh:mm, hh:mm:ss or clock."
        for column in ("start", "end", "duration")
        if not known_unit(table.units.get(column, ""))
    ]
    if not table.rows and not table.problems:
        problems.append(f"{table.name} lists no stage. Add a row for each.")
    if "end" not in table.units and "duration" not in table.units:
        problems.append(f"{table.name}: the column 'end' is missing. Add it, or 'duration'.")
    return problems


def _assign(
    table: Table, listed: Sequence[Listed], chosen: Mapping[int, Extent | None]
) -> tuple[list[Timed], list[str]]:
    """Each row with its recording."""
    subjects = positions_by_subject(listed)
    rows, problems = [], list(table.problems)
    for row in table.rows:
        if (subject := match(row["subject"], subjects)) is None:
            if len(chosen) == len(listed) or not row["subject"]:
                problems.append(f"{row.place}: {unknown_subject(row['subject'], subjects)}")
        elif any(at in chosen for at in subjects[subject].values()):
            found = recording_of(row, subjects[subject], listed)
            if isinstance(found, str):
                problems.append(f"{row.place}: {found}")
            elif extent := chosen[found]:
                rows.append(Timed(row, found, extent.duration, extent.start_time, extent.joins))
            else:
                rows.append(Timed(row, found, None, None))
    return rows, problems


def _describe(row: Row, stress_stages: Sequence[str]) -> tuple[Stage, list[str]]:
    """The row's stage without its times, and its problems."""
    problems = [] if row["stage"] else ["'stage' is empty. Give the stage a name."]
    label = label_by_name(row["stage"], stress_stages)
    if (written := plain(row["label"]).replace(" ", "")) in _LABELS:
        label = _LABELS[written]
    elif row["label"].casefold() not in NO_VALUE:
        problems.append(f"the label '{row['label']}' is not stress, non-stress or ignore.")
    vas = parse_number(row["vas"])
    if vas is None and row["vas"].casefold() not in NO_VALUE:
        problems.append(f"vas is '{row['vas']}'. Give a number, or leave it empty.")
    return Stage(row["stage"], 0.0, 0.0, label, vas), problems


def _in_order(pairs: list[tuple[Stage, Row]], problems: list[str]) -> list[Stage]:
    """The stages by time. Overlaps are added to `problems`."""
    stages: list[Stage] = []
    latest: tuple[Stage, Row] | None = None
    for stage, row in sorted(pairs, key=lambda pair: pair[0].start):
        if latest and stage.start < latest[0].end - _TOUCHING_S:
            problems.append(
                f"{row.place}: stage '{stage.name}' of subject '{row['subject']}' starts at "
                f"{stage.start:g} s and overlaps '{latest[0].name}' (row {latest[1].number}), "
                f"which ends at {latest[0].end:g} s. Correct one of the times."
            )
        elif latest:
            stage = replace(stage, start=max(stage.start, latest[0].end))
        if not latest or stage.end > latest[0].end:
            latest = (stage, row)
        stages.append(stage)
    return stages
