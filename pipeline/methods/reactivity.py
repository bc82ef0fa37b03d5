"""Reactivity: how much faster the heart beats, and the person breathes, than at their baseline.

Each feature is the logarithm of a ratio to the baseline, and rises under stress. None is held
against the last minutes, since that learns a protocol's rhythm and forgets stress that lasts.

Breathing sways both the RR interval and the height of the QRS complex. Call the first differences
of such a series its steps, and the second differences its bends. For a sinusoid of ω radians a
beat, the mean size of the steps is about ω times the mean deviation, and that of the bends about ω
times that of the steps. Such ratios (Hjorth's mobility) need no spectrum and no unit. Divided by
RR, they follow the breaths a minute, though they understate a large rise.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.arrays import Bools, Floats
from pipeline.compiled import State, StateRow, compiled
from pipeline.ecg.table import Beats
from pipeline.methods.method import Extractor, Method, NormalIntervals, Samples, Span
from pipeline.parts import HAS_ECG

_COLUMNS = ("heart_rate", HAS_ECG, "breathing_from_rr", "breathing_from_qrs")

_HEART_RATE_S = 10.0
"""The running mean of the heart rate has this time constant."""
_BREATHING_S = 30.0
"""The running means for the breathing have this time constant, which spans several breaths."""
_LEVEL_S = 8.0
"""The QRS height deviates from a mean with this time constant: over a breath, but under drift."""
_PRIOR_BEATS = 8.0
"""A recent mean counts the baseline as so many beats, which steadies it while it has few."""
_RESOLUTION = 1e-4
"""This is added to both sides of a ratio, to keep it finite where nothing varies."""

# Each of these five has a recent mean and a mean over the baseline.
_MEAN_COUNT = 5
_LOG_RR, _RR_STEP, _RR_BEND, _QRS_DEVIATION, _QRS_BEND = range(_MEAN_COUNT)
# A mean is kept as a weighted sum and its weight.
_SUM, _WEIGHT = 0, 1
# A beat brings two values, the logarithms of its RR interval and of its QRS height.
_RR, _QRS = 0, 1

_STATE = np.dtype(
    [
        ("time", "f8"),  # The last normal interval ended at this time.
        ("earlier", "f8", (2, 2)),  # These are the values of the last two beats, newest first.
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
    """If false, only the heart rate is used. An RR list never gives the breathing."""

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
        features = f"the heart rate over about {_HEART_RATE_S:g} s"
        if self.breathing:
            features += (
                " and, in an ECG, two estimates of the breathing rate over about "
                f"{_BREATHING_S:g} s, from the sway of RR and of the QRS height"
            )
        return f"used, at each beat, {features}, as logarithms of their ratios to the baseline"

    def start(self, calibration: Span) -> Extractor:
        return _Reactions(calibration, len(self.columns))


class _Reactions:
    def __init__(self, calibration: Span, feature_count: int) -> None:
        self._span = calibration
        self._feature_count = feature_count
        self._normal = NormalIntervals()
        self._state = np.zeros(1, _STATE)
        self._state["earlier"] = np.nan

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        time = np.ascontiguousarray(beats["r"])
        nn_s = self._normal.push(beats)
        nn_s[time < self._span[0]] = np.nan
        height = beats["r_amplitude"] - np.nan_to_num(beats["s_amplitude"])
        usable_height = np.where(np.isfinite(nn_s) & (height > 0), height, np.nan)
        values = np.log(np.column_stack([nn_s, usable_height]))

        features = np.full((len(beats), len(_COLUMNS)), np.nan)
        calibrating = time <= self._span[1]
        _update_features(time, values, calibrating, self._state, features)
        features[:, 1] = np.isfinite(height)
        # An RR list gives no breathing, since a wearable's jitter would pass for fast breaths.
        features[np.isnan(height), 2:] = 0.0
        samples = Samples(time, features[:, : self._feature_count])
        return samples.select(np.isfinite(features[:, 0]))


@compiled
def _update_features(
    time: Floats, values: Floats, calibrating: Bools, states: State, features: Floats
) -> None:
    """Take in log RR and log QRS height, and fill the row of each beat that has a baseline."""
    state = states[0]
    for beat in range(len(time)):
        if np.isfinite(values[beat, _RR]):
            _update_means(state, time[beat], values[beat], calibrating[beat])
            if state["baseline"][_LOG_RR, _WEIGHT] > 0:
                baseline_log_rr = _mean(state["baseline"][_LOG_RR])
                features[beat, 0] = baseline_log_rr - _mean(state["fast_log_rr"])
                # Mobility gives breaths a beat, and the heart rate turns that into breaths a
                # minute. The QRS bend over its deviation is ω squared, so its logarithm is halved.
                heart_rate = baseline_log_rr - _mean(state["recent"][_LOG_RR])
                features[beat, 2] = heart_rate + _change(state, _RR_BEND) - _change(state, _RR_STEP)
                qrs_change = _change(state, _QRS_BEND) - _change(state, _QRS_DEVIATION)
                features[beat, 3] = heart_rate + qrs_change / 2
        state["earlier"][1] = state["earlier"][0]
        state["earlier"][0] = values[beat]


@compiled
def _update_means(state: StateRow, time: float, now: Floats, calibrating: bool) -> None:
    """The means fade with the seconds since the last beat, so a gap empties them."""
    elapsed_s = time - state["time"]
    state["time"] = time
    _add(state["fast_log_rr"], now[_RR], np.exp(-elapsed_s / _HEART_RATE_S))
    _add(state["qrs_level"], now[_QRS], np.exp(-elapsed_s / _LEVEL_S))

    step = now - state["earlier"][0]
    step_before = state["earlier"][0] - state["earlier"][1]
    bend = np.abs(step - step_before)
    sizes = np.full(_MEAN_COUNT, np.nan)
    sizes[_LOG_RR] = now[_RR]
    sizes[_RR_BEND] = bend[_RR]
    sizes[_QRS_BEND] = bend[_QRS]
    sizes[_RR_STEP] = (abs(step[_RR]) + abs(step_before[_RR])) / 2
    if np.isfinite(bend[_QRS]):
        sizes[_QRS_DEVIATION] = abs(now[_QRS] - _mean(state["qrs_level"]))

    for k in range(_MEAN_COUNT):
        _add(state["recent"][k], sizes[k], np.exp(-elapsed_s / _BREATHING_S))
        if calibrating:
            _add(state["baseline"][k], sizes[k], 1.0)


@compiled
def _add(mean: Floats, value: float, kept_share: float) -> None:
    """Let a mean fade, and add `value` to it unless that is NaN."""
    mean *= kept_share
    if np.isfinite(value):
        mean[_SUM] += value
        mean[_WEIGHT] += 1


@compiled
def _mean(mean: Floats) -> float:
    return float(mean[_SUM] / mean[_WEIGHT])


@compiled
def _change(state: StateRow, k: int) -> float:
    """The logarithm of a recent mean over the baseline's, or 0 if the baseline has none."""
    if state["baseline"][k, _WEIGHT] == 0:
        return 0.0
    baseline = _mean(state["baseline"][k])
    total = state["recent"][k, _SUM] + _PRIOR_BEATS * baseline
    recent = total / (state["recent"][k, _WEIGHT] + _PRIOR_BEATS)
    return float(np.log((recent + _RESOLUTION) / (baseline + _RESOLUTION)))
