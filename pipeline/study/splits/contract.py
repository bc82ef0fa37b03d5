"""What every split is: frozen options that cut labelled samples into folds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pipeline.arrays import Bools, Floats, Ints


class UnusableError(Exception):
    """These samples cannot be evaluated. The text is the reason that the report gives."""


@dataclass(frozen=True)
class Labelled:
    """Labelled samples, in order of subject, recording and time."""

    features: Floats
    label: Ints
    time: Floats
    recording: Ints
    subject: Ints
    reach_s: float = 0.0
    """How far back a sample's own window reaches."""

    def select(self, rows: Ints) -> "Labelled":
        return Labelled(
            self.features[rows], self.label[rows], self.time[rows],
            self.recording[rows], self.subject[rows], self.reach_s,
        )  # fmt: skip


@dataclass(frozen=True)
class Fold:
    train: Ints
    test: Ints

    @classmethod
    def holding_out(cls, test: Bools) -> "Fold":
        return cls(np.flatnonzero(~test), np.flatnonzero(test))

    def can_train(self, data: Labelled) -> bool:
        return len(np.unique(data.label[self.train])) == 2


@dataclass(frozen=True, kw_only=True)
class Split(ABC):
    within_subject: ClassVar[bool] = True
    selects_on_test_folds: ClassVar[bool] = False
    """Whether, as published, the winning classifier is chosen on the folds that then score it."""
    why_one_class: ClassVar[str] = ""
    """What to tell a user whose folds are left with one class."""

    kind: str

    @abstractmethod
    def cut(self, data: Labelled, seed: int) -> list[Fold]:
        """Folds that test each sample exactly once."""

    def inner(self, training: Labelled) -> "Split":
        """The split for choosing a classifier inside one fold's training samples."""
        return self

    def objection(self, recordings_by_subject: list[int]) -> str | None:
        """Why a cohort with these numbers of recordings cannot be split this way."""
        return None


def require_both_classes(label: Ints, each: int) -> None:
    """Refuse samples with fewer than `each` of either class."""
    for name, count in zip(("non-stress", "stress"), np.bincount(label, minlength=2), strict=True):
        if count < each:
            found = f"only {count} of the {each} needed" if count else "no"
            raise UnusableError(f"{found} {name} samples")


def thinned(count: int, most: int) -> Ints:
    """At most `most` of `count` rows, evenly spread."""
    kept = min(count, most)
    return np.arange(kept) * count // max(kept, 1)
