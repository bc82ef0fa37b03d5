"""The heights of P, Q, R and S over the isoelectric level, in the signal's unit, with R up."""

import numpy as np

from pipeline.arrays import Floats
from pipeline.compiled import compiled
from pipeline.ecg.conditioning import RATE
from pipeline.ecg.table import Beats

_QRS_ONSET_S = 0.06  # How long before R the QRS is taken to start, where QT start is missing.
_P_SEARCH_SAMPLES = (40, 13)  # P peaks from 160 ms to about 50 ms before the QRS.
_P_FOOT_SAMPLES = 13  # Its feet lie this far to each side, for a P wave about 100 ms wide.


@compiled
def _value_at(trace: Floats, origin: int, time_s: float) -> float:
    """The trace between samples, by a parabola through the nearest three."""
    if np.isnan(time_s):
        return np.nan
    nearest = round(time_s * RATE)
    at, shift = nearest - origin, time_s * RATE - nearest
    left, middle, right = trace[at - 1], trace[at], trace[at + 1]
    return float(middle + 0.5 * shift * (right - left + shift * (left - 2 * middle + right)))


@compiled
def _p_height(trace: Floats, onset: int, polarity: float) -> float:
    """The height of the P wave over its own two feet, which drift does not change."""
    height = -np.inf
    for j in range(onset - _P_SEARCH_SAMPLES[0], onset - _P_SEARCH_SAMPLES[1]):
        top = trace[j - 2] + trace[j] + trace[j + 2]
        left, right = j - _P_FOOT_SAMPLES, j + _P_FOOT_SAMPLES
        feet = trace[left - 1] + trace[left + 1] + trace[right - 1] + trace[right + 1]
        height = max(height, polarity * (top / 3 - feet / 4))
    return height


@compiled
def measure_amplitudes(trace: Floats, origin: int, beats: Beats) -> None:
    """Fill `isoelectric_level`, the mean of 16 ms before the QRS, and the amplitudes up to S."""
    for n in range(len(beats)):
        beat = beats[n]
        start = beat["r"] - _QRS_ONSET_S if np.isnan(beat["qt_start"]) else beat["qt_start"]
        onset, sign = int(np.floor(start * RATE)) - origin, beat["polarity"]
        level = (trace[onset - 3] + trace[onset - 2] + trace[onset - 1] + trace[onset]) / 4
        beat["isoelectric_level"] = level
        beat["p_amplitude"] = _p_height(trace, onset, sign)
        beat["q_amplitude"] = sign * (_value_at(trace, origin, beat["q"]) - level)
        beat["r_amplitude"] = sign * (_value_at(trace, origin, beat["r"]) - level)
        beat["s_amplitude"] = sign * (_value_at(trace, origin, beat["s"]) - level)
