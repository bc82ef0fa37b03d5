"""Labelled samples, and their division into training and test."""

from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Bools, Floats, Ints, thinned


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
    columns: tuple[str, ...] = ()
    """The names of the features."""
    cohort: Ints | None = None

    @property
    def cohorts(self) -> Ints:
        return np.zeros_like(self.subject) if self.cohort is None else self.cohort

    def thin(self, rows: Ints, most: int) -> Ints:
        """At most `most` of these rows, evenly spread, and with an equal limit for each cohort."""
        parts = [rows[self.cohorts[rows] == cohort] for cohort in np.unique(self.cohorts[rows])]
        kept = [part[thinned(len(part), most // len(parts))] for part in parts]
        return np.concatenate([rows[:0], *kept])

    def select(self, rows: Ints) -> "Labelled":
        return Labelled(
            self.features[rows], self.label[rows], self.time[rows],
            self.recording[rows], self.subject[rows], self.reach_s, self.columns,
            self.cohorts[rows],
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
