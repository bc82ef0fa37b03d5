"""Leave one of a subject's recordings out."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.cohort.manifest import Cohort
from pipeline.evaluation.splits.blocked import Blocked
from pipeline.evaluation.splits.split import Split, UnusableError, require_both_classes


@dataclass(frozen=True, kw_only=True)
class ByRecording(Split):
    """Does a personal model work on another day?"""

    title = "unseen recordings"
    order = 4
    trust = 2
    trains_on_neighbours = False
    trains_on_same_recording = False
    cure = "It needs stress and rest in several recordings of a subject; else use split=subject"
    foreseen = "only one recording"

    kind: Literal["recording"] = "recording"

    def sentence(self) -> str:
        return "For unseen recordings, each of a subject's recordings was left out in turn"

    def cut(self, data: Labelled, seed: int) -> list[Fold]:
        require_both_classes(data.label, 1)
        recordings = np.unique(data.recording)
        if len(recordings) < 2:
            raise UnusableError(self.foreseen)
        return [Fold.holding_out(data.recording == recording) for recording in recordings]

    def inner(self, training: Labelled) -> Split:
        if len(np.unique(training.recording)) > 1:
            return self
        return Blocked()

    def unsupported(self, cohort: Cohort) -> str | None:
        if max(map(len, cohort.by_subject().values())) < 2:
            return "it leaves one of a subject's recordings out, and each subject has only one"
        return None
