"""`fiducials=robust`, first half: QT start, Q and S of each beat, from that beat's samples alone.

Q and S are where the flanks of R level out. That is the trough where there is a Q or S wave, and
the foot of R where there is none, so the mark does not jump when a small wave comes and goes.
The values were tuned on annotated records.
"""

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.compiled import compiled
from pipeline.ecg.conditioning import GAP, RATE
from pipeline.ecg.table import Beats

_R = 50
"""The index of R in the arrays below, which hold this many samples (200 ms) on each side of it."""

_CORE_SAMPLES = 20  # The steepest parts of a QRS complex lie within 80 ms of R,
_FOOT_SAMPLES = 40  # and Q and S within 160 ms.
_FOOT_SLOPE_SHARE = 0.08  # A flank has levelled out at this share of its steepest slope.
_MIN_FLANK_SAMPLES = 0.5  # A Q or S that is nearer to R is missing.

_CURVATURE_WEIGHT = 4  # With curvature in it, activity does not vanish at the tip of a wave.
_QUIET_SAMPLES = 3  # Activity has ended when it stays low for 12 ms.
_NOISE_SAMPLES = 8  # Noise is the mean activity of the calmest 32 ms,
_NOISE_STRIDE_SAMPLES = 3  # among windows this far apart,
_NOISE_BEFORE_SAMPLES = 14  # which start more than this long before R.
_NOISE_RATIO = 1.5  # The thresholds are raised by this many times the noise.

_ONSET_SHARE = 0.04  # Of the peak activity: the threshold for the QRS onset, without noise,
_MAX_ONSET_SHARE = 0.3  # and at most, with it.
_END_SHARE = 0.1  # The threshold for the QRS end.
_EARLIEST_ONSET_SAMPLES = 36  # An onset this long before R has run into the P wave or into noise,
_RETRY_RATIO = 1.6  # and is sought again at a threshold this many times as high,
_RETRIES = 2  # at most so often.
_ONSET_LEAD_SAMPLES = 0.5  # QT start lies this much before the threshold is crossed.
_GAP_MARGIN_SAMPLES = 2  # A point that is nearer to a gap is missing.


@compiled
def _foot(slope: Floats, step: int) -> tuple[float, int]:
    """Where the flank on side `step` of R levels out, and where it is steepest."""
    steepest = _R + step
    for j in range(_R + step, _R + (_CORE_SAMPLES + 1) * step, step):
        if step * slope[j] < step * slope[steepest]:
            steepest = j
    threshold = -_FOOT_SLOPE_SHARE * step * slope[steepest]
    for j in range(steepest + step, _R + _FOOT_SAMPLES * step, step):
        now, before = -step * slope[j], -step * slope[j - step]
        if now < threshold <= before:
            return j - step * (threshold - now) / (before - now), steepest
    return np.nan, steepest


@compiled
def _edge(activity: Floats, start: int, step: int, threshold: float) -> float:
    """Going from `start`, where the activity falls below `threshold` and stays there."""
    last = start
    for j in range(start + step, _R + (_R - 2) * step, step):
        if activity[j] > threshold:
            last = j
        elif abs(j - last) >= _QUIET_SAMPLES:
            excess, drop = activity[last] - threshold, activity[last] - activity[last + step]
            return float(last + step * (excess / drop if excess > 0 else 0.0))
    return np.nan


@compiled
def _quietest(activity: Floats) -> float:
    """The mean activity of the calmest stretch before the QRS: a measure of noise."""
    least = np.inf
    for start in range(0, _R - _NOISE_BEFORE_SAMPLES, _NOISE_STRIDE_SAMPLES):
        total = 0.0
        for j in range(_NOISE_SAMPLES):
            total += activity[start + j]
        least = min(least, total)
    return least / _NOISE_SAMPLES


@compiled
def mark_qrs(trace: Floats, flags: Flags, origin: int, beats: Beats) -> None:
    """Fill `qt_start`, `q`, `s` and `qrs_end`. A point next to a gap is missing."""
    slope, activity = np.empty(2 * _R + 1), np.empty(2 * _R + 1)
    for n in range(len(beats)):
        beat = beats[n]
        start = round(beat["r"] * RATE) - origin - _R
        around, polarity, top = trace[start - 1 :], beat["polarity"], 0.0
        for j in range(2 * _R + 1):
            slope[j] = polarity * (around[j + 2] - around[j])
            curvature = around[j + 2] - 2 * around[j + 1] + around[j]
            activity[j] = np.sqrt(slope[j] ** 2 + _CURVATURE_WEIGHT * curvature**2)
        for j in range(_R - _CORE_SAMPLES, _R + _CORE_SAMPLES + 1):
            top = max(top, activity[j])
        q, rising = _foot(slope, -1)
        s, falling = _foot(slope, 1)
        noise = _NOISE_RATIO * _quietest(activity)

        threshold = min(_ONSET_SHARE * top + noise, _MAX_ONSET_SHARE * top)
        onset = _edge(activity, rising, -1, threshold)
        for _ in range(_RETRIES):
            if not onset > _R - _EARLIEST_ONSET_SAMPLES:
                threshold *= _RETRY_RATIO
                onset = _edge(activity, rising, -1, threshold)
        onset -= _ONSET_LEAD_SAMPLES
        onset = q - 1 if onset > q - 1 else onset
        end = _edge(activity, falling, 1, _END_SHARE * top + noise)
        end = _R + _CORE_SAMPLES if np.isnan(end) else end

        first, last = 0, 2 * _R
        for j in range(2 * _R + 1):
            if flags[start + j] & GAP:
                if j < _R:
                    first = j + _GAP_MARGIN_SAMPLES
                else:
                    last = min(last, j - _GAP_MARGIN_SAMPLES)
        offset = origin + start
        beat["qt_start"] = (offset + onset) / RATE if onset >= first else np.nan
        beat["q"] = (offset + q) / RATE if first <= q < _R - _MIN_FLANK_SAMPLES else np.nan
        beat["s"] = (offset + s) / RATE if _R + _MIN_FLANK_SAMPLES < s <= last else np.nan
        beat["qrs_end"] = (offset + (s + 1 if s + 1 > end else end)) / RATE
