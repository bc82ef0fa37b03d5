"""How well scores tell the labels apart. A figure that is undefined is NaN, never zero."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints
from pipeline.classifiers.family import BOUNDARY
from pipeline.classifiers.search import f1_of

CHANCE = 0.5
"""Scores that know nothing have this AUROC."""


def ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan


def mean_of(parts: list[NDArray[Any]]) -> float:
    """Give the mean of the values that exist, or NaN if none does."""
    values = np.concatenate(parts)
    return ratio(np.nansum(values), np.isfinite(values).sum())


def auroc_of(label: Ints, score: Floats) -> float:
    """Give the chance that a stress sample outscores a non-stress one. A tie counts half."""
    calm = np.sort(score[label == 0])
    stress = score[label == 1]
    below = np.searchsorted(calm, stress, "left")
    below_or_equal = np.searchsorted(calm, stress, "right")
    return ratio((below + below_or_equal).sum() / 2, len(calm) * len(stress))


def balanced_accuracy_of(label: Ints, score: Floats) -> float:
    """The balanced accuracy equals the AUROC of the verdicts, which take two values."""
    return auroc_of(label, (score > BOUNDARY).astype(float))


def five_metrics(label: Ints, score: Floats) -> dict[str, float]:
    stressed = score > BOUNDARY
    hits = label[stressed].sum()
    return {
        "accuracy": ratio(np.sum(stressed == label), len(label)),
        "precision": ratio(hits, stressed.sum()),
        "recall": ratio(hits, label.sum()),
        "f1": f1_of(label, stressed),
        "auroc": auroc_of(label, score),
    }


def roc_curve(label: Ints, score: Floats, false_positive_rates: Floats) -> Floats:
    """Give the true positive rate at each false positive rate. Both classes must be there."""
    thresholds = np.unique(score)[::-1]

    def share_at_or_above(scores: Floats) -> Floats:
        return np.asarray(
            np.r_[0.0, 1 - np.searchsorted(np.sort(scores), thresholds) / len(scores)]
        )

    false = share_at_or_above(score[label == 0])
    true = share_at_or_above(score[label == 1])
    return np.asarray(np.interp(false_positive_rates, false, true))
