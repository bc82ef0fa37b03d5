"""What the beats of a recording say before any classifier: counts, and the manipulation check."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.cohort.protocol import CODES, Protocol
from pipeline.ecg.irregularity import irregular_spans
from pipeline.ecg.table import OK, RR_ONLY, STATUSES, Beats
from pipeline.evaluation.coverage import holes, usable_percent
from pipeline.evaluation.metrics import ratio
from pipeline.methods.method import NormalIntervals

REASONS = [status for code, status in enumerate(STATUSES) if code != OK]


def count_beats(beats: Beats, protocol: Protocol) -> Iterator[dict[str, Any]]:
    """A row a label: minutes, beats by status, and the count and sum of the NN intervals."""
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
    """A row a scored stage, with its heart rate, rating and signal. A repeated name is numbered."""
    nn = NormalIntervals().push(beats)
    irregular = irregular_spans(beats)
    seen: list[str] = []
    for stage in protocol.covering():
        if stage.label == "ignore":
            continue
        span = stage.start, stage.end
        seen.append(name := stage.name or "other time")
        yield {
            "stage": name if seen.count(name) == 1 else f"{name} ({seen.count(name)})",
            "label": stage.label,
            "start": stage.start,
            "heart_rate_bpm": heart_rate(
                nn[(beats["r"] >= stage.start) & (beats["r"] < stage.end)]
            ),
            "vas": np.nan if stage.vas is None else stage.vas,
            "end": stage.end,
            "usable_percent": usable_percent(beats, span),
            "longest_hole_s": float(np.diff(holes(beats, span)).max(initial=0.0)),
            "irregular_s": float(np.diff(irregular.clip(*span)).sum()),
        }


def heart_rate(nn_s: Floats) -> float:
    """In beats a minute, from the intervals that are not NaN."""
    return ratio(60 * np.isfinite(nn_s).sum(), np.nansum(nn_s))
