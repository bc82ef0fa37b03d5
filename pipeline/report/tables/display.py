"""A table as people read it: rounded text under headings, ready for any format."""

from dataclasses import dataclass
from math import isnan
from typing import Any

from pipeline.rounding import MISSING, bounds, number


@dataclass(frozen=True)
class Cell:
    text: str
    interval: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.interval}".strip()


@dataclass(frozen=True)
class Line:
    cells: list[Cell]
    is_difference: bool = False

    @classmethod
    def of(cls, *cells: Cell | str | int, is_difference: bool = False) -> "Line":
        return cls([c if isinstance(c, Cell) else Cell(str(c)) for c in cells], is_difference)


@dataclass(frozen=True)
class Display:
    name: str
    title: str
    header: list[str]
    sections: dict[str, list[Line]]
    """Lines under their headings. A table with none has the one heading ""."""
    note: str = ""
    text_columns: int = 1
    """The first columns, which hold words and are set flush left."""
    folded: bool = False
    """Whether the page shows only its title until that is clicked."""


def mean_cell(row: dict[str, Any] | None, column: str, digits: int = 3) -> Cell:
    """A mean with its interval, and with how many subjects have it if some do not."""
    if row is None or isnan(row[column]):
        return Cell(MISSING)
    missing = row[f"{column}_missing"]
    count = f" (n={row['subjects'] - missing})" if missing else ""
    interval = bounds(row[f"{column}_low"], row[f"{column}_high"], digits)
    return Cell(number(row[column], digits) + count, interval)
