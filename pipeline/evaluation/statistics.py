"""Uncertainty over subjects."""

import numpy as np

from pipeline.arrays import Floats


def mean_with_interval(
    values: Floats, resamples: int, confidence: float, seed: int
) -> tuple[float, float, float]:
    """The mean of the values that exist, and its percentile bootstrap interval."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return (values[0] if len(values) else np.nan), np.nan, np.nan
    means = np.random.default_rng(seed).choice(values, (resamples, len(values))).mean(axis=1)
    low, high = np.quantile(means, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(values.mean()), float(low), float(high)


def paired_test(differences: Floats) -> tuple[float, float]:
    """Wilcoxon's two-sided p, and the rank-biserial correlation (from -1 to 1) as effect size."""
    from scipy import stats  # A second to import, which most commands can do without.

    differences = differences[~np.isnan(differences)]
    if len(differences) < 2:
        return np.nan, np.nan
    unequal = differences[differences != 0]
    if len(unequal) == 0:
        return 1.0, 0.0
    ranks = stats.rankdata(np.abs(unequal))
    p = stats.wilcoxon(unequal).pvalue if len(unequal) > 1 else 1.0
    return float(p), float(ranks @ np.sign(unequal) / ranks.sum())


def holm(p_values: Floats) -> Floats:
    """Holm's correction for the number of tests. A missing p stays missing, and is not counted."""
    order = np.argsort(p_values)[: np.sum(~np.isnan(p_values))]
    corrected = np.full(len(p_values), np.nan)
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return corrected.clip(max=1.0)
