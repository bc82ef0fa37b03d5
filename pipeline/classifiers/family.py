"""What a family of classifiers is, and what the families share.

A `Family` is a kind of classifier with its options, such as the random forest. It has at most one
parameter that is tuned, and with a value for that it is a `Candidate`. Fitting a candidate gives a
`Predictor`.

Most families let scikit-learn do the fitting, and import it only then. The predictor keeps just the
fitted numbers, as plain arrays. So it scores one sample in microseconds, and a model file needs no
pickle.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, Protocol

import numpy as np
from annotated_types import Ge, Gt, MinLen
from threadpoolctl import ThreadpoolController

from pipeline.arrays import Floats
from pipeline.classifiers.labelled import Labelled
from pipeline.parts import Part

BOUNDARY = 0.5
"""A score above this is a verdict of stress."""
DECADES = (1e-4, 1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3, 1e4)
"""The published search tries these values for the C and the σ of the SVMs."""
Counts = Annotated[tuple[Annotated[int, Ge(1)], ...], MinLen(1)]
Sizes = Annotated[tuple[Annotated[float, Gt(0)], ...], MinLen(1)]


class Predictor(Protocol):
    def score(self, features: Floats) -> Floats:
        """A score from 0 to 1 for each row, which does not depend on the other rows."""

    def fits(self, width: int) -> bool:
        """Whether its arrays are sound for so many features. This guards against damaged files."""


class Family(Part, ABC):
    """The options of all families share the section `classifier`, as a study may use several."""

    kind: ClassVar[str]
    predictor: ClassVar[Any]
    """`fit` returns this dataclass. Model files store its fields, so their names must stay."""
    published: ClassVar[bool] = False
    """The published search tries the published families, and settles a tie by their `order`."""
    cost: ClassVar[int] = 0
    """The search tries a costly family last, when it can be dropped soonest."""
    scales: ClassVar[bool] = False
    """A family that scales standardises the features, on its training samples."""
    learns: ClassVar[bool] = True

    @property
    def name(self) -> str:
        """Its name in the tables."""
        return self.kind

    @property
    def caption(self) -> str:
        """Its name in the report."""
        return self.title

    def values(self, searching: bool) -> tuple[float, ...]:
        """The values of its tuned parameter to try, alone or in the published search."""
        return (0,)

    @abstractmethod
    def fit(self, value: float, data: Labelled, seed: int) -> Predictor:
        """A predictor that has seen these samples and no others, in its scaling too."""

    def score_each(
        self, values: list[float], train: Labelled, test: Floats, seed: int
    ) -> Iterator[Floats]:
        """The test scores for each value. A family may override this to share work among them."""
        for value in values:
            yield self.fit(value, train, seed).score(test)

    @abstractmethod
    def phrase(self, value: float) -> str:
        """The words for the classifier with this value, in the report's methods paragraph."""


class Candidate(NamedTuple):
    """A family with a value of its tuned parameter: the number of trees, C, σ or k."""

    family: Family
    value: float


@dataclass(frozen=True)
class Scaled:
    """The base of the predictors that standardise their features."""

    mean: Floats
    scale: Floats

    def standardise(self, features: Floats) -> Floats:
        return (features - self.mean) / self.scale

    def fits(self, width: int) -> bool:
        return self.mean.shape == self.scale.shape == (width,) and bool((self.scale > 0).all())


def fit_scaling(features: Floats) -> Scaled:
    from sklearn.preprocessing import StandardScaler

    scaler = StandardScaler().fit(features)
    return Scaled(scaler.mean_, scaler.scale_)


def squared_distances(points: Floats, row: Floats) -> Floats:
    offsets = points - row
    return np.asarray(np.einsum("ij,ij->i", offsets, offsets))


def logistic(margins: Floats) -> Floats:
    """Turn log-odds into scores from 0 to 1."""
    return 0.5 + 0.5 * np.tanh(0.5 * margins)


@contextmanager
def one_thread() -> Iterator[None]:
    """Fit on one thread, since sums over several threads differ in their last digits."""
    with _thread_pools().limit(limits=1):
        yield


@cache
def _thread_pools() -> Any:
    # A limit reaches only the libraries that are loaded, so scikit-learn's must be loaded first.
    import sklearn.svm  # noqa: F401

    return ThreadpoolController()
