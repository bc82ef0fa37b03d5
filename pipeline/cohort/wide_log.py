"""A stage log with a row a subject: `speech_start` and `speech_end`, or a column for each start."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from pipeline.cohort.markers import split_edge
from pipeline.cohort.protocol_table import COLUMNS
from pipeline.cohort.recordings_table import NO_VALUE
from pipeline.cohort.tables import SUBJECT_ALIASES, Columns, Row, Sheet, Table, split_unit
from pipeline.cohort.times import Reading, parse_time
from pipeline.errors import InputError, listing
from pipeline.readers.channels import plain
from pipeline.readers.spelling import DAY_S

_WHO = Columns(("subject",), ("recording", "group"), SUBJECT_ALIASES | {"condition": "group"})
_NO_STAGE = re.compile(
    r"|id|n[or]?|index|unnamed \d+|age|sex|gender|weight|height|bmi|order|session|visit|day|date|"
    r"time|notes?|comments?|remarks?|label|vas|duration|total"
)
_LENGTH = re.compile(r"(?i)(.+?)[\s_.-]+(?:duration|length)")
_END = "", "end"
Places = dict[tuple[str, str], tuple[int, str]]
"""For each stage and its `start`, `end` or `duration`: the column, and the unit in its title."""


def is_wide(sheet: Sheet) -> bool:
    """BioPsyKit's `condition`, `Start` and `End` alone would pass for a row a stage."""
    known, places = sheet.columns(COLUMNS), _places(sheet)
    stages = {stage: at for (stage, _), (at, _) in places.items() if stage}
    if any(map(_is_stage_title, sheet.header)) or all(edge == "start" for _, edge in places):
        return False
    if "start" not in known:
        return bool(stages)
    subjects = [cells[known.get("subject", 0) :][:1] for _, cells in sheet.body[:50]]
    clocks = sum(":" in sheet.first_cell(at) for at in stages.values())
    return clocks > 1 and all(subjects.count(subject) == 1 for subject in subjects)


def read_wide(sheet: Sheet) -> Table:
    """A stage with no end of its own lasts until the next in time, and the last until `End`."""
    places = _places(sheet)
    titles = [plain(title) for title in sheet.header]
    for at in (at for at, _ in places.values() if titles.count(titles[at]) > 1):
        raise InputError(f"{sheet.name}: two columns are titled '{sheet.header[at]}'. Rename one.")
    own = {f"{stage}\n{edge}": place for (stage, edge), place in places.items()}
    table = sheet.table(_WHO, own)
    units = {}
    for edge in ("start", "end", "duration"):
        found = {table.units[key] for key in own if key.endswith(f"\n{edge}")} - {""}
        if len(found) > 1:
            raise InputError(f"{table.name}: its stages have different units. Use one for all.")
        units[edge] = "".join(found)
    open_ended = [s for s, _ in places if s and not {(s, "end"), (s, "duration")} & set(places)]
    units["end"] = units["end"] or units["start"]
    problems, notes = list(table.problems), []
    if open_ended:
        notes.append(f"{table.name}: each of {listing(open_ended)} lasts until the next stage.")
    rows = [r for row in table.rows for r in _stages(row, places, open_ended, units, problems)]
    notes += (
        f"{row.place}: '{stage}' is empty, so the stage before it lasts through it."
        for row in table.rows
        for stage in open_ended
        if not _cell(row, stage, "start")
    )
    return replace(table, units=units, rows=(*rows,), problems=(*problems,), notes=(*notes,))


def _is_stage_title(title: str) -> bool:
    return plain(title) in ("stage", "phase", "task", "event", "marker")


def _places(sheet: Sheet) -> Places:
    """Where some columns say start and end, or hold clock times, the others are no stages."""
    paired, bare = Places(), Places()
    for at, title in enumerate(sheet.header):
        stem, unit = split_unit(title)
        if _WHO.match(title) or _NO_STAGE.fullmatch(plain(stem)):
            continue
        name, ends = split_edge(re.sub(r"(?i)[\s_.-]time$", "", stem))
        if length := _LENGTH.fullmatch(stem):
            key = length[1], "duration"
        else:
            key = (name, "end" if ends else "start") if ends is not None else (stem, "start")
        spelt = next((s for s, _ in paired if s.casefold() == key[0].casefold()), key[0])
        found = paired if spelt and (length or ends is not None) else bare
        found[spelt, key[1]] = at, unit
    if any(edge != "start" for _, edge in paired) and not _has_clocks(sheet, bare):
        return paired | {key: place for key, place in bare.items() if key == _END}
    clocks = _has_clocks(sheet, bare)
    return paired | {
        key: (at, unit)
        for key, (at, unit) in bare.items()
        if key == _END or _is_time(sheet.first_cell(at), unit, clocks)
    }


def _has_clocks(sheet: Sheet, places: Places) -> bool:
    return any(":" in sheet.first_cell(at) for at, _ in places.values())


def _is_time(cell: str, unit: str, clocks: bool) -> bool:
    """A mistyped one counts, so that it is reported."""
    return bool(re.match(r"\d", cell)) and (not clocks or ":" in cell or not cell.strip("0.,"))


def _cell(row: Row, stage: str, edge: str) -> str:
    cell = row[f"{stage}\n{edge}"]
    return "" if cell.casefold() in NO_VALUE else cell


def _stages(
    row: Row, places: Places, open_ended: list[str], units: dict[str, str], problems: list[str]
) -> Iterator[Row]:
    stages = {
        stage: {edge: _cell(row, stage, edge) for edge in ("start", "end", "duration")}
        for stage, _ in places
        if stage
    }
    stages = {stage: cells for stage, cells in stages.items() if any(cells.values())}
    if open_ended:
        starts = {stage: cells["start"] for stage, cells in stages.items()}
        order = _in_time(starts, last := _cell(row, *_END), units["start"])
        for stage, following in pairwise([*order, ""]):
            if stage in open_ended:
                stages[stage]["end"] = starts.get(following, last)
        if order and order[-1] in open_ended and not last:
            problems.append(f"{row.place}: nothing ends '{order[-1]}'. Give its end under 'End'.")
            del stages[order[-1]]
    who = {column: row[column] for column in ("subject", "recording", "group")}
    for stage, cells in stages.items():
        yield replace(row, place=f"{row.place} ({stage})", cells=who | cells | {"stage": stage})


def _in_time(starts: dict[str, str], end: str, unit: str) -> list[str]:
    """Times of day are counted back from the end, so a session may pass midnight."""
    for reading in (Reading(clock=True), Reading()):
        times = {stage: parse_time(cell, unit, reading) for stage, cell in starts.items()}
        last = parse_time(end, unit, reading)
        if None in times.values() or (end and last is None):
            continue
        seconds = {stage: time.seconds for stage, time in times.items() if time}
        if last and last.of_day:
            seconds = {stage: (own - last.seconds) % DAY_S for stage, own in seconds.items()}
        return sorted(seconds, key=lambda stage: seconds[stage])
    return list(starts)  # The cell that is no time is reported when the stages are placed.
