"""Stage `samples`: beats → one method's labelled samples."""

from functools import partial

import numpy as np
import pandas as pd

from pipeline.arrays import Records
from pipeline.cohort.manifest import Entry
from pipeline.config.study import LearningOptions
from pipeline.files import replacing
from pipeline.methods.contract import Method
from pipeline.stages import paths
from pipeline.stages import workspace as files
from pipeline.stages.cohort import objection_to_method
from pipeline.stages.engine import run_tasks
from pipeline.stages.workspace import LeftOut, Workspace
from pipeline.study.labelling import label_samples, segments
from pipeline.study.protocol import IGNORED
from pipeline.study.splits.contract import Labelled

Subject = tuple[list[Entry], dict[str, Records]]
"""A subject's recordings, and the beats of those that have a heartbeat."""


def run(workspace: Workspace, settings: LearningOptions, name: str) -> None:
    left_out = []
    with replacing(workspace / paths.SAMPLES / name) as folder:
        subjects = workspace.read_cohort().by_subject()
        items = ((entries, workspace.read_beats(s)) for s, entries in subjects.items())
        task = partial(samples_of_subject, settings, settings.method[name])
        results = run_tasks(settings.engine, f"Samples: {name}", len(subjects), task, items)
        for subject, (frame, lost) in zip(subjects, results, strict=True):
            files.write_subject(folder, subject, [frame])
            left_out += lost
        files.write_left_out(folder, left_out)


def samples_of_subject(
    settings: LearningOptions, method: Method, subject: Subject
) -> tuple[pd.DataFrame, list[LeftOut]]:
    """The samples that have a label, and the recordings that gave none."""
    entries, beats = subject
    frames, left_out = [], []
    for entry in (entry for entry in entries if entry.recording in beats):
        reason = objection_to_method(method, entry, settings.calibration)
        if not reason and len(frame := _samples(settings, method, entry, beats[entry.recording])):
            frames.append(frame)
        else:
            reason = reason or "too few usable beats in scored time"
            left_out.append(LeftOut(entry.subject, reason, entry.recording))
    return (pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()), left_out


def as_labelled(frame: pd.DataFrame, method: Method) -> Labelled:
    return Labelled(
        features=np.ascontiguousarray(frame[list(method.columns)].to_numpy(float)),
        label=frame["label"].to_numpy(),
        time=frame["time"].to_numpy(),
        recording=np.asarray(
            frame.groupby(["subject", "recording"], sort=False).ngroup(), np.int64
        ),
        subject=pd.factorize(frame["subject"])[0],
        reach_s=method.reach_s,
    )


def _samples(
    settings: LearningOptions, method: Method, entry: Entry, beats: Records
) -> pd.DataFrame:
    protocol = entry.protocol
    span = protocol.calibration_span(settings.calibration.stage, settings.calibration.fallback_s)
    samples = method.samples(beats, protocol.duration, span)
    label = label_samples(samples.time, beats["r"], method, protocol)
    samples, label = samples.select(label != IGNORED), label[label != IGNORED]
    facts = {
        "subject": entry.subject,
        "recording": entry.recording,
        "label": label,
        "segment": segments(samples.time, method, protocol, settings.max_gap_s),
        "calibration_end": float(span[1]),
    }
    return pd.concat([pd.DataFrame(facts), samples.to_frame(method.columns)], axis=1)
