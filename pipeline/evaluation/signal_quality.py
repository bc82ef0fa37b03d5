"""What the beats of a recording say before any classifier.

That is where there is a usable heartbeat, how many beats were rejected and why, and the heart rate
of each stage.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.cohort.protocol import CODES, Protocol, Span
from pipeline.ecg.irregular_rhythm import irregular_spans
from pipeline.ecg.table import OK, RR_ONLY, STATUSES, Beats
from pipeline.evaluation.metrics import ratio
from pipeline.methods.method import NormalIntervals

REASONS = [status for code, status in enumerate(STATUSES) if code != OK]
"""A beat may be rejected for each of these reasons."""


def holes(beats: Beats, span: Span) -> Floats:
    """Give the stretches of `span` with no normal interval, as rows of a start and an end."""
    normal = np.flatnonzero(np.isfinite(NormalIntervals().push(beats)))
    # A hole runs from the end of one normal interval to the start of the next.
    starts = np.r_[-np.inf, beats["r"][normal]]
    ends = np.r_[beats["r"][normal - 1], np.inf]
    between = np.column_stack([starts, ends]).clip(*span)
    return np.asarray(between[between[:, 1] > between[:, 0]])


def usable_percent(beats: Beats, span: Span) -> float:
    """Give the share of `span` that normal intervals fill."""
    return float(100 - 100 * np.diff(holes(beats, span)).sum() / (span[1] - span[0]))


def unusable_events(beats: Beats, protocol: Protocol, least_percent: float) -> list[Span]:
    events = protocol.spans("stress")
    return [event for event in events if usable_percent(beats, event) < least_percent]


def count_beats(beats: Beats, protocol: Protocol) -> Iterator[dict[str, Any]]:
    """Give a row for each label: its minutes, its beats by status, and its normal intervals."""
    labels = protocol.labels_at(beats["r"])
    nn = NormalIntervals().push(beats)
    for label, code in CODES.items():
        own = labels == code
        counts = np.bincount(beats["status"][own], minlength=len(STATUSES))
        kept = int(counts[OK] + counts[RR_ONLY])
        yield {
            "label": label,
            "minutes": sum(end - start for start, end in protocol.spans(label)) / 60,
            "beats": int(own.sum()),
            "kept": kept,
            "rejected": int(own.sum()) - kept,
            **{reason: int(counts[STATUSES.index(reason)]) for reason in REASONS},
            "nn_intervals": int(np.isfinite(nn[own]).sum()),
            "nn_s": float(np.nansum(nn[own])),
        }


def describe_stages(beats: Beats, protocol: Protocol) -> Iterator[dict[str, Any]]:
    """Give a row for each scored stage: its heart rate, its rating and its signal's quality."""
    nn = NormalIntervals().push(beats)
    irregular = irregular_spans(beats)
    seen: list[str] = []
    for stage in protocol.covering():
        if stage.label == "ignore":
            continue
        span = stage.start, stage.end
        name = stage.name or "other time"
        seen.append(name)
        if seen.count(name) > 1:
            name = f"{name} ({seen.count(name)})"
        inside = (beats["r"] >= stage.start) & (beats["r"] < stage.end)
        yield {
            "stage": name,
            "label": stage.label,
            "start": stage.start,
            "heart_rate_bpm": heart_rate(nn[inside]),
            "vas": np.nan if stage.vas is None else stage.vas,
            "end": stage.end,
            "usable_percent": usable_percent(beats, span),
            "longest_hole_s": float(np.diff(holes(beats, span)).max(initial=0.0)),
            "irregular_s": float(np.diff(irregular.clip(*span)).sum()),
        }


def heart_rate(nn_s: Floats) -> float:
    """Give the heart rate in beats a minute, from the intervals that are not NaN."""
    return ratio(60 * np.isfinite(nn_s).sum(), np.nansum(nn_s))
