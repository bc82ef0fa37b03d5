"""The support vector machine with a Gaussian kernel."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt

from pipeline.arrays import Bools, Floats, Ints, thinned
from pipeline.classifiers.contract import DECADES, Family, Sizes, logistic
from pipeline.classifiers.labelled import Labelled
from pipeline.classifiers.scaling import Scaled, fit_scaling, squared_distances
from pipeline.parts import Key

_MAX_MATRIX_SAMPLES = 5500
"""Two square matrices of this size take 0.5 GB. Beyond it, libsvm computes rows as needed."""
_LOWEST_EXPONENT = -80.0
"""Below this the kernel is 0 for all purposes, and denormal numbers are slow."""
_NEIGHBOURS = 16
_ROUNDING = 1e-9
"""The most that a squared distance may be off."""
_SOLVER_SLACK = 0.02
"""Of a margin. libsvm stops within 0.001 of it."""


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
    published = scales = True
    cost = 3

    kernel_c: Annotated[float, Gt(0)] = 1.0
    """The kernel SVM's C."""
    max_kernel_samples: Annotated[int, Ge(100)] = 20_000
    """The most samples that it is fitted on, since its cost grows with their square."""
    grid: Annotated[Sizes, Key("grid.sigma")] = DECADES
    """Its values of σ."""

    def values(self, searching: bool) -> tuple[float, ...]:
        return self.grid

    def fit(self, value: float, data: Labelled, seed: int) -> KernelSvm:
        from sklearn.svm import SVC

        scaling = fit_scaling(data.features)
        rows = _thinned_by_class(data.label, self.max_kernel_samples)
        svm = SVC(C=self.kernel_c, gamma=_gamma(value))
        svm.fit(scaling.standardise(data.features)[rows], data.label[rows])
        return KernelSvm(
            scaling.mean, scaling.scale,
            svm.support_vectors_, svm.dual_coef_[0], float(svm.intercept_[0]), svm.gamma,
        )  # fmt: skip

    def score_each(
        self, values: list[float], train: Labelled, test: Floats, seed: int
    ) -> Iterator[Floats]:
        """One distance matrix serves every σ."""
        from scipy.spatial.distance import cdist
        from sklearn import config_context
        from sklearn.svm import SVC

        if max(len(train.label), len(test)) > min(_MAX_MATRIX_SAMPLES, self.max_kernel_samples):
            yield from super().score_each(values, train, test, seed)
            return
        scaling = fit_scaling(train.features)
        points = scaling.standardise(train.features)
        distances = cdist(np.vstack([points, scaling.standardise(test)]), points, "sqeuclidean")
        kernel = np.empty_like(distances)
        for sigma in values:
            np.multiply(distances, -_gamma(sigma), out=kernel)
            np.exp(np.maximum(kernel, _LOWEST_EXPONENT, out=kernel), out=kernel)
            with config_context(assume_finite=True):
                svm = SVC(C=self.kernel_c, kernel="precomputed")
                svm.fit(kernel[: len(points)], train.label)
            weights = np.zeros(len(points))
            weights[svm.support_] = svm.dual_coef_[0]
            yield logistic(kernel[len(points) :] @ weights + svm.intercept_[0])

    def may_flag(self, values: list[float], train: Labelled, test: Floats) -> Iterator[Bools]:
        """A narrow kernel flags only what lies next to a stress sample, and is the slowest to fit.

        The calm samples' dual weights sum to at most C times the number of stress samples, s. So
        among the m > s most isolated ones, one has a weight of at most C s / m, and lies on or
        beyond its margin. That bounds the intercept.
        """
        stress, calm = np.sum(train.label == 1), np.sum(train.label == 0)
        if stress >= calm or stress + calm > self.max_kernel_samples:
            yield from super().may_flag(values, train, test)
            return
        scaling = fit_scaling(train.features)
        points, is_calm = scaling.standardise(train.features), train.label == 0
        among_calm = _most_kernel_sums(points[is_calm], points[is_calm], values)
        to_stress = _most_kernel_sums(points[~is_calm], scaling.standardise(test), values)
        for crowding, pull in zip(among_calm, to_stress, strict=True):
            others = np.sort(crowding)[stress:] - 1
            least = np.min(stress / np.arange(stress + 1, calm + 1) + others)
            yield self.kernel_c * (pull + least) > 1 - _SOLVER_SLACK

    def phrase(self, value: float) -> str:
        return f"a kernel SVM (σ = {value:g})"


def _gamma(sigma: float) -> float:
    return 1 / (2 * sigma**2)


def _most_kernel_sums(points: Floats, rows: Floats, sigmas: list[float]) -> Iterator[Floats]:
    """Upper bounds of each row's kernel, summed over the points."""
    from sklearn.neighbors import NearestNeighbors

    index = NearestNeighbors(n_neighbors=min(_NEIGHBOURS, len(points))).fit(points)
    nearest = (index.kneighbors(rows)[0] ** 2 - _ROUNDING).clip(min=0)
    for sigma in sigmas:
        kernel = np.exp(np.maximum(-_gamma(sigma) * nearest, _LOWEST_EXPONENT))
        yield kernel.sum(axis=1) + (len(points) - kernel.shape[1]) * kernel[:, -1]


def _thinned_by_class(labels: Ints, most: int) -> Ints:
    classes = (np.flatnonzero(labels == label) for label in (0, 1))
    kept = [rows[thinned(len(rows), -(-most * len(rows) // len(labels)))] for rows in classes]
    return np.sort(np.concatenate(kept))
