"""The random forest."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge

from pipeline.arrays import Floats
from pipeline.classifiers.contract import Counts, Family
from pipeline.classifiers.growing import grow_trees
from pipeline.classifiers.labelled import Labelled
from pipeline.classifiers.trees import Trees, join_trees
from pipeline.parts import Key


@dataclass(frozen=True)
class Forest(Trees):
    def by_size(self, features: Floats) -> Floats:
        """Column k holds the scores of the forest of the first k + 1 trees."""
        rounded = features.astype(np.float32).astype(float)  # As scikit-learn's trees see them.
        return np.cumsum(self.leaves(rounded), axis=1) / np.arange(1, len(self.roots) + 1)

    def score(self, features: Floats) -> Floats:
        return self.by_size(features)[:, -1].copy()


@dataclass(frozen=True)
class ForestFamily(Family):
    """A random forest."""

    kind = "forest"
    title = "random forest"
    order = 1
    predictor = Forest
    published = True

    trees: Annotated[int, Ge(1)] = 70
    """Of the plain forest, which also scores the sham control and the analyses."""
    grid: Annotated[Counts, Key("grid.trees")] = tuple(range(2, 71, 2))
    """The forest sizes that the search tries."""

    def values(self, searching: bool) -> tuple[float, ...]:
        return self.grid if searching else (self.trees,)

    def fit(self, value: float, data: Labelled, seed: int) -> Forest:
        return Forest(*join_trees([*grow_trees(data.features, data.label, int(value), seed)]))

    def score_each(
        self, values: list[float], train: Labelled, test: Floats, seed: int
    ) -> Iterator[Floats]:
        """A forest's first k trees are the forest that the same seed gives for k trees."""
        scores = self.fit(max(values), train, seed).by_size(test)
        return (scores[:, int(size) - 1] for size in values)

    def phrase(self, value: float) -> str:
        return f"a random forest of {value:g} trees"
