"""The published grid search, with `GridSearchCV`'s winner at a fraction of its cost.

One forest holds every smaller one, one neighbour query serves every k, and one distance matrix
every σ. A candidate is dropped once even perfect remaining folds could not let it win.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.neighbors import NearestNeighbors
from sklearn.svm import SVC

from pipeline.arrays import Floats, Ints
from pipeline.study.classifiers import fitting
from pipeline.study.classifiers.predictors import logistic
from pipeline.study.classifiers.settings import Candidate, Classifier, Family
from pipeline.study.metrics import BOUNDARY, f1_of
from pipeline.study.splits.contract import Fold, Labelled

_MAX_MATRIX_SAMPLES = 5500
"""Two square matrices of this size take 0.5 GB. Beyond it, libsvm computes rows as needed."""
_TIE = 1e-12

Scorer = Callable[[list[Candidate], Floats, Ints, Floats, Classifier, int], Iterator[Floats]]


def search(
    data: Labelled, folds: list[Fold], settings: Classifier, seed: int
) -> tuple[Candidate, Floats]:
    """The candidate with the best mean F1 over the folds, and its out-of-fold scores."""
    candidates = settings.candidates()
    totals: dict[Candidate, float] = {}
    scores: dict[Candidate, Floats] = {}
    for family, scorer in _SCORERS.items():
        running = {candidate: 0.0 for candidate in candidates if candidate.family == family}
        scores |= {candidate: np.full(len(data.label), np.nan) for candidate in running}
        for done, fold in enumerate(folds):
            needed = max([*totals.values(), *running.values()], default=0.0) - (len(folds) - done)
            running = {c: total for c, total in running.items() if total >= needed - _TIE}
            if not running:
                break
            train, test = data.features[fold.train], data.features[fold.test]
            tested = scorer(list(running), train, data.label[fold.train], test, settings, seed)
            for candidate, score in zip(list(running), tested, strict=True):
                scores[candidate][fold.test] = score
                running[candidate] += np.nan_to_num(f1_of(data.label[fold.test], score > BOUNDARY))
        totals |= running
    best = max(totals.values())
    winner = next(c for c in candidates if totals.get(c, -1.0) >= best - _TIE)
    return winner, scores[winner]


def _one_by_one(
    tried: list[Candidate], train: Floats, labels: Ints, test: Floats, how: Classifier, seed: int
) -> Iterator[Floats]:
    return (fitting.fit(candidate, train, labels, how, seed).score(test) for candidate in tried)


def _forests(
    tried: list[Candidate], train: Floats, labels: Ints, test: Floats, how: Classifier, seed: int
) -> Iterator[Floats]:
    sizes = [int(candidate.value) for candidate in tried]
    scores = fitting.fit_forest(max(sizes), train, labels, seed).by_size(test)
    return (scores[:, size - 1] for size in sizes)


def _neighbours(
    tried: list[Candidate], train: Floats, labels: Ints, test: Floats, how: Classifier, seed: int
) -> Iterator[Floats]:
    counts = [min(int(candidate.value), len(labels)) for candidate in tried]
    scaling = fitting.fit_scaling(train)
    index = NearestNeighbors(n_neighbors=max(counts)).fit(scaling.standardise(train))
    nearest = labels[index.kneighbors(scaling.standardise(test), return_distance=False)]
    return (nearest[:, :k].mean(axis=1) for k in counts)


def _kernels(
    tried: list[Candidate], train: Floats, labels: Ints, test: Floats, how: Classifier, seed: int
) -> Iterator[Floats]:
    if max(len(train), len(test)) > min(_MAX_MATRIX_SAMPLES, how.max_kernel_samples):
        yield from _one_by_one(tried, train, labels, test, how, seed)
        return
    scaling = fitting.fit_scaling(train)
    points = scaling.standardise(train)
    distances = cdist(np.vstack([points, scaling.standardise(test)]), points, "sqeuclidean")
    kernel = np.empty_like(distances)
    for candidate in tried:
        np.multiply(distances, -fitting.gamma_of(candidate.value), out=kernel)
        # Below -80 the kernel is 0 for all purposes, and denormal numbers are slow.
        np.exp(np.maximum(kernel, -80.0, out=kernel), out=kernel)
        with config_context(assume_finite=True):
            svm = SVC(C=how.kernel_c, kernel="precomputed").fit(kernel[: len(points)], labels)
        weights = np.zeros(len(points))
        weights[svm.support_] = svm.dual_coef_[0]
        yield logistic(kernel[len(points) :] @ weights + svm.intercept_[0])


# The dearest family comes last, when the others have set the mark that it must reach.
_SCORERS: dict[Family, Scorer] = {
    "forest": _forests,
    "boosted": _one_by_one,
    "knn": _neighbours,
    "linear_svm": _one_by_one,
    "kernel_svm": _kernels,
}
