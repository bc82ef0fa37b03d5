"""`fiducials=robust`, first half: QT start, Q and S of each beat, from that beat's samples alone.

Q and S are where the flanks of R level out. That is the trough where there is a Q or S wave, and
the foot of R where there is none, so the mark does not jump when a small wave comes and goes.
The complex starts and ends where its activity does, which is a blend of slope and curvature.

The heights of P, Q, R and S are measured here too, once these points are known.
"""

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.compiled import as_variable, compiled
from pipeline.ecg.conditioning import GAP, RATE
from pipeline.ecg.table import Beats

# The points ---------------------------------------------------------------------------------------

_R = 50  # R has this index in the arrays below, which hold 200 ms on each side of it.

_CORE_SAMPLES = 20  # The steepest parts of a QRS complex lie within 80 ms of R.
_FOOT_SAMPLES = 40  # Q and S lie within 160 ms of R.
_FOOT_SLOPE_SHARE = 0.08  # A flank has levelled out at this share of its steepest slope.
_MIN_FLANK_SAMPLES = 0.5  # A Q or S that is nearer to R is missing.

_CURVATURE_WEIGHT = 4  # With curvature in it, activity does not vanish at the tip of a wave.
_QUIET_SAMPLES = 3  # Activity has ended when it stays low for 12 ms.

# Noise is the mean activity of the calmest window of 32 ms. The windows lie 3 samples apart, and
# start more than 14 samples before R.
_NOISE_SAMPLES = 8
_NOISE_STRIDE_SAMPLES = 3
_NOISE_BEFORE_SAMPLES = 14
_NOISE_RATIO = 1.5  # The thresholds are raised by this many times the noise.

_ONSET_SHARE = 0.04  # Without noise, the QRS starts at this share of its peak activity.
_MAX_ONSET_SHARE = 0.3  # Noise raises that threshold to at most this share.
_END_SHARE = 0.1  # Without noise, the QRS ends at this share of its peak activity.
_EARLIEST_ONSET_SAMPLES = 36  # An onset this long before R has run into the P wave or into noise.
_RETRY_RATIO = 1.6  # Such an onset is sought again at a threshold this many times as high.
_RETRIES = 2
_ONSET_LEAD_SAMPLES = 0.5  # QT start lies this much before the threshold is crossed.
_GAP_MARGIN_SAMPLES = 2  # A point that is nearer to a gap is missing.

_BEFORE, _AFTER = as_variable(-1), as_variable(1)  # These are the two sides of R.


@compiled
def mark_qrs(trace: Floats, flags: Flags, origin: int, beats: Beats) -> None:
    """Fill `qt_start`, `q`, `s` and `qrs_end`. A point next to a gap is missing."""
    slope, activity = np.empty(2 * _R + 1), np.empty(2 * _R + 1)
    for n in range(len(beats)):
        beat = beats[n]
        start = round(beat["r"] * RATE) - origin - _R
        around, polarity = trace[start - 1 :], beat["polarity"]
        for j in range(2 * _R + 1):
            slope[j] = polarity * (around[j + 2] - around[j])
            curvature = around[j + 2] - 2 * around[j + 1] + around[j]
            activity[j] = np.sqrt(slope[j] ** 2 + _CURVATURE_WEIGHT * curvature**2)
        top = 0.0
        for j in range(_R - _CORE_SAMPLES, _R + _CORE_SAMPLES + 1):
            top = max(top, activity[j])
        noise = _NOISE_RATIO * _calmest_activity(activity)

        q, steepest_rise = _foot(slope, _BEFORE)
        s, steepest_fall = _foot(slope, _AFTER)

        threshold = min(_ONSET_SHARE * top + noise, _MAX_ONSET_SHARE * top)
        onset = _end_of_activity(activity, steepest_rise, _BEFORE, threshold)
        for _ in range(_RETRIES):
            if np.isnan(onset) or onset <= _R - _EARLIEST_ONSET_SAMPLES:
                threshold *= _RETRY_RATIO
                onset = _end_of_activity(activity, steepest_rise, _BEFORE, threshold)
        onset -= _ONSET_LEAD_SAMPLES
        if onset > q - 1:
            onset = q - 1

        end = _end_of_activity(activity, steepest_fall, _AFTER, _END_SHARE * top + noise)
        if np.isnan(end):
            end = _R + _CORE_SAMPLES
        if end < s + 1:
            end = s + 1

        # Only the samples from `first` to `last` are clear of gaps.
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
        beat["qrs_end"] = (offset + end) / RATE


@compiled
def _foot(slope: Floats, side: int) -> tuple[float, int]:
    """Where a flank of R levels out, and where it is steepest."""
    steepest = _R + side
    for j in range(_R + side, _R + (_CORE_SAMPLES + 1) * side, side):
        if side * slope[j] < side * slope[steepest]:
            steepest = j
    threshold = -_FOOT_SLOPE_SHARE * side * slope[steepest]
    for j in range(steepest + side, _R + _FOOT_SAMPLES * side, side):
        now, before = -side * slope[j], -side * slope[j - side]
        if now < threshold <= before:
            return j - side * (threshold - now) / (before - now), steepest
    return np.nan, steepest


@compiled
def _end_of_activity(activity: Floats, start: int, side: int, threshold: float) -> float:
    """Where the activity falls below `threshold` and stays there, going outwards from `start`."""
    last = start
    for j in range(start + side, _R + (_R - 2) * side, side):
        if activity[j] > threshold:
            last = j
        elif abs(j - last) >= _QUIET_SAMPLES:
            excess = activity[last] - threshold
            drop = activity[last] - activity[last + side]
            fraction = excess / drop if excess > 0 else 0.0
            return float(last + side * fraction)
    return np.nan


@compiled
def _calmest_activity(activity: Floats) -> float:
    """The mean activity of the calmest stretch before the QRS, which measures the noise."""
    least = np.inf
    for start in range(0, _R - _NOISE_BEFORE_SAMPLES, _NOISE_STRIDE_SAMPLES):
        total = 0.0
        for j in range(_NOISE_SAMPLES):
            total += activity[start + j]
        least = min(least, total)
    return least / _NOISE_SAMPLES


# The amplitudes -----------------------------------------------------------------------------------

_QRS_ONSET_S = 0.06  # Where QT start is missing, the QRS is taken to start this long before R.
_P_SEARCH_SAMPLES = (40, 13)  # P peaks from 160 ms to about 50 ms before the QRS.
_P_FOOT_SAMPLES = 13  # The feet of a P wave about 100 ms wide lie this far to each side.


@compiled
def measure_amplitudes(trace: Floats, origin: int, beats: Beats) -> None:
    """Fill `isoelectric_level`, the mean of 16 ms before the QRS, and the amplitudes up to S.

    An amplitude is a height over that level, in the signal's unit, with R pointing up.
    """
    for n in range(len(beats)):
        beat = beats[n]
        onset_s = beat["qt_start"]
        if np.isnan(onset_s):
            onset_s = beat["r"] - _QRS_ONSET_S
        onset = int(np.floor(onset_s * RATE)) - origin
        level = (trace[onset - 3] + trace[onset - 2] + trace[onset - 1] + trace[onset]) / 4
        polarity = beat["polarity"]
        beat["isoelectric_level"] = level
        beat["p_amplitude"] = _p_height(trace, onset, polarity)
        beat["q_amplitude"] = polarity * (_value_at(trace, origin, beat["q"]) - level)
        beat["r_amplitude"] = polarity * (_value_at(trace, origin, beat["r"]) - level)
        beat["s_amplitude"] = polarity * (_value_at(trace, origin, beat["s"]) - level)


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
def _value_at(trace: Floats, origin: int, time_s: float) -> float:
    """The trace between samples, by a parabola through the nearest three."""
    if np.isnan(time_s):
        return np.nan
    nearest = round(time_s * RATE)
    shift = time_s * RATE - nearest
    at = nearest - origin
    left, middle, right = trace[at - 1], trace[at], trace[at + 1]
    return float(middle + 0.5 * shift * (right - left + shift * (left - 2 * middle + right)))
