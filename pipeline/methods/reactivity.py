"""Reactivity: how much faster the heart beats, and the person breathes, than at their baseline.

Each feature is the logarithm of a ratio to the baseline, and rises under stress. None is held
against the last minutes, since that learns a protocol's rhythm and forgets stress that lasts.

Breathing sways both the RR interval and the height of the QRS complex. For a sinusoid of ω radians
a beat, the mean size of its steps is about ω times its mean deviation, and that of its bends
(second differences) about ω times that of its steps. Such ratios (Hjorth's mobility) need no
spectrum and no unit. Divided by RR, they follow the breaths a minute, though they understate a
large rise.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.arrays import Bools, Floats
from pipeline.compiled import State, StateRow, compiled
from pipeline.ecg.table import Beats
from pipeline.methods.contract import Extractor, Method, NormalIntervals, Samples, Span
from pipeline.parts import HAS_ECG

_COLUMNS = ("heart_rate", HAS_ECG, "breathing_from_rr", "breathing_from_qrs")

# The time constants of the running means.
_HEART_RATE_S = 10.0
_BREATHING_S = 30.0  # Several breaths.
_LEVEL_S = 8.0  # What the QRS height deviates from: longer than a breath, shorter than drift.

_PRIOR_BEATS = 8.0  # A mean of few beats leans on the baseline's, as if it held so many of those.
_RESOLUTION = 1e-4  # Of a logarithm. It keeps a ratio finite where nothing varies.
_LOG_RR, _RR_STEP, _RR_BEND, _QRS_DEVIATION, _QRS_BEND = range(_MEAN_COUNT := 5)

_STATE = np.dtype(
    [
        ("time", "f8"),  # Of the last normal interval.
        ("earlier", "f8", (2, 2)),  # Log RR and log QRS height of the last two beats, or NaN.
        # Each mean as a sum and a weight.
        ("fast_log_rr", "f8", 2),
        ("qrs_level", "f8", 2),
        ("recent", "f8", (_MEAN_COUNT, 2)),
        ("baseline", "f8", (_MEAN_COUNT, 2)),
    ],
    align=True,
)


@dataclass(frozen=True, kw_only=True)
class Reactivity(Method):
    """Heart rate and breathing rate against the person's baseline, at every normal beat."""

    title = "Reactivity"
    order = 3
    colour = "#332288"
    remembers_minutes = True

    kind: Literal["reactivity"] = "reactivity"
    classifier: str = "monotone"
    breathing: bool = True
    """Whether to use the breathing in an ECG. In an RR list it is never used."""

    @property
    def columns(self) -> tuple[str, ...]:
        return _COLUMNS if self.breathing else _COLUMNS[:1]

    @property
    def calibrated(self) -> bool:
        return True

    @property
    def memory_s(self) -> float:
        return _BREATHING_S if self.breathing else _HEART_RATE_S

    def sentence(self) -> str:
        breathing = (
            f" and, in an ECG, two estimates of the breathing rate over about {_BREATHING_S:g} s, "
            "from the sway of RR and of the QRS height"
        )
        return (
            f"used, at each beat, the heart rate over about {_HEART_RATE_S:g} s"
            f"{breathing * self.breathing}, as logarithms of their ratios to the baseline"
        )

    def start(self, calibration: Span) -> Extractor:
        return _Reactions(calibration, len(self.columns))


class _Reactions:
    def __init__(self, calibration: Span, width: int) -> None:
        self._span, self._width = calibration, width
        self._normal, self._state = NormalIntervals(), np.zeros(1, _STATE)
        self._state["earlier"] = np.nan

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        nn, time = self._normal.push(beats), np.ascontiguousarray(beats["r"])
        nn[time < self._span[0]] = np.nan
        height = beats["r_amplitude"] - np.nan_to_num(beats["s_amplitude"])
        values = np.log(
            np.column_stack([nn, np.where(np.isfinite(nn) & (height > 0), height, np.nan)])
        )
        features = np.full((len(beats), len(_COLUMNS)), np.nan)
        _update_features(time, values, time <= self._span[1], self._state, features)
        features[:, 1] = np.isfinite(height)
        features[np.isnan(height), 2:] = 0.0  # A wearable's jitter would pass for fast breathing.
        return Samples(time, features[:, : self._width]).select(np.isfinite(features[:, 0]))


@compiled
def _update_features(
    time: Floats, values: Floats, calibrating: Bools, state: State, features: Floats
) -> None:
    """Take in log RR and log QRS height, and fill the row of each beat that has a baseline."""
    s = state[0]
    for n in range(len(time)):
        if np.isfinite(values[n, 0]):
            _take_in(s, time[n], values[n], calibrating[n])
            if s["baseline"][_LOG_RR, 1] > 0:
                baseline = s["baseline"][_LOG_RR, 0] / s["baseline"][_LOG_RR, 1]
                features[n, 0] = baseline - s["fast_log_rr"][0] / s["fast_log_rr"][1]
                pace = baseline - s["recent"][_LOG_RR, 0] / s["recent"][_LOG_RR, 1]
                features[n, 2] = pace + _change(s, _RR_BEND) - _change(s, _RR_STEP)
                features[n, 3] = pace + (_change(s, _QRS_BEND) - _change(s, _QRS_DEVIATION)) / 2
        s["earlier"][1] = s["earlier"][0]
        s["earlier"][0] = values[n]


@compiled
def _take_in(s: StateRow, time: float, now: Floats, calibrating: bool) -> None:
    """The means fade with the seconds since the last beat, so a gap empties them."""
    elapsed, s["time"] = time - s["time"], time
    _add(s["fast_log_rr"], now[0], np.exp(-elapsed / _HEART_RATE_S))
    _add(s["qrs_level"], now[1], np.exp(-elapsed / _LEVEL_S))
    step, step_before = now - s["earlier"][0], s["earlier"][0] - s["earlier"][1]
    bend, sizes = np.abs(step - step_before), np.full(_MEAN_COUNT, np.nan)
    sizes[_LOG_RR], sizes[_RR_BEND], sizes[_QRS_BEND] = now[0], bend[0], bend[1]
    sizes[_RR_STEP] = (abs(step[0]) + abs(step_before[0])) / 2
    if np.isfinite(bend[1]):
        sizes[_QRS_DEVIATION] = abs(now[1] - s["qrs_level"][0] / s["qrs_level"][1])
    for k in range(_MEAN_COUNT):
        _add(s["recent"][k], sizes[k], np.exp(-elapsed / _BREATHING_S))
        if calibrating:
            _add(s["baseline"][k], sizes[k], 1.0)


@compiled
def _add(mean: Floats, value: float, kept: float) -> None:
    mean *= kept
    if np.isfinite(value):
        mean[0] += value
        mean[1] += 1


@compiled
def _change(s: StateRow, k: int) -> float:
    """The logarithm of a recent mean size over the baseline's, or 0 if that has none."""
    if s["baseline"][k, 1] == 0:
        return 0.0
    baseline = s["baseline"][k, 0] / s["baseline"][k, 1]
    recent = (s["recent"][k, 0] + _PRIOR_BEATS * baseline) / (s["recent"][k, 1] + _PRIOR_BEATS)
    return float(np.log((recent + _RESOLUTION) / (baseline + _RESOLUTION)))
