"""Who wins. docs/method.md gives the rules, under "Claims"."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.evaluation.claims.evidence import Evidence, is_positive, weigh
from pipeline.evaluation.metrics import CHANCE, mean_of
from pipeline.evaluation.statistics import Statistics


class Variant(NamedTuple):
    """A method with one length of smoothing."""

    method: str
    smoothing: int


class Criterion(NamedTuple):
    column: str
    """Of subjects.csv."""
    basis: str
    metric: str
    """With `basis`, its name in differences.csv."""
    better: int
    """1 if more is better, -1 if less."""


class Comparison(NamedTuple):
    criterion: Criterion
    first: Variant
    second: Variant


AUROC = Criterion("instant_auroc", "instants", "auroc", 1)
DELAY = Criterion("budget_delay_s", "samples", "budget_delay_s", -1)


@dataclass(frozen=True)
class Contest:
    rows: pd.DataFrame
    """Those of subjects.csv under one split."""
    rivals: Sequence[str]
    """The methods of the primary comparisons: the first against each other one."""
    statistics: Statistics
    leaking: Collection[str] = ()
    """Methods whose scores are not free of leaks here. They cannot win."""

    @cached_property
    def _tables(self) -> dict[Variant, pd.DataFrame]:
        subjects = self.rows["subject"].unique()
        return {
            Variant(own["method"].iloc[0], int(own["smoothing"].iloc[0])): (
                own.set_index("subject").reindex(subjects)
            )
            for _, own in self.rows.groupby(["method", "smoothing"], sort=False)
        }

    def variants(self, methods: Collection[str] | None = None) -> list[Variant]:
        return [v for v in self._tables if methods is None or v.method in methods]

    def values(self, variant: Variant, column: str) -> Floats:
        """For each subject, NaN where there is none."""
        return self._tables[variant][column].to_numpy(float)

    def mean(self, variant: Variant, column: str) -> float:
        return mean_of([self.values(variant, column)])

    def best(self, variants: Collection[Variant], column: str, better: int = 1) -> Variant:
        means = {variant: better * self.mean(variant, column) for variant in variants}
        return max(means, key=lambda v: -np.inf if np.isnan(means[v]) else means[v])

    @cached_property
    def primary(self) -> dict[Comparison, Evidence]:
        """Each difference is the first variant's value less the second's."""
        differences = {
            Comparison(on, one, other): self.values(one, on.column) - self.values(other, on.column)
            for on in (AUROC, DELAY)
            for one in self.variants(self.rivals[:1])
            for other in self.variants(self.rivals[1:])
        }
        return weigh(differences, self.statistics)

    def leads(self, criterion: Criterion) -> list[tuple[Variant, Variant]]:
        """The better and the worse variant of each primary comparison whose test passes."""
        return [
            (first, second) if evidence.sign == criterion.better else (second, first)
            for (on, first, second), evidence in self.primary.items()
            if on == criterion and evidence.sign
        ]

    def winner(self, criterion: Criterion) -> Variant | None:
        leads = self.leads(criterion)
        beaten = {worse for _, worse in leads}
        able = [v for v, _ in leads if v not in beaten and self.may_win(v, criterion)]
        return self.best(able, criterion.column, criterion.better) if able else None

    def may_win(self, variant: Variant, criterion: Criterion) -> bool:
        return variant.method not in self.leaking and self.is_above_chance(variant, criterion)

    def chance(self, variant: Variant, criterion: Criterion) -> Floats:
        if criterion == DELAY:
            return self.values(variant, "chance_delay_s")
        sham, real = self.values(variant, "sham_mean_auroc"), self.values(variant, "auroc")
        return np.where(np.isnan(sham) & ~np.isnan(real), CHANCE, sham)

    def is_above_chance(self, variant: Variant, criterion: Criterion) -> bool:
        """A sham can score below 0.5, and to beat only that is not enough."""
        lead = self.values(variant, criterion.metric) - self.chance(variant, criterion)
        inverted = criterion == AUROC and self.mean(variant, "auroc") <= CHANCE
        return not inverted and is_positive(criterion.better * lead, self.statistics)

    def against(self, control: str) -> dict[Variant, Evidence]:
        """The lead in AUROC over a control. These tests are a family of their own."""
        fair = [v for v in self.variants() if v.method not in self.leaking]
        found = weigh({v: self.values(v, f"over_{control}") for v in fair}, self.statistics)
        return {v: evidence for v, evidence in found.items() if len(evidence.differences)}

    def winner_against(self, control: str) -> Variant | None:
        leads = self.against(control)
        able = [v for v in leads if leads[v].sign > 0 and self.may_win(v, AUROC)]
        return self.best(able, f"over_{control}") if able else None
