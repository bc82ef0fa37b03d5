"""T-wave discrimination: a wave that follows a QRS complex closely and is much blunter is its T.

Sharpness is curvature over height, so it has no unit, and a T wave may be taller than R. The values
were tuned on annotated records.
"""

import numpy as np

from pipeline.arrays import Floats
from pipeline.compiled import compiled
from pipeline.ecg.conditioning import RATE

_BLUNT_SHARPNESS = 0.13  # Even the widest QRS complexes are sharper, and most T waves are not.
QRS_SHARPNESS = 2 * _BLUNT_SHARPNESS  # Only a very early T wave is sharper.

_HEIGHT_REACH_SAMPLES = 25  # The height is the trace's range within 100 ms of the wave.
_CURVATURE_REACH_SAMPLES = 16  # The curvature is the largest within 64 ms of it,
_CURVATURE_LAG_SAMPLES = 3  # as a second difference over 24 ms.
_QUIET_BEFORE_SAMPLES = 150  # The curvature between the waves is taken from about a second.
_QUIET_AFTER_SAMPLES = 100

_FAST_T_S = 0.26  # A T wave that comes this soon, as at a fast rate,
_TALL_T_SHARPNESS = 0.4  # may be as sharp as this,
_TALL_T_SHARPNESS_SHARE = 0.5  # if it has less than this share of the sharpness of its QRS.
_TALL_T_CURVATURE_SHARE = 0.7  # To give way to a lower wave, it must also curve this much less.

_QTC_S = 0.4  # By Bazett's formula, T is expected within this times √RR of the QRS.
_T_SHARPNESS_SHARE = 0.36  # There, a T wave has less than this share of the QRS's sharpness.
_LATE_T_S = 0.5  # Up to here a wave may still be T,
_LATE_T_SHARPNESS_SHARE = 0.25  # but must be blunter.


@compiled
def curvature_at(trace: Floats, i: int) -> float:
    """The largest near sample `i`."""
    lag, curvature = _CURVATURE_LAG_SAMPLES, 0.0
    around = trace[i - _CURVATURE_REACH_SAMPLES - lag :]  # A loop of constant length is unrolled.
    for j in range(lag, lag + 2 * _CURVATURE_REACH_SAMPLES + 1):
        curvature = max(curvature, abs(around[j - lag] - 2 * around[j] + around[j + lag]))
    return curvature


@compiled
def curvature_contrast(trace: Floats, i: int) -> float:
    """That over the curvature between the waves, to which a tall T wave adds little."""
    lag, quiet = _CURVATURE_LAG_SAMPLES, np.inf
    around = trace[i - _QUIET_BEFORE_SAMPLES - lag :]
    for _ in range(2):
        total, count = 0.0, 0
        for j in range(lag, lag + _QUIET_BEFORE_SAMPLES + _QUIET_AFTER_SAMPLES, 2):
            curvature = abs(around[j - lag] - 2 * around[j] + around[j + lag])
            total += curvature * (curvature <= quiet)
            count += curvature <= quiet
        quiet = total / count
    return curvature_at(trace, i) / quiet


@compiled
def sharpness_at(trace: Floats, i: int) -> float:
    """The largest curvature near sample `i`, as a share of the wave's height."""
    around = trace[i - _HEIGHT_REACH_SAMPLES :]
    low, high = around[0], around[0]
    for j in range(0, 2 * _HEIGHT_REACH_SAMPLES + 1, 2):
        low, high = min(low, around[j]), max(high, around[j])
    return float(curvature_at(trace, i) / (high - low)) if high > low else 0.0


@compiled
def is_tall_t(trace: Floats, i: int, qrs: int) -> bool:
    """Whether the wave at `i` is a T wave, although its energy rivals that of the one at `qrs`."""
    if curvature_at(trace, i) >= _TALL_T_CURVATURE_SHARE * curvature_at(trace, qrs):
        return False
    most = min(_TALL_T_SHARPNESS, _TALL_T_SHARPNESS_SHARE * sharpness_at(trace, qrs))
    return sharpness_at(trace, i) < most


@compiled
def is_t_wave(sharpness: float, since: float, qrs_sharpness: float, rr: float) -> bool:
    """Whether a wave that comes `since` after a QRS complex is its T. Times are in samples."""
    if since < _FAST_T_S * RATE:
        return sharpness < min(_TALL_T_SHARPNESS, _TALL_T_SHARPNESS_SHARE * qrs_sharpness)
    if since < _QTC_S * np.sqrt(rr * RATE):
        return sharpness < min(QRS_SHARPNESS, _T_SHARPNESS_SHARE * qrs_sharpness)
    limit = min(_BLUNT_SHARPNESS, _LATE_T_SHARPNESS_SHARE * qrs_sharpness)
    return since < _LATE_T_S * RATE and sharpness < limit
