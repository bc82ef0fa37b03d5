"""Whether a method adds anything to a pulse watch."""

from dataclasses import dataclass

import numpy as np

from pipeline.ecg.table import Beats
from pipeline.evaluation.controls.contract import RECENT_BEATS, Control, recent_mean
from pipeline.methods.method import BETWEEN_RECORDINGS_S, NormalIntervals, Samples, Span


@dataclass(frozen=True, kw_only=True)
class CalibratedHeartRate(Control):
    title = "Heart rate alone"
    order = 1
    needs_labels = False

    kind: str = "heart_rate_calibrated"

    @property
    def columns(self) -> tuple[str, ...]:
        return ("level",)

    @property
    def uses_baseline(self) -> bool:
        return True

    def samples(self, beats: Beats, duration: float, calibration: Span = (0.0, 0.0)) -> Samples:
        """The level is 50 at the baseline's heart rate, and rises with it.

        The baseline only sets the scale, so where it has no beats the first ones stand in.
        """
        nn = NormalIntervals().push(beats)
        time, nn = beats["r"][np.isfinite(nn)], nn[np.isfinite(nn)]
        if len(nn) == 0:
            return Samples(time, np.empty((0, 1)))
        inside = (time >= calibration[0]) & (time <= calibration[1])
        if not inside.any():
            inside = time <= time[0] + calibration[1] - calibration[0]
        baseline = nn[inside].mean()
        recordings = np.split(nn, 1 + np.flatnonzero(np.diff(time) >= BETWEEN_RECORDINGS_S))
        recent = np.concatenate([recent_mean(own) for own in recordings])
        return Samples(time, 100 * baseline / (baseline + recent[:, None]))

    def sentence(self) -> str:
        return (
            f"the mean of the last {RECENT_BEATS} normal intervals against the baseline's, "
            "with no training"
        )
