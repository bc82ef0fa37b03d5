"""Step `samples`: beats → each method's samples, with their labels.

A sample is a row of features: one beat for HBM, and one window for W-HRV. The method computes the
features, in `features_of`. This step adds the label from the protocol, and all else that scoring
needs to know, so that the next step depends on this table alone.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints
from pipeline.classifiers.labelled import Labelled
from pipeline.classifiers.no_classifier import NoFamily
from pipeline.cohort.baseline import BaselineSpan, Calibration, baseline_of
from pipeline.cohort.manifest import Cohort, Entry
from pipeline.cohort.protocol import CALM, IGNORED, STRESS, Protocol
from pipeline.ecg.table import Beats
from pipeline.errors import InputError, listing
from pipeline.execution.cache import TaskRunner
from pipeline.methods.method import WAVES_NEEDED, Method, table_after_baseline
from pipeline.study import paths
from pipeline.study.settings import StudySettings, TrainSettings
from pipeline.study.store import LeftOut, Store, Subject

FEATURE = "feature:"
"""This stands before each feature's name, so that a user's feature may have any name."""


@dataclass(frozen=True)
class Labelling:
    """These are the options that samples depend on, beside their method."""

    calibration: Calibration
    max_gap_s: float


def make_samples(settings: StudySettings | TrainSettings, store: Store) -> None:
    for name in store.plan.methods:
        write_samples(settings, store, store, name, settings.method[name])


def write_samples(
    settings: StudySettings | TrainSettings, source: Store, target: Store, name: str, method: Method
) -> str:
    """Make one method's samples from the beats in `source`, and give their folder in `target`."""
    subjects = source.cohort.by_subject()
    labelling = Labelling(settings.calibration, settings.max_gap_s)
    task = partial(samples_of_subject, labelling, name, method)
    runner = TaskRunner(settings.engine, settings.cache)
    results = runner.run(f"Samples: {name}", len(subjects), task, source.each_subject())

    folder = f"{paths.SAMPLES}/{name}"
    left_out = []
    for subject, (frame, without_samples) in zip(subjects, results, strict=True):
        target.write(folder, subject, [frame])
        left_out += without_samples
    target.write_left_out(folder, left_out)
    return folder


def samples_of_subject(
    labelling: Labelling, name: str, method: Method, subject: Subject
) -> tuple[pd.DataFrame, list[LeftOut]]:
    """Give the samples that have a label, and the recordings that gave none."""
    entries, beats = subject
    frames = []
    left_out = []
    for entry in entries:
        if entry.recording not in beats:
            continue
        baseline = baseline_of(entry, entries, labelling.calibration)
        reason = _why_unsupported(method, entry, entries, labelling.calibration)
        if not reason and method.calibrated and baseline.entry.recording not in beats:
            reason = "its baseline is in a recording that has no heartbeat"
        if not reason:
            frame = _samples_of_recording(labelling, name, method, entry, baseline, beats)
            if len(frame):
                frames.append(frame)
                continue
            reason = _why_no_samples(method, entry)
        left_out.append(LeftOut(entry.subject, reason, entry.recording, name))
    if not frames:
        return pd.DataFrame(), left_out
    return join_samples(frames), left_out


def _samples_of_recording(
    labelling: Labelling,
    name: str,
    method: Method,
    entry: Entry,
    baseline: BaselineSpan,
    beats: dict[str, Beats],
) -> pd.DataFrame:
    features = features_of(method, entry, baseline, beats)
    beat_times = beats[entry.recording]["r"]
    label = label_samples(features["time"].to_numpy(), beat_times, method, entry.protocol)
    scored = label != IGNORED
    features = features[scored].reset_index(drop=True)
    time = features.pop("time").to_numpy()
    facts = {
        "subject": entry.subject,
        "recording": entry.recording,
        "method": name,
        "time": time,
        "label": label[scored],
        "segment": segments(time, method, entry.protocol, labelling.max_gap_s),
        "calibration_end": float(baseline.hides_until(entry)),
        "reach_s": method.reach_s,
        "preferred_classifier": preferred_classifier(method),
        "cohort": entry.cohort,
    }
    return pd.concat([pd.DataFrame(facts), features.add_prefix(FEATURE)], axis=1)


def features_of(
    method: Method, entry: Entry, baseline: BaselineSpan, beats: dict[str, Beats]
) -> pd.DataFrame:
    """Give the features of a whole recording, from the `beats` of all the subject's recordings."""
    own_beats = beats[entry.recording]
    duration = entry.protocol.duration
    if baseline.entry.recording == entry.recording:
        return method.table(own_beats, duration, baseline.span)
    if method.uses_baseline and baseline.entry.recording in beats:
        baseline_beats = beats[baseline.entry.recording]
        return table_after_baseline(method, own_beats, duration, baseline_beats, baseline.span)
    start, end = baseline.span
    return method.table(own_beats, duration, (0.0, end - start))


def label_samples(time: Floats, beat_times: Floats, method: Method, protocol: Protocol) -> Ints:
    """A beat has its moment's label. A window has that of most of its beats, if most have one."""
    if not method.reach_s:
        return protocol.labels_at(time)
    labels = protocol.labels_at(beat_times)
    first = np.searchsorted(beat_times, time - method.reach_s, "left")
    last = np.searchsorted(beat_times, time, "right")

    def count_in_each_window(label: int) -> Ints:
        running_count = np.r_[0, np.cumsum(labels == label)]
        return np.asarray(running_count[last] - running_count[first])

    calm = count_in_each_window(CALM)
    stress = count_in_each_window(STRESS)
    majority = np.where(stress > calm, STRESS, CALM)
    most_have_a_label = 2 * (calm + stress) > last - first
    return np.where(most_have_a_label, majority, IGNORED)


def segments(time: Floats, method: Method, protocol: Protocol, max_gap_s: float) -> Ints:
    """Number the samples, with a rise after ignored time and after a stretch without samples."""
    scored_starts = [start for start, _ in protocol.spans("stress", "non-stress")]
    stretch = np.searchsorted(scored_starts[1:], time - method.reach_s / 2, "right")
    paused = np.diff(time, prepend=time[:1]) > max_gap_s + method.step_between(time)
    return np.asarray(stretch + np.cumsum(paused))


def preferred_classifier(method: Method) -> str:
    return method.classifier if method.needs_labels else NoFamily.kind


def unsupported_everywhere(method: Method, cohort: Cohort, calibration: Calibration) -> str | None:
    """Say why the method can run on no recording at all, if that is so."""
    reasons = []
    for entries in cohort.by_subject().values():
        reasons += [_why_unsupported(method, entry, entries, calibration) for entry in entries]
    return reasons[0] if all(reasons) else None


def _why_unsupported(
    method: Method, entry: Entry, entries: list[Entry], calibration: Calibration
) -> str | None:
    baseline = baseline_of(entry, entries, calibration)
    if method.needs_waves and not entry.has_ecg:
        return WAVES_NEEDED
    if not method.calibrated:
        return None
    if entry.has_ecg and not baseline.entry.has_ecg and method.needs_waves:
        return "its baseline is in an RR list, which has no waves"
    nothing_follows = len(entries) == 1 and baseline.span[1] >= entry.protocol.duration
    if nothing_follows or not baseline.is_calm:
        return (
            f"it needs a calibration span that is free of stress and followed by more "
            f"recording: a stage named '{calibration.stage}' (calibration.stage), or else the "
            f"first {calibration.fallback_s:g} s (calibration.fallback_s)"
        )
    return None


def _why_no_samples(method: Method, entry: Entry) -> str:
    if method.step_s and entry.protocol.duration < method.reach_s:
        return f"the recording is shorter than a window of {method.reach_s:g} s"
    return "too few usable beats in scored time"


# The functions below are for the later steps, which read the table of samples.


def as_labelled(frame: pd.DataFrame) -> Labelled:
    """Give the table as the arrays that splits and classifiers take."""
    names = _feature_names(frame)
    features = frame[[FEATURE + name for name in names]].to_numpy(float)
    recording = frame.groupby(["subject", "recording"], sort=False).ngroup()
    return Labelled(
        features=np.ascontiguousarray(features),
        label=frame["label"].to_numpy(),
        time=frame["time"].to_numpy(),
        recording=np.asarray(recording, np.int64),
        subject=pd.factorize(frame["subject"])[0],
        reach_s=float(frame["reach_s"].max()),
        columns=names,
        cohort=pd.factorize(frame["cohort"])[0],
    )


def join_samples(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([in_order_of(frames[0], frame) for frame in frames], ignore_index=True)


def in_order_of(first: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Give `other` with its columns in the order of `first`. A user's method may vary them."""
    if set(other) != set(first):
        raise InputError(
            f"The method '{other['method'].iloc[0]}' gave {_list_features(first)}, but "
            f"{_list_features(other)}. Return the same columns for every recording."
        )
    return other[first.columns]


def _feature_names(frame: pd.DataFrame) -> tuple[str, ...]:
    return tuple(name.removeprefix(FEATURE) for name in frame.columns if name.startswith(FEATURE))


def _list_features(frame: pd.DataFrame) -> str:
    return f"{listing(_feature_names(frame))} for {frame['recording'].iloc[0]}"
