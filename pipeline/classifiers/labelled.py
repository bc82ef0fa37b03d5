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
    """A sample's own window reaches back so many seconds."""
    columns: tuple[str, ...] = ()
    """The features have these names."""
    cohort: Ints | None = None

    @property
    def cohorts(self) -> Ints:
        """The number of each sample's cohort, which is 0 in a study of one cohort."""
        return np.zeros_like(self.subject) if self.cohort is None else self.cohort

    def thin(self, rows: Ints, most: int) -> Ints:
        """At most `most` of these rows, evenly spread, and with an equal limit for each cohort."""
        cohort_of_row = self.cohorts[rows]
        cohorts = np.unique(cohort_of_row)
        if len(cohorts) == 0:
            return rows
        kept = []
        for cohort in cohorts:
            own = rows[cohort_of_row == cohort]
            kept.append(own[thinned(len(own), most // len(cohorts))])
        return np.concatenate(kept)

    def select(self, rows: Ints) -> "Labelled":
        return Labelled(
            features=self.features[rows],
            label=self.label[rows],
            time=self.time[rows],
            recording=self.recording[rows],
            subject=self.subject[rows],
            reach_s=self.reach_s,
            columns=self.columns,
            cohort=self.cohorts[rows],
        )


@dataclass(frozen=True)
class Fold:
    """The rows to train on, and the rows to test."""

    train: Ints
    test: Ints

    @classmethod
    def holding_out(cls, test: Bools) -> "Fold":
        return cls(np.flatnonzero(~test), np.flatnonzero(test))

    def can_train(self, data: Labelled) -> bool:
        """Whether the training rows hold both classes."""
        return len(np.unique(data.label[self.train])) == 2
