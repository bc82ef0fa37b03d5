"""What every family of classifiers is: frozen options that fit a predictor."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, NamedTuple, Protocol

import numpy as np
from annotated_types import Ge, Gt, MinLen

from pipeline.arrays import Bools, Floats
from pipeline.classifiers.labelled import Labelled
from pipeline.parts import Part

BOUNDARY = 0.5
"""A score above this is a verdict of stress."""
DECADES = (1e-4, 1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3, 1e4)
Counts = Annotated[tuple[Annotated[int, Ge(1)], ...], MinLen(1)]
Sizes = Annotated[tuple[Annotated[float, Gt(0)], ...], MinLen(1)]


class Predictor(Protocol):
    def score(self, features: Floats) -> Floats:
        """From 0 to 1 for each row, whatever other rows are scored with it."""

    def fits(self, width: int) -> bool:
        """Whether its arrays are sound for so many features. A model file's are checked."""


class Family(Part, ABC):
    """Its options share the section `classifier`, since one study may use several families."""

    kind: ClassVar[str]
    predictor: ClassVar[Any]
    """The dataclass that `fit` returns. Model files store its fields, so their names stay."""
    published: ClassVar[bool] = False
    """Whether it is in the published search. There, `order` settles a tie."""
    cost: ClassVar[int] = 0
    """The search tries the dearest last, when the others have set the mark that it must reach."""
    scales: ClassVar[bool] = False
    """Whether it standardises the features, on its training samples."""
    learns: ClassVar[bool] = True

    @property
    def name(self) -> str:
        """As the tables give it."""
        return self.kind

    @property
    def caption(self) -> str:
        """As the report gives it."""
        return self.title

    def values(self, searching: bool) -> tuple[float, ...]:
        """The values of its one tuned parameter to try, alone or in the published search."""
        return (0,)

    @abstractmethod
    def fit(self, value: float, data: Labelled, seed: int) -> Predictor:
        """A predictor that has seen these samples and no others, in its scaling too."""

    def score_each(
        self, values: list[float], train: Labelled, test: Floats, seed: int
    ) -> Iterator[Floats]:
        """The test scores for each value. A family may share work between them."""
        return (self.fit(value, train, seed).score(test) for value in values)

    def may_flag(self, values: list[float], train: Labelled, test: Floats) -> Iterator[Bools]:
        """For each value, False at test samples that surely get no verdict of stress.

        It spares the search the fits that cannot win, so it is worth having only if it is cheap.
        """
        return (np.ones(len(test), bool) for _ in values)

    @abstractmethod
    def phrase(self, value: float) -> str:
        """The classifier with this value, for the methods paragraph."""


class Candidate(NamedTuple):
    """A family with a value of its one parameter: trees, C, σ or k."""

    family: Family
    value: float


def logistic(margins: Floats) -> Floats:
    """Log-odds as a score from 0 to 1."""
    return 0.5 + 0.5 * np.tanh(0.5 * margins)
