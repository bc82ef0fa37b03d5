"""From the times that a protocol writes to seconds from each recording's start.

A time such as `10:05` may be minutes and seconds, hours and minutes, or five past ten, and `15` may
be seconds or minutes. A `Reading` is one choice for all such doubts. `place_rows` tries every
reading on the whole table, and takes the one under which most stages fit their recordings. If
another reading fits too and gives other times, it does not guess, but asks the user.
"""

import datetime as dt
import itertools
import re
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pipeline.cohort.protocol import ROUNDING_S, Span
from pipeline.cohort.tables.named_columns import Row
from pipeline.cohort.tables.spreadsheet import has_value
from pipeline.errors import InputError
from pipeline.readers.spelling import DAY_S, parse_clock, parse_number, seconds_since_midnight

_TIME_COLUMNS = ("start", "end", "duration")
_SHORT_STAGE_S = 60.0
_LATEST_HOUR_WITHOUT_PM = 7
"""Labs work by day, so a log's `8:00` is in the morning, and its `7:00` may be in the evening."""
_UNITS_S = {
    "ms": 0.001,
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
}
_PAIR_UNITS_S = {"mm ss": 1.0, "min": 1.0, "hh mm": 60.0, "h mm": 60.0, "h": 60.0}
"""Under a title with such a unit, the second part of a time `a:b` counts so many seconds."""
_WITH_UNIT = re.compile(r"(.*?\d)\s*([a-z]+)\.?")
_WITH_COLONS = re.compile(
    r"(?P<first>\d{1,6}):(?:(?P<middle>[0-5]?\d):)?(?P<last>[0-5]?\d(?:[.,]\d+)?)"
)
# A time of day may have a date before it, and AM, PM or a time zone after it.
_TIME_OF_DAY = re.compile(
    r"((\d{1,4}[-./ ]+(\d\d?|[^\W\d]{3,10})[-./ ]+\d{1,4}|[^\W\d]{3,10} \d\d?,? \d{4}),?[ t]+)?"
    r"\d\d?:\d\d(:\d\d([.,]\d+)?)?"
    r"\s*([ap]\.? ?m\.?|uhr|z|[+-]\d\d:?\d\d)?"
)


@dataclass(frozen=True)
class Reading:
    """One choice for everything that a time can leave open."""

    number_s: float = 1.0
    """A bare number counts so many seconds."""
    pair_s: float = 1.0
    """The second part of `a:b` counts so many seconds: 1 for mm:ss, and 60 for hh:mm."""
    clock: bool = False
    """If this is true, a start or end with colons is a time of day."""
    grouped: bool = False
    """If this is true, `1,200` and `1.200` are twelve hundred."""
    shifted: bool = False
    """If this is true, `5:30:00` is what a spreadsheet made of a typed `5:30` that meant mm:ss."""
    without_pm: bool = False
    """If this is true, a time of day such as `1:50` is in the afternoon, with its PM left out."""

    def option(self, colons: int) -> str:
        """Return the value of `dataset.times` that reads a time with so many colons in this way."""
        if self.clock:
            return "clock"
        if self.pair_s > 1:
            return "hh:mm"
        if self.number_s > 1:
            return "minutes"
        if self.shifted or colons == 1:
            return "mm:ss"
        return "seconds" if colons == 0 else "hh:mm:ss"


@dataclass(frozen=True)
class Time:
    seconds: float
    of_day: bool = False
    """If this is true, the seconds count from midnight, and not from the recording's start."""
    precision_s: float = 1.0


@dataclass(frozen=True)
class Extent:
    """When a recording began, and how long it lasts."""

    duration_s: float
    start_time: dt.time | None
    joins: tuple[float, ...] = ()
    """At these times the recording was paused, and its file does not say for how long."""


@dataclass(frozen=True)
class StageRow:
    """A row of the protocol, with its recording's position in the recordings table."""

    row: Row
    recording: int
    extent: Extent | None
    """A recording that could not be opened has no extent."""


Outcome = Span | str | None
"""A row gives its start and end, or a problem, or None if that needs an unreadable recording."""


def place_rows(
    rows: Sequence[StageRow], units: Mapping[str, str], option: str
) -> tuple[list[Outcome], Reading]:
    """Place each row under the reading that fits the most rows. Raise if two readings fit."""
    allowed = readings(option)
    if option == "mm:ss" and _may_be_shifted(rows):
        allowed += [replace(reading, shifted=True) for reading in allowed]
    outcomes = {}
    fitting_rows = {}
    for reading in allowed:
        outcomes[reading] = [_place_row(row, units, reading) for row in rows]
        fitting_rows[reading] = _count_fitting(rows, outcomes[reading])
    best = max(allowed, key=lambda reading: fitting_rows[reading])
    spans = [outcome for outcome in outcomes[best] if isinstance(outcome, tuple)]
    if not spans:
        return outcomes[best], best
    if all(end < 1 for _, end in spans):
        raise InputError(
            f"{rows[0].row.place}: no stage reaches past 1 s, so the times may be a spreadsheet's "
            "fractions of a day. Format the cells as hh:mm:ss, and save the table again."
        )

    are_short = statistics.median(end - start for start, end in spans) < _SHORT_STAGE_S
    # Minutes that are read as seconds always fit. So where the stages are oddly short, a few faulty
    # rows must not rule the minutes out.
    enough_rows = fitting_rows[best] / 2 if are_short else fitting_rows[best]
    for rival in allowed:
        if rival.number_s > best.number_s and not are_short:
            continue  # A bare number is seconds, unless that makes the stages oddly short.
        if fitting_rows[rival] >= max(enough_rows, 1):
            _refuse_if_different(rows, outcomes, best, rival)
    if option == "auto" and are_short:
        _refuse_possible_times_of_day(rows, units)
    return outcomes[best], best


def readings(option: str) -> list[Reading]:
    """List the readings that this value of `dataset.times` allows, the plainest first."""
    numbers_s = [1.0]
    pairs_s = [1.0]
    clocks = [False]
    if option in ("auto", "clock"):
        numbers_s = [1.0, 60.0]
        pairs_s = [1.0, 60.0]
        clocks = [False, True] if option == "auto" else [True]
    elif option == "minutes":
        numbers_s = [60.0]
    elif option == "hh:mm":
        pairs_s = [60.0]
    choices = itertools.product((False, True), clocks, pairs_s, numbers_s)
    plain = [Reading(number, pair, clock, grouped) for grouped, clock, pair, number in choices]
    return plain + [replace(reading, without_pm=True) for reading in plain if reading.clock]


def _may_be_shifted(rows: Sequence[StageRow]) -> bool:
    """Tell whether a spreadsheet may have made `5:30:00` of each typed `5:30`."""
    cells = [stage.row[column] for stage in rows for column in _TIME_COLUMNS]
    with_seconds = [cell for cell in cells if cell.count(":") == 2]
    has_hours = any(cell.partition(":")[0].strip("0") for cell in with_seconds)
    return has_hours and all(cell.endswith((":00", ":00.000")) for cell in with_seconds)


def _count_fitting(rows: Sequence[StageRow], outcomes: Sequence[Outcome]) -> int:
    return sum(
        isinstance(outcome, tuple) and stage.extent is not None
        for stage, outcome in zip(rows, outcomes, strict=True)
    )


def _refuse_if_different(
    rows: Sequence[StageRow],
    outcomes: Mapping[Reading, list[Outcome]],
    best: Reading,
    rival: Reading,
) -> None:
    for stage, one, other in zip(rows, outcomes[best], outcomes[rival], strict=True):
        if not (isinstance(one, tuple) and isinstance(other, tuple) and stage.extent):
            continue
        if abs(one[0] - other[0]) + abs(one[1] - other[1]) < 1e-6:
            continue
        row = stage.row
        colons = max(row[column].count(":") for column in _TIME_COLUMNS)
        if best.shifted or rival.shifted:
            cure = "Set dataset.times=hh:mm:ss if these are hours, or else write them as mm:ss"
        elif best.option(colons) == rival.option(colons):
            cure = (
                "dataset.times cannot settle this: write the unit in the column's title, as in "
                "'duration (min)', and numbers without a thousands separator"
            )
        else:
            cure = (
                f"Set dataset.times={best.option(colons)} or dataset.times={rival.option(colons)}"
            )
        raise InputError(
            f"{row.place}: the times can be read two ways, and the recordings allow both: "
            f"{_as_written(row)} is {one[0]:g} to {one[1]:g} s, or {other[0]:g} to {other[1]:g} s. "
            f"{cure}."
        )


def _refuse_possible_times_of_day(rows: Sequence[StageRow], units: Mapping[str, str]) -> None:
    """`10:00` to `10:05` may be times of day even where the recording has no clock to check by."""
    without_clock = []
    for stage in rows:
        if stage.extent and stage.extent.duration_s and stage.extent.start_time is None:
            without_clock.append((stage, stage.extent.duration_s))
    times_of_day_s: dict[int, list[float]] = {}
    for stage, _ in without_clock:
        for column in ("start", "end"):
            if stage.row[column].count(":") == 1:
                time = parse_time(stage.row[column], units[column], Reading(clock=True))
                if time is None or not time.of_day:
                    return
                times_of_day_s.setdefault(stage.recording, []).append(time.seconds)
    for stage, duration_s in without_clock:
        times_s = times_of_day_s.get(stage.recording, [0.0])
        longest_s = duration_s + _SHORT_STAGE_S
        # They would fit into the recording, if it did not begin at midnight.
        if 0 < max(times_s) - min(times_s) <= longest_s < max(times_s):
            raise InputError(
                f"{stage.row.place}: the times can be read two ways: {_as_written(stage.row)} may "
                "be minutes and seconds, or times of day. Set dataset.times=mm:ss, or "
                "dataset.times=clock with a start_time column in the recordings table."
            )


def _as_written(row: Row) -> str:
    if row["end"]:
        return f"'{row['start']}' to '{row['end']}'"
    return f"'{row['start']}' for '{row['duration']}'"


def _place_row(stage: StageRow, units: Mapping[str, str], reading: Reading) -> Outcome:
    row, extent = stage.row, stage.extent
    end_columns = [column for column in ("end", "duration") if has_value(row[column])]
    if not end_columns:
        end_columns = ["end" if "end" in units else "duration"]
    times: dict[str, Time] = {}
    for column in ("start", *end_columns):
        time = parse_time(row[column], units[column], reading, length=column == "duration")
        if time is None:
            found = f"'{row[column]}', which is not a time" if row[column] else "empty"
            return f"{column} is {found}. Write seconds, mm:ss, hh:mm:ss or a time of day."
        times[column] = time

    if any(time.of_day for time in times.values()):
        if extent is None:
            return None
        if problem := _problem_with_times_of_day(row, extent):
            return problem
    start_s = elapsed_s(times["start"], extent)
    if "end" in times:
        end_s = elapsed_s(times["end"], extent)
    else:
        end_s = start_s + times["duration"].seconds

    is_time_of_day = times["start"].of_day
    if is_time_of_day and extent and extent.joins and end_s > extent.joins[0] + ROUNDING_S:
        return (
            f"{_as_written(row)} is a time of day, but the recording was paused at "
            f"{extent.joins[0]:.0f} s for a time that its file does not give. From there on, give "
            "the seconds of recorded time, or use its markers."
        )
    precision_s = max(time.precision_s for time in times.values())
    has_both = "end" in times and "duration" in times
    if has_both and abs(end_s - start_s - times["duration"].seconds) > precision_s:
        return (
            f"duration '{row['duration']}' contradicts {_as_written(row)}. Correct or remove one."
        )
    return _fit_into_recording(stage, start_s, end_s, precision_s, is_time_of_day)


def _problem_with_times_of_day(row: Row, extent: Extent) -> str | None:
    if extent.start_time is None:
        return (
            f"{_as_written(row)} is a time of day, but the recording does not say when it "
            "began. Add a start_time column to the recordings table."
        )
    if extent.duration_s > DAY_S + 3600:
        return (
            "the recording lasts more than a day, so a time of day does not place a stage. "
            "Give the time since its start, such as 26:30:00."
        )
    return None


def elapsed_s(time: Time, extent: Extent | None) -> float:
    """A time of day is its first occurrence in the recording, or else the one nearest to it."""
    if not time.of_day or extent is None or extent.start_time is None:
        return time.seconds
    after_start_s = (time.seconds - seconds_since_midnight(extent.start_time)) % DAY_S
    before_start_s = DAY_S - after_start_s
    if before_start_s < after_start_s - extent.duration_s:
        return round(-before_start_s, 6)
    return round(after_start_s, 6)


def _fit_into_recording(
    stage: StageRow, start_s: float, end_s: float, precision_s: float, is_time_of_day: bool
) -> Outcome:
    """A stage may reach out of its recording by the rounding of its times, and is then clipped."""
    row, extent = stage.row, stage.extent
    name = f"stage '{row['stage']}' ({_as_written(row)})"
    if end_s <= start_s:
        return f"{name} does not end after it starts. Check the order of start and end."
    earliest_s = -precision_s if is_time_of_day else 0
    if start_s < earliest_s or end_s <= 0:
        began = f", at {extent.start_time:%H:%M:%S}" if extent and extent.start_time else ""
        return f"{name} starts {-start_s:g} s before the recording does{began}. Correct the time."
    if extent is None:
        return start_s, end_s
    latest_s = extent.duration_s + (precision_s if is_time_of_day else ROUNDING_S)
    if end_s > latest_s or start_s >= extent.duration_s:
        hint = ""
        if ":" in row["start"] and not is_time_of_day:
            hint = " If these are times of day, set dataset.times=clock"
            if extent.start_time is None:
                hint += " and add a start_time column to the recordings table"
            hint += ". If a spreadsheet made hours of minutes, set dataset.times=mm:ss."
        return (
            f"{name} ends at {end_s:g} s, past the recording's end at {extent.duration_s:g} s. "
            f"Correct the time, or check the file and its sampling rate.{hint}"
        )
    return max(start_s, 0.0), min(end_s, extent.duration_s)


def is_known_unit(unit: str) -> bool:
    """Tell whether times can be read under a column title with this unit."""
    return unit in ("", "clock", "hh mm ss", "h mm ss", *_UNITS_S, *_PAIR_UNITS_S)


def parse_time(text: str, unit: str, reading: Reading, *, length: bool = False) -> Time | None:
    """Read one cell under a title with that `unit`. A `length` is never a time of day."""
    text = text.casefold()
    with_unit = _WITH_UNIT.fullmatch(text)
    if with_unit and with_unit[2] in _UNITS_S:
        text, unit = with_unit[1], with_unit[2]
    if ":" not in text:
        return _parse_bare_number(text, unit, reading)
    parts = _WITH_COLONS.fullmatch(text)
    if parts is None:
        return None if length else _parse_time_of_day(text)
    is_titled_as_mm_ss = parts["middle"] is None and _PAIR_UNITS_S.get(unit) == 1
    if not length and (unit == "clock" or (reading.clock and not is_titled_as_mm_ss)):
        time = _parse_time_of_day(text)
        if time and reading.without_pm and 1 <= int(parts["first"]) <= _LATEST_HOUR_WITHOUT_PM:
            return replace(time, seconds=time.seconds + DAY_S / 2)
        return time

    first = int(parts["first"])
    last = float(parts["last"].replace(",", "."))
    if parts["middle"] is not None:
        seconds = 3600 * first + 60 * int(parts["middle"]) + last
        return Time(seconds / 60 if reading.shifted else seconds)
    # Only seconds are written with decimals.
    pair_s = _PAIR_UNITS_S.get(unit, reading.pair_s) if parts["last"].isdecimal() else 1.0
    return Time((60 * first + last) * pair_s, precision_s=pair_s)


def _parse_time_of_day(text: str) -> Time | None:
    clock = parse_clock(text) if _TIME_OF_DAY.fullmatch(text) else None
    if clock is None:
        return None
    precision_s = 1.0 if clock.second or clock.microsecond else 60.0
    return Time(seconds_since_midnight(clock), of_day=True, precision_s=precision_s)


def _parse_bare_number(text: str, unit: str, reading: Reading) -> Time | None:
    decimal = None
    if reading.grouped:
        # The mark in the text groups thousands, so the decimal mark is the other one.
        decimal = "," if "." in text else "."
    value = parse_number(text, decimal)
    if value is None:
        return None
    if unit not in ("", *_UNITS_S) and value != 0:
        return None  # Under a unit such as mm:ss, only 0 can do without a colon.
    unit_s = _UNITS_S.get(unit, reading.number_s)
    return Time(value * unit_s, precision_s=min(max(unit_s, 1.0), 60.0))
