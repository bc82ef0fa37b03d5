"""The breathing rate, estimated from the swing in the height of the QRS complex.

Each breath turns the heart's axis (Moody, Mark, Zoccola and Mantero, "Derivation of respiratory
signals from multi-lead ECGs", Computers in Cardiology 12, 1985). The intervals are not used: their
own rhythm near 0.1 Hz would pass for slow breathing, which is the very case to tell apart.
"""

import numpy as np

from pipeline.arrays import Floats
from pipeline.hrv.spectrum import periodograms

_RATE_HZ = 2.0
_SEGMENT_S = 40.0  # Short, so that a movement spoils few, and each counts the same.
_RANGE_HZ = (0.06, 0.7)  # 3.6 to 42 breaths a minute.
_SLOWEST_HZ = 0.08  # A slower peak is drift.
_PEAK_HZ = 0.04  # A peak reaches so far to each side.
# It must hold this share of the power, and more where few segments leave more to chance. The
# values keep white noise from giving a rate in 19 of 20 stages.
_LEAST_SHARE, _CHANCE_SHARE = 0.215, 0.34


def breathing_rate(parts: list[tuple[Floats, Floats]]) -> float:
    """In breaths a minute, from the times and heights of each stretch; NaN with no clear peak."""
    spectra = []
    for time, height in parts:
        hertz, power = periodograms(time, height, _RATE_HZ, _SEGMENT_S)
        spectra.append(power[:, inside := (hertz >= _RANGE_HZ[0]) & (hertz <= _RANGE_HZ[1])])
    hertz, power = hertz[inside], np.concatenate(spectra)
    shares = (power / power.sum(axis=1, keepdims=True).clip(min=1e-300)).mean(axis=0)
    width = 2 * round(_PEAK_HZ / (hertz[1] - hertz[0])) + 1
    top = np.convolve(shares, np.hanning(width), "same").argmax()
    peak = abs(hertz - hertz[top]) <= _PEAK_HZ
    is_clear = shares[peak].sum() >= _LEAST_SHARE + _CHANCE_SHARE / np.sqrt(len(power))
    is_drift = hertz[peak][shares[peak].argmax()] < _SLOWEST_HZ
    return 60 * float(hertz[top]) if is_clear and not is_drift else np.nan
