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
    """The conclusions rest on the split that has the most trust."""
    trains_on_neighbours: ClassVar[bool] = True
    """If true, the seconds around a test sample may train, and the split names no winner."""
    trains_on_same_recording: ClassVar[bool] = True
    """If true, a method that remembers minutes leaks."""
    within_subject: ClassVar[bool] = True
    """If true, it cuts each subject's samples alone, and else everyone's together."""
    selects_on_test_folds: ClassVar[bool] = False
    """If true, the winning classifier is chosen on the folds that then score it, as published."""
    tests_saved_model: ClassVar[bool] = False
    why_one_class: ClassVar[str] = ""
    """This ends the message for a user whose folds are left with one class."""
    cure: ClassVar[str] = "Check the stages and labels of the protocol"
    """This is the advice for a user whose protocol lets the split score nobody."""
    foreseen: ClassVar[str] = ""
    """A subject may be left out for this reason, which says nothing against their data."""

    kind: str

    @abstractmethod
    def cut(self, data: Labelled, seed: int) -> list[Fold]:
        """Give folds that test each sample exactly once."""

    @abstractmethod
    def sentence(self) -> str:
        """Describe the split for the methods paragraph, without its full stop."""

    def surely_trains(self, data: Labelled) -> bool:
        """Say whether it is plain, without cutting, that every fold has both classes."""
        return False

    def departures(self) -> list[str]:
        return [f"the evaluation on {self.title} is not in the sources"]

    def inner(self, training: Labelled) -> "Split":
        """Give the split for choosing a classifier inside one fold's training samples."""
        return self

    def unsupported(self, cohort: Cohort) -> str | None:
        """Say why this cohort cannot be split this way, if it cannot."""
        return None


def most_trusted(splits: Mapping[str, Split]) -> str:
    """Give the name of the split that conclusions rest on."""
    return max(splits, key=lambda name: (not splits[name].trains_on_neighbours, splits[name].trust))


def require_both_classes(label: Ints, each: int) -> None:
    """Refuse samples with fewer than `each` of either class."""
    for name, count in zip(("non-stress", "stress"), np.bincount(label, minlength=2), strict=True):
        if count < each:
            if count == 0:
                raise UnusableError(f"no {name} samples")
            raise UnusableError(f"only {count} of the {each} needed {name} samples")
