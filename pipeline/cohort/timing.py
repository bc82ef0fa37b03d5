"""Choose the reading of a protocol's times that fits the recordings."""

import datetime as dt
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pipeline.cohort.protocol import Span
from pipeline.cohort.recordings_table import NO_VALUE
from pipeline.cohort.tables import Row
from pipeline.cohort.times import Reading, Time, parse_time, readings
from pipeline.errors import InputError
from pipeline.readers.spelling import DAY_S, seconds_of

ROUNDING_S = 1.0
"""How far a stage may reach past the recording and still be clipped to it."""
_SHORT_STAGE_S = 60.0
_TIME_COLUMNS = ("start", "end", "duration")


@dataclass(frozen=True)
class Timed:
    """A protocol row, and what is known of its recording's time."""

    row: Row
    recording: int
    duration: float | None
    """None if the recording could not be read."""
    start_time: dt.time | None
    joins: tuple[float, ...] = ()
    """Where it was paused for an unknown time."""


Outcome = Span | str | None
"""A row's start and end, or its problem, or None if its recording is needed and unreadable."""


def place_rows(rows: Sequence[Timed], units: Mapping[str, str], option: str) -> list[Outcome]:
    """Each row under the one reading that fits the most rows. Raises if two readings do."""
    allowed = readings(option)
    if option == "mm:ss" and _may_be_shifted(rows):
        allowed += [replace(reading, shifted=True) for reading in allowed]
    tried = {reading: [_place(timed, units, reading) for timed in rows] for reading in allowed}
    fits = {reading: _fitting(rows, outcomes) for reading, outcomes in tried.items()}
    best = max(allowed, key=lambda reading: fits[reading])
    lengths = [span[1] - span[0] for span in tried[best] if isinstance(span, tuple)]
    if not lengths:
        return tried[best]
    _refuse_day_fractions(rows, tried[best])
    # Minutes read as seconds always fit, so one faulty row must not rule the minutes out.
    short = statistics.median(lengths) < _SHORT_STAGE_S
    for rival in allowed:
        if rival.number_s > best.number_s and not short:
            continue  # A bare number is seconds, unless that makes the stages oddly short.
        if fits[rival] >= max(fits[best] / (2 if short else 1), 1):
            _refuse_if_different(rows, (best, tried[best]), (rival, tried[rival]))
    if option == "auto" and short:
        _refuse_unanchored_clock(rows, units)
    return tried[best]


def _may_be_shifted(rows: Sequence[Timed]) -> bool:
    """Whether a spreadsheet may have made `5:30:00` of each typed `5:30`."""
    cells = [timed.row[column] for timed in rows for column in _TIME_COLUMNS]
    full = [cell for cell in cells if cell.count(":") == 2]
    has_hours = any(cell.partition(":")[0].strip("0") for cell in full)
    return has_hours and all(cell.endswith((":00", ":00.000")) for cell in full)


def _refuse_day_fractions(rows: Sequence[Timed], outcomes: Sequence[Outcome]) -> None:
    if all(span[1] < 1 for span in outcomes if isinstance(span, tuple)):
        raise InputError(
            f"{rows[0].row.place}: no stage reaches past 1 s, so the times may be a spreadsheet's "
            "fractions of a day. Format the cells as hh:mm:ss, and save the table again."
        )


def _fitting(rows: Sequence[Timed], outcomes: Sequence[Outcome]) -> int:
    return sum(
        isinstance(outcome, tuple) and timed.duration is not None
        for timed, outcome in zip(rows, outcomes, strict=True)
    )


def _refuse_if_different(rows: Sequence[Timed], *two: tuple[Reading, list[Outcome]]) -> None:
    for timed, one, other in zip(rows, two[0][1], two[1][1], strict=True):
        if not (isinstance(one, tuple) and isinstance(other, tuple) and timed.duration):
            continue
        if abs(one[0] - other[0]) + abs(one[1] - other[1]) < 1e-6:
            continue
        row = timed.row
        colons = max(row[column].count(":") for column in _TIME_COLUMNS)
        names = [reading.option(colons) for reading, _ in two]
        cure = f"Set dataset.times={names[0]} or dataset.times={names[1]}"
        if any(reading.shifted for reading, _ in two):
            cure = "Set dataset.times=hh:mm:ss if these are hours, or else write them as mm:ss"
        elif names[0] == names[1]:
            cure = (
                "dataset.times cannot settle this: write the unit in the column's title, as in "
                "'duration (min)', and numbers without a thousands separator"
            )
        raise InputError(
            f"{row.place}: the times can be read two ways, and the recordings allow both: "
            f"{_written(row)} is {one[0]:g} to {one[1]:g} s, or {other[0]:g} to {other[1]:g} s. "
            f"{cure}."
        )


def _refuse_unanchored_clock(rows: Sequence[Timed], units: Mapping[str, str]) -> None:
    """`10:00` to `10:05` may be a clock's even where the recording has none to check it by."""
    clocks: dict[int, list[float]] = {}
    unanchored = [timed for timed in rows if timed.start_time is None and timed.duration]
    for timed in unanchored:
        for column in ("start", "end"):
            if timed.row[column].count(":") == 1:
                time = parse_time(timed.row[column], units[column], Reading(clock=True))
                if time is None or not time.of_day:
                    return
                clocks.setdefault(timed.recording, []).append(time.seconds)
    for timed in unanchored:
        times = clocks.get(timed.recording, [0.0])
        if 0 < max(times) - min(times) <= (timed.duration or 0) + _SHORT_STAGE_S < max(times):
            raise InputError(
                f"{timed.row.place}: the times can be read two ways: {_written(timed.row)} may be "
                "minutes and seconds, or times of day. Set dataset.times=mm:ss, or "
                "dataset.times=clock with a start_time column in the recordings table."
            )


def _written(row: Row) -> str:
    if row["end"]:
        return f"'{row['start']}' to '{row['end']}'"
    return f"'{row['start']}' for '{row['duration']}'"


def _place(timed: Timed, units: Mapping[str, str], reading: Reading) -> Outcome:
    row = timed.row
    ends = [name for name in ("end", "duration") if row[name].casefold() not in NO_VALUE]
    times: dict[str, Time] = {}
    for column in ("start", *(ends or ["end" if "end" in units else "duration"])):
        time = parse_time(row[column], units[column], reading, length=column == "duration")
        if time is None:
            found = f"'{row[column]}', which is not a time" if row[column] else "empty"
            return f"{column} is {found}. Write seconds, mm:ss, hh:mm:ss or a time of day."
        times[column] = time
    if any(time.of_day for time in times.values()):
        if timed.duration is None:
            return None
        if problem := _clock_problem(timed):
            return problem
    start = _elapsed(times["start"], timed)
    end = _elapsed(times["end"], timed) if "end" in times else start + times["duration"].seconds
    if times["start"].of_day and timed.joins and end > timed.joins[0] + ROUNDING_S:
        return (
            f"{_written(row)} is a time of day, but the recording was paused at "
            f"{timed.joins[0]:.0f} s for a time that its file does not give. From there on, give "
            "the seconds of recorded time, or use its markers."
        )
    slack = max(time.precision_s for time in times.values())
    if len(times) == 3 and abs(end - start - times["duration"].seconds) > slack:
        return f"duration '{row['duration']}' contradicts {_written(row)}. Correct or remove one."
    return _within(timed, start, end, slack, times["start"].of_day)


def _clock_problem(timed: Timed) -> str | None:
    if timed.start_time is None:
        return (
            f"{_written(timed.row)} is a time of day, but the recording does not say when it "
            "began. Add a start_time column to the recordings table."
        )
    if (timed.duration or 0) > DAY_S + 3600:
        return (
            "the recording lasts more than a day, so a time of day does not place a stage. "
            "Give the time since its start, such as 26:30:00."
        )
    return None


def _elapsed(time: Time, timed: Timed) -> float:
    """A time of day is its first occurrence in the recording, or else the one nearest to it."""
    if not time.of_day or timed.start_time is None or timed.duration is None:
        return time.seconds
    after = (time.seconds - seconds_of(timed.start_time)) % DAY_S
    return round(after - DAY_S if after - timed.duration > DAY_S - after else after, 6)


def _within(timed: Timed, start: float, end: float, slack: float, of_day: bool) -> Outcome:
    stage = f"stage '{timed.row['stage']}' ({_written(timed.row)})"
    if end <= start:
        return f"{stage} does not end after it starts. Check the order of start and end."
    began = f", at {timed.start_time:%H:%M:%S}" if timed.start_time else ""
    if start < (-slack if of_day else 0) or end <= 0:
        return f"{stage} starts {-start:g} s before the recording does{began}. Correct the time."
    if timed.duration is None:
        return start, end
    slack = slack if of_day else ROUNDING_S
    if end > timed.duration + slack or start >= timed.duration:
        hint = ""
        if ":" in timed.row["start"] and not of_day:
            hint = " If these are times of day, set dataset.times=clock"
            hint += "." if began else " and add a start_time column to the recordings table."
            hint += " If a spreadsheet made hours of minutes, set dataset.times=mm:ss."
        return (
            f"{stage} ends at {end:g} s, past the recording's end at {timed.duration:g} s. "
            f"Correct the time, or check the file and its sampling rate.{hint}"
        )
    return max(start, 0.0), min(end, timed.duration)
