"""Step `samples`: beats → each method's labelled samples."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import pandas as pd
from annotated_types import Gt, MinLen

from pipeline.classifiers.level import NoFamily
from pipeline.cohort.baseline import BaselineSpan, Calibration, baseline_of
from pipeline.cohort.manifest import Cohort, Entry
from pipeline.cohort.protocol import IGNORED
from pipeline.ecg.table import Beats
from pipeline.evaluation.labelling import label_samples, segments
from pipeline.methods.calibration import table_after_baseline
from pipeline.methods.catalogue import AnyMethod
from pipeline.methods.contract import MAX_GAP_S, WAVES_NEEDED, Method
from pipeline.workflow import paths
from pipeline.workflow.cache import TaskOptions, narrowed, run_cached
from pipeline.workflow.sample_table import FEATURE, join_samples
from pipeline.workflow.shared_options import CalibrationOptions
from pipeline.workflow.store import LeftOut, Store

Subject = tuple[list[Entry], dict[str, Beats]]
"""A subject's recordings, and the beats of those that have a heartbeat."""


@dataclass(frozen=True, kw_only=True)
class MethodOptions(CalibrationOptions):
    method: Annotated[dict[str, AnyMethod], MinLen(1)]


@dataclass(frozen=True, kw_only=True)
class LabelOptions(CalibrationOptions):
    max_gap_s: Annotated[float, Gt(0)] = MAX_GAP_S
    """A longer pause between samples, beyond their step, restarts smoothing and alarms."""


@dataclass(frozen=True, kw_only=True)
class Options(TaskOptions, MethodOptions, LabelOptions):
    pass


def run(options: Options, store: Store) -> None:
    subjects, labelling = store.cohort.by_subject(), narrowed(LabelOptions, options)
    for name in store.plan.methods:
        items = ((entries, store.read_beats(subject)) for subject, entries in subjects.items())
        task = partial(samples_of_subject, labelling, name, options.method[name])
        results = run_cached(options, f"Samples: {name}", len(subjects), task, items)
        left_out = []
        for subject, (frame, lost) in zip(subjects, results, strict=True):
            store.write(f"{paths.SAMPLES}/{name}", subject, [frame])
            left_out += lost
        store.write_left_out(f"{paths.SAMPLES}/{name}", left_out)


def samples_of_subject(
    options: LabelOptions, name: str, method: Method, subject: Subject
) -> tuple[pd.DataFrame, list[LeftOut]]:
    """The samples that have a label, and the recordings that gave none."""
    entries, beats = subject
    frames, left_out = [], []
    for entry in (entry for entry in entries if entry.recording in beats):
        baseline = baseline_of(entry, entries, options.calibration)
        reason = _unsupported(method, entry, entries, options.calibration)
        if not reason and method.calibrated and baseline.entry.recording not in beats:
            reason = "its baseline is in a recording that has no heartbeat"
        if not reason and len(frame := _samples(options, name, method, entry, baseline, beats)):
            frames.append(frame)
        else:
            if not reason and method.step_s and entry.protocol.duration < method.reach_s:
                reason = f"the recording is shorter than a window of {method.reach_s:g} s"
            reason = reason or "too few usable beats in scored time"
            left_out.append(LeftOut(entry.subject, reason, entry.recording, name))
    return (join_samples(frames) if frames else pd.DataFrame()), left_out


def features_of(
    method: Method, entry: Entry, baseline: BaselineSpan, beats: dict[str, Beats]
) -> pd.DataFrame:
    """Of a whole recording, from the `beats` of all the subject's recordings."""
    own, duration, lender = (
        beats[entry.recording],
        entry.protocol.duration,
        baseline.entry.recording,
    )
    if lender == entry.recording:
        return method.table(own, duration, baseline.span)
    if method.uses_baseline and lender in beats:
        return table_after_baseline(method, own, duration, beats[lender], baseline.span)
    return method.table(own, duration, (0.0, baseline.span[1] - baseline.span[0]))


def preferred_classifier(method: Method) -> str:
    return method.classifier if method.needs_labels else NoFamily.kind


def unsupported_everywhere(method: Method, cohort: Cohort, calibration: Calibration) -> str | None:
    """Why the method can run on no recording at all."""
    reasons = [
        _unsupported(method, entry, entries, calibration)
        for entries in cohort.by_subject().values()
        for entry in entries
    ]
    return reasons[0] if all(reasons) else None


def _unsupported(
    method: Method, entry: Entry, entries: list[Entry], calibration: Calibration
) -> str | None:
    baseline = baseline_of(entry, entries, calibration)
    if method.needs_waves and not entry.has_ecg:
        return WAVES_NEEDED
    if not method.calibrated:
        return None
    if entry.has_ecg and not baseline.entry.has_ecg and method.needs_waves:
        return "its baseline is in an RR list, which has no waves"
    is_all = len(entries) == 1 and baseline.span[1] >= entry.protocol.duration
    if is_all or not baseline.is_calm:
        return (
            f"it needs a calibration span that is free of stress and followed by more "
            f"recording: a stage named '{calibration.stage}' (calibration.stage), or else the "
            f"first {calibration.fallback_s:g} s (calibration.fallback_s)"
        )
    return None


def _samples(
    options: LabelOptions,
    name: str,
    method: Method,
    entry: Entry,
    baseline: BaselineSpan,
    beats: dict[str, Beats],
) -> pd.DataFrame:
    """With all that scoring needs to know of the method, so that it depends on this table alone."""
    protocol, table = entry.protocol, features_of(method, entry, baseline, beats)
    label = label_samples(table["time"].to_numpy(), beats[entry.recording]["r"], method, protocol)
    table, label = table[label != IGNORED].reset_index(drop=True), label[label != IGNORED]
    time = table.pop("time").to_numpy()
    facts = {
        "subject": entry.subject,
        "recording": entry.recording,
        "method": name,
        "time": time,
        "label": label,
        "segment": segments(time, method, protocol, options.max_gap_s),
        "calibration_end": float(baseline.hides_until(entry)),
        "reach_s": method.reach_s,
        "preferred_classifier": preferred_classifier(method),
        "cohort": entry.cohort,
    }
    return pd.concat([pd.DataFrame(facts), table.add_prefix(FEATURE)], axis=1)
