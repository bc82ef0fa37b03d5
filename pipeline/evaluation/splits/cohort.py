"""Leave one cohort out."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge

from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.cohort.manifest import Cohort
from pipeline.evaluation.splits.contract import Split, UnusableError
from pipeline.evaluation.splits.subject import BySubject


@dataclass(frozen=True, kw_only=True)
class ByCohort(Split):
    """Does a model work in another lab?"""

    title = "unseen cohorts"
    order = 5
    trust = 4
    trains_on_neighbours = trains_on_same_recording = within_subject = False

    kind: Literal["cohort"] = "cohort"
    max_training: Annotated[int, Ge(100)] = BySubject.max_training
    """Beyond this many, the samples are thinned, to an equal share for each cohort."""

    def sentence(self) -> str:
        return (
            "Unseen cohorts were left out in turn (each fold trained on at most "
            f"{self.max_training:,} evenly spread samples, in equal shares from the others)"
        )

    def cut(self, data: Labelled, seed: int) -> list[Fold]:
        if len(cohorts := np.unique(data.cohorts)) < 2:
            raise UnusableError("no other cohort to train on")
        folds = (Fold.holding_out(data.cohorts == cohort) for cohort in cohorts)
        return [Fold(data.thin(fold.train, self.max_training), fold.test) for fold in folds]

    def inner(self, training: Labelled) -> Split:
        return self if np.ptp(training.cohorts) else BySubject().inner(training)

    def unsupported(self, cohort: Cohort) -> str | None:
        if not cohort.is_several:
            return "it leaves one cohort out, and so needs several, as in dataset.path=[DIR,DIR]"
        return None
