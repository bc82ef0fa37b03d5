"""T-wave discrimination: a wave that follows a QRS complex closely and is much blunter is its T.

Sharpness is curvature over height, so it has no unit, and a T wave may be taller than R. The values
were tuned on annotated records.
"""

import numpy as np

from pipeline.arrays import Floats
from pipeline.compiled import compiled
from pipeline.ecg.conditioning import RATE

_BLUNT_SHARPNESS = 0.13  # Even the widest QRS complexes are sharper, and most T waves are not.
QRS_SHARPNESS = 2 * _BLUNT_SHARPNESS  # A sharper wave is never taken for a T wave.

_HEIGHT_REACH_SAMPLES = 25  # The height is the trace's range within 100 ms of the wave.
_CURVATURE_REACH_SAMPLES = 16  # The curvature is the largest within 64 ms of it,
_CURVATURE_LAG_SAMPLES = 3  # as a second difference over 24 ms.

_QTC_S = 0.4  # By Bazett's formula, T is expected within this times √RR of the QRS.
_T_SHARPNESS_SHARE = 0.36  # There, a T wave has less than this share of the QRS's sharpness.
_LATE_T_S = 0.5  # Up to here a wave may still be T,
_LATE_T_SHARPNESS_SHARE = 0.25  # but must be blunter.


@compiled
def sharpness_at(trace: Floats, i: int) -> float:
    """The largest curvature near sample `i`, as a share of the wave's height."""
    centre, lag = _HEIGHT_REACH_SAMPLES, _CURVATURE_LAG_SAMPLES
    around = trace[i - centre :]
    curvature, low, high = 0.0, around[0], around[0]
    for j in range(centre - _CURVATURE_REACH_SAMPLES, centre + _CURVATURE_REACH_SAMPLES + 1):
        curvature = max(curvature, abs(around[j - lag] - 2 * around[j] + around[j + lag]))
    for j in range(0, 2 * centre + 1, 2):
        low, high = min(low, around[j]), max(high, around[j])
    return float(curvature / (high - low)) if high > low else 0.0


@compiled
def is_t_wave(sharpness: float, since: float, qrs_sharpness: float, rr: float) -> bool:
    """Whether a wave that comes `since` after a QRS complex is its T. Times are in samples."""
    if since < _QTC_S * np.sqrt(rr * RATE):
        return sharpness < min(QRS_SHARPNESS, _T_SHARPNESS_SHARE * qrs_sharpness)
    limit = min(_BLUNT_SHARPNESS, _LATE_T_SHARPNESS_SHARE * qrs_sharpness)
    return since < _LATE_T_S * RATE and sharpness < limit
