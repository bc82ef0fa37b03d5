"""The controls, which show what can be had without a method.

A control is scored as a method is, but sees too little to be a detector of stress: only the pulse,
only the time, or only the wearer's movement.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.classifiers.boosted import BoostedFamily
from pipeline.ecg.table import Beats
from pipeline.methods.method import (
    BETWEEN_RECORDINGS_S,
    Extractor,
    Method,
    NormalIntervals,
    Samples,
    Span,
)

RECENT_BEATS = 16
"""The controls average over as many beats as HBM's scores are smoothed over."""


@dataclass(frozen=True, kw_only=True)
class Control(Method):
    """A control gives a sample at each beat. It never runs live, so it takes whole recordings."""

    classifier: str = BoostedFamily.kind

    @abstractmethod
    def samples(self, beats: Beats, duration: float, calibration: Span = (0.0, 0.0)) -> Samples:
        """Give no sample at all if the recording lacks what the control needs."""

    def start(self, calibration: Span) -> Extractor:
        raise NotImplementedError


def recent_mean(values: Floats) -> Floats:
    return pd.Series(values).rolling(RECENT_BEATS, min_periods=1).mean().to_numpy()


@dataclass(frozen=True, kw_only=True)
class CalibratedHeartRate(Control):
    """Does a method add anything to a pulse watch?"""

    title = "Heart rate alone"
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
        time = beats["r"][np.isfinite(nn)]
        nn = nn[np.isfinite(nn)]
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


@dataclass(frozen=True, kw_only=True)
class Clock(Control):
    """How far does the timetable alone give the labels away?"""

    title = "The clock"

    kind: str = "clock"

    @property
    def columns(self) -> tuple[str, ...]:
        return ("since_start_s", "since_baseline_s")

    def samples(self, beats: Beats, duration: float, calibration: Span = (0.0, 0.0)) -> Samples:
        """Recorders start some minutes before the protocol does, which blurs the first clock."""
        time = beats["r"][beats["normal"]]
        return Samples(time, time[:, None] - [0.0, calibration[0]])

    def sentence(self) -> str:
        return "the time since the recording began, and since its baseline did"


@dataclass(frozen=True, kw_only=True)
class Motion(Control):
    """Does the task show without the heart?"""

    title = "Movement"

    kind: str = "motion"

    @property
    def columns(self) -> tuple[str, ...]:
        return ("activity", "recent_activity")

    def samples(self, beats: Beats, duration: float, calibration: Span = (0.0, 0.0)) -> Samples:
        """Accelerometers are often uncalibrated, so the unit is the recording's usual activity."""
        known = beats[np.isfinite(beats["activity"])]
        moving = known["activity"] > 0
        if not moving.any():
            return Samples(np.empty(0), np.empty((0, 2)))
        activity = known["activity"] / np.median(known["activity"][moving])
        return Samples(known["r"], np.column_stack([activity, recent_mean(activity)]))

    def sentence(self) -> str:
        return f"the accelerometer's activity in the last second and the last {RECENT_BEATS} beats"


CONTROLS: dict[str, Control] = {
    control.kind: control for control in (CalibratedHeartRate(), Clock(), Motion())
}
