"""No training: a saved model is tested on the whole cohort. The option `model` chooses this."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.evaluation.splits.by_subject import BySubject
from pipeline.evaluation.splits.split import Split


@dataclass(frozen=True, kw_only=True)
class External(Split):
    """Does a saved model work on this cohort?"""

    title = "a saved model"
    order = 6
    trust = 5
    trains_on_neighbours = False
    trains_on_same_recording = False
    within_subject = False
    tests_saved_model = True

    kind: Literal["external"] = "external"

    def sentence(self) -> str:
        return (
            "Controls that learn were trained on the cohort's other subjects. The method was "
            "scored without any training"
        )

    def cut(self, data: Labelled, seed: int) -> list[Fold]:
        """These folds are for the controls, which have no saved model."""
        if len(np.unique(data.subject)) > 1:
            return BySubject().cut(data, seed)
        return [Fold.holding_out(np.ones(len(data.label), bool))]
