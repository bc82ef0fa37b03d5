"""What every split is: frozen options that cut labelled samples into folds."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pipeline.arrays import Ints
from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.cohort.manifest import Cohort
from pipeline.parts import Part


class UnusableError(Exception):
    """These samples cannot be evaluated. The text is the reason that the report gives."""


@dataclass(frozen=True, kw_only=True)
class Split(Part, ABC):
    """The defaults assume the worst, so a new split is warned of until it says otherwise."""

    trust: ClassVar[int] = 0
    """The conclusions rest on the split with the most."""
    trains_on_neighbours: ClassVar[bool] = True
    """Whether the seconds around a test sample may train. If so, it names no winner."""
    trains_on_same_recording: ClassVar[bool] = True
    """If so, a method that remembers minutes leaks."""
    within_subject: ClassVar[bool] = True
    """Whether it cuts each subject's samples alone, or everyone's together."""
    selects_on_test_folds: ClassVar[bool] = False
    """Whether, as published, the winning classifier is chosen on the folds that then score it."""
    tests_saved_model: ClassVar[bool] = False
    why_one_class: ClassVar[str] = ""
    """What to tell a user whose folds are left with one class."""
    cure: ClassVar[str] = "Check the stages and labels of the protocol"
    """What to tell a user whose protocol lets it score nobody."""
    foreseen: ClassVar[str] = ""
    """A reason for leaving a subject out that says nothing against their data."""

    kind: str

    @abstractmethod
    def cut(self, data: Labelled, seed: int) -> list[Fold]:
        """Folds that test each sample exactly once."""

    @abstractmethod
    def sentence(self) -> str:
        """For the methods paragraph, without its full stop."""

    def surely_trains(self, data: Labelled) -> bool:
        """Whether it is plain without cutting that every fold has both classes to learn from."""
        return False

    def departures(self) -> list[str]:
        return [f"the evaluation on {self.title} is not in the sources"]

    def inner(self, training: Labelled) -> "Split":
        """The split for choosing a classifier inside one fold's training samples."""
        return self

    def unsupported(self, cohort: Cohort) -> str | None:
        """Why this cohort cannot be split this way."""
        return None


def most_trusted(splits: Mapping[str, Split]) -> str:
    """The name of the split that conclusions rest on."""
    return max(splits, key=lambda name: (not splits[name].trains_on_neighbours, splits[name].trust))


def require_both_classes(label: Ints, each: int) -> None:
    """Refuse samples with fewer than `each` of either class."""
    for name, count in zip(("non-stress", "stress"), np.bincount(label, minlength=2), strict=True):
        if count < each:
            found = f"only {count} of the {each} needed" if count else "no"
            raise UnusableError(f"{found} {name} samples")
