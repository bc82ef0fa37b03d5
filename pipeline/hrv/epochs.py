"""HRV for each minute of a stage, and each stress event's peak and recovery."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import ROUNDING_S, Span
from pipeline.ecg.table import Beats
from pipeline.hrv import hrv_columns
from pipeline.hrv.stage_measures import HrvSettings, MissingError, StageMeasures
from pipeline.hrv.subject_rows import Row, logarithms

EPOCH_S = 60.0
NOTHING_FOLLOWS = "not reached: no whole minute follows the event"
MEASURES = [*hrv_columns.NAMES, *hrv_columns.LOGARITHMS]
EPOCH_COLUMNS = [
    "subject", "group", "recording", "condition", "stage", "occurrence", "label", "epoch", "start",
    "end", *MEASURES, *(f"{name}_change" for name in MEASURES),
]  # fmt: skip
RECOVERY_COLUMNS = [
    "subject", "group", "recording", "condition", "event", "start", "end", "peak_change_bpm",
    "time_to_peak_s", "half_recovery_s", "missing_reason",
]  # fmt: skip


def epochs_of(
    stage: Row, baseline: Row | None, beats: Beats, has_ecg: bool, settings: HrvSettings
) -> Iterator[Row]:
    """Give a row for each whole minute of `stage`. Both rows are rows of hrv.csv."""
    names = {key: stage[key] for key in EPOCH_COLUMNS[:7]}
    for number, span in enumerate(_minutes_in((stage["start"], stage["end"])), 1):
        values, _ = StageMeasures(beats, span, has_ecg, settings).all()
        values |= logarithms(values)
        row = {**names, "epoch": number, "start": span[0], "end": span[1], **values}
        for name in MEASURES:
            row[f"{name}_change"] = values[name] - baseline[name] if baseline else np.nan
        yield row


def _minutes_in(span: Span) -> list[Span]:
    start, end = span
    count = int((end - start + ROUNDING_S) // EPOCH_S)
    return [(start + k * EPOCH_S, min(start + (k + 1) * EPOCH_S, end)) for k in range(count)]


def recoveries_of(
    entry: Entry, epochs: list[Row], baseline: Row | None, beats: Beats, settings: HrvSettings
) -> Iterator[Row]:
    """Give a row for each stress event. Stress stages that touch are one event."""
    events = entry.protocol.spans("stress")
    watched_until = [start for start, _ in events[1:]] + [entry.protocol.duration]
    for (start, end), until in zip(events, watched_until, strict=False):
        stages = [stage.name for stage in entry.protocol.stages if start <= stage.start < end]
        row: Row = dict.fromkeys(RECOVERY_COLUMNS, np.nan) | {
            "subject": entry.subject,
            "group": entry.group,
            "recording": entry.recording,
            "condition": entry.condition,
            "event": " + ".join(stages),
            "start": start,
            "end": end,
        }
        inside = [
            e for e in epochs if start <= e["start"] < end and np.isfinite(e["heart_rate_bpm"])
        ]
        if baseline is None or np.isnan(baseline["heart_rate_bpm"]):
            yield row | {"missing_reason": "there is no baseline with a heart rate"}
        elif not inside:
            yield row | {"missing_reason": "the event has no whole minute with a heart rate"}
        else:
            peak = max(inside, key=lambda epoch: epoch["heart_rate_bpm"])
            row["peak_change_bpm"] = peak["heart_rate_bpm_change"]
            row["time_to_peak_s"] = (peak["start"] + peak["end"]) / 2 - start
            yield row | _half_recovery(peak, (end, until), beats, settings)


def _half_recovery(peak: Row, after: Span, beats: Beats, settings: HrvSettings) -> Row:
    """It is timed to the middle of the first minute in which half of the peak's rise is gone."""
    rise_bpm = peak["heart_rate_bpm_change"]
    if rise_bpm <= 0:
        return {"missing_reason": "the heart rate did not rise"}
    minutes = _minutes_in(after)
    for span in minutes:
        with suppress(MissingError):
            rate_bpm, _ = StageMeasures(beats, span, False, settings).rate()
            if rate_bpm <= peak["heart_rate_bpm"] - rise_bpm / 2:
                return {"half_recovery_s": sum(span) / 2 - after[0], "missing_reason": ""}
    if not minutes:
        return {"missing_reason": NOTHING_FOLLOWS}
    return {"missing_reason": f"not reached in the {len(minutes)} min that follow the event"}
