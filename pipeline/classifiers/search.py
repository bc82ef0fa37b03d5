"""The published grid search. It finds the winner of `GridSearchCV` at a fraction of the cost.

Two things make it fast. A family shares work among its candidates, in `Family.score_each`. And a
candidate is dropped once it could not win even with a perfect F1 in all its remaining folds.
"""

import numpy as np

from pipeline.arrays import Bools, Floats, Ints
from pipeline.classifiers.family import BOUNDARY, Candidate
from pipeline.classifiers.labelled import Fold, Labelled

_TIE = 1e-12
"""Sums of F1 that differ by less are equal, and the earlier candidate wins."""


def search(
    data: Labelled, folds: list[Fold], candidates: list[Candidate], seed: int
) -> tuple[Candidate, Floats]:
    """The candidate with the best mean F1 over the folds, and its out-of-fold scores."""
    f1_sums = dict.fromkeys(candidates, 0.0)
    scores = {candidate: np.full(len(data.label), np.nan) for candidate in candidates}
    families = dict.fromkeys(candidate.family for candidate in candidates)
    for family in sorted(families, key=lambda family: family.cost):
        running = [candidate for candidate in f1_sums if candidate.family is family]
        for folds_done, fold in enumerate(folds):
            folds_left = len(folds) - folds_done
            needed = max(f1_sums.values()) - _TIE
            running = [
                candidate for candidate in running if f1_sums[candidate] + folds_left >= needed
            ]
            if not running:
                break
            values = [candidate.value for candidate in running]
            train = data.select(fold.train)
            tested = family.score_each(values, train, data.features[fold.test], seed)
            for candidate, score in zip(running, tested, strict=True):
                scores[candidate][fold.test] = score
                f1 = f1_of(data.label[fold.test], score > BOUNDARY)
                f1_sums[candidate] += np.nan_to_num(f1)
    best = max(f1_sums.values())
    winner = next(candidate for candidate in candidates if f1_sums[candidate] >= best - _TIE)
    return winner, scores[winner]


def f1_of(label: Ints, stressed: Bools) -> float:
    """The F1 of these verdicts, or NaN if there is neither stress nor a verdict of it."""
    labelled_and_flagged = label.sum() + stressed.sum()
    if labelled_and_flagged == 0:
        return np.nan
    return float(2 * label[stressed].sum() / labelled_and_flagged)
