"""Uncertainty over subjects: intervals, paired tests, and how many subjects a test would need."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from pipeline.arrays import Floats

FEWEST_FOR_INTERVAL = 3
_MOST_STRETCH = 1.5
"""This gives skewed measures 90% coverage from three subjects on, in benchmarks/claims.py."""
_RANK_EFFICIENCY = 3 / math.pi
"""For normal differences, Wilcoxon's test is this efficient beside the t test."""
_MOST_FOR_ALL_SIGNS = 13
"""With ties among more differences than these, SciPy takes the normal approximation."""
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Statistics:
    resamples: Annotated[int, Ge(100), Le(100_000)] = 2000
    """The bootstrap that stretches the interval of a skewed measure draws this many samples."""
    confidence: Annotated[float, Gt(0), Lt(1)] = 0.95
    """Intervals have this confidence, and tests have one minus this as their level."""
    meaningful_auroc: Annotated[float, Gt(0)] = 0.05
    """A difference in AUROC of this size matters. The report says how many subjects show one."""
    meaningful_delay_s: Annotated[float, Gt(0)] = 30.0
    """A difference in delay of this many seconds matters."""
    meaningful_bpm: Annotated[float, Gt(0)] = 3.0
    """A rise in heart rate under stress of this size matters. A smaller one is called slight."""
    power: Annotated[float, Ge(0.5), Lt(1)] = 0.8
    """The number of subjects needed is that which finds a difference with this probability."""

    @property
    def level(self) -> float:
        return round(1 - self.confidence, 12)

    def interval(self, values: Floats, seed: int) -> tuple[float, float, float]:
        return mean_with_interval(values, self.resamples, self.confidence, seed)


def mean_with_interval(
    values: Floats, resamples: int, confidence: float, seed: int
) -> tuple[float, float, float]:
    """Give the mean of the values that exist, and the two ends of its interval.

    Delays, and scores near their ceiling, are skewed, and Student's t interval then misses too
    often on one side. So each side is that of the bootstrap-t interval (Efron and Tibshirani, "An
    Introduction to the Bootstrap", 1993, section 12.5), which follows the skew. With a few subjects
    that interval is erratic, so we hold each side between Student's and 1.5 times Student's.
    Those two limits are our own; docs/results.md holds the result against standard intervals.

    Values that are all equal say nothing of the spread, and get no interval.
    """
    from scipy.special import stdtrit

    values = values[~np.isnan(values)]
    count = len(values)
    mean = float(values.mean()) if count else np.nan
    if count < FEWEST_FOR_INTERVAL:
        return mean, np.nan, np.nan
    sd = values.std(ddof=1)
    if sd <= _ROUNDING:
        return mean, np.nan, np.nan

    drawn = np.random.default_rng(seed).choice(values, (resamples, count))
    standard_errors = np.maximum(drawn.std(axis=1, ddof=1), _ROUNDING) / math.sqrt(count)
    drawn_t = (drawn.mean(axis=1) - mean) / standard_errors
    tail = (1 - confidence) / 2
    lowest_t, highest_t = np.quantile(drawn_t, [tail, 1 - tail])

    # A high t means that the true mean lies below the sample's, so it sets the lower end.
    student_t = stdtrit(count - 1, 1 - tail)
    limited_t = np.clip([highest_t, -lowest_t], student_t, _MOST_STRETCH * student_t)
    down, up = limited_t * sd / math.sqrt(count)
    return mean, float(mean - down), float(mean + up)


def paired_test(differences: Floats, alternative: str = "two-sided") -> tuple[float, float]:
    """Give Wilcoxon's p, and the rank-biserial correlation (from -1 to 1) as effect size."""
    from scipy import stats  # It takes a second to import, and most commands do without it.

    differences = differences[~np.isnan(differences)]
    if len(differences) < 2:
        return np.nan, np.nan
    unequal = differences[differences != 0]
    if len(unequal) == 0:
        return 1.0, 0.0
    ranks = stats.rankdata(np.abs(unequal))
    effect_size = float(ranks @ np.sign(unequal) / ranks.sum())
    if len(unequal) == 1:
        return 1.0, effect_size
    has_ties = len(np.unique(ranks)) < len(ranks)
    if has_ties and len(ranks) <= _MOST_FOR_ALL_SIGNS:
        # `wilcoxon` would try all signs too, but one at a time, which takes seconds.
        tried = stats.permutation_test(
            [ranks * np.sign(unequal)],
            lambda signed_ranks, axis: signed_ranks.clip(min=0).sum(axis),
            permutation_type="samples",
            alternative=alternative,
        )
        return float(tried.pvalue), effect_size
    return float(stats.wilcoxon(unequal, alternative=alternative).pvalue), effect_size


def holm(p_values: Floats) -> Floats:
    """Correct for the number of tests, by Holm. A missing p stays missing, and is not counted."""
    count = np.sum(~np.isnan(p_values))
    smallest_first = np.argsort(p_values)[:count]
    multiplied = p_values[smallest_first] * np.arange(count, 0, -1)
    corrected = np.full(len(p_values), np.nan)
    corrected[smallest_first] = np.maximum.accumulate(multiplied)
    return corrected.clip(max=1.0)


def fewest_subjects(level: float) -> int:
    """With fewer, Wilcoxon's two-sided p stays at or above `level` even if all subjects agree."""
    return math.floor(math.log2(2 / level)) + 1


def sd_interval(values: Floats, confidence: float) -> tuple[float, float]:
    """Give the chi-square interval of a standard deviation."""
    from scipy.special import chdtri

    freedom = len(values) - 1
    tail = (1 - confidence) / 2
    squares = freedom * values.var(ddof=1)
    low = math.sqrt(squares / chdtri(freedom, tail))
    high = math.sqrt(squares / chdtri(freedom, 1 - tail))
    return low, high


def subjects_needed(difference: float, sd: float, level: float, power: float) -> int:
    """Say how many subjects Wilcoxon's test needs to find a true `difference`.

    This is Guenther's formula for the paired t test, with a few more for the use of ranks.
    """
    z_level = NormalDist().inv_cdf(1 - level / 2)
    z_power = NormalDist().inv_cdf(power)
    for_t_test = ((z_level + z_power) * sd / difference) ** 2 + z_level**2 / 2
    return max(math.ceil(for_t_test / _RANK_EFFICIENCY), fewest_subjects(level))
