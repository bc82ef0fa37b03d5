"""A protocol table in another layout → the usual one, with a row a stage.

A wide log has a row a subject. A log of events has the start and the end on separate rows.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pipeline.cohort.markers import split_edge
from pipeline.cohort.protocol_table import COLUMNS
from pipeline.cohort.recordings_table import NO_VALUE
from pipeline.cohort.tables import SUBJECT_ALIASES, Columns, Row, Sheet, Table, read_sheet
from pipeline.cohort.wide_log import is_wide, read_wide

_EVENTS = Columns(
    required=("subject", "time"),
    optional=("stage", "event", "recording", "label", "vas"),
    aliases={
        **SUBJECT_ALIASES,
        **dict.fromkeys(("phase", "condition", "task"), "stage"),
        **dict.fromkeys(("timestamp", "time_stamp", "clock_time", "elapsed"), "time"),
        **dict.fromkeys(("marker", "type", "event_type", "action", "edge", "boundary"), "event"),
    },
)
_ANY = replace(COLUMNS, optional=(*COLUMNS.optional, "time"))
_Key = tuple[str, str, str]


def read_protocol(path: Path) -> Table:
    sheet = read_sheet(path, _ANY)
    if is_wide(sheet):
        return read_wide(sheet)
    if "time" in sheet.columns(_EVENTS) and "start" not in sheet.columns(COLUMNS):
        return _paired(sheet)
    return sheet.table(COLUMNS)


def _paired(sheet: Sheet) -> Table:
    """The k-th start of a stage goes with its k-th end."""
    table = sheet.table(_EVENTS)
    edges: dict[_Key, tuple[list[Row], list[Row]]] = defaultdict(lambda: ([], []))
    problems = list(table.problems)
    for row in table.rows:
        stage, ends = _edge_of(row)
        if not stage or ends is None:
            problems.append(
                f"{row.place}: it does not say which stage starts or ends. Give the columns stage "
                "and event (start or end), or name the event as in 'speech start'."
            )
            continue
        key = row["subject"].casefold(), row["recording"].casefold(), stage.casefold()
        edges[key][ends].append(replace(row, cells={**row.cells, "stage": stage}))
    rows = [row for own in edges.values() for row in _stages(*own, problems)]
    units = dict.fromkeys(("start", "end"), table.units["time"])
    return replace(table, units=units, rows=tuple(rows), problems=tuple(problems))


def _edge_of(row: Row) -> tuple[str, bool | None]:
    """The stage, and whether the row ends it."""
    name, ends = split_edge(row["event"] or row["stage"])
    if row["event"] and not name:
        name = row["stage"]
    return name, ends


def _stages(starts: list[Row], ends: list[Row], problems: list[str]) -> Iterator[Row]:
    if len(starts) != len(ends):
        row = max(starts, ends, key=len)[-1]
        problems.append(
            f"{row.place}: stage '{row['stage']}' of subject '{row['subject']}' has "
            f"{len(starts)} rows for its start and {len(ends)} for its end. Give one of each."
        )
        return
    for start, end in zip(starts, ends, strict=True):
        filled = {key: cell for key, cell in start.cells.items() if cell.casefold() not in NO_VALUE}
        cells = {**start.cells, **end.cells, **filled, "start": start["time"], "end": end["time"]}
        yield replace(start, cells=cells)
