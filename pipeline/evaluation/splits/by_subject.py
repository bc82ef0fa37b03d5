"""Leave one subject out; in a large cohort, one group of subjects."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge

from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.cohort.manifest import Cohort
from pipeline.evaluation.splits.blocked import Blocked
from pipeline.evaluation.splits.split import Split, UnusableError

_INNER_FOLDS = 5


@dataclass(frozen=True, kw_only=True)
class BySubject(Split):
    """Does a model work on a stranger?"""

    title = "unseen subjects"
    order = 3
    trust = 3
    trains_on_neighbours = False
    trains_on_same_recording = False
    within_subject = False

    kind: Literal["subject"] = "subject"
    max_folds: Annotated[int, Ge(2)] = 30
    """With more subjects than this, they are left out in groups."""
    max_training: Annotated[int, Ge(100)] = 12_000
    """A fold trains on at most this many evenly spread samples, since neighbours say the same."""

    def sentence(self) -> str:
        return (
            f"Unseen subjects were left out in turn (in at most {self.max_folds} folds, each "
            f"trained on at most {self.max_training:,} evenly spread samples)"
        )

    def cut(self, data: Labelled, seed: int) -> list[Fold]:
        subjects, index = np.unique(data.subject, return_inverse=True)
        if len(subjects) < 2:
            raise UnusableError("no other subject to train on")
        count = min(len(subjects), self.max_folds)
        folds = (Fold.holding_out(index % count == k) for k in range(count))
        return [Fold(data.thin(fold.train, self.max_training), fold.test) for fold in folds]

    def inner(self, training: Labelled) -> Split:
        if len(np.unique(training.subject)) > 1:
            return replace(self, max_folds=_INNER_FOLDS)
        return Blocked()

    def unsupported(self, cohort: Cohort) -> str | None:
        if len(cohort.by_subject()) < 2:
            return "it leaves one subject out, and there is only one"
        return None
