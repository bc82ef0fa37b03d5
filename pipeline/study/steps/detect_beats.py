"""Step `beats`: each recording → its beat table, and a few beats' waveforms for the report."""

import sys
from dataclasses import asdict, dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from pipeline.arrays import thinned
from pipeline.cohort.corrections_summary import explain_unapplied
from pipeline.cohort.loading import check_unchanged, open_recording
from pipeline.cohort.locomotion_by_stage import SPAN_COLUMNS
from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import Protocol
from pipeline.cohort.signal_cautions import CAUTION_COLUMNS, explain_signals
from pipeline.ecg import finder, table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.compiling import FINDER, RHYTHM
from pipeline.ecg.conditioning import RATE, Conditioner
from pipeline.ecg.corrections import Corrector
from pipeline.ecg.table import Beats
from pipeline.execution.cache import TaskRunner
from pipeline.execution.parallel import compile_first
from pipeline.readers.recording import Track
from pipeline.readers.recording_beats import examine
from pipeline.study import paths
from pipeline.study.settings import DescribeSettings, StudySettings, TrainSettings
from pipeline.study.store import LeftOut, Store

_CORRECTION_COLUMNS = {
    "subject": "str", "recording": "str", "action": "str", "start": "float", "end": "float",
    "note": "str", "row": "int", "problem": "str", "moved_to": "float", "took_effect": "bool",
}  # fmt: skip
_BEATS_DRAWN = 30
_DRAWN_AROUND_R_S = np.arange(-0.24, 0.56, 1 / RATE)


@dataclass
class SubjectBeats:
    beats: dict[str, Beats] = field(default_factory=dict)
    shapes: list[pd.DataFrame] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    corrections: list[dict[str, object]] = field(default_factory=list)
    """Each correction has a row. Its `problem` says why it was not applied, or is empty."""
    cautions: list[dict[str, str]] = field(default_factory=list)
    """A recording has a row if it is no ECG, or if its sampling rate seems wrong."""
    locomotion: list[dict[str, object]] = field(default_factory=list)
    """Each span of walking or running has a row."""


def detect_beats(
    settings: StudySettings | DescribeSettings | TrainSettings,
    store: Store,
    with_shapes: bool = True,
) -> None:
    subjects = store.cohort.by_subject()
    task = partial(_beats_of_subject, settings.beats, with_shapes)
    items = (_without_protocol(entries) for entries in subjects.values())
    has_ecg = any(entry.has_ecg for entry in store.cohort.entries)
    compile_first(settings.engine, FINDER if has_ecg else RHYTHM)
    runner = TaskRunner(settings.engine, settings.cache)
    results = runner.run("Beats", len(subjects), task, items)

    left_out = []
    corrections = []
    cautions = []
    locomotion = []
    for subject, result in zip(subjects, results, strict=True):
        store.write_beats(subject, result.beats)
        store.write(paths.SHAPES, subject, result.shapes)
        left_out += result.left_out
        corrections += result.corrections
        cautions += result.cautions
        locomotion += result.locomotion
    store.write_left_out(paths.BEATS, left_out)
    store.write_left_out(paths.SHAPES, [])

    outcomes = pd.DataFrame(corrections, columns=list(_CORRECTION_COLUMNS))
    outcomes = outcomes.astype(_CORRECTION_COLUMNS)
    store.tables[paths.CORRECTIONS] = outcomes
    signals = pd.DataFrame(cautions, columns=CAUTION_COLUMNS, dtype="str")
    store.tables[paths.SIGNAL_CAUTIONS] = signals
    spans = pd.DataFrame(locomotion, columns=list(SPAN_COLUMNS))
    store.tables[paths.LOCOMOTION] = spans.astype(SPAN_COLUMNS)
    for sentence in [*explain_signals(signals, store.cohort), *explain_unapplied(outcomes)]:
        print(f"Warning: {sentence}", file=sys.stderr)


def _without_protocol(entries: list[Entry]) -> list[Entry]:
    """The beats depend on neither protocol nor group, so a change there keeps them in the cache."""
    return [replace(entry, protocol=Protocol((), 0.0), group="", condition="") for entry in entries]


def _beats_of_subject(
    settings: BeatSettings, with_shapes: bool, entries: list[Entry]
) -> SubjectBeats:
    result = SubjectBeats()
    for entry in entries:
        recording = open_recording(entry)
        found, caution, locomotion_s = examine(recording, settings)
        corrected = Corrector(found, recording.ecg, settings).apply(entry.corrections)
        check_unchanged(entry, recording)

        whose = {"subject": entry.subject, "recording": entry.recording}
        if caution:
            result.cautions.append({**whose, "caution": caution})
        result.locomotion += [{**whose, "start": start, "end": end} for start, end in locomotion_s]
        for k, correction in enumerate(entry.corrections):
            row = {**whose, **asdict(correction), "problem": corrected.problems[k]}
            result.corrections.append(row | {"took_effect": corrected.outcomes.took_effect[k]})
        reason = corrected.explain_no_heartbeat(recording.duration)
        if reason:
            result.left_out.append(LeftOut(entry.subject, reason, entry.recording))
            continue
        result.beats[entry.recording] = corrected.beats
        if with_shapes and recording.ecg is not None and not result.shapes:
            result.shapes.append(_shapes(recording.ecg, corrected.beats))
    return result


def _shapes(ecg: Track, beats: Beats) -> pd.DataFrame:
    """Give evenly spread beats as the finder saw them, and their marks, in seconds from R."""
    inside = beats[(beats["r"] > 1) & (beats["r"] < ecg.length / ecg.rate - 1)]
    kept = inside[inside["status"] == table.OK]
    shown = kept if len(kept) else inside
    rows = []
    for beat in shown[thinned(len(shown), _BEATS_DRAWN)]:
        first = int((beat["r"] - 1) * ecg.rate)
        samples = finder.as_samples(ecg.read(first, first + int(2 * ecg.rate)))
        trace = Conditioner(ecg.rate).push(samples)[0]
        trace_time = first / ecg.rate + np.arange(len(trace)) / RATE
        wave = np.interp(beat["r"] + _DRAWN_AROUND_R_S, trace_time, trace)
        marks = {str(name): beat[name] - beat["r"] for name in table.POINTS}
        rows.append({**marks, "time": _DRAWN_AROUND_R_S, "wave": wave - np.median(wave)})
    return pd.DataFrame(rows)
