"""Intervals to stand in for rejected ones in a spectrum.

Through a hole, slow swings leak into every band, and a straight line across it would take power
from the high ones. So the missing values are those that fit the window's own autoregression best
(Janssen, Veldhuis and Vries, IEEE Trans. Acoust. Speech Signal Process. 34(2), 1986).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.arrays import Bools, Floats

_ORDER = 10  # About two breaths.
_ROUNDS = 2
_LONGEST_HOLE = 8  # Intervals. In a longer hole, nothing is known to stand in.
# A beat that was only a little early is known by its pause, when it has already passed as normal.
_EARLY_SHARE = 0.96  # Its interval is under this share of the one before,
_PAUSE_SHARE = 0.9  # and under this share of those in the hole after it.
_TOUCHING_S = 1e-3
_RIDGE_MS2 = 1e-6  # So that a rhythm that does not vary can be solved for.


def fill_holes(time: Floats, nn_ms: Floats) -> tuple[Floats, Floats]:
    """`time` is when each interval ends. Without a hole, both come back as they are."""
    if time[-1] - time[0] - nn_ms[1:].sum() / 1000 < _TOUCHING_S or len(time) < 3 * _ORDER:
        return time, nn_ms
    holes_s, counts = _holes(time, nn_ms)
    inner, after = nn_ms[1:-1], 1000 * holes_s[1:] / np.maximum(counts[1:], 1)
    early = np.r_[
        False, (inner < _EARLY_SHARE * nn_ms[:-2]) & (inner < _PAUSE_SHARE * after), False
    ]
    time, nn_ms = time[~early], nn_ms[~early]
    counts = _holes(time, nn_ms)[1]
    known = np.arange(len(time)) + np.append(0, np.cumsum(np.minimum(counts, _ORDER))).astype(int)
    places = np.arange(known[-1] + 1)
    missing = ~np.isin(places, known)
    values = np.interp(places, known, nn_ms - nn_ms.mean())
    for _ in range(_ROUNDS):
        _refit(values, missing)
    in_hole = np.append(0, counts)[np.searchsorted(known, places)]
    kept = ~missing | (in_hole <= _LONGEST_HOLE)
    return np.interp(places, known, time)[kept], values[kept] + nn_ms.mean()


def _holes(time: Floats, nn_ms: Floats) -> tuple[Floats, Floats]:
    """The seconds, and the number of intervals, that are missing between each two."""
    seconds = time[1:] - nn_ms[1:] / 1000 - time[:-1]
    counts = np.round(2000 * seconds / (nn_ms[1:] + nn_ms[:-1]))
    return seconds, np.maximum(counts, seconds > _TOUCHING_S)


def _refit(values: Floats, missing: Bools) -> None:
    """Fit the autoregression, and then the missing values, to both directions of time."""
    runs = sliding_window_view(values, _ORDER + 1)
    moments = runs.T @ runs
    moments = moments + moments[::-1, ::-1] + _RIDGE_MS2 * np.eye(_ORDER + 1)
    whitener = np.append(1, -np.linalg.solve(moments[1:, 1:], moments[1:, 0]))
    lags = np.flatnonzero(missing)[:, None] - np.arange(len(runs))
    inside, normal, target = (lags >= 0) & (lags <= _ORDER), 0.0, 0.0
    for taps in (whitener, whitener[::-1]):
        effects = taps[lags.clip(0, _ORDER)] * inside
        normal, target = normal + effects @ effects.T, target + effects @ (runs @ taps)
    values[missing] -= np.linalg.solve(normal, target)
