"""The label of each sample, and where gaps cut the samples into segments."""

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.cohort.protocol import CALM, IGNORED, STRESS, Protocol
from pipeline.methods.method import Method


def label_samples(time: Floats, beat_times: Floats, method: Method, protocol: Protocol) -> Ints:
    """A beat has its moment's label. A window has that of most of its beats, if most have one."""
    if not method.reach_s:
        return protocol.labels_at(time)
    labels = protocol.labels_at(beat_times)
    first = np.searchsorted(beat_times, time - method.reach_s, "left")
    last = np.searchsorted(beat_times, time, "right")
    calm, stress = (
        (total := np.r_[0, np.cumsum(labels == label)])[last] - total[first]
        for label in (CALM, STRESS)
    )
    majority = np.where(stress > calm, STRESS, CALM)
    return np.where(2 * (calm + stress) > last - first, majority, IGNORED)


def segments(time: Floats, method: Method, protocol: Protocol, max_gap_s: float) -> Ints:
    """Numbers that rise after ignored time, and after a stretch without samples."""
    scored_starts = [start for start, _ in protocol.spans("stress", "non-stress")]
    stretch = np.searchsorted(scored_starts[1:], time - method.reach_s / 2, "right")
    paused = np.diff(time, prepend=time[:1]) > max_gap_s + method.step_between(time)
    return np.asarray(stretch + np.cumsum(paused))
