"""Which features a subject's classifier depends on (KR 2020-0066290 A, Table 4)."""

import numpy as np

from pipeline.arrays import Floats
from pipeline.classifiers.forest import ForestFamily
from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.classifiers.linear_svm import LinearSvmFamily
from pipeline.evaluation.metrics import auroc_of

_SHUFFLES = 3


def linear_weights(data: Labelled, seed: int) -> Floats:
    """The absolute weights of a linear SVM (C = 1) on scaled features."""
    return np.abs(LinearSvmFamily().fit(1.0, data, seed).weights)


def permutation_importance(data: Labelled, folds: list[Fold], trees: int, seed: int) -> Floats:
    """How far a forest's out-of-fold AUROC falls when one feature is shuffled within each fold."""
    count, width = data.features.shape
    random = np.random.default_rng(seed)
    intact, shuffled = np.empty(count), np.empty((width, _SHUFFLES, count))
    for fold in folds:
        forest = ForestFamily().fit(trees, data.select(fold.train), seed)
        intact[fold.test] = forest.score(data.features[fold.test])
        for column, repeat in np.ndindex(width, _SHUFFLES):
            test = data.features[fold.test]
            random.shuffle(test[:, column])
            shuffled[column, repeat, fold.test] = forest.score(test)
    without = [[auroc_of(data.label, score) for score in repeats] for repeats in shuffled]
    return np.asarray(auroc_of(data.label, intact) - np.mean(without, axis=1))
