"""The power in a frequency band, and the breathing rate, both by Welch's method.

A value that comes with each beat is resampled evenly by a cubic spline, and cut into overlapping
segments whose spectra are averaged. For LF and HF, that value is the NN interval.

For the breathing rate it is the height of the QRS complex, since each breath turns the heart's axis
(Moody, Mark, Zoccola and Mantero, "Derivation of respiratory signals from multi-lead ECGs",
Computers in Cardiology 12, 1985). The intervals are not used for this. Their own rhythm near 0.1 Hz
would pass for slow breathing, which is just what the estimate should tell apart from it.
"""

import math

import numpy as np

from pipeline.arrays import Floats

_STEP_HZ = 0.001
"""Segments are padded to give frequencies at least this close, so that bands end sharply."""

_BREATHING_RESAMPLING_HZ = 2.0
_BREATHING_SEGMENT_S = 40.0
"""Segments for the breathing are short, so that a movement spoils only a few."""
_BREATHING_RANGE_HZ = (0.06, 0.7)
"""The peak is sought from 3.6 to 42 breaths a minute."""
_SLOWEST_BREATH_HZ = 0.08
"""A slower peak is taken for drift."""
_PEAK_HALF_WIDTH_HZ = 0.04
_LEAST_SHARE = 0.215
"""A clear peak holds at least this share of the power, and an allowance for chance on top."""
_CHANCE_SHARE = 0.34
"""With this allowance for a single segment, white noise gives no rate in 19 of 20 stages."""


def band_power(
    time: Floats, nn_ms: Floats, band_hz: tuple[float, float], rate_hz: float, segment_s: float
) -> float:
    """The power of one unbroken stretch in a band, in ms²."""
    hertz, power = _periodograms(time, nn_ms, rate_hz, segment_s)
    in_band = (hertz >= band_hz[0]) & (hertz < band_hz[1])
    return float(power[:, in_band].sum(axis=1).mean())


def breathing_rate(stretches: list[tuple[Floats, Floats]]) -> float:
    """The breaths a minute, from each stretch's times and QRS heights, or NaN if none is clear."""
    lowest_hz, highest_hz = _BREATHING_RANGE_HZ
    spectra = []
    for time, height in stretches:
        hertz, power = _periodograms(time, height, _BREATHING_RESAMPLING_HZ, _BREATHING_SEGMENT_S)
        in_range = (hertz >= lowest_hz) & (hertz <= highest_hz)
        spectra.append(power[:, in_range])
    hertz = hertz[in_range]  # All stretches have the same frequencies.
    power = np.concatenate(spectra)

    # Each segment counts the same, however large its swings are.
    totals = power.sum(axis=1, keepdims=True).clip(min=1e-300)
    shares = (power / totals).mean(axis=0)
    peak_bins = 2 * round(_PEAK_HALF_WIDTH_HZ / (hertz[1] - hertz[0])) + 1
    smoothed = np.convolve(shares, np.hanning(peak_bins), "same")
    peak_hz = hertz[smoothed.argmax()]
    in_peak = abs(hertz - peak_hz) <= _PEAK_HALF_WIDTH_HZ

    needed_share = _LEAST_SHARE + _CHANCE_SHARE / np.sqrt(len(power))
    is_clear = shares[in_peak].sum() >= needed_share
    is_drift = hertz[in_peak][shares[in_peak].argmax()] < _SLOWEST_BREATH_HZ
    if is_clear and not is_drift:
        return 60 * float(peak_hz)
    return np.nan


def _periodograms(
    time: Floats, values: Floats, rate_hz: float, segment_s: float
) -> tuple[Floats, Floats]:
    """The frequencies, and the power at each of them, with a row for each Hann segment.

    Segments overlap by at least half, and are spread so that they reach both ends.
    """
    from scipy.interpolate import CubicSpline  # Importing SciPy takes a second.
    from scipy.signal import periodogram

    even = CubicSpline(time, values)(np.arange(time[0], time[-1], 1 / rate_hz))
    length = min(len(even), round(segment_s * rate_hz))
    count = 1 + math.ceil(2 * (len(even) - length) / length)
    starts = np.linspace(0, len(even) - length, count).round().astype(int)
    segments = even[starts[:, None] + np.arange(length)]

    least_padded = max(rate_hz / _STEP_HZ, segment_s * rate_hz)
    padded = 2 ** math.ceil(math.log2(least_padded))
    hertz, density = periodogram(segments, rate_hz, "hann", padded, detrend="constant")
    return hertz, density * hertz[1]
