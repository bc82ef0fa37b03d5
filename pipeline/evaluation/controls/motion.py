"""Whether the task shows without the heart."""

from dataclasses import dataclass

import numpy as np

from pipeline.ecg.table import Beats
from pipeline.evaluation.controls.contract import RECENT_BEATS, Control, recent_mean
from pipeline.methods.method import Samples, Span


@dataclass(frozen=True, kw_only=True)
class Motion(Control):
    title = "Movement"
    order = 3

    kind: str = "motion"

    @property
    def columns(self) -> tuple[str, ...]:
        return ("activity", "recent_activity")

    def samples(self, beats: Beats, duration: float, calibration: Span = (0.0, 0.0)) -> Samples:
        """Accelerometers are often uncalibrated, so the unit is the recording's usual activity."""
        known = beats[np.isfinite(beats["activity"])]
        if not (moving := known["activity"] > 0).any():
            return Samples(np.empty(0), np.empty((0, 2)))
        activity = known["activity"] / np.median(known["activity"][moving])
        return Samples(known["r"], np.column_stack([activity, recent_mean(activity)]))

    def sentence(self) -> str:
        return f"the accelerometer's activity in the last second and the last {RECENT_BEATS} beats"
