"""The support vector machine with a Gaussian kernel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt

from pipeline.arrays import Floats, Ints, thinned
from pipeline.classifiers.family import (
    DECADES,
    Family,
    Scaled,
    Sizes,
    fit_scaling,
    logistic,
    squared_distances,
)
from pipeline.classifiers.labelled import Labelled
from pipeline.parts import Key

_MAX_MATRIX_SAMPLES = 5500
"""Two square matrices of this size take 0.5 GB. Beyond it, libsvm computes rows as needed."""
_ROWS_AT_A_TIME = 64
"""So few rows of the kernel stay in the processor's cache."""
_LOWEST_EXPONENT = -80.0
"""Below this the kernel is 0 for all purposes, and denormal numbers are slow."""


@dataclass(frozen=True)
class KernelSvm(Scaled):
    vectors: Floats
    weights: Floats
    intercept: float
    gamma: float

    def score(self, features: Floats) -> Floats:
        margins = [
            self.weights @ np.exp(-self.gamma * squared_distances(self.vectors, row))
            for row in self.standardise(features)
        ]
        return logistic(np.array(margins, float) + self.intercept)

    def fits(self, width: int) -> bool:
        shapes_agree = self.weights.ndim == 1 and self.vectors.shape == (len(self.weights), width)
        return super().fits(width) and shapes_agree and self.gamma > 0


@dataclass(frozen=True)
class KernelSvmFamily(Family):
    """An SVM with a Gaussian kernel, with the best width σ of its grid."""

    kind = "kernel_svm"
    title = "kernel SVM"
    order = 3
    predictor = KernelSvm
    published = True
    scales = True
    cost = 3

    kernel_c: Annotated[float, Gt(0)] = 1.0
    """The kernel SVM has this C. A larger one fits the training samples more closely."""
    max_kernel_samples: Annotated[int, Ge(100)] = 20_000
    """The kernel SVM is fitted on at most so many samples, as its cost grows with their square."""
    grid: Annotated[Sizes, Key("grid.sigma")] = DECADES
    """The kernel SVM takes the best of these widths σ."""

    def values(self, searching: bool) -> tuple[float, ...]:
        return self.grid

    def fit(self, value: float, data: Labelled, seed: int) -> KernelSvm:
        from sklearn.svm import SVC

        scaling = fit_scaling(data.features)
        rows = _thinned_by_class(data.label, self.max_kernel_samples)
        svm = SVC(C=self.kernel_c, gamma=_gamma(value))
        svm.fit(scaling.standardise(data.features)[rows], data.label[rows])
        return KernelSvm(
            mean=scaling.mean,
            scale=scaling.scale,
            vectors=svm.support_vectors_,
            weights=svm.dual_coef_[0],
            intercept=float(svm.intercept_[0]),
            gamma=svm.gamma,
        )

    def score_each(
        self, values: list[float], train: Labelled, test: Floats, seed: int
    ) -> Iterator[Floats]:
        """One distance matrix serves every σ."""
        from scipy.spatial.distance import cdist
        from sklearn import config_context
        from sklearn.svm import SVC

        most_samples = min(_MAX_MATRIX_SAMPLES, self.max_kernel_samples)
        if len(train.label) > most_samples or len(test) > most_samples:
            yield from super().score_each(values, train, test, seed)
            return
        scaling = fit_scaling(train.features)
        points = scaling.standardise(train.features)
        # The matrix has the rows of the training samples first, and then those of the test.
        distances = cdist(np.vstack([points, scaling.standardise(test)]), points, "sqeuclidean")
        kernel = np.empty_like(distances)
        closest = distances.min(where=distances > 0, initial=np.inf)
        score_if_isolated = None
        for sigma in values:
            # Under a very narrow kernel no sample reaches another, and all such σ give one result.
            is_isolated = closest * -_gamma(sigma) <= _LOWEST_EXPONENT
            if is_isolated and score_if_isolated is not None:
                yield score_if_isolated
                continue
            _fill_kernel(kernel, distances, sigma)
            with config_context(assume_finite=True):
                svm = SVC(C=self.kernel_c, kernel="precomputed")
                svm.fit(kernel[: len(points)], train.label)
            weights = np.zeros(len(points))
            weights[svm.support_] = svm.dual_coef_[0]
            score = logistic(kernel[len(points) :] @ weights + svm.intercept_[0])
            if is_isolated:
                score_if_isolated = score
            yield score

    def phrase(self, value: float) -> str:
        return f"a kernel SVM (σ = {value:g})"


def _fill_kernel(kernel: Floats, distances: Floats, sigma: float) -> None:
    """The exponential takes most of the time, so it is computed once for each pair of samples."""

    def gaussian(squared: Floats) -> Floats:
        exponent = squared * -_gamma(sigma)
        np.maximum(exponent, _LOWEST_EXPONENT, out=exponent)
        return np.exp(exponent, out=exponent)

    training = distances.shape[1]
    for first in range(0, training, _ROWS_AT_A_TIME):
        rows = slice(first, min(first + _ROWS_AT_A_TIME, training))
        from_diagonal = gaussian(distances[rows, first:])
        kernel[rows, first:] = from_diagonal
        kernel[first:training, rows] = from_diagonal.T
    kernel[training:] = gaussian(distances[training:])


def _gamma(sigma: float) -> float:
    return 1 / (2 * sigma**2)


def _thinned_by_class(labels: Ints, most: int) -> Ints:
    """About `most` rows, evenly spread, among which each class keeps its share."""
    kept = []
    for label in (0, 1):
        rows = np.flatnonzero(labels == label)
        share = math.ceil(most * len(rows) / len(labels))
        kept.append(rows[thinned(len(rows), share)])
    return np.sort(np.concatenate(kept))
