"""Numbers as people read them, in a table or a sentence."""

from math import isnan

MISSING = "–"


def number(value: float, digits: int, signed: bool = False) -> str:
    if isnan(value):
        return MISSING
    return f"{value:{'+' if signed else ''}z.{digits}f}".replace("-", "−")


def bounds(low: float, high: float, digits: int) -> str:
    return "" if isnan(low) else f"[{number(low, digits)}, {number(high, digits)}]"


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else number(p, 3)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def and_listing(parts: list[str]) -> str:
    """Such as "a, b and c"."""
    if len(parts) < 2:
        return "".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"
