"""Numbers and times of day as people and their locales write them."""

import datetime as dt
import math
import re
from collections.abc import Iterable

DAY_S = 86400

_SIGNS = str.maketrans("−–\uff0d\uff0e\u066b", "---.,", "\u200e\u200f\u061c")
_PLAIN = re.compile(r"-?\d{1,20}(\.\d+)?")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\u2019\s])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
CLOCK = (
    r"(?:^|[^\d:+-])(?P<first>\d{1,2}):(?P<second>\d{1,2}(?:[.,]\d+)?)"
    r"(?::(?P<third>\d{1,2}(?:[.,:]\d+)?))?[\s\u202f]*(?P<half>[AaPp]\.? ?[Mm])?"
).replace(r"\u202f", "\u202f")
"""A time anywhere in a text, in a syntax that both `re` and Arrow accept."""


def parse_number(text: str, decimal: str | None = None) -> float | None:
    """The number, or None. Without a `decimal` mark, a lone point or comma is one."""
    if decimal != "," and _PLAIN.fullmatch(text):
        return float(text)
    text = text.translate(_SIGNS).strip()
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[1]
        if not _THOUSANDS.fullmatch(text) or decimal not in (None, mark):
            text = text.replace(mark, "")
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of a column of numbers, or None if they show none."""
    cells = [cell.strip() if cell.isascii() else cell.translate(_SIGNS).strip() for cell in cells]
    marked = [cell for cell in cells if "." in cell or "," in cell]
    if not marked:
        return None
    clear = [cell for cell in marked if not _THOUSANDS.fullmatch(cell)]
    cell = (clear or marked)[0]
    mark = cell[max(cell.rfind("."), cell.rfind(","))]
    # Of numbers with three decimals, one in a thousand is whole; 998 beside 1,002 is grouped.
    whole = sum(cell.lstrip("+-").isdecimal() and abs(int(cell[:9])) > 9 for cell in cells)
    if cell.count(mark) > 1 or (not clear and whole > 0.1 * len(cells)):
        return "," if mark == "." else "."
    return mark


def parse_clock(text: str) -> dt.time | None:
    """The time of day in a text such as `9:05`, `2:30:15 PM` or `2024-03-05T10:00:00.154`."""
    if not (found := re.search(CLOCK, text)) or not found["second"].isdecimal():
        return None
    hour, minute = int(found["first"]), int(found["second"])
    second = float(re.sub("[,:]", ".", found["third"] or "0"))
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"][0] in "Pp" else 0)
    if hour > 23 or minute > 59 or second >= 60:
        return None
    return clock_at(3600 * hour + 60 * minute + second)


def seconds_of(clock: dt.time) -> float:
    """Since midnight."""
    return 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6


def clock_at(seconds: float) -> dt.time:
    """The time of day, so many seconds after a midnight."""
    return (dt.datetime.min + dt.timedelta(seconds=seconds % DAY_S)).time()
