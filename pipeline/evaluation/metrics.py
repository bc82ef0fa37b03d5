"""How well scores tell the labels apart. A figure that is undefined is NaN, never zero."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints
from pipeline.classifiers.family import BOUNDARY
from pipeline.classifiers.search import f1_of

CHANCE = 0.5
"""The AUROC of scores that know nothing."""


def ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan


def mean_of(parts: list[NDArray[Any]]) -> float:
    """The mean of the values that exist; NaN if none does."""
    values = np.concatenate(parts)
    return ratio(np.nansum(values), np.isfinite(values).sum())


def auroc_of(label: Ints, score: Floats) -> float:
    """The chance that a stress sample outscores a non-stress one; a tie counts half."""
    calm, stress = np.sort(score[label == 0]), score[label == 1]
    wins = np.searchsorted(calm, stress, "left") + np.searchsorted(calm, stress, "right")
    return ratio(wins.sum() / 2, len(calm) * len(stress))


def balanced_accuracy_of(label: Ints, score: Floats) -> float:
    """For verdicts of two values, this equals their AUROC."""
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
    """The true positive rate at each false positive rate. Both classes must be there."""
    cuts = np.unique(score)[::-1]
    false, true = (
        np.r_[0.0, 1 - np.searchsorted(np.sort(own), cuts) / len(own)]
        for own in (score[label == 0], score[label == 1])
    )
    return np.asarray(np.interp(false_positive_rates, false, true))
