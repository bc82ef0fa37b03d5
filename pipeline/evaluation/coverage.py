"""Where a recording has a usable heartbeat, and where it has holes."""

import numpy as np

from pipeline.arrays import Floats
from pipeline.cohort.protocol import Protocol, Span
from pipeline.ecg.table import Beats
from pipeline.methods.method import NormalIntervals


def holes(beats: Beats, span: Span) -> Floats:
    """The start and the end, a row each, of the stretches of `span` with no normal interval."""
    normal = np.flatnonzero(np.isfinite(NormalIntervals().push(beats)))
    starts, ends = np.r_[-np.inf, beats["r"][normal]], np.r_[beats["r"][normal - 1], np.inf]
    between = np.column_stack([starts, ends]).clip(*span)
    return np.asarray(between[between[:, 1] > between[:, 0]])


def usable_percent(beats: Beats, span: Span) -> float:
    """The share of `span` that normal intervals fill."""
    return float(100 - 100 * np.diff(holes(beats, span)).sum() / (span[1] - span[0]))


def unusable_events(beats: Beats, protocol: Protocol, least_percent: float) -> list[Span]:
    events = protocol.spans("stress")
    return [event for event in events if usable_percent(beats, event) < least_percent]
