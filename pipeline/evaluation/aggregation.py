"""Subjects' rows → means with intervals, and paired differences between methods."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from annotated_types import Ge, Gt, Le, Lt

from pipeline.arrays import Floats
from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.measures.catalogue import COLUMNS
from pipeline.evaluation.measures.contract import ANY, PERCENT, POSITIVE, SHARE
from pipeline.evaluation.statistics import holm, mean_with_interval, paired_test

VARIANT = ["method", "split", "smoothing"]
_LIMITS = {
    "mean_auroc": SHARE,
    "sham_auroc": SHARE,
    "untrained_auroc": SHARE,
    "untrained_budget_delay_s": POSITIVE,
    "untrained_chance_delay_s": POSITIVE,
    "untrained_budget_caught_percent": PERCENT,
    "wider_percent": PERCENT,
    "usable_percent": PERCENT,
}
_DIFFERENCE = [
    "group", "split", "basis", "method", "smoothing", "versus", "versus_smoothing", "metric",
    "subjects", "difference", "low", "high", "effect_size", "p",
]  # fmt: skip


@dataclass(frozen=True)
class Statistics:
    resamples: Annotated[int, Ge(100), Le(100_000)] = 2000
    """Of the bootstrap that stretches the interval of a skewed measure."""
    confidence: Annotated[float, Gt(0), Lt(1)] = 0.95
    """Of the intervals. It also sets the level of the tests."""
    meaningful_auroc: Annotated[float, Gt(0)] = 0.05
    """A difference in AUROC that matters. The report says how many subjects would show it."""
    meaningful_delay_s: Annotated[float, Gt(0)] = 30.0
    """Likewise, a difference in delay."""
    meaningful_bpm: Annotated[float, Gt(0)] = 3.0
    """Likewise, a rise in heart rate under stress. A smaller one is called slight."""
    power: Annotated[float, Ge(0.5), Lt(1)] = 0.8
    """The chance that so many subjects would show it."""

    @property
    def level(self) -> float:
        return round(1 - self.confidence, 12)

    def interval(self, values: Floats, seed: int) -> tuple[float, float, float]:
        return mean_with_interval(values, self.resamples, self.confidence, seed)


def by_group(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each named group, then everyone."""
    for group in rows["group"].unique():
        if group != EVERYONE:
            yield group, rows[rows["group"] == group]
    yield EVERYONE, rows


def summarise(
    rows: pd.DataFrame,
    columns: Sequence[str],
    statistics: Statistics,
    seed: int,
    keys: Sequence[str] = tuple(VARIANT),
) -> pd.DataFrame:
    """For each group and key, each column's mean over subjects, its interval, and who lacks it."""
    details = [f"{name}_{part}" for name in columns for part in ("low", "high", "missing")]
    summary: list[dict[str, Any]] = []
    for group, members in by_group(rows) if len(rows) else ():
        for key, own in members.groupby(list(keys), sort=False):
            row = {"group": group, **dict(zip(keys, key, strict=True)), "subjects": len(own)}
            for name in columns:
                values = own[name].to_numpy(float)
                row[name], *ends = statistics.interval(values, seed)
                limits = COLUMNS[name].limits if name in COLUMNS else _LIMITS.get(name, ANY)
                row[f"{name}_low"], row[f"{name}_high"] = np.clip(ends, *limits)
                row[f"{name}_missing"] = int(np.isnan(values).sum())
            summary.append(row)
    return pd.DataFrame(summary, columns=["group", *keys, "subjects", *columns, *details])


def differences(
    bases: Mapping[str, tuple[pd.DataFrame, Sequence[str]]], statistics: Statistics, seed: int
) -> pd.DataFrame:
    """Every two methods, compared subject by subject. `bases` names tables and their metrics.

    Holm's correction counts all pairs and metrics of one group, split and basis, so the measures
    on a method's own samples and those on common seconds are two families.
    """
    found: list[tuple[Any, ...]] = []
    for basis, (rows, metrics) in bases.items():
        for group, members in by_group(rows) if len(rows) else ():
            for split, own in members.groupby("split", sort=False):
                for pair, metric, change in _paired_changes(own, metrics):
                    p, effect = paired_test(change)
                    most = np.ptp(COLUMNS[metric].limits)
                    interval = np.clip(statistics.interval(change, seed), -most, most)
                    figures = np.isfinite(change).sum(), *interval, effect, p
                    found.append((group, split, basis, *pair, metric, *figures))
    table = pd.DataFrame(found, columns=_DIFFERENCE)
    families = table.groupby(["group", "split", "basis"])["p"]
    table["p_holm"] = families.transform(lambda p: holm(p.to_numpy(float)))
    table["comparisons"] = families.transform("count")
    return table


def summarise_sweep(triggers: pd.DataFrame) -> pd.DataFrame:
    """Trigger times by threshold: averaged within a subject, then over subjects."""
    keys = [*VARIANT, "threshold"]
    events = triggers.assign(
        feasible=100.0 * triggers["feasible"], missed=triggers["trigger_percent"].isna()
    )
    subjects = events.groupby([*keys, "subject"], sort=False).agg(
        trigger=("trigger_percent", "mean"),
        feasible=("feasible", "mean"),
        missed=("missed", "sum"),
        events=("missed", "size"),
    )
    summary = subjects.groupby(keys, sort=False).agg(
        mean_trigger_percent=("trigger", "mean"),
        median_trigger_percent=("trigger", "median"),
        feasible_percent=("feasible", "mean"),
        missed_events=("missed", "sum"),
        events=("events", "sum"),
    )
    return summary.reset_index()


def _paired_changes(
    rows: pd.DataFrame, metrics: Sequence[str]
) -> Iterator[tuple[tuple[Any, ...], str, Floats]]:
    subjects = rows["subject"].unique()
    variants = {
        key: own.set_index("subject").reindex(subjects)[list(metrics)].to_numpy(float)
        for key, own in rows.groupby(["method", "smoothing"], sort=False)
    }
    for first, second in itertools.combinations(variants, 2):
        if first[0] != second[0]:
            for metric, change in zip(metrics, (variants[first] - variants[second]).T, strict=True):
                yield (*first, *second), metric, change
