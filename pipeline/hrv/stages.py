"""A subject's recordings → their rows of hrv.csv."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pipeline.cohort.baseline import nearest_first
from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import Span, Stage
from pipeline.ecg.rhythm import irregular_spans
from pipeline.ecg.table import STATUSES, Beats, blank_beats
from pipeline.evaluation.signal_quality import usable_percent
from pipeline.hrv import columns
from pipeline.hrv.measures import StageMeasures
from pipeline.hrv.settings import HrvSettings

Row = dict[str, Any]
WHOLE = "whole recording"
"""The one stage of a recording that has none."""


def stages_of(entry: Entry) -> Sequence[Stage]:
    return entry.protocol.stages or [Stage(WHOLE, 0.0, entry.protocol.duration, "ignore")]


def describe_subject(
    entries: list[Entry], beats: Mapping[str, Beats], baseline: str, settings: HrvSettings
) -> list[Row]:
    """`beats` lacks the recordings that have no heartbeat."""
    rows = [row for e in entries for row in describe_recording(e, beats.get(e.recording), settings)]
    seen: Counter[str] = Counter()
    for row in rows:
        seen.update([name := row["stage"].casefold()])
        row["occurrence"] = seen[name]
    baselines = [row for row in rows if row["stage"].casefold() == baseline.casefold()]
    order = [entry.recording for entry in entries]
    for row in rows:
        reference = _baseline_of(row["recording"], baselines, order)
        for name, change in zip(columns.NAMES, columns.CHANGES, strict=True):
            row[change] = row[name] - reference[name] if reference else np.nan
        row["baseline_recording"] = reference["recording"] if reference else ""
        reasons = [row["missing_reason"], _why_no_change(row, reference, baseline)]
        row["missing_reason"] = "; ".join(filter(None, reasons))
    return rows


def describe_recording(entry: Entry, beats: Beats | None, settings: HrvSettings) -> Iterator[Row]:
    """A row a stage, without what needs the subject's other recordings."""
    known = blank_beats(0) if beats is None else beats
    irregular = irregular_spans(known)
    for stage in stages_of(entry):
        span = stage.start, stage.end
        values, reasons = StageMeasures(known, span, entry.has_ecg, settings).all()
        if beats is None:
            reasons = dict.fromkeys(reasons, "the recording has no usable heartbeat")
        usable = max(usable_percent(known, span), 0.0)
        irregular_s = float(np.diff(irregular.clip(*span)).sum())
        yield {
            "subject": entry.subject,
            "group": entry.group,
            "recording": entry.recording,
            "stage": stage.name,
            "occurrence": 1,
            "label": stage.label,
            "start": stage.start,
            "end": stage.end,
            "usable_s": usable / 100 * (stage.end - stage.start),
            "usable_percent": usable,
            **values,
            **_count_beats(known, span),
            "irregular_s": irregular_s,
            "missing_reason": _explain(reasons),
            "caution": "; ".join(_cautions(values["breaths_per_minute"], irregular_s, settings)),
        }


def _count_beats(beats: Beats, span: Span) -> Row:
    own = beats[slice(*np.searchsorted(beats["r"], span))]
    statuses = Counter(STATUSES[code] for code in own["status"][~own["normal"]])
    rejected = statuses.total()
    counts = {name: statuses.pop(status, 0) for name, (status, _) in columns.REJECTIONS.items()}
    return {"beats": len(own), "rejected": rejected, **counts, "rejected_other": statuses.total()}


def _explain(reasons: Mapping[str, str]) -> str:
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(name)
    return "; ".join(
        f"{'all' if own == columns.NAMES else ', '.join(own)}: {why}" for why, own in names.items()
    )


def _cautions(
    breaths_per_minute: float, irregular_s: float, settings: HrvSettings
) -> Iterator[str]:
    low, high = (60 * edge for edge in settings.hf_hz)
    if breaths_per_minute < low or breaths_per_minute > high:
        yield (
            f"the estimated breathing rate ({breaths_per_minute:.1f} a minute) lies outside the hf "
            f"band ({low:g} to {high:g}), so hf misses its rhythm"
        )
    if irregular_s:
        yield f"the rhythm is irregular for {irregular_s:.0f} s, as in atrial fibrillation"


def _baseline_of(recording: str, baselines: list[Row], order: list[str]) -> Row | None:
    """The recording's first, or else that of the nearest recording before it, or else after it."""
    nearest = nearest_first(order, order.index(recording))
    return min(baselines, key=lambda row: nearest.index(row["recording"]), default=None)


def _why_no_change(row: Row, reference: Row | None, baseline: str) -> str:
    if reference is None:
        return f"changes: the subject has no stage '{baseline}' (calibration.stage)"
    lost = [f"{n}_change" for n in columns.NAMES if np.isnan(reference[n]) and np.isfinite(row[n])]
    return f"{', '.join(lost)}: the baseline lacks the measure" * bool(lost)
