"""k nearest neighbours. The score is the share of stress among a sample's neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.classifiers.family import Counts, Family, Scaled, fit_scaling, squared_distances
from pipeline.classifiers.labelled import Labelled
from pipeline.parts import Key


@dataclass(frozen=True)
class Neighbours(Scaled):
    points: Floats
    labels: Ints
    k: int

    def score(self, features: Floats) -> Floats:
        scores = []
        for row in self.standardise(features):
            distances = squared_distances(self.points, row)
            nearest = np.argpartition(distances, self.k - 1)[: self.k]
            scores.append(self.labels[nearest].mean())
        return np.array(scores, float)

    def fits(self, width: int) -> bool:
        if self.labels.ndim != 1 or self.points.shape != (len(self.labels), width):
            return False
        labels_are_binary = bool(np.isin(self.labels, (0, 1)).all())
        k_is_possible = self.k in range(1, len(self.labels) + 1)
        return super().fits(width) and labels_are_binary and k_is_possible


@dataclass(frozen=True)
class NeighboursFamily(Family):
    """k nearest neighbours (k-NN), with the best k of its grid."""

    kind = "knn"
    title = "k-NN"
    order = 4
    predictor = Neighbours
    published = True
    scales = True
    cost = 1

    grid: Annotated[Counts, Key("grid.k")] = tuple(range(1, 20, 2))
    """k-NN takes the best of these numbers of neighbours."""

    def values(self, searching: bool) -> tuple[float, ...]:
        return self.grid

    def fit(self, value: float, data: Labelled, seed: int) -> Neighbours:
        scaling = fit_scaling(data.features)
        points = scaling.standardise(data.features)
        k = min(int(value), len(data.label))
        return Neighbours(scaling.mean, scaling.scale, points, data.label, k)

    def score_each(
        self, values: list[float], train: Labelled, test: Floats, seed: int
    ) -> Iterator[Floats]:
        """One query serves every k."""
        from sklearn.neighbors import NearestNeighbors

        widest = self.fit(max(values), train, seed)
        index = NearestNeighbors(n_neighbors=widest.k).fit(widest.points)
        nearest = index.kneighbors(widest.standardise(test), return_distance=False)
        labels = train.label[nearest]
        for k in values:
            yield labels[:, : int(k)].mean(axis=1)

    def phrase(self, value: float) -> str:
        return f"k-NN (k = {value:g})"
