"""`fiducials=robust`, first half: QT start, Q and S of each beat, from that beat's samples alone.

Q and S are where the flanks of R level out. That is the trough where there is a Q or S wave, and
the foot of R where there is none, so the mark does not jump when a small wave comes and goes.
"""

import numpy as np

from pipeline.arrays import Flags, Floats, Records
from pipeline.compiled import compiled
from pipeline.ecg.conditioning import GAP, RATE

_R = 50
"""Samples looked at on each side of R, and so the index of R in the arrays below."""


@compiled
def _foot(slope: Floats, step: int) -> tuple[float, int]:
    """Where the flank on side `step` of R levels out, and where it is steepest."""
    steepest = _R + step
    for j in range(_R + step, _R + 21 * step, step):
        if step * slope[j] < step * slope[steepest]:
            steepest = j
    level = -0.08 * step * slope[steepest]
    for j in range(steepest + step, _R + 40 * step, step):
        now, before = -step * slope[j], -step * slope[j - step]
        if now < level <= before:
            return j - step * (level - now) / (before - now), steepest
    return np.nan, steepest


@compiled
def _edge(activity: Floats, start: int, step: int, level: float) -> float:
    """Going from `start`, where the activity falls below `level` and stays there for 12 ms."""
    last = start
    for j in range(start + step, _R + (_R - 2) * step, step):
        if activity[j] > level:
            last = j
        elif abs(j - last) >= 3:
            excess, drop = activity[last] - level, activity[last] - activity[last + step]
            return float(last + step * (excess / drop if excess > 0 else 0.0))
    return np.nan


@compiled
def _quietest(activity: Floats) -> float:
    """The mean activity of the calmest 32 ms before the QRS: a measure of noise."""
    least = np.inf
    for start in range(0, _R - 14, 3):
        total = 0.0
        for j in range(8):
            total += activity[start + j]
        least = min(least, total)
    return least / 8


@compiled
def mark_qrs(trace: Floats, flags: Flags, origin: int, beats: Records) -> None:
    """Fill `qt_start`, `q`, `s` and `qrs_end`. A point next to a gap is missing."""
    slope, activity = np.empty(2 * _R + 1), np.empty(2 * _R + 1)
    for n in range(len(beats)):
        beat = beats[n]
        start = round(beat["r"] * RATE) - origin - _R
        around, polarity, top = trace[start - 1 :], beat["polarity"], 0.0
        for j in range(2 * _R + 1):
            slope[j] = polarity * (around[j + 2] - around[j])
            bend = around[j + 2] - 2 * around[j + 1] + around[j]
            # With the bend in it, activity does not vanish at the tip of a wave.
            activity[j] = np.sqrt(slope[j] ** 2 + 4 * bend**2)
        for j in range(_R - 20, _R + 21):
            top = max(top, activity[j])
        q, rising = _foot(slope, -1)
        s, falling = _foot(slope, 1)
        noise = 1.5 * _quietest(activity)

        level = min(0.04 * top + noise, 0.3 * top)
        onset = _edge(activity, rising, -1, level)
        for _ in range(2):
            if not onset > _R - 36:  # It ran on into the P wave or into noise.
                level *= 1.6
                onset = _edge(activity, rising, -1, level)
        onset = q - 1 if onset - 0.5 > q - 1 else onset - 0.5
        end = _edge(activity, falling, 1, 0.1 * top + noise)
        end = _R + 20 if np.isnan(end) else end

        first, last = 0, 2 * _R
        for j in range(2 * _R + 1):
            if flags[start + j] & GAP:
                first, last = (j + 2, last) if j < _R else (first, min(last, j - 2))
        offset = origin + start
        beat["qt_start"] = (offset + onset) / RATE if onset >= first else np.nan
        beat["q"] = (offset + q) / RATE if first <= q < _R - 0.5 else np.nan
        beat["s"] = (offset + s) / RATE if _R + 0.5 < s <= last else np.nan
        beat["qrs_end"] = (offset + (s + 1 if s + 1 > end else end)) / RATE
