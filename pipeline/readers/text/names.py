"""What a column's title says about its role and its unit."""

import re

from pipeline.readers.channels import is_beat_times, is_ecg, is_intervals, plain

_UNITS_S = {
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), 1e-9),
    **dict.fromkeys(("us", "μs", "usec", "microsec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisec", "milliseconds"), 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hrs", "hours"), 3600.0),
}
_FRACTION = re.compile(r"(?i)\bs(?:ec)? ?/ ?([1-9]\d{1,5})\b|\b1 ?/ ?([1-9]\d{1,5}) ?s")
_OTHER_UNITS = re.compile(
    r"[muμn]?v|(m|milli|micro)?volts?|m?g|m s ?2|adu|counts|a u|no units|ticks|bpm|(un)?cal|raw|"
    r"hh mm ss.*|yyyy.*|"
)
_TIME = re.compile(
    r"\b(time|timestamps?|datetime|elapsed|epoch|zeit|zeitstempel|temps|tiempo|tempo)\b"
)
_COUNTER = re.compile(
    r"|unnamed 0|n ?seq|index|idx|i|n|no|nr|id|row|counter|beat( n\w*)?|samples?( \w+)?"
)
_MARKER = re.compile(r"(event ?)?(marker|event|annotation|stage|phase|condition|label|trigger)s?")


def time_unit_s(name: str) -> float | None:
    """The seconds in the unit of a title such as `timestamp [ms]` or `RR [s/256]`."""
    if found := _FRACTION.search(name):
        return 1 / int(found[1] or found[2])
    words = plain(name).replace("milli sec", "millisec").split()
    return next((_UNITS_S[word] for word in reversed(words) if word in _UNITS_S), None)


def is_unit(cell: str) -> bool:
    """Whether a cell can be part of a row of units."""
    return plain(cell) in _UNITS_S or bool(_OTHER_UNITS.fullmatch(plain(cell)))


def is_time(name: str) -> bool:
    """Whether the title is that of time stamps."""
    return bool(_TIME.search(plain(name))) and not is_intervals(name)


def may_count(name: str) -> bool:
    """Whether the title could be that of a sample counter."""
    return bool(_COUNTER.fullmatch(plain(name)))


def is_marker(name: str) -> bool:
    """Whether the title is that of a column of markers."""
    return bool(_MARKER.fullmatch(plain(name)))


def is_known(name: str) -> bool:
    """Whether a cell is surely a column's title."""
    return is_time(name) or is_ecg(name) or is_intervals(name) or is_beat_times(name)
