"""How far holes move LF and HF, in the first five minutes of each stage that lasts so long."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import print_table
from pipeline.arrays import Floats
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.cohort.protocol import Span
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.corrections import Corrector
from pipeline.ecg.finder import as_samples, beats_of_signal
from pipeline.ecg.table import Beats, Correction
from pipeline.hrv.stage_measures import HrvSettings, StageMeasures

_STAGE_S = 300
_LEAD_IN_S = 20
_EDGE_S = 15
_DRAWS = 5
_CASES = {
    # The title, and then how many holes, their shortest and longest seconds, and their kind.
    "2 to 6 s, excluded": (1, 2, 6, "excluded"),
    "2 to 6 s, with no signal": (1, 2, 6, "no signal"),
    f"2 to 6 s, within {_EDGE_S} s of an end": (1, 2, 6, "at an end"),
    "6 to 12 s": (1, 6, 12, "excluded"),
    "12 to 30 s": (1, 12, 30, "excluded"),
    "30 to 90 s": (1, 30, 90, "excluded"),
    "Three of 2 to 6 s": (3, 2, 6, "excluded"),
}


def holes(folder: Path) -> None:
    random = np.random.default_rng(0)
    changes: dict[str, list[Floats]] = {title: [] for title in _CASES}
    for signal, rate in _stages(folder):
        beats = beats_of_signal([signal], rate)
        whole = _lf_and_hf(beats)
        if np.isnan(whole).any():
            continue
        for title, (count, shortest_s, longest_s, kind) in _CASES.items():
            for _ in range(_DRAWS):
                lengths_s = random.uniform(shortest_s, longest_s, count)
                spans = [_place(length_s, kind, random) for length_s in lengths_s]
                if kind == "no signal":
                    holed = beats_of_signal([_blanked(signal, rate, spans)], rate)
                else:
                    rows = [Correction("exclude", *span) for span in spans]
                    holed = Corrector(beats, None, BeatSettings()).apply(rows).beats
                changes[title].append(100 * (_lf_and_hf(holed) / whole - 1))

    stages = len(changes[next(iter(_CASES))]) // _DRAWS
    rows = []
    for title, percents in changes.items():
        given_percent = 100 * np.isfinite(percents).all(axis=1).mean()
        sizes = np.nanpercentile(np.abs(percents), [50, 95], axis=0).T.ravel()
        rows.append([title, *(f"{figure:.1f}" for figure in (given_percent, *sizes))])
    title = f"Change in % by holes at random places, {_DRAWS} times in each of {stages} stages"
    head = ["Hole", "Both given", "LF, median", "LF, 95th", "HF, median", "HF, 95th"]
    print_table(title, head, rows)


def _stages(folder: Path) -> Iterator[tuple[Floats, float]]:
    """Each stage's ECG and sampling rate. The stage starts `_LEAD_IN_S` into that."""
    for entry in load_cohort(FolderDataset(str(folder))).entries:
        recording = open_recording(entry)
        rate = recording.sampling_rate
        for stage in entry.protocol.stages:
            if stage.end - stage.start >= _STAGE_S and stage.start >= _LEAD_IN_S:
                first = round((stage.start - _LEAD_IN_S) * rate)
                stop = round((stage.start + _STAGE_S) * rate)
                yield as_samples(recording.signal[first:stop]), rate


def _place(length_s: float, kind: str, random: np.random.Generator) -> Span:
    latest_s = _STAGE_S - length_s
    start_s = random.uniform(0, latest_s)
    if kind == "at an end":
        from_end_s = random.uniform(0, _EDGE_S - length_s)
        start_s = random.choice([from_end_s, latest_s - from_end_s])
    return _LEAD_IN_S + start_s, _LEAD_IN_S + start_s + length_s


def _blanked(signal: Floats, rate: float, spans: list[Span]) -> Floats:
    blanked = signal.copy()
    for start_s, end_s in spans:
        blanked[round(start_s * rate) : round(end_s * rate)] = np.nan
    return blanked


def _lf_and_hf(beats: Beats) -> Floats:
    stage = _LEAD_IN_S, _LEAD_IN_S + _STAGE_S
    values, _ = StageMeasures(beats, stage, False, HrvSettings()).all()
    return np.array([values["lf"], values["hf"]])
