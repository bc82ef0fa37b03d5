"""k nearest neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.classifiers.contract import Counts, Family
from pipeline.classifiers.labelled import Labelled
from pipeline.classifiers.scaling import Scaled, fit_scaling, squared_distances
from pipeline.parts import Key


@dataclass(frozen=True)
class Neighbours(Scaled):
    points: Floats
    labels: Ints
    k: int

    def score(self, features: Floats) -> Floats:
        nearest = (
            np.argpartition(squared_distances(self.points, row), self.k - 1)[: self.k]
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
class NeighboursFamily(Family):
    """k nearest neighbours (k-NN), with the best k of its grid."""

    kind = "knn"
    title = "k-NN"
    order = 4
    predictor = Neighbours
    published = scales = True
    cost = 1

    grid: Annotated[Counts, Key("grid.k")] = tuple(range(1, 20, 2))
    """The numbers of neighbours."""

    def values(self, searching: bool) -> tuple[float, ...]:
        return self.grid

    def fit(self, value: float, data: Labelled, seed: int) -> Neighbours:
        scaling = fit_scaling(data.features)
        points, k = scaling.standardise(data.features), min(int(value), len(data.label))
        return Neighbours(scaling.mean, scaling.scale, points, data.label, k)

    def score_each(
        self, values: list[float], train: Labelled, test: Floats, seed: int
    ) -> Iterator[Floats]:
        """One query serves every k."""
        from sklearn.neighbors import NearestNeighbors

        widest = self.fit(max(values), train, seed)
        index = NearestNeighbors(n_neighbors=widest.k).fit(widest.points)
        nearest = train.label[index.kneighbors(widest.standardise(test), return_distance=False)]
        return (nearest[:, : int(k)].mean(axis=1) for k in values)

    def phrase(self, value: float) -> str:
        return f"k-NN (k = {value:g})"
