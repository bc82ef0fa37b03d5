"""The classifiers on offer, and the published grids."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le, MinLen

from pipeline.methods.contract import ClassifierName, Method

Family = Literal["forest", "linear_svm", "kernel_svm", "knn", "boosted"]
Counts = Annotated[tuple[Annotated[int, Ge(1)], ...], MinLen(1)]
Sizes = Annotated[tuple[Annotated[float, Gt(0)], ...], MinLen(1)]

_DECADES = (1e-4, 1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3, 1e4)


@dataclass(frozen=True)
class Candidate:
    """A family with its one parameter: trees, C, σ, k or rounds."""

    family: Family
    value: float


@dataclass(frozen=True)
class Grid:
    trees: Counts = tuple(range(2, 71, 2))
    c: Sizes = _DECADES
    sigma: Sizes = _DECADES
    k: Counts = tuple(range(1, 20, 2))


@dataclass(frozen=True)
class Boosting:
    rounds: Annotated[int, Ge(1)] = 200
    learning_rate: Annotated[float, Gt(0), Le(1)] = 0.08
    depth: Annotated[int, Ge(1)] = 2
    feature_share: Annotated[float, Gt(0), Le(1)] = 0.2


@dataclass(frozen=True)
class Classifier:
    name: ClassifierName = "auto"
    trees: Annotated[int, Ge(1)] = 70
    kernel_c: Annotated[float, Gt(0)] = 1.0
    max_kernel_samples: Annotated[int, Ge(100)] = 20_000
    grid: Grid = Grid()
    boosting: Boosting = Boosting()

    def resolve(self, method: Method, as_published: bool) -> "Classifier":
        """`auto` is the method's own choice, else the search where published, else the forest."""
        name = method.classifier if self.name == "auto" else self.name
        if name == "auto":
            name = "search" if as_published else "forest"
        return replace(self, name=name)

    def plain_forest(self) -> "Classifier":
        return replace(self, name="forest")

    def candidates(self) -> list[Candidate]:
        """What is tried, in the order that settles a tie."""
        if self.name in ("auto", "forest"):
            return [Candidate("forest", self.trees)]
        if self.name == "boosted":
            return [Candidate("boosted", self.boosting.rounds)]
        grids: dict[Family, tuple[float, ...]] = {
            "forest": self.grid.trees,
            "linear_svm": self.grid.c,
            "kernel_svm": self.grid.sigma,
            "knn": self.grid.k,
        }
        return [
            Candidate(family, value)
            for family, values in grids.items()
            if self.name in ("search", family)
            for value in values
        ]
