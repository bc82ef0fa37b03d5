"""Uncertainty over subjects."""

import math
from statistics import NormalDist

import numpy as np

from pipeline.arrays import Floats

FEWEST_FOR_INTERVAL = 3
_MOST_STRETCH = 1.5
"""Enough for 90% coverage of skewed measures from three subjects on, in benchmarks/claims.py."""
_RANK_EFFICIENCY = 3 / math.pi
"""Of Wilcoxon's test against the t test, for normal differences."""
_ROUNDING = 1e-12


def mean_with_interval(
    values: Floats, resamples: int, confidence: float, seed: int
) -> tuple[float, float, float]:
    """The mean of the values that exist, and its interval.

    That is Student's t interval, stretched on a side where the bootstrap-t interval reaches
    further, since scores near their ceiling and delays are skewed. Values that are all equal say
    nothing of the spread, and get no interval.
    """
    from scipy.special import stdtrit

    values = values[~np.isnan(values)]
    count, mean = len(values), float(values.mean()) if len(values) else np.nan
    if count < FEWEST_FOR_INTERVAL or (sd := values.std(ddof=1)) <= _ROUNDING:
        return mean, np.nan, np.nan
    drawn = np.random.default_rng(seed).choice(values, (resamples, count))
    errors = np.maximum(drawn.std(axis=1, ddof=1), _ROUNDING) / math.sqrt(count)
    tail = (1 - confidence) / 2
    above, below = np.quantile((drawn.mean(axis=1) - mean) / errors, [tail, 1 - tail]) * [-1, 1]
    t = stdtrit(count - 1, 1 - tail)
    down, up = np.clip([below, above], t, _MOST_STRETCH * t) * sd / math.sqrt(count)
    return mean, float(mean - down), float(mean + up)


def paired_test(differences: Floats, alternative: str = "two-sided") -> tuple[float, float]:
    """Wilcoxon's p, and the rank-biserial correlation (from -1 to 1) as effect size."""
    from scipy import stats  # A second to import, which most commands can do without.

    differences = differences[~np.isnan(differences)]
    if len(differences) < 2:
        return np.nan, np.nan
    unequal = differences[differences != 0]
    if len(unequal) == 0:
        return 1.0, 0.0
    ranks = stats.rankdata(np.abs(unequal))
    p = stats.wilcoxon(unequal, alternative=alternative).pvalue if len(unequal) > 1 else 1.0
    return float(p), float(ranks @ np.sign(unequal) / ranks.sum())


def holm(p_values: Floats) -> Floats:
    """Holm's correction for the number of tests. A missing p stays missing, and is not counted."""
    order = np.argsort(p_values)[: np.sum(~np.isnan(p_values))]
    corrected = np.full(len(p_values), np.nan)
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return corrected.clip(max=1.0)


def fewest_subjects(level: float) -> int:
    """With fewer, Wilcoxon's two-sided p stays at or above `level` even if all subjects agree."""
    return math.floor(math.log2(2 / level)) + 1


def sd_interval(values: Floats, confidence: float) -> tuple[float, float]:
    """The chi-square interval of a standard deviation."""
    from scipy.special import chdtri

    freedom, tail = len(values) - 1, (1 - confidence) / 2
    squares = freedom * values.var(ddof=1)
    return math.sqrt(squares / chdtri(freedom, tail)), math.sqrt(
        squares / chdtri(freedom, 1 - tail)
    )


def subjects_needed(difference: float, sd: float, level: float, power: float) -> int:
    """For that test to find a true `difference`, by Guenther's formula for the paired t test."""
    z_level, z_power = (NormalDist().inv_cdf(share) for share in (1 - level / 2, power))
    for_t_test = ((z_level + z_power) * sd / difference) ** 2 + z_level**2 / 2
    return max(math.ceil(for_t_test / _RANK_EFFICIENCY), fewest_subjects(level))
