"""Leave one cohort out."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge

from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.cohort.manifest import Cohort
from pipeline.evaluation.splits.by_subject import BySubject
from pipeline.evaluation.splits.split import Split, UnusableError


@dataclass(frozen=True, kw_only=True)
class ByCohort(Split):
    """Does a model work in another lab?"""

    title = "unseen cohorts"
    order = 5
    trust = 4
    trains_on_neighbours = False
    trains_on_same_recording = False
    within_subject = False

    kind: Literal["cohort"] = "cohort"
    max_training: Annotated[int, Ge(100)] = BySubject.max_training
    """A fold trains on at most this many samples, with an equal share from each cohort."""

    def sentence(self) -> str:
        return (
            "Unseen cohorts were left out in turn (each fold trained on at most "
            f"{self.max_training:,} evenly spread samples, in equal shares from the others)"
        )

    def cut(self, data: Labelled, seed: int) -> list[Fold]:
        cohorts = np.unique(data.cohorts)
        if len(cohorts) < 2:
            raise UnusableError("no other cohort to train on")
        folds = (Fold.holding_out(data.cohorts == cohort) for cohort in cohorts)
        return [Fold(data.thin(fold.train, self.max_training), fold.test) for fold in folds]

    def inner(self, training: Labelled) -> Split:
        if len(np.unique(training.cohorts)) > 1:
            return self
        return BySubject().inner(training)

    def unsupported(self, cohort: Cohort) -> str | None:
        if not cohort.is_several:
            return "it leaves one cohort out, and so needs several, as in dataset.path=[DIR,DIR]"
        return None
