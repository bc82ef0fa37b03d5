"""Step `beats`: each recording → its beat table, and a few beats' waveforms for the report."""

import sys
from dataclasses import asdict, dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from pipeline.arrays import thinned
from pipeline.cohort.loading import check_unchanged, open_recording
from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import Protocol
from pipeline.ecg import finder, table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.compiling import compile_peaks, compile_the_rest
from pipeline.ecg.conditioning import RATE, Conditioner
from pipeline.ecg.corrections import Corrector
from pipeline.ecg.table import Beats
from pipeline.evaluation.corrected import explain_unapplied
from pipeline.readers.recording import Track
from pipeline.workflow import paths
from pipeline.workflow.cache import TaskOptions, run_cached
from pipeline.workflow.recording_beats import beats_of_recording
from pipeline.workflow.store import LeftOut, Store

_OUTCOME = {
    "subject": "str", "recording": "str", "action": "str", "start": "float", "end": "float",
    "note": "str", "row": "int", "problem": "str",
}  # fmt: skip
_SHAPES = 30
_SHAPE_S = np.arange(-0.24, 0.56, 1 / RATE)


@dataclass(frozen=True, kw_only=True)
class Options(TaskOptions, BeatSettings):
    pass


@dataclass
class SubjectBeats:
    beats: dict[str, Beats] = field(default_factory=dict)
    shapes: list[pd.DataFrame] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    problems: dict[str, list[str]] = field(default_factory=dict)
    """For each correction of each recording, why it was not applied, or an empty text."""


def run(options: Options, store: Store, with_shapes: bool = True) -> None:
    subjects = store.cohort.by_subject()
    task = partial(_beats_of_subject, options.beats, with_shapes)
    # A change of the protocol or of a group must not look like one of the recording.
    bare = partial(replace, protocol=Protocol((), 0.0), group="")
    items = ([bare(entry) for entry in entries] for entries in subjects.values())
    warm_ups = [compile_peaks, compile_the_rest] * any(e.has_ecg for e in store.cohort.entries)
    results = run_cached(options, "Beats", len(subjects), task, items, warm_ups)
    left_out, corrections = [], list[dict[str, object]]()
    for subject, result in zip(subjects, results, strict=True):
        store.write_beats(subject, result.beats)
        store.write(paths.SHAPES, subject, result.shapes)
        left_out += result.left_out
        corrections += (
            {"subject": subject, "recording": entry.recording, **asdict(row), "problem": problem}
            for entry in subjects[subject]
            for row, problem in zip(
                entry.corrections, result.problems[entry.recording], strict=True
            )
        )
    outcomes = pd.DataFrame(corrections, columns=list(_OUTCOME)).astype(_OUTCOME)
    store.tables[paths.CORRECTIONS] = outcomes
    for sentence in explain_unapplied(outcomes):
        print(f"Warning: {sentence}", file=sys.stderr)
    store.write_left_out(paths.BEATS, left_out)
    store.write_left_out(paths.SHAPES, [])


def _beats_of_subject(
    settings: BeatSettings, with_shapes: bool, entries: list[Entry]
) -> SubjectBeats:
    result = SubjectBeats()
    for entry in entries:
        recording = open_recording(entry)
        found = beats_of_recording(recording, settings)
        corrected = Corrector(found, recording.ecg, settings).apply(entry.corrections)
        check_unchanged(entry, recording)
        result.problems[entry.recording] = corrected.problems
        if reason := corrected.explain_no_heartbeat(recording.duration):
            result.left_out.append(LeftOut(entry.subject, reason, entry.recording))
            continue
        result.beats[entry.recording] = corrected.beats
        if with_shapes and recording.ecg is not None and not result.shapes:
            result.shapes.append(_shapes(recording.ecg, corrected.beats))
    return result


def _shapes(ecg: Track, beats: Beats) -> pd.DataFrame:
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
        marks = {str(name): beat[name] - beat["r"] for name in table.POINTS}
        rows.append({**marks, "time": _SHAPE_S, "wave": wave - np.median(wave)})
    return pd.DataFrame(rows)
