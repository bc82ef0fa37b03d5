"""Part of step `cohort`: what the protocol alone rules out, however good the signal is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline.arrays import Floats
from pipeline.classifiers.labelled import Labelled
from pipeline.cohort.baseline import Calibration, baseline_of
from pipeline.cohort.manifest import Cohort, Entry
from pipeline.cohort.protocol import IGNORED
from pipeline.evaluation.labelling import label_samples
from pipeline.evaluation.splits.contract import Split, UnusableError, require_both_classes
from pipeline.evaluation.validation import trainable_folds
from pipeline.methods.contract import Method
from pipeline.methods.heart_rate import HeartRate

_BEAT_S = 0.5
"""A fast heart, so that a real one gives no more samples."""


@dataclass(frozen=True)
class Rehearsal:
    """A method under a split, on flawless beats."""

    name: str
    method: Method
    split: Split
    calibration: Calibration
    hide_calibration: bool

    def obstacle(self, cohort: Cohort) -> str | None:
        """The cause and the cure, if no subject at all can be scored."""
        if (reason := self._reason(cohort)) is None:
            return None
        if not replace(self, hide_calibration=False)._reason(cohort):
            return (
                "nothing up to the end of the calibration span is scored, and after it there are "
                f"{reason}. If calibration uses up all the rest, give it a part, as with "
                "calibration.share=0.5; else check calibration.stage"
            )
        if self.method.step_s and replace(self, method=HeartRate())._reason(cohort) != reason:
            return (
                f"the stages are too short for windows of {self.method.reach_s:g} s ({reason}). "
                f"Shorten them, as with method.{self.name}.window_s=30"
            )
        return f"{reason}. {self.split.cure}"

    def lacks_a_class(self, cohort: Cohort) -> bool:
        """Even among all subjects together, as when each is in one condition only."""
        labels = (self._samples(entries).label for entries in cohort.by_subject().values())
        return len({label for own in labels for label in np.unique(own)}) < 2

    def _reason(self, cohort: Cohort) -> str | None:
        reasons = []
        for entries in cohort.by_subject().values():
            try:
                self._try(self._samples(entries))
            except UnusableError as reason:
                reasons.append(str(reason))
            else:
                return None
        return max(reasons, key=reasons.count)

    def _try(self, data: Labelled) -> None:
        require_both_classes(data.label, 1)
        trains = self.split.within_subject and self.method.needs_labels
        if trains and not self.split.surely_trains(data):
            trainable_folds(data, self.split, 0)

    def _samples(self, entries: list[Entry]) -> Labelled:
        time, label, recording = np.concatenate(list(self._rows(entries)), axis=1)
        return Labelled(
            np.empty((len(time), 0)), label.astype(int), time, recording.astype(int),
            np.zeros(len(time), int), self.method.reach_s,
        )  # fmt: skip

    def _rows(self, entries: list[Entry]) -> Iterator[Floats]:
        method = self.method
        for number, entry in enumerate(entries):
            time = beats = np.arange(_BEAT_S, entry.protocol.duration, _BEAT_S)
            if method.step_s:
                time = np.arange(method.reach_s, entry.protocol.duration + 1e-6, method.step_s)
            if self.hide_calibration and not self.split.within_subject:
                time = time[time > baseline_of(entry, entries, self.calibration).hides_until(entry)]
            label = label_samples(time, beats, method, entry.protocol)
            yield np.array([time, label, np.full(len(time), number)])[:, label != IGNORED]
