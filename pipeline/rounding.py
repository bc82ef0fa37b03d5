"""Numbers and lists as people read them, in a table or a sentence."""

from math import isnan

MISSING = "–"


def number(value: float, digits: int, signed: bool = False) -> str:
    """Round to `digits` decimals, with a true minus sign. With `signed`, show a plus sign too."""
    if isnan(value):
        return MISSING
    sign = "+" if signed else ""
    # The "z" drops the minus sign of a value that rounds to zero.
    return f"{value:{sign}z.{digits}f}".replace("-", "−")


def bounds(low: float, high: float, digits: int) -> str:
    """Write an interval, such as "[0.25, 0.75]", or nothing if there is none."""
    if isnan(low):
        return ""
    return f"[{number(low, digits)}, {number(high, digits)}]"


def p_value(p: float) -> str:
    if p < 0.001:
        return "< 0.001"
    return number(p, 3)


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as "1 beat" or "1,200 beats"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def and_listing(parts: list[str]) -> str:
    """Write a list as in a sentence, such as "a, b and c"."""
    if len(parts) < 2:
        return "".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"
