"""Fitted classifiers as plain arrays. The study and the live detector both score with these.

They need no scikit-learn, cost microseconds for one sample, and give a sample the same score
whatever others are scored with it.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.compiled import compiled

LEAF = -1


@dataclass(frozen=True)
class Trees:
    """All nodes of all trees. A node's children come after it; a leaf's `left` is `LEAF`."""

    roots: Ints
    feature: Ints
    threshold: Floats
    left: Ints
    right: Ints
    value: Floats

    def leaves(self, features: Floats) -> Floats:
        """For each sample (row) and tree (column), the value of the leaf that it reaches."""
        reached = _descend(
            np.array(features, float, order="C"),
            self.roots, self.feature, self.threshold, self.left, self.right,
        )  # fmt: skip
        return self.value[reached]

    def fits(self, width: int) -> bool:
        """Whether every walk ends at a leaf, and reads none but `width` features."""
        count = len(self.value)
        columns = (self.feature, self.threshold, self.left, self.right, self.value)
        if any(column.shape != (count,) for column in columns) or self.roots.ndim != 1:
            return False
        if any(
            links.dtype != np.int64 for links in (self.roots, self.feature, self.left, self.right)
        ):
            return False
        inner = np.flatnonzero(self.left != LEAF)
        children = np.array([self.left[inner], self.right[inner]])
        return bool(
            len(self.roots)
            and ((self.roots >= 0) & (self.roots < count)).all()
            and ((children > inner) & (children < count)).all()
            and ((self.feature[inner] >= 0) & (self.feature[inner] < width)).all()
        )


@dataclass(frozen=True)
class Forest(Trees):
    def by_size(self, features: Floats) -> Floats:
        """Column k holds the scores of the forest of the first k + 1 trees."""
        rounded = features.astype(np.float32).astype(float)  # As scikit-learn's trees see them.
        return np.cumsum(self.leaves(rounded), axis=1) / np.arange(1, len(self.roots) + 1)

    def score(self, features: Floats) -> Floats:
        return self.by_size(features)[:, -1].copy()


@dataclass(frozen=True)
class Boosted(Trees):
    def score(self, features: Floats) -> Floats:
        return logistic(np.cumsum(self.leaves(features), axis=1)[:, -1])


@dataclass(frozen=True)
class Scaled:
    mean: Floats
    scale: Floats

    def standardise(self, features: Floats) -> Floats:
        return (features - self.mean) / self.scale

    def fits(self, width: int) -> bool:
        return self.mean.shape == self.scale.shape == (width,) and bool((self.scale > 0).all())


@dataclass(frozen=True)
class LinearSvm(Scaled):
    weights: Floats
    intercept: float

    def score(self, features: Floats) -> Floats:
        return logistic((self.standardise(features) * self.weights).sum(axis=1) + self.intercept)

    def fits(self, width: int) -> bool:
        return super().fits(width) and self.weights.shape == (width,)


@dataclass(frozen=True)
class KernelSvm(Scaled):
    vectors: Floats
    weights: Floats
    intercept: float
    gamma: float

    def score(self, features: Floats) -> Floats:
        margins = [
            self.weights @ np.exp(-self.gamma * _squared_distances(self.vectors, row))
            for row in self.standardise(features)
        ]
        return logistic(np.array(margins, float) + self.intercept)

    def fits(self, width: int) -> bool:
        shapes_agree = self.weights.ndim == 1 and self.vectors.shape == (len(self.weights), width)
        return super().fits(width) and shapes_agree and self.gamma > 0


@dataclass(frozen=True)
class Neighbours(Scaled):
    points: Floats
    labels: Ints
    k: int

    def score(self, features: Floats) -> Floats:
        nearest = (
            np.argpartition(_squared_distances(self.points, row), self.k - 1)[: self.k]
            for row in self.standardise(features)
        )
        return np.array([self.labels[rows].mean() for rows in nearest], float)

    def fits(self, width: int) -> bool:
        shapes_agree = self.labels.ndim == 1 and self.points.shape == (len(self.labels), width)
        binary = bool(np.isin(self.labels, (0, 1)).all())
        return (
            super().fits(width)
            and shapes_agree
            and binary
            and self.k in range(1, len(self.labels) + 1)
        )


@dataclass(frozen=True)
class Level:
    """For a method that needs no labels: its level from 0 to 100 is the score."""

    def score(self, features: Floats) -> Floats:
        return features[:, 0] / 100

    def fits(self, width: int) -> bool:
        return width == 1


Predictor = Forest | Boosted | LinearSvm | KernelSvm | Neighbours | Level


def logistic(margins: Floats) -> Floats:
    """Log-odds as a score from 0 to 1."""
    return 0.5 + 0.5 * np.tanh(0.5 * margins)


def _squared_distances(points: Floats, row: Floats) -> Floats:
    offsets = points - row
    return np.asarray(np.einsum("ij,ij->i", offsets, offsets))


@compiled
def _descend(
    features: Floats, roots: Ints, feature: Ints, threshold: Floats, left: Ints, right: Ints
) -> Ints:
    reached = np.empty((len(features), len(roots)), np.int64)
    for tree in range(len(roots)):
        for row in range(len(features)):
            node = roots[tree]
            while left[node] != LEAF:
                node = (
                    left[node] if features[row, feature[node]] <= threshold[node] else right[node]
                )
            reached[row, tree] = node
    return reached
