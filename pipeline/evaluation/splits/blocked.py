"""Each class in consecutive blocks, with no training sample near a test sample."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge

from pipeline.arrays import Bools
from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.evaluation.splits.split import Split, require_both_classes


@dataclass(frozen=True, kw_only=True)
class Blocked(Split):
    """Does a personal model work minutes later?"""

    title = "blocked folds"
    order = 2
    trust = 1
    trains_on_neighbours = False
    why_one_class = ", since its stages are short for the gap that blocked folds keep"
    cure = (
        "Use split=subject, which needs no gap, or narrow the gap and accept more leakage, as with "
        "split.blocked.gap_s=20"
    )

    kind: Literal["blocked"] = "blocked"
    folds: Annotated[int, Ge(2)] = 5
    """Each class of a subject is cut into this many consecutive blocks."""
    gap_s: Annotated[float, Ge(0)] = 80.0
    """No sample trains within this many seconds of a test sample, or within a longer window."""

    def sentence(self) -> str:
        return (
            f"Blocked folds cut each class of a subject into {self.folds} consecutive blocks "
            "(two or four times as many where a short stage would otherwise leave nothing to train "
            f"on) and trained on nothing within {self.gap_s:g} s, or one window, of a test sample"
        )

    def cut(self, data: Labelled, seed: int) -> list[Fold]:
        """The gaps around a block can swallow the rest of a short event. Then it cuts finer."""
        require_both_classes(data.label, self.folds)
        rarer = np.bincount(data.label).min()
        for count in (self.folds, 2 * self.folds, 4 * self.folds):
            folds = self._blocks(data, min(count, rarer))
            if all(fold.can_train(data) for fold in folds):
                break
        return folds

    def _blocks(self, data: Labelled, count: int) -> list[Fold]:
        block = np.empty(len(data.label), int)
        for label in (0, 1):
            for k, rows in enumerate(np.array_split(np.flatnonzero(data.label == label), count)):
                block[rows] = k
        return [
            Fold(np.flatnonzero(self._far_from(data, block == k)), np.flatnonzero(block == k))
            for k in range(count)
        ]

    def _far_from(self, data: Labelled, test: Bools) -> Bools:
        gap_s = max(self.gap_s, data.reach_s)
        far = ~test
        for recording in np.unique(data.recording[test]):
            own = data.recording == recording
            tested = np.concatenate([[-np.inf], data.time[own & test], [np.inf]])
            time = data.time[own]
            after = np.searchsorted(tested, time)
            far[own] &= np.minimum(tested[after] - time, time - tested[after - 1]) >= gap_s
        return far
