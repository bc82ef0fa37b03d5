"""One subject's rows of hrv.csv, and the course of their heart rate around each stage's onset.

A row describes one stage of one recording. It holds the measures, their changes from the subject's
baseline, the rejected beats by cause, and in words why a measure is missing or should be doubted.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.cohort.baseline import nearest_first
from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import Span, Stage
from pipeline.ecg.irregular_rhythm import irregular_spans
from pipeline.ecg.table import STATUSES, Beats, blank_beats
from pipeline.evaluation.signal_quality import usable_percent
from pipeline.hrv import hrv_columns
from pipeline.hrv.stage_measures import HrvSettings, MissingError, StageMeasures

Row = dict[str, Any]

WHOLE = "whole recording"
"""A recording with no stages is described as one stage of this name."""
STEP_S = 20.0
"""The course around an onset is measured in steps of this length."""
COURSE_COLUMNS = ["heart_rate_bpm", "heart_rate_bpm_change", "rmssd"]
_ZERO = 1e-6
_BEFORE_ONSET_S = 60.0
_AFTER_ONSET_S = 300.0


def describe_subject(
    entries: list[Entry], beats: Mapping[str, Beats], baseline: str, settings: HrvSettings
) -> list[Row]:
    """A row for each stage of each recording. `beats` lacks the recordings with no heartbeat."""
    rows: list[Row] = []
    for entry in entries:
        rows += describe_recording(entry, beats.get(entry.recording), settings)

    seen: Counter[str] = Counter()
    for row in rows:
        name = row["stage"].casefold()
        seen[name] += 1
        row["occurrence"] = seen[name]

    for row in rows:
        _add_changes(row, baseline_row_of(row["recording"], rows, baseline), baseline)
    return rows


def describe_recording(entry: Entry, beats: Beats | None, settings: HrvSettings) -> Iterator[Row]:
    """A row for each stage, without the columns that need the subject's other recordings."""
    has_heartbeat = beats is not None
    if beats is None:
        beats = blank_beats(0)
    irregular = irregular_spans(beats)
    for stage in stages_of(entry):
        span = stage.start, stage.end
        values, reasons = StageMeasures(beats, span, entry.has_ecg, settings).all()
        if not has_heartbeat:
            reasons = dict.fromkeys(reasons, "the recording has no usable heartbeat")
        usable = max(usable_percent(beats, span), 0.0)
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
            **_count_beats(beats, span),
            "irregular_s": irregular_s,
            "missing_reason": _explain_missing(reasons),
            "caution": _caution(values["breaths_per_minute"], irregular_s, settings),
            "condition": entry.condition,
            "vas": np.nan if stage.vas is None else stage.vas,
            **logarithms(values),
        }


def stages_of(entry: Entry) -> Sequence[Stage]:
    return entry.protocol.stages or [Stage(WHOLE, 0.0, entry.protocol.duration, "ignore")]


def _count_beats(beats: Beats, span: Span) -> Row:
    """How many beats the stage has, and how many of them were rejected for each cause."""
    first, stop = np.searchsorted(beats["r"], span)
    in_stage = beats[first:stop]
    rejected = in_stage[~in_stage["normal"]]
    by_status = Counter(STATUSES[code] for code in rejected["status"])
    counts = {"beats": len(in_stage), "rejected": len(rejected)}
    for column, (status, _title) in hrv_columns.REJECTIONS.items():
        counts[column] = by_status.pop(status, 0)
    counts["rejected_other"] = by_status.total()
    return counts


def _explain_missing(reasons: Mapping[str, str]) -> str:
    """Give each reason once, after the measures that it applies to."""
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names_by_reason.setdefault(reason, []).append(name)
    parts = []
    for reason, names in names_by_reason.items():
        which = "all" if names == hrv_columns.NAMES else ", ".join(names)
        parts.append(f"{which}: {reason}")
    return "; ".join(parts)


def _caution(breaths_per_minute: float, irregular_s: float, settings: HrvSettings) -> str:
    cautions = []
    low, high = (60 * edge for edge in settings.hf_hz)
    if breaths_per_minute < low or breaths_per_minute > high:
        cautions.append(
            f"the estimated breathing rate ({breaths_per_minute:.1f} a minute) lies outside the hf "
            f"band ({low:g} to {high:g}), so hf misses its rhythm"
        )
    if irregular_s:
        cautions.append(
            f"the rhythm is irregular for {irregular_s:.0f} s, as in atrial fibrillation"
        )
    return "; ".join(cautions)


def logarithms(values: Mapping[str, float]) -> dict[str, float]:
    """A measure of zero has no logarithm, so that is missing."""
    found = {}
    for name, measure in hrv_columns.LOGARITHMS.items():
        found[name] = float(np.log(values[measure])) if values[measure] > _ZERO else np.nan
    return found


def baseline_row_of(recording: str, rows: list[Row], baseline: str) -> Row | None:
    """Find the recording's first baseline among a subject's `rows`.

    Without one, it takes the nearest of the same condition, and else the nearest of any. That is
    sought among the recordings before it, and then among those after it.
    """
    conditions = {row["recording"]: row["condition"] for row in rows}
    recordings = list(conditions)
    nearest = nearest_first(recordings, recordings.index(recording))

    def distance(row: Row) -> tuple[bool, int]:
        return row["condition"] != conditions[recording], nearest.index(row["recording"])

    baselines = [row for row in rows if row["stage"].casefold() == baseline.casefold()]
    return min(baselines, key=distance, default=None)


def _add_changes(row: Row, baseline_row: Row | None, baseline: str) -> None:
    """Add each measure's change from the baseline to `row`, or the reason why there is none."""
    reasons = [row["missing_reason"]]
    if baseline_row is None:
        row.update(dict.fromkeys(hrv_columns.CHANGES, np.nan))
        row["baseline_recording"] = ""
        reasons.append(f"changes: the subject has no stage '{baseline}' (calibration.stage)")
    else:
        lost = []
        for name, change in zip(hrv_columns.NAMES, hrv_columns.CHANGES, strict=True):
            row[change] = row[name] - baseline_row[name]
            if np.isfinite(row[name]) and np.isnan(baseline_row[name]):
                lost.append(change)
        row["baseline_recording"] = baseline_row["recording"]
        if lost:
            reasons.append(f"{', '.join(lost)}: the baseline lacks the measure")
    for name in hrv_columns.LOGARITHMS:
        row[f"{name}_change"] = row[name] - baseline_row[name] if baseline_row else np.nan
    row["missing_reason"] = "; ".join(reason for reason in reasons if reason)


def around_onset(
    stage: Row, baseline: Row | None, beats: Beats, settings: HrvSettings
) -> Iterator[Row]:
    """Heart rate and RMSSD in short steps around the onset of `stage`, a row of hrv.csv.

    A step with no heart rate gives no row. `time_s` is the step's middle, counted from the onset.
    """
    for_a_step = replace(settings, min_rate_s=STEP_S / 2, min_variability_s=STEP_S / 2)
    baseline_bpm = baseline["heart_rate_bpm"] if baseline else np.nan
    names = {key: stage[key] for key in ("subject", "group", "stage", "occurrence")}
    first_end_s = STEP_S - _BEFORE_ONSET_S
    last_end_s = min(stage["end"] - stage["start"], _AFTER_ONSET_S)
    for end_s in np.arange(first_end_s, last_end_s + 1, STEP_S):
        span = stage["start"] + end_s - STEP_S, stage["start"] + end_s
        measures = StageMeasures(beats, span, has_ecg=False, settings=for_a_step)
        try:
            heart_rate_bpm, _avnn = measures.rate()
        except MissingError:
            continue
        try:
            _sdnn, rmssd, *_ = measures.variability()
        except MissingError:
            rmssd = np.nan
        yield {
            **names,
            "time_s": end_s - STEP_S / 2,
            "heart_rate_bpm": heart_rate_bpm,
            "heart_rate_bpm_change": heart_rate_bpm - baseline_bpm,
            "rmssd": rmssd,
        }
