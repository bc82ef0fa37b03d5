"""The ways to read a protocol's time, such as `10:05`: minutes and seconds, hours, or a clock."""

import itertools
import re
from dataclasses import dataclass

from pipeline.readers.spelling import parse_clock, parse_number, seconds_of

_UNITS_S = {
    "ms": 0.001,
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
}
_PAIR_UNITS_S = {"mm ss": 1.0, "min": 1.0, "hh mm": 60.0, "h mm": 60.0, "h": 60.0}
_WITH_UNIT = re.compile(r"(.*?\d)\s*([a-z]+)\.?")
_COLONS = re.compile(r"(\d{1,6}):(?:([0-5]?\d):)?([0-5]?\d(?:[.,]\d+)?)")
_TIME_OF_DAY = re.compile(
    r"((\d{1,4}[-./ ]+(\d\d?|[^\W\d]{3,10})[-./ ]+\d{1,4}|[^\W\d]{3,10} \d\d?,? \d{4}),?[ t]+)?"
    r"\d\d?:\d\d(:\d\d([.,]\d+)?)?"
    r"\s*([ap]\.? ?m\.?|uhr|z|[+-]\d\d:?\d\d)?"
)


@dataclass(frozen=True)
class Reading:
    """One choice for everything that a time can leave open."""

    number_s: float = 1.0
    """The unit of a bare number."""
    pair_s: float = 1.0
    """The unit of the second part of `a:b`: 1 for mm:ss, 60 for hh:mm."""
    clock: bool = False
    """Whether a start or end with colons is a time of day."""
    grouped: bool = False
    """Whether `1,200` and `1.200` are twelve hundred."""
    shifted: bool = False
    """Whether `5:30:00` is what a spreadsheet made of a typed `5:30` that meant mm:ss."""

    def option(self, colons: int) -> str:
        """The value of `dataset.times` that reads a time with so many colons in this way."""
        if self.clock:
            return "clock"
        if self.pair_s > 1 or self.number_s > 1:
            return "hh:mm" if self.pair_s > 1 else "minutes"
        return "mm:ss" if self.shifted else ("seconds", "mm:ss", "hh:mm:ss")[min(colons, 2)]


@dataclass(frozen=True)
class Time:
    seconds: float
    of_day: bool = False
    """Whether `seconds` count from midnight, and not from the recording's start."""
    precision_s: float = 1.0


def readings(option: str) -> list[Reading]:
    """Those that `dataset.times` allows, the plainest first."""
    both = (1.0, 60.0)
    numbers, pairs, clocks = {
        "auto": (both, both, (False, True)),
        "seconds": ((1.0,), (1.0,), (False,)),
        "minutes": ((60.0,), (1.0,), (False,)),
        "mm:ss": ((1.0,), (1.0,), (False,)),
        "hh:mm": ((1.0,), (60.0,), (False,)),
        "hh:mm:ss": ((1.0,), (1.0,), (False,)),
        "clock": (both, both, (True,)),
    }[option]
    return [
        Reading(number_s, pair_s, clock, grouped)
        for grouped, clock, pair_s, number_s in itertools.product(
            (False, True), clocks, pairs, numbers
        )
    ]


def known_unit(unit: str) -> bool:
    """Whether times can be read under a column title with this unit."""
    return unit in ("", "clock", "hh mm ss", "h mm ss", *_UNITS_S, *_PAIR_UNITS_S)


def parse_time(text: str, unit: str, reading: Reading, *, length: bool = False) -> Time | None:
    """A cell under a title with that `unit`, or None. A `length` is never a time of day."""
    text = text.casefold()
    if (found := _WITH_UNIT.fullmatch(text)) and found[2] in _UNITS_S:
        text, unit = found[1], found[2]
    if ":" not in text:
        return _number(text, unit, reading)
    parts = _COLONS.fullmatch(text)
    minutes_first = parts and parts[2] is None and _PAIR_UNITS_S.get(unit) == 1
    if not length and (not parts or unit == "clock" or (reading.clock and not minutes_first)):
        if not _TIME_OF_DAY.fullmatch(text) or (clock := parse_clock(text)) is None:
            return None
        return Time(seconds_of(clock), True, 1.0 if clock.second or clock.microsecond else 60.0)
    if not parts:
        return None
    first, last = int(parts[1]), float(parts[3].replace(",", "."))
    if parts[2] is not None:
        return Time((3600 * first + 60 * int(parts[2]) + last) / (60 if reading.shifted else 1))
    pair_s = _PAIR_UNITS_S.get(unit, reading.pair_s) if parts[3].isdecimal() else 1.0
    return Time((60 * first + last) * pair_s, precision_s=pair_s)


def _number(text: str, unit: str, reading: Reading) -> Time | None:
    decimal = ("," if "." in text else ".") if reading.grouped else None
    if (value := parse_number(text, decimal)) is None:
        return None
    if unit not in ("", *_UNITS_S) and value != 0:
        return None
    unit_s = _UNITS_S.get(unit, reading.number_s)
    return Time(value * unit_s, precision_s=min(max(unit_s, 1.0), 60.0))
