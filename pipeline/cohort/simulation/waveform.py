"""Heartbeats drawn as half cosines between knots.

The wave is level at every knot and monotonic between two, so each of the six points is a knot and
its time is exact at any sampling rate.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats
from pipeline.ecg.table import POINTS

PerBeat = float | Floats
"""This is one value for all beats, or one for each."""

_KNOTS = (
    "p_start", "p_peak", "p_end", "qt_start", "q", "r", "s", "qrs_end",
    "t_start", "t_peak", "t_tail", "t_end",
)  # fmt: skip
_LEAST_DIASTOLE_S = 0.04


@dataclass(frozen=True)
class Shape:
    """The form of a beat. Heights are signed, and measured from the level between beats."""

    pr_s: PerBeat = 0.16
    q_fall_s: PerBeat = 0.016
    qr_s: PerBeat = 0.028
    rs_s: PerBeat = 0.030
    s_rise_s: PerBeat = 0.022
    rt_s: PerBeat = 0.25
    t_fall_s: PerBeat = 0.09
    p_mv: PerBeat = 0.12
    q_mv: PerBeat = -0.12
    r_mv: PerBeat = 1.2
    s_mv: PerBeat = -0.25
    st_mv: PerBeat = 0.02
    t_mv: PerBeat = 0.3
    t_tail_mv: PerBeat | None = None
    """A biphasic T wave has a second lobe of this height, halfway from its peak to its end."""


@dataclass(frozen=True)
class Heartbeats:
    """The knots of consecutive beats: one row a beat, in time order throughout."""

    times_s: Floats
    heights_mv: Floats

    def truth(self) -> dict[str, Floats]:
        """Return the times of the six points of each beat."""
        return {name: self.times_s[:, _KNOTS.index(name)] for name in POINTS}

    def at(self, times_s: Floats) -> Floats:
        """Return the ECG in mV at `times_s`, which must rise."""
        knots = self.times_s.ravel()
        heights = self.heights_mv.ravel()
        # Stretch k ends at knot k. The first and the last lie outside the beats, and are level.
        counts = np.diff(np.searchsorted(times_s, knots), prepend=0, append=len(times_s))
        used = np.flatnonzero(counts)
        left = np.maximum(used - 1, 0)
        right = np.minimum(used, len(knots) - 1)
        width = np.where(left < right, knots[right] - knots[left], 1.0)
        # Each stretch's half cosine is worked out once, and repeated for the samples in it.
        repeats = counts[used]
        start = np.repeat(knots[left], repeats)
        pace = np.repeat(np.pi / width, repeats)
        mean = np.repeat((heights[left] + heights[right]) / 2, repeats)
        swing = np.repeat((heights[left] - heights[right]) / 2, repeats)
        return np.asarray(mean + swing * np.cos((times_s - start) * pace))


def draw_beats(r_s: Floats, shape: Shape) -> Heartbeats:
    """Draw beats with their R peaks at `r_s`. Where they crowd, T and P waves are squeezed."""
    q = r_s - shape.qr_s
    s = r_s + shape.rs_s
    qt_start = q - shape.q_fall_s
    qrs_end = s + shape.s_rise_s
    latest_t_end = np.append(qt_start[1:], np.inf) - _LEAST_DIASTOLE_S
    t_end = np.minimum(r_s + shape.rt_s + shape.t_fall_s, latest_t_end)
    t_peak = r_s + (t_end - r_s) * shape.rt_s / (shape.rt_s + shape.t_fall_s)
    t_start = np.maximum(t_peak - 1.4 * (t_end - t_peak), qrs_end + 0.1 * (t_peak - qrs_end))
    pr = np.minimum(shape.pr_s, 0.9 * (qt_start - np.append(-np.inf, t_end[:-1])))
    if shape.t_tail_mv is None:
        tail, tail_mv = t_peak, shape.t_mv
    else:
        tail, tail_mv = (t_peak + t_end) / 2, shape.t_tail_mv
    knots = [
        (qt_start - pr, 0.0),
        (qt_start - 0.7 * pr, shape.p_mv * pr / shape.pr_s),
        (qt_start - 0.4 * pr, 0.0),
        (qt_start, 0.0),
        (q, shape.q_mv),
        (r_s, shape.r_mv),
        (s, shape.s_mv),
        (qrs_end, 0.0),
        (t_start, shape.st_mv),
        (t_peak, shape.t_mv),
        (tail, tail_mv),
        (t_end, 0.0),
    ]
    return Heartbeats(
        np.column_stack([time for time, _ in knots]),
        np.column_stack([np.broadcast_to(height, r_s.shape) for _, height in knots]),
    )
