"""Leave one of a subject's recordings out."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.study.splits.blocked import Blocked
from pipeline.study.splits.contract import (
    Fold,
    Labelled,
    Split,
    UnusableError,
    require_both_classes,
)


@dataclass(frozen=True, kw_only=True)
class ByRecording(Split):
    kind: Literal["recording"] = "recording"

    def cut(self, data: Labelled, seed: int) -> list[Fold]:
        require_both_classes(data.label, 1)
        recordings = np.unique(data.recording)
        if len(recordings) < 2:
            raise UnusableError("only one recording")
        return [Fold.holding_out(data.recording == recording) for recording in recordings]

    def inner(self, training: Labelled) -> Split:
        return self if np.ptp(training.recording) else Blocked()

    def objection(self, recordings_by_subject: list[int]) -> str | None:
        if max(recordings_by_subject) < 2:
            return "it leaves one of a subject's recordings out, and each subject has only one"
        return None
