"""Names, numbers, units and times of day, as people and their locales write them."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterable

DAY_S = 86400

CLOCK = (
    r"(?:^|[^\d:+-])(?P<first>\d{1,2}):(?P<second>\d{1,2}(?:[.,]\d+)?)"
    r"(?::(?P<third>\d{1,2}(?:[.,:]\d+)?))?"
    "[\\s\u202f]*"
    r"(?P<half>[AaPp]\.? ?[Mm])?"
)
"""This pattern finds a time anywhere in a text. Both `re` and Arrow accept its syntax."""

TIME_UNITS_S = {
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), 1e-9),
    **dict.fromkeys(("us", "μs", "usec", "microsec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisec", "milliseconds"), 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hrs", "hours"), 3600.0),
}
_FRACTION_OF_A_SECOND = re.compile(r"(?i)\bs(?:ec)? ?/ ?([1-9]\d{1,5})\b|\b1 ?/ ?([1-9]\d{1,5}) ?s")
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")

# This table turns other scripts' minus signs and decimal marks into ASCII, and drops the invisible
# marks for the direction of writing.
_TO_ASCII = str.maketrans("−–\uff0d\uff0e\u066b", "---.,", "\u200e\u200f\u061c")
_SIMPLE_NUMBER = re.compile(r"-?\d{1,20}(\.\d+)?")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# A number such as 1,234,567.8 or 1'234 has its digits in groups of three.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\u2019\s])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
# A number such as 1,002 may have three decimals, or be a thousand and two.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def plain_words(name: str) -> str:
    """Return a name as lower-case words without accents: `RRInterval [ms]` → `rr interval ms`."""
    spaced = _CAMEL_CASE_BREAK.sub(" ", name)
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", letters))


def parse_number(text: str, decimal: str | None = None) -> float | None:
    """Return the number in a text, or None.

    If the `decimal` mark is not given, a lone point or comma is taken to be it.
    """
    if decimal != "," and _SIMPLE_NUMBER.fullmatch(text):
        return float(text)
    text = text.translate(_TO_ASCII).strip()
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[1]
        is_decimal_mark = _AMBIGUOUS.fullmatch(text) and decimal in (None, mark)
        if not is_decimal_mark:
            text = text.replace(mark, "")
    text = text.replace(",", ".")
    if _NUMBER.fullmatch(text) and math.isfinite(float(text)):
        return float(text)
    return None


def parse_sampling_rate(text: str) -> float | None:
    """No ECG is sampled at 1.000 Hz, so this reads such a number as a thousand."""
    return parse_number(re.sub(r"^([1-9]\d?)[.,](\d{3})$", r"\1\2", text))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of a column of numbers, or None if they show none."""
    cells = [cell if cell.isascii() else cell.translate(_TO_ASCII) for cell in cells]
    cells = [cell.strip() for cell in cells]
    marked = [cell for cell in cells if "." in cell or "," in cell]
    if not marked:
        return None
    clear = [cell for cell in marked if not _AMBIGUOUS.fullmatch(cell)]
    example = clear[0] if clear else marked[0]
    mark = example[max(example.rfind("."), example.rfind(","))]
    # Of numbers with three decimals, only one in a thousand is whole. So where 998 stands beside
    # 1,002, the comma groups thousands.
    whole_count = sum(cell.lstrip("+-").isdecimal() and abs(int(cell[:9])) > 9 for cell in cells)
    groups_thousands = example.count(mark) > 1 or (not clear and whole_count > 0.1 * len(cells))
    if groups_thousands:
        return "," if mark == "." else "."
    return mark


def time_unit_s(title: str) -> float | None:
    """Return the seconds in the unit of a title such as `timestamp [ms]` or `RR [s/256]`."""
    if fraction := _FRACTION_OF_A_SECOND.search(title):
        return 1 / int(fraction[1] or fraction[2])
    words = plain_words(title).replace("milli sec", "millisec").split()
    for word in reversed(words):
        if word in TIME_UNITS_S:
            return TIME_UNITS_S[word]
    return None


def parse_clock(text: str) -> dt.time | None:
    """Return the time of day in a text such as `9:05`, `2:30:15 PM` or `2024-03-05T10:00:00.1`."""
    found = re.search(CLOCK, text)
    if not found or not found["second"].isdecimal():
        return None
    hour = int(found["first"])
    minute = int(found["second"])
    second = float(re.sub("[,:]", ".", found["third"] or "0"))
    if found["half"] and hour <= 12:
        hour %= 12
        if found["half"][0] in "Pp":
            hour += 12
    if hour > 23 or minute > 59 or second >= 60:
        return None
    return clock_at(3600 * hour + 60 * minute + second)


def seconds_since_midnight(clock: dt.time) -> float:
    return 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6


def clock_at(seconds: float) -> dt.time:
    """Return the time of day that lies so many seconds after a midnight."""
    return (dt.datetime.min + dt.timedelta(seconds=seconds % DAY_S)).time()
