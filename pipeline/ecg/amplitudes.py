"""The heights of P, Q, R and S over the level before the QRS, in the signal's unit, with R up."""

import numpy as np

from pipeline.arrays import Floats, Records
from pipeline.compiled import compiled
from pipeline.ecg.conditioning import RATE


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
    """The largest bulge, 100 ms wide, in the 200 ms before the QRS."""
    height = -np.inf
    for j in range(onset - 40, onset - 13):
        top = trace[j - 2] + trace[j] + trace[j + 2]
        sides = trace[j - 14] + trace[j - 12] + trace[j + 12] + trace[j + 14]
        height = max(height, polarity * (top / 3 - sides / 4))
    return height


@compiled
def measure_amplitudes(trace: Floats, origin: int, beats: Records) -> None:
    """Fill `level` and the amplitudes of the waves up to S."""
    for n in range(len(beats)):
        beat = beats[n]
        start = beat["r"] - 0.06 if np.isnan(beat["qt_start"]) else beat["qt_start"]
        onset, sign = int(np.floor(start * RATE)) - origin, beat["polarity"]
        level = (trace[onset - 3] + trace[onset - 2] + trace[onset - 1] + trace[onset]) / 4
        beat["level"] = level
        beat["p_amplitude"] = _p_height(trace, onset, sign)
        beat["q_amplitude"] = sign * (_value_at(trace, origin, beat["q"]) - level)
        beat["r_amplitude"] = sign * (_value_at(trace, origin, beat["r"]) - level)
        beat["s_amplitude"] = sign * (_value_at(trace, origin, beat["s"]) - level)
