"""The rules for naming a winner. docs/method.md gives them in words, under "Claims".

Every claim rests on a paired difference with one value for each subject. `corrected_tests` tests a
family of such differences, and gives the `Evidence` of each. A `Contest` applies those tests to
the methods of a study. A method wins if it beats a rival, no rival beats it, its score is free of
leaks, and it is above its own chance level.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.evaluation.metrics import CHANCE, mean_of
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
"""With fewer subjects, their spread is so uncertain that the number of subjects needed could lie
anywhere in a sixfold range."""


class Variant(NamedTuple):
    """A method with one length of smoothing."""

    method: str
    smoothing: int


class Criterion(NamedTuple):
    """A measure on which a method can win."""

    column: str
    """This column of subjects.csv holds each subject's value."""
    basis: str
    metric: str
    """The rows of differences.csv with this `basis` and `metric` compare the methods on it."""
    better: int
    """This is 1 if more is better, and -1 if less is."""


AUROC = Criterion("instant_auroc", "instants", "auroc", 1)
DELAY = Criterion("budget_delay_s", "samples", "budget_delay_s", -1)


class Comparison(NamedTuple):
    """The first variant's value on a criterion, minus the second's."""

    criterion: Criterion
    first: Variant
    second: Variant


@dataclass(frozen=True)
class Contest:
    """The methods of a study against each other and against the controls, under one split."""

    rows: pd.DataFrame
    """These are the rows of subjects.csv for that split."""
    pairs: Sequence[tuple[str, str]]
    """The primary comparisons are between the two methods of each pair, in all their variants."""
    statistics: Statistics
    leaking: Collection[str] = ()
    """These methods cannot win, since their scores are not free of leaks under that split."""

    @cached_property
    def rivals(self) -> list[str]:
        """The methods that are in a primary pair, or all of them if there is no pair."""
        if not self.pairs:
            return list(self.rows["method"].unique())
        return list(dict.fromkeys(method for pair in self.pairs for method in pair))

    def winner(self, criterion: Criterion) -> Variant | None:
        leads = self.leads(criterion)
        beaten = {worse for _, worse in leads}
        unbeaten = [better for better, _ in leads if better not in beaten]
        candidates = [variant for variant in unbeaten if self.may_win(variant, criterion)]
        if not candidates:
            return None
        return self.best(candidates, criterion.column, criterion.better)

    def leads(self, criterion: Criterion) -> list[tuple[Variant, Variant]]:
        """List the better and the worse variant of each primary comparison whose test passes."""
        leads = []
        for comparison, evidence in self.primary.items():
            if comparison.criterion != criterion or evidence.sign == 0:
                continue
            if evidence.sign == criterion.better:
                leads.append((comparison.first, comparison.second))
            else:
                leads.append((comparison.second, comparison.first))
        return leads

    @cached_property
    def primary(self) -> dict[Comparison, "Evidence"]:
        """The tests of the primary comparisons, which are corrected as one family."""
        differences = {}
        for criterion in (AUROC, DELAY):
            column = criterion.column
            for first, second in permutations(self.variants(), 2):
                if (first.method, second.method) in self.pairs:
                    difference = self.values(first, column) - self.values(second, column)
                    differences[Comparison(criterion, first, second)] = difference
        return corrected_tests(differences, self.statistics)

    def may_win(self, variant: Variant, criterion: Criterion) -> bool:
        return variant.method not in self.leaking and self.is_above_chance(variant, criterion)

    def is_above_chance(self, variant: Variant, criterion: Criterion) -> bool:
        # A sham control can score below 0.5, and to beat only that is not enough.
        if criterion == AUROC and self.mean(variant, "auroc") <= CHANCE:
            return False
        lead = self.values(variant, criterion.metric) - self.chance(variant, criterion)
        return is_positive(criterion.better * lead, self.statistics)

    def chance(self, variant: Variant, criterion: Criterion) -> Floats:
        """Return each subject's chance level. For the AUROC, it is their sham's, or else 0.5."""
        if criterion == DELAY:
            return self.values(variant, "chance_delay_s")
        sham = self.values(variant, "sham_mean_auroc")
        is_scored = ~np.isnan(self.values(variant, "auroc"))
        return np.where(np.isnan(sham) & is_scored, CHANCE, sham)

    def winner_against(self, control: str) -> Variant | None:
        """Return the variant that beats this control by the most, if any beats it."""
        candidates = [
            variant
            for variant, evidence in self.against(control).items()
            if evidence.sign > 0 and self.may_win(variant, AUROC)
        ]
        if not candidates:
            return None
        return self.best(candidates, f"over_{control}")

    def against(self, control: str) -> dict[Variant, "Evidence"]:
        """Test each variant's lead in AUROC over a control. These tests are a family apart."""
        leads = {
            variant: self.values(variant, f"over_{control}")
            for variant in self.variants()
            if variant.method not in self.leaking
        }
        tests = corrected_tests(leads, self.statistics)
        return {variant: test for variant, test in tests.items() if len(test.differences)}

    def variants(self, methods: Collection[str] | None = None) -> list[Variant]:
        """List the variants of these methods, or of all."""
        if methods is None:
            return list(self._tables)
        return [variant for variant in self._tables if variant.method in methods]

    def values(self, variant: Variant, column: str) -> Floats:
        """Return a value for each subject, which is NaN where they have none."""
        return self._tables[variant][column].to_numpy(float)

    def mean(self, variant: Variant, column: str) -> float:
        return mean_of([self.values(variant, column)])

    def best(self, variants: Collection[Variant], column: str, better: int = 1) -> Variant:
        return self.ranked(variants, column, better)[0]

    def ranked(self, variants: Collection[Variant], column: str, better: int = 1) -> list[Variant]:
        """Sort the variants by their mean, the best first. One without a mean comes last."""

        def rank(variant: Variant) -> float:
            mean = self.mean(variant, column)
            return np.inf if np.isnan(mean) else -better * mean

        return sorted(variants, key=rank)

    @cached_property
    def _tables(self) -> dict[Variant, pd.DataFrame]:
        """Each variant's rows, with all subjects in the same order so that they can be paired."""
        subjects = self.rows["subject"].unique()
        tables = {}
        for _, rows in self.rows.groupby(["method", "smoothing"], sort=False):
            variant = Variant(rows["method"].iloc[0], int(rows["smoothing"].iloc[0]))
            tables[variant] = rows.set_index("subject").reindex(subjects)
        return tables


# Testing paired differences


def corrected_tests(
    differences: Mapping[Key, Floats], statistics: Statistics
) -> dict[Key, "Evidence"]:
    """Test each set of differences by Wilcoxon's test, with Holm's correction over these alone."""
    known = [values[~np.isnan(values)] for values in differences.values()]
    tests = [paired_test(values) for values in known]
    corrected = holm(np.array([p for p, _ in tests], float))
    family_size = sum(len(values) > 0 for values in known)
    evidence = {}
    for k, key in enumerate(differences):
        uncorrected_p, effect_size = tests[k]
        evidence[key] = Evidence(
            known[k], effect_size, uncorrected_p, float(corrected[k]), family_size, statistics
        )
    return evidence


def single_test(differences: Floats, statistics: Statistics) -> "Evidence":
    """Test one set of differences, which needs no correction."""
    return corrected_tests({"only": differences}, statistics)["only"]


def is_positive(differences: Floats, statistics: Statistics) -> bool:
    """Tell whether a one-sided test puts the differences above zero, and their mean agrees."""
    p, _ = paired_test(differences, "greater")
    return bool(p < statistics.level and np.nanmean(differences) > 0)


@dataclass(frozen=True)
class Unit:
    """How a measure is written, and which differences in it matter."""

    digits: int
    suffix: str
    meaningful: float
    """A smaller difference than this does not matter in practice."""
    largest: float = np.inf
    """No difference can be larger than this."""

    def format(self, value: float) -> str:
        return number(value, self.digits) + self.suffix


@dataclass(frozen=True)
class Evidence:
    """What one test of a family shows, and how to put that into words."""

    differences: Floats
    """Subjects without a difference are left out of these."""
    effect_size: float
    uncorrected_p: float
    p: float
    """This has Holm's correction for the `family_size` tests."""
    family_size: int
    statistics: Statistics

    @property
    def mean(self) -> float:
        if len(self.differences) == 0:
            return np.nan
        return float(self.differences.mean())

    @property
    def passes(self) -> bool:
        return self.p < self.statistics.level

    @property
    def sign(self) -> int:
        """The sign of the difference if the test shows one, and else 0."""
        ranks_agree_with_mean = self.effect_size * self.mean > 0
        if self.passes and ranks_agree_with_mean:
            return int(np.sign(self.mean))
        return 0

    def rules_out_a_rise(self, unit: Unit, seed: int) -> bool:
        """Tell whether the difference is shown to be negative, or too small to matter."""
        _, _, high = self.statistics.interval(self.differences, seed)
        return self.sign < 0 or high < unit.meaningful

    def in_words(self, unit: Unit, seed: int) -> str:
        """Give the difference, its interval and its test, and the reason if those two disagree."""
        interval = self.statistics.interval(self.differences, seed)
        mean, low, high = np.clip(interval, -unit.largest, unit.largest)
        digits = unit.digits
        if round(min(abs(low), abs(high)), digits) == 0:
            digits += 1  # One more digit shows on which side of zero the interval ends.
        text = f"{number(mean, digits, signed=True)}{unit.suffix} {bounds(low, high, digits)}"
        text = text.strip()
        if np.isnan(self.p):
            return text

        name = "corrected p" if self.family_size > 1 else "p"
        p = p_value(self.p)
        if not p.startswith("<"):
            p = f"= {p}"
        text += f", {name} {p}"

        excludes_zero = low > 0 or high < 0
        if np.isnan(low) or excludes_zero == self.passes:
            return text
        if self.uncorrected_p < self.statistics.level and not self.passes:
            reason = f"the test allows for {self.family_size} comparisons, the interval for one"
        else:
            reason = "the test goes by ranks, the interval by the mean"
        return f"{text}; {reason}"

    def what_it_would_take(self, unit: Unit) -> str:
        """Say how many subjects would settle the question, or nothing if that cannot be known."""
        count = len(self.differences)
        level = self.statistics.level / max(self.family_size, 1)
        fewest = fewest_subjects(level)
        if count < fewest:
            return f"With {counted(count, 'subject')} the test could never pass: it takes {fewest}."
        if count < _FEWEST_FOR_ESTIMATE or abs(self.mean) >= unit.meaningful:
            return ""

        low_sd, high_sd = sd_interval(self.differences, self.statistics.confidence)
        least = subjects_needed(unit.meaningful, low_sd, level, self.statistics.power)
        most = subjects_needed(unit.meaningful, high_sd, level, self.statistics.power)
        difference = f"a difference of {unit.meaningful:g}{unit.suffix}"
        if most <= count:
            return f"These subjects would probably have shown {difference}."
        return (
            f"At the spread seen here, it would take roughly {_two_figures(least)} to "
            f"{_two_figures(most)} subjects to show {difference}."
        )


def _two_figures(count: int) -> str:
    """Round to two significant figures."""
    digits = len(str(count))
    return f"{round(count, 2 - digits):,}"
