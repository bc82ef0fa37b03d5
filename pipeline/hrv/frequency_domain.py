"""The power in a frequency band, and the breathing rate, both by Welch's method.

A value that comes with each beat is resampled evenly by a cubic spline, and cut into overlapping
segments whose spectra are averaged. For LF and HF, that value is the NN interval.

A spline would swing wildly in a hole, so a straight line crosses that. The line has next to no
power, so the time in which it stands for lost swings is left out of the average.

For the breathing rate it is the height of the QRS complex, since each breath turns the heart's axis
(Moody, Mark, Zoccola and Mantero, "Derivation of respiratory signals from multi-lead ECGs",
Computers in Cardiology 12, 1985). The intervals are not used for this. Their own rhythm near 0.1 Hz
would pass for slow breathing, which is just what the estimate should tell apart from it.
"""

import math

import numpy as np

from pipeline.arrays import Floats, Ints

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
    time: Floats,
    nn_ms: Floats,
    holes: Ints,
    band_hz: tuple[float, float],
    rate_hz: float,
    segment_s: float,
) -> float:
    """The power of one stretch in a band, in ms². `holes` lists the rows that a hole follows."""
    from scipy.signal.windows import hann  # Importing SciPy takes a second.

    even_time, even_ms = _resample(time, nn_ms, holes, rate_hz)
    segments = _segments(len(even_time), rate_hz, segment_s)
    hertz, power = _periodograms(even_ms[segments], rate_hz, segment_s)
    in_band = (hertz >= band_hz[0]) & (hertz < band_hz[1])

    # Near its ends, a line still follows a swing: for about a fifth of the swing's period.
    followed_s = 0.2 / np.mean(band_hz)
    is_known = np.ones(len(even_time))
    for row in holes:
        lost_s = [time[row] + followed_s, time[row + 1] - followed_s]
        first, stop = np.searchsorted(even_time, lost_s)
        is_known[first:stop] = 0
    weights = hann(segments.shape[1], sym=False) ** 2
    known_shares = np.average(is_known[segments], axis=1, weights=weights)
    return float(power[:, in_band].sum() / known_shares.sum())


def breathing_rate(stretches: list[tuple[Floats, Floats]]) -> float:
    """The breaths a minute, from each stretch's times and QRS heights, or NaN if none is clear."""
    lowest_hz, highest_hz = _BREATHING_RANGE_HZ
    spectra = []
    for time, height in stretches:
        _, even = _resample(time, height, np.empty(0, int), _BREATHING_RESAMPLING_HZ)
        segments = _segments(len(even), _BREATHING_RESAMPLING_HZ, _BREATHING_SEGMENT_S)
        hertz, power = _periodograms(even[segments], _BREATHING_RESAMPLING_HZ, _BREATHING_SEGMENT_S)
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


def _resample(time: Floats, values: Floats, holes: Ints, rate_hz: float) -> tuple[Floats, Floats]:
    """Even times, and the values there: on a line in each hole, and on a spline between holes."""
    from scipy.interpolate import CubicSpline  # Importing SciPy takes a second.

    even_time = np.arange(time[0], time[-1], 1 / rate_hz)
    even = np.interp(even_time, time, values)
    for rows in np.split(np.arange(len(time)), holes + 1):
        if len(rows) > 1:
            first, stop = np.searchsorted(even_time, time[rows[[0, -1]]])
            even[first:stop] = CubicSpline(time[rows], values[rows])(even_time[first:stop])
    return even_time, even


def _segments(samples: int, rate_hz: float, segment_s: float) -> Ints:
    """The positions of each segment's samples, with a row for each segment.

    Segments overlap by at least half, and are spread so that they reach both ends.
    """
    length = min(samples, round(segment_s * rate_hz))
    count = 1 + math.ceil(2 * (samples - length) / length)
    starts = np.linspace(0, samples - length, count).round().astype(int)
    positions: Ints = starts[:, None] + np.arange(length)
    return positions


def _periodograms(segments: Floats, rate_hz: float, segment_s: float) -> tuple[Floats, Floats]:
    """The frequencies, and the power at each of them, with a row for each Hann segment."""
    from scipy.signal import periodogram  # Importing SciPy takes a second.

    least_padded = max(rate_hz / _STEP_HZ, segment_s * rate_hz)
    padded = 2 ** math.ceil(math.log2(least_padded))
    hertz, density = periodogram(segments, rate_hz, "hann", padded, detrend="constant")
    return hertz, density * hertz[1]
