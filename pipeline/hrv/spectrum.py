"""Power spectra of values that come with each beat, by Welch's method."""

import math
from collections.abc import Iterator

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.hrv.settings import Band, HrvSettings

_STEP_HZ = 0.001  # Segments are padded to give frequencies this close, so that bands end sharply.


def stretches(time: Floats, nn_s: Floats, settings: HrvSettings) -> Iterator[tuple[Ints, float]]:
    """The rows and the seconds of each unbroken stretch. `time` is when each interval ends."""
    starts = time - nn_s
    breaks = 1 + np.flatnonzero(starts[1:] - time[:-1] > settings.max_gap_s + 1e-6)
    for rows in np.split(np.arange(len(time)), breaks) if len(time) else ():
        seconds = float(time[rows[-1]] - starts[rows[0]])
        if 100 * nn_s[rows].sum() / seconds + 1e-6 >= settings.min_stretch_percent:
            yield rows, seconds


def periodograms(
    time: Floats, values: Floats, rate_hz: float, segment_s: float
) -> tuple[Floats, Floats]:
    """The frequencies, and the power at each for every Hann segment, a row each.

    Segments overlap by at least half, and are spread so that they reach both ends.
    """
    from scipy.interpolate import CubicSpline  # Importing SciPy takes a second.
    from scipy.signal import periodogram

    even = CubicSpline(time, values)(np.arange(time[0], time[-1], 1 / rate_hz))
    length = min(len(even), round(segment_s * rate_hz))
    count = 1 + math.ceil(2 * (len(even) - length) / length)
    firsts = np.linspace(0, len(even) - length, count).round().astype(int)
    padded = 2 ** math.ceil(math.log2(max(rate_hz / _STEP_HZ, segment_s * rate_hz)))
    segments = even[firsts[:, None] + np.arange(length)]
    hertz, density = periodogram(segments, rate_hz, "hann", padded, detrend="constant")
    return hertz, density * hertz[1]


def band_power(time: Floats, nn_ms: Floats, band: Band, settings: HrvSettings) -> float:
    """Of one stretch, in ms²."""
    hertz, power = periodograms(time, nn_ms, settings.resampling_hz, settings.segment_s)
    return float(power[:, (hertz >= band[0]) & (hertz < band[1])].sum(axis=1).mean())
