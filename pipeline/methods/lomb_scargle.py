"""The power of a window's NN intervals in W-HRV's frequency bands, in ms².

The Lomb-Scargle periodogram takes the intervals at their own uneven times, with no resampling.

Rejected beats leave holes in the series. Through a hole, slow swings leak into every band, and a
straight line across it would take power from the high bands. So `fill_holes` puts in the values
that fit the window's own autoregression best (Janssen, Veldhuis and Vries, IEEE Trans. Acoust.
Speech Signal Process. 34(2), 1986).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.arrays import Bools, Floats
from pipeline.compiled import compiled

_ORDER = 10
"""The autoregression looks back so many intervals, which is about two breaths."""
_ROUNDS = 2
"""The autoregression and the missing values are fitted in turn, so many times."""
_LONGEST_HOLE = 8
"""A hole of more intervals stays a hole, since too little is known of them."""
_EARLY_SHARE = 0.96
"""A slightly early beat has an interval under this share of the one before it."""
_PAUSE_SHARE = 0.9
"""A slightly early beat has an interval under this share of those in the hole after it."""
_TOUCHING_S = 1e-3
"""Two intervals with less time between them have no hole between them."""
_RIDGE_MS2 = 1e-6
"""This is added to the diagonal, so that a rhythm that does not vary can be solved for."""


def band_powers(
    time: Floats, nn_ms: Floats, edges_hz: tuple[float, ...], bin_hz: float, use_astropy: bool
) -> Floats:
    """The power between each two edges, summed over bins that are evaluated at their middle."""
    bin_count = round(edges_hz[-1] / bin_hz)
    frequencies = (np.arange(bin_count) + 0.5) * bin_hz
    if use_astropy:
        from astropy.timeseries import LombScargle

        power = LombScargle(time, nn_ms, normalization="psd").power(frequencies, method="cython")
    else:
        power = _periodogram(time, nn_ms - nn_ms.mean(), bin_hz, bin_count)
    # Astropy's "psd" becomes a one-sided density in ms²/Hz when scaled by twice the mean RR in s.
    scale = 2 * nn_ms.mean() / 1000 * bin_hz
    cumulative = np.concatenate([[0.0], np.cumsum(power)]) * scale
    return np.asarray(np.diff(cumulative[np.searchsorted(frequencies, edges_hz)]))


@compiled
def _periodogram(time: Floats, centred: Floats, bin_hz: float, bin_count: int) -> Floats:
    """Astropy's floating-mean periodogram, made faster for evenly spaced frequencies.

    Each bin gets its sines and cosines by turning those of the bin before. The sums are named by
    their factors: c is the cosine, s the sine and y the centred interval.
    """
    count = len(time)
    cos = np.cos(np.pi * bin_hz * time)
    sin = np.sin(np.pi * bin_hz * time)
    turn_cos = cos * cos - sin * sin
    turn_sin = 2 * sin * cos
    power = np.zeros(bin_count)
    for k in range(bin_count):
        c = s = cc = cs = yc = ys = 0.0
        for i in range(count):
            cosine, sine = cos[i], sin[i]
            c += cosine
            s += sine
            cc += cosine * cosine
            cs += cosine * sine
            yc += centred[i] * cosine
            ys += centred[i] * sine
            next_cosine = cosine * turn_cos[i] - sine * turn_sin[i]
            next_sine = sine * turn_cos[i] + cosine * turn_sin[i]
            cos[i], sin[i] = next_cosine, next_sine
        # Taking the means out of the sine and the cosine lets the fit have a mean of its own.
        ss = count - cc - s * s / count
        cc = cc - c * c / count
        cs = cs - c * s / count
        if cc * ss > cs * cs:
            power[k] = 0.5 * (ss * yc * yc + cc * ys * ys - 2 * cs * yc * ys) / (cc * ss - cs * cs)
    return power


def fill_holes(time: Floats, nn_ms: Floats) -> tuple[Floats, Floats]:
    """The times and the intervals, with the short holes filled. `time` is when each one ends."""
    missing_s = time[-1] - time[0] - nn_ms[1:].sum() / 1000
    if missing_s < _TOUCHING_S or len(time) < 3 * _ORDER:
        return time, nn_ms
    early = _is_slightly_early(time, nn_ms)
    time, nn_ms = time[~early], nn_ms[~early]
    _, hole_sizes = _holes(time, nn_ms)

    # Each interval gets a place in a row, known or missing. A long hole gets only as many places
    # as keep its two sides apart in the autoregression.
    missing_before = np.append(0, np.cumsum(np.minimum(hole_sizes, _ORDER))).astype(int)
    known = np.arange(len(time)) + missing_before
    places = np.arange(known[-1] + 1)
    missing = ~np.isin(places, known)
    centred = np.interp(places, known, nn_ms - nn_ms.mean())
    for _ in range(_ROUNDS):
        _refit(centred, missing)

    size_of_own_hole = np.append(0, hole_sizes)[np.searchsorted(known, places)]
    kept = ~missing | (size_of_own_hole <= _LONGEST_HOLE)
    return np.interp(places, known, time)[kept], centred[kept] + nn_ms.mean()


def _is_slightly_early(time: Floats, nn_ms: Floats) -> Bools:
    """Such a beat has already passed as normal when the pause after it gives it away."""
    holes_s, hole_sizes = _holes(time, nn_ms)
    own_ms, before_ms = nn_ms[1:-1], nn_ms[:-2]
    in_hole_after_ms = 1000 * holes_s[1:] / np.maximum(hole_sizes[1:], 1)
    early = np.zeros(len(nn_ms), bool)
    early[1:-1] = (own_ms < _EARLY_SHARE * before_ms) & (own_ms < _PAUSE_SHARE * in_hole_after_ms)
    return early


def _holes(time: Floats, nn_ms: Floats) -> tuple[Floats, Floats]:
    """The seconds, and the number of intervals, that are missing between each two neighbours."""
    seconds = time[1:] - nn_ms[1:] / 1000 - time[:-1]
    sizes = np.round(2000 * seconds / (nn_ms[1:] + nn_ms[:-1]))
    least = np.where(seconds > _TOUCHING_S, 1, 0)
    return seconds, np.maximum(sizes, least)


def _refit(values: Floats, missing: Bools) -> None:
    """Fit the autoregression to `values`, and then change the missing ones to fit it best.

    Both steps minimise the squared errors of prediction, forwards and backwards in time.
    """
    runs = sliding_window_view(values, _ORDER + 1)
    moments = runs.T @ runs
    moments = moments + moments[::-1, ::-1] + _RIDGE_MS2 * np.eye(_ORDER + 1)
    coefficients = np.linalg.solve(moments[1:, 1:], moments[1:, 0])
    error_filter = np.append(1, -coefficients)

    # These have a row for each missing value and a column for each run.
    place_in_run = np.flatnonzero(missing)[:, None] - np.arange(len(runs))
    is_in_run = (place_in_run >= 0) & (place_in_run <= _ORDER)
    curvature = gradient = 0.0
    for taps in (error_filter, error_filter[::-1]):
        effects = np.where(is_in_run, taps[place_in_run.clip(0, _ORDER)], 0.0)
        errors = runs @ taps
        curvature = curvature + effects @ effects.T
        gradient = gradient + effects @ errors
    values[missing] -= np.linalg.solve(curvature, gradient)
