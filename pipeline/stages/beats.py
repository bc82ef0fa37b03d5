"""Stage `beats`: each recording → its beat table, and a few beats' waveforms for the report."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from pipeline.arrays import Records
from pipeline.cohort.loading import open_recording
from pipeline.cohort.manifest import Entry
from pipeline.config.study import StudySettings
from pipeline.ecg import finder, table
from pipeline.ecg.conditioning import RATE, Conditioner
from pipeline.ecg.settings import BeatSettings
from pipeline.files import replacing
from pipeline.readers.recording import Track
from pipeline.stages import paths
from pipeline.stages import workspace as files
from pipeline.stages.engine import run_tasks
from pipeline.stages.recording_beats import beats_of_recording
from pipeline.stages.workspace import LeftOut, Workspace
from pipeline.study.splits.contract import thinned

_SHAPES = 30
_SHAPE_S = np.arange(-0.24, 0.56, 1 / RATE)


@dataclass
class SubjectBeats:
    beats: dict[str, Records] = field(default_factory=dict)
    shapes: list[pd.DataFrame] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)


def run(workspace: Workspace, settings: StudySettings) -> None:
    subjects = workspace.read_cohort().by_subject()
    task = partial(beats_of_subject, settings.beats)
    results = run_tasks(settings.engine, "Beats", len(subjects), task, subjects.values())
    left_out = []
    with replacing(workspace / paths.BEATS) as beats, replacing(workspace / paths.SHAPES) as shapes:
        for subject, result in zip(subjects, results, strict=True):
            frames = [files.beats_frame(b, subject, name) for name, b in result.beats.items()]
            files.write_subject(beats, subject, frames)
            files.write_subject(shapes, subject, result.shapes)
            left_out += result.left_out
        files.write_left_out(beats, left_out)
        files.write_left_out(shapes, [])


def beats_of_subject(settings: BeatSettings, entries: list[Entry]) -> SubjectBeats:
    result = SubjectBeats()
    for entry in entries:
        recording = open_recording(entry)
        beats = beats_of_recording(recording, settings)
        if reason := finder.explain_no_heartbeat(beats, recording.duration):
            result.left_out.append(LeftOut(entry.subject, reason, entry.recording))
            continue
        result.beats[entry.recording] = beats
        if recording.ecg is not None and not result.shapes:
            result.shapes.append(_shapes(recording.ecg, beats))
    return result


def _shapes(ecg: Track, beats: Records) -> pd.DataFrame:
    """Evenly spread beats as the finder saw them, and their marks, in seconds from R."""
    inside = beats[(beats["r"] > 1) & (beats["r"] < ecg.length / ecg.rate - 1)]
    kept = inside[inside["status"] == table.OK]
    shown = kept if len(kept) else inside
    rows = []
    for beat in shown[thinned(len(shown), _SHAPES)]:
        first = int((beat["r"] - 1) * ecg.rate)
        samples = finder.as_samples(ecg.read(first, first + int(2 * ecg.rate)))
        trace = Conditioner(ecg.rate).push(samples)[0]
        wave = np.interp(
            beat["r"] + _SHAPE_S, first / ecg.rate + np.arange(len(trace)) / RATE, trace
        )
        marks = {name: beat[name] - beat["r"] for name in table.POINTS}
        rows.append({**marks, "time": _SHAPE_S, "wave": wave - np.median(wave)})
    return pd.DataFrame(rows)
