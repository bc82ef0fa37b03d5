"""Smoothing and the alarm rules of EP 3 449 828 A1, for the study and the live detector alike.

Each function takes samples in time order with their `segment` numbers, and never reaches from
one segment into another.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from pipeline.arrays import Bools, Floats, Ints
from pipeline.parts import BY_NAME

Count = Annotated[int, Ge(1), Le(1000)]


def reach_back(segment: Ints, count: int) -> Ints:
    """Give, for each sample, the first of the last `count` samples of its segment."""
    return np.maximum(np.arange(len(segment)) - count + 1, np.searchsorted(segment, segment))


def smooth(score: Floats, segment: Ints, count: int) -> Floats:
    """Give the trailing mean of `count` scores, or of as many as the segment has so far."""
    if count == 1:
        return score
    available = np.arange(len(score)) - reach_back(segment, count) + 1
    total = score.copy()
    for back in range(1, min(count, len(score))):
        total[back:] += np.where(available[back:] > back, score[:-back], 0.0)
    return np.round(total / available, 12)  # A mean of exactly 0.5 must not pass 0.5 by rounding.


def _count_from(first: Ints, stressed: Bools) -> Ints:
    """Count the stress verdicts from each sample's `first` one up to the sample itself."""
    total = np.concatenate([[0], np.cumsum(stressed)])
    return np.asarray(total[1:] - total[first])


@dataclass(frozen=True)
class AnyRule:
    """An alarm lasts while k of the last n verdicts are stress."""

    name: Literal["any"] = "any"
    k: Annotated[int, Ge(1), Le(50)] = 1
    """An alarm needs at least this many stress verdicts among the last n."""
    n: Count = 1
    """The rule looks at this many of the latest verdicts."""

    def __post_init__(self) -> None:
        if self.k > self.n:
            raise ValueError(f"k ({self.k}) stressed samples cannot be among n ({self.n}); raise n")

    def __str__(self) -> str:
        return f"any {self.k} of {self.n}"

    def holds(self, stressed: Bools, time: Floats, segment: Ints) -> Bools:
        return _count_from(reach_back(segment, self.n), stressed) >= self.k

    def needed(self, time: Floats) -> int:
        """Say how many of the last samples a later verdict can depend on."""
        return self.n


@dataclass(frozen=True)
class ConsecutiveRule:
    """An alarm lasts while the last n verdicts all are stress."""

    name: Literal["consecutive"] = "consecutive"
    n: Count = 5
    """An alarm needs this many stress verdicts in a row."""

    def __str__(self) -> str:
        return f"consecutive {self.n}"

    def holds(self, stressed: Bools, time: Floats, segment: Ints) -> Bools:
        return _count_from(reach_back(segment, self.n), stressed) >= self.n

    def needed(self, time: Floats) -> int:
        return self.n


@dataclass(frozen=True)
class MajorityRule:
    """An alarm lasts while most verdicts of the last seconds are stress.

    It waits until the segment has lasted the duration, or one beat would be a majority.
    """

    name: Literal["majority"] = "majority"
    duration_s: Annotated[float, Gt(0), Le(3600)] = 30.0
    """The rule looks at the verdicts of this many seconds."""

    def __str__(self) -> str:
        return f"majority of {self.duration_s:g} s"

    def holds(self, stressed: Bools, time: Floats, segment: Ints) -> Bools:
        held = np.zeros(len(time), bool)
        for rows in np.split(np.arange(len(time)), np.flatnonzero(np.diff(segment)) + 1):
            first = np.searchsorted(time[rows], time[rows] - self.duration_s, "right")
            count = np.arange(len(rows)) - first + 1
            held[rows] = (first > 0) & (2 * _count_from(first, stressed[rows]) > count)
        return held

    def needed(self, time: Floats) -> int:
        return int(np.sum(time > time[-1] - self.duration_s)) + 1


Rule = Annotated[AnyRule | ConsecutiveRule | MajorityRule, BY_NAME]
