"""What a paired difference over subjects shows, and how to say it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pipeline.arrays import Floats
from pipeline.evaluation.statistics import (
    Statistics,
    fewest_subjects,
    holm,
    paired_test,
    sd_interval,
    subjects_needed,
)
from pipeline.rounding import bounds, counted, number, p_value

Key = TypeVar("Key", bound=Hashable)
_FEWEST_FOR_ESTIMATE = 12
"""With fewer subjects, the interval of their spread puts the number needed anywhere in a sixfold
range or wider."""


@dataclass(frozen=True)
class Answer:
    verdict: str
    summary: str
    """One plain sentence."""
    details: str = ""
    """The statistics."""
    winner: tuple[str, int] | None = None
    """A method and its smoothing."""

    @property
    def sentence(self) -> str:
        return f"{self.verdict} {self.summary} {self.details}".strip()


@dataclass(frozen=True)
class Unit:
    """How a measure is said, and the difference in it that matters."""

    digits: int
    suffix: str
    meaningful: float
    largest: float = np.inf
    """The largest difference that there can be."""

    def say(self, value: float) -> str:
        return number(value, self.digits) + self.suffix


@dataclass(frozen=True)
class Evidence:
    """One of a family of Wilcoxon tests."""

    differences: Floats
    """Of the subjects who have one."""
    effect_size: float
    plain_p: float
    p: float
    """After Holm's correction."""
    family: int
    statistics: Statistics

    @property
    def mean(self) -> float:
        return float(self.differences.mean()) if len(self.differences) else np.nan

    @property
    def sign(self) -> int:
        """Of the difference if it is shown, else 0. The ranks and the mean must agree on it."""
        shown = self.p < self.statistics.level and self.effect_size * self.mean > 0
        return int(np.sign(self.mean)) if shown else 0

    def say(self, unit: Unit, seed: int) -> str:
        """The difference, its interval and its test, and why if those two disagree."""
        interval = self.statistics.interval(self.differences, seed)
        mean, low, high = np.clip(interval, -unit.largest, unit.largest)
        digits = unit.digits + (round(min(abs(low), abs(high)), unit.digits) == 0)  # Show its side.
        text = f"{number(mean, digits, True)}{unit.suffix} {bounds(low, high, digits)}".strip()
        if np.isnan(self.p):
            return text
        p = p_value(self.p)
        text += f", {'corrected ' * (self.family > 1)}p {p if p[0] == '<' else f'= {p}'}"
        if np.isnan(low) or (low > 0 or high < 0) == (self.p < self.statistics.level):
            return text
        if self.plain_p < self.statistics.level <= self.p:
            return f"{text}; the test allows for {self.family} comparisons, the interval for one"
        return f"{text}; the test goes by ranks, the interval by the mean"

    def what_it_would_take(self, unit: Unit) -> str:
        """How many subjects would settle it, where these subjects can tell that."""
        count = len(self.differences)
        level = self.statistics.level / max(self.family, 1)
        fewest = fewest_subjects(level)
        if count < fewest:
            return f"With {counted(count, 'subject')} the test could never pass: it takes {fewest}."
        if count < _FEWEST_FOR_ESTIMATE or abs(self.mean) >= unit.meaningful:
            return ""
        least, most = (
            subjects_needed(unit.meaningful, sd, level, self.statistics.power)
            for sd in sd_interval(self.differences, self.statistics.confidence)
        )
        difference = f"a difference of {unit.meaningful:g}{unit.suffix}"
        if most <= count:
            return f"These subjects would probably have shown {difference}."
        return (
            f"At the spread seen here, it would take roughly {_two_figures(least)} to "
            f"{_two_figures(most)} subjects to show {difference}."
        )


def _two_figures(count: int) -> str:
    return f"{round(count, 2 - len(str(count))):,}"


def weigh(differences: Mapping[Key, Floats], statistics: Statistics) -> dict[Key, Evidence]:
    """Test each set of differences, with Holm's correction over these alone."""
    known = {key: values[~np.isnan(values)] for key, values in differences.items()}
    tests = [paired_test(values) for values in known.values()]
    corrected = holm(np.array([p for p, _ in tests], float))
    family = sum(len(values) > 0 for values in known.values())
    return {
        key: Evidence(values, effect, plain_p, float(p), family, statistics)
        for (key, values), (plain_p, effect), p in zip(known.items(), tests, corrected, strict=True)
    }


def is_positive(differences: Floats, statistics: Statistics) -> bool:
    """By a one-sided test."""
    passes = paired_test(differences, "greater")[0] < statistics.level
    return bool(passes and np.nanmean(differences) > 0)
