"""Read a protocol in any of its layouts, and bring it into the usual one, with a row a stage.

A log of events has the start and the end of a stage on separate rows:

    subject,stage,event,time
    007,speech,start,12:00
    007,speech,end,17:00

A wide log has one row for each subject. Its columns give both edges of each stage, or only the
starts, in which case a stage lasts until the next in time, and the last one until `End`:

    subject,speech_start,speech_end          subject,baseline,speech,End
    007,12:00,17:00                          007,0:30,12:00,17:00
"""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from pipeline.cohort.markers import split_edge
from pipeline.cohort.stress_stages import is_usual_stage
from pipeline.cohort.tables.named_columns import (
    SUBJECT_ALIASES,
    Columns,
    Position,
    Row,
    Sheet,
    Table,
    read_sheet,
    split_unit,
)
from pipeline.cohort.tables.protocol_table import COLUMNS
from pipeline.cohort.tables.spreadsheet import has_value
from pipeline.cohort.tables.stage_times import Reading, parse_time
from pipeline.errors import InputError, listing
from pipeline.readers.spelling import DAY_S, parse_number, plain_words

_ANY_LAYOUT_COLUMNS = replace(COLUMNS, optional=(*COLUMNS.optional, "time"))
_EVENT_COLUMNS = Columns(
    required=("subject", "time"),
    optional=("stage", "event", "recording", "label", "vas"),
    aliases={
        **SUBJECT_ALIASES,
        **dict.fromkeys(("phase", "condition", "task"), "stage"),
        **dict.fromkeys(("timestamp", "time_stamp", "clock_time", "elapsed"), "time"),
        **dict.fromkeys(("marker", "type", "event_type", "action", "edge", "boundary"), "event"),
    },
)
_WIDE_COLUMNS = Columns(
    required=("subject",),
    optional=("recording", "group", "condition"),
    aliases={**SUBJECT_ALIASES, "bedingung": "condition"},
)
_NOT_A_STAGE = re.compile(
    r"|id|n[or]?|index|unnamed \d+|age|sex|gender|weight|height|bmi|order|session|visit|day|date|"
    r"time|notes?|comments?|remarks?|label|vas|duration|total|"
    r"datum|alter|geschlecht|bemerkung(en)?|kommentar|"
    r"(stai|panas|pss|bdi|cortisol)( ?\w+)*|.* score"
)
_DURATION_TITLE = re.compile(r"(?i)(.+?)[\s_.-]+(?:duration|length)")
_EDGES = ("start", "end", "duration")


class _StageColumn(NamedTuple):
    """A column of a wide log, which gives the start, the end or the duration of a stage."""

    stage: str
    edge: str

    @property
    def key(self) -> str:
        """The column's name in a `Row`. The line break keeps it apart from every other name."""
        return f"{self.stage}\n{self.edge}"


_SESSION_END = _StageColumn("", "end")
_StageColumns = dict[_StageColumn, Position]


def read_protocol(path: Path) -> Table:
    sheet = read_sheet(path, _ANY_LAYOUT_COLUMNS)
    stage_columns = _find_stage_columns(sheet)
    if _is_wide(sheet, stage_columns):
        return _from_wide_log(sheet, stage_columns)
    if "time" in sheet.find(_EVENT_COLUMNS) and "start" not in sheet.find(COLUMNS):
        return _from_events(sheet.table(_EVENT_COLUMNS))
    return sheet.table(COLUMNS)


def _from_events(table: Table) -> Table:
    """The k-th start of a subject's stage goes with its k-th end."""
    events: dict[tuple[str, str, str], dict[str, list[Row]]] = {}
    problems = list(table.problems)
    for row in table.rows:
        stage, edge = split_edge(row["event"] or row["stage"])
        if row["event"] and not stage:
            stage = row["stage"]
        if not stage or edge is None:
            problems.append(
                f"{row.place}: it does not say which stage starts or ends. Give the columns stage "
                "and event (start or end), or name the event as in 'speech start'."
            )
            continue
        key = (row["subject"].casefold(), row["recording"].casefold(), stage.casefold())
        by_edge = events.setdefault(key, {"start": [], "end": []})
        by_edge[edge].append(replace(row, cells={**row.cells, "stage": stage}))

    rows = []
    for by_edge in events.values():
        starts, ends = by_edge["start"], by_edge["end"]
        if len(starts) == len(ends):
            rows += [_join_events(start, end) for start, end in zip(starts, ends, strict=True)]
        else:
            row = starts[-1] if len(starts) > len(ends) else ends[-1]
            problems.append(
                f"{row.place}: stage '{row['stage']}' of subject '{row['subject']}' has "
                f"{len(starts)} rows for its start and {len(ends)} for its end. Give one of each."
            )
    units = dict.fromkeys(("start", "end"), table.units["time"])
    return replace(table, units=units, rows=tuple(rows), problems=tuple(problems))


def _join_events(start: Row, end: Row) -> Row:
    """A label or a rating may stand on either row. If both have one, that of the start counts."""
    cells = dict(end.cells)
    for column, cell in start.cells.items():
        if has_value(cell):
            cells[column] = cell
    cells["start"] = start["time"]
    cells["end"] = end["time"]
    return replace(start, cells=cells)


def _find_stage_columns(sheet: Sheet) -> _StageColumns:
    """Find the columns that would give stages, if the sheet were a wide log."""
    # Some titles name a stage and its edge, as `speech_end` does. Others are bare, as `speech` is.
    with_edge: _StageColumns = {}
    bare: _StageColumns = {}
    for at, title in enumerate(sheet.header):
        name, unit = split_unit(title)
        if _WIDE_COLUMNS.match(title) or _NOT_A_STAGE.fullmatch(plain_words(name)):
            continue
        stage, edge = _stage_and_edge(name)
        # A stage is spelt as in the first title that names it.
        stage = next((c.stage for c in with_edge if c.stage.casefold() == stage.casefold()), stage)
        if stage and edge:
            with_edge[_StageColumn(stage, edge)] = Position(at, unit)
        else:
            bare[_StageColumn(stage, edge or "start")] = Position(at, unit)

    # Where other titles give ends, or other columns hold clock times, a bare title over plain
    # numbers is a score or the like, and no stage.
    has_clocks = any(_holds_clocks(sheet, at) for at, _ in bare.values())
    has_ends = any(column.edge != "start" for column in with_edge)
    may_be_stages = has_clocks or not has_ends
    columns = dict(with_edge)
    for column, position in bare.items():
        cells = sheet.cells_with_digits(position.at)
        times = [cell for cell in cells if _may_be_time(cell, has_clocks)]
        # No single cell decides this. Under a stage's usual name, `10.50` is a mistyped time.
        if is_usual_stage(column.stage):
            times += [cell for cell in cells if re.fullmatch(r"\d\d?[.,]\d\d", cell)]
        holds_times = 2 * len(times) >= len(cells) > 0
        if column == _SESSION_END or (may_be_stages and holds_times):
            columns[column] = position
    return columns


def _holds_clocks(sheet: Sheet, at: int) -> bool:
    cells = sheet.cells_with_digits(at)
    return 2 * sum(":" in cell for cell in cells) >= len(cells) > 0


def _stage_and_edge(title: str) -> tuple[str, str | None]:
    if duration := _DURATION_TITLE.fullmatch(title):
        return duration[1], "duration"
    stage, edge = split_edge(re.sub(r"(?i)[\s_.-]time$", "", title))
    if edge is None:
        return title, None
    return stage, edge


def _may_be_time(cell: str, among_clocks: bool) -> bool:
    """A mistyped time counts too, so that it is reported."""
    if not re.match(r"\d", cell):
        return False
    is_zero = not cell.strip("0.,")
    return not among_clocks or ":" in cell or is_zero


def _is_wide(sheet: Sheet, stage_columns: _StageColumns) -> bool:
    titles = {plain_words(title) for title in sheet.header}
    if titles & {"stage", "phase", "task", "event", "marker"}:
        return False
    if all(column.edge == "start" for column in stage_columns):
        return False
    stages = {column.stage: at for column, (at, _) in stage_columns.items() if column.stage}
    usual_columns = sheet.find(COLUMNS)
    if "start" not in usual_columns:
        return bool(stages)
    # BioPsyKit's wide logs have `condition`, `Start` and `End`, and so pass for the usual layout.
    # They differ in having more columns of clock times, and each subject once, or once a visit.
    clock_columns = sum(_holds_clocks(sheet, at) for at in stages.values())
    subject_at = usual_columns.get("subject", 0)
    subjects = [cells[subject_at : subject_at + 1] for _, cells in sheet.body[:50]]
    each_once = all(subjects.count(subject) == 1 for subject in subjects)
    return clock_columns > 2 or (clock_columns > 1 and each_once)


def _from_wide_log(sheet: Sheet, stage_columns: _StageColumns) -> Table:
    titles = [plain_words(title) for title in sheet.header]
    for at, _ in stage_columns.values():
        if titles.count(titles[at]) > 1:
            raise InputError(
                f"{sheet.name}: two columns are titled '{sheet.header[at]}'. Rename one."
            )
    positions = {column.key: position for column, position in stage_columns.items()}
    table = sheet.with_other_columns(sheet.table(_WIDE_COLUMNS, more=positions))
    units = _units_by_edge(table, stage_columns)
    stages = list(dict.fromkeys(column.stage for column in stage_columns if column.stage))
    ended = {column.stage for column in stage_columns if column.edge != "start"}
    open_ended = [stage for stage in stages if stage not in ended]

    rows = []
    problems = list(table.problems)
    problems += _numbers_among_clocks(table, stage_columns)
    if not problems:
        problems += _columns_that_may_be_scores(table, open_ended, stage_columns)
    notes = []
    if open_ended:
        notes.append(f"{table.name}: each of {listing(open_ended)} lasts until the next stage.")
    for row in table.rows:
        rows += _rows_by_stage(row, stages, open_ended, units["start"], problems)
        for stage in open_ended:
            if not _cell(row, _StageColumn(stage, "start")):
                notes.append(
                    f"{row.place}: '{stage}' is empty, so the stage before it lasts through it."
                )
    return replace(
        table, units=units, rows=tuple(rows), problems=tuple(problems), notes=tuple(notes)
    )


def _numbers_among_clocks(table: Table, stage_columns: _StageColumns) -> list[str]:
    """`10.50` for `10:50` would be read as seconds, and move its stage to the front."""
    cells = []
    for row in table.rows:
        for column in stage_columns:
            if column.edge != "duration" and _cell(row, column).strip("0.,"):
                cells.append((row, column, _cell(row, column)))
    if 2 * sum(":" in cell for _, _, cell in cells) <= len(cells):
        return []
    return [
        f"{row.place}: '{column.stage or 'End'}' is '{cell}', but the other times have colons. "
        f"Write it as they are, or as '{cell} s' if it is seconds."
        for row, column, cell in cells
        if re.fullmatch(r"[\d.,]+", cell) and not table.units[column.key]
    ]


def _columns_that_may_be_scores(
    table: Table, open_ended: list[str], stage_columns: _StageColumns
) -> list[str]:
    """Among times in plain numbers, a questionnaire's score looks like the start of a stage.

    It gives itself away by standing, for every subject, where its time does not belong.
    """
    left_to_right = sorted(stage_columns, key=lambda column: stage_columns[column].at)
    columns = [c for c in left_to_right if c.edge == "start" or c == _SESSION_END]
    numbers = [{c: parse_number(_cell(row, c)) for c in columns} for row in table.rows]
    problems = []
    for stage in open_ended:
        column = _StageColumn(stage, "start")
        if is_usual_stage(stage) or stage_columns[column].unit:
            continue
        rows = [row for row in numbers if row[column] is not None]
        values = [row[column] for row in rows]
        is_timetable = not any(values) or (len(values) > 1 and len(set(values)) == 1)
        if not is_timetable and all(_is_out_of_order(row, column) for row in rows):
            problems.append(
                f"{table.name}: is the column '{stage}' the start of a stage? Its numbers are out "
                f"of order with the other times. If it is, title it '{stage} (s)', or with its own "
                f"unit. If it is a score or the like, title it '{stage} score'."
            )
    return problems


def _is_out_of_order(numbers: dict[_StageColumn, float | None], column: _StageColumn) -> bool:
    """Say whether this number lies below one to its left, or above one to its right."""
    known = {other: number for other, number in numbers.items() if number is not None}
    values = list(known.values())
    at = list(known).index(column)
    return values[at] < max(values[: at + 1]) or values[at] > min(values[at:])


def _units_by_edge(table: Table, stage_columns: _StageColumns) -> dict[str, str]:
    units = {}
    for edge in _EDGES:
        written = {table.units[column.key] for column in stage_columns if column.edge == edge}
        written.discard("")
        if len(written) > 1:
            raise InputError(f"{table.name}: its stages have different units. Use one for all.")
        units[edge] = written.pop() if written else ""
    if not units["end"]:
        units["end"] = units["start"]
    return units


def _cell(row: Row, column: _StageColumn) -> str:
    cell = row[column.key]
    return cell if has_value(cell) else ""


def _rows_by_stage(
    row: Row, stages: list[str], open_ended: list[str], unit: str, problems: list[str]
) -> list[Row]:
    """Split one subject's row into a row for each stage. A missing end is added to `problems`."""
    times_by_stage = {}
    for stage in stages:
        times = {edge: _cell(row, _StageColumn(stage, edge)) for edge in _EDGES}
        if any(times.values()):
            times_by_stage[stage] = times

    if open_ended and times_by_stage:
        starts = {stage: times["start"] for stage, times in times_by_stage.items()}
        session_end = _cell(row, _SESSION_END)
        order = _in_time_order(starts, session_end, unit)
        for stage, following in pairwise(order):
            if stage in open_ended:
                times_by_stage[stage]["end"] = starts[following]
        last = order[-1]
        if last in open_ended and session_end:
            times_by_stage[last]["end"] = session_end
        elif last in open_ended:
            problems.append(f"{row.place}: nothing ends '{last}'. Give its end under 'End'.")
            del times_by_stage[last]

    whose = {column: row[column] for column in ("subject", "recording", "group", "condition")}
    return [
        replace(row, place=f"{row.place} ({stage})", cells={**whose, **times, "stage": stage})
        for stage, times in times_by_stage.items()
    ]


def _in_time_order(starts: dict[str, str], session_end: str, unit: str) -> list[str]:
    """Sort the stages by their written starts."""
    for reading in (Reading(clock=True), Reading()):
        times = {stage: parse_time(cell, unit, reading) for stage, cell in starts.items()}
        end = parse_time(session_end, unit, reading)
        if None in times.values() or (session_end and end is None):
            continue
        seconds = {stage: time.seconds for stage, time in times.items() if time}
        if end and end.of_day:
            # Times of day are counted on from the session's end, so a session may pass midnight.
            seconds = {stage: (start - end.seconds) % DAY_S for stage, start in seconds.items()}
        return sorted(seconds, key=lambda stage: seconds[stage])
    return list(starts)  # The cell that is no time is reported when the stages are placed.
