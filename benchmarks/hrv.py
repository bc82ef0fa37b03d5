"""HRV by stage: its agreement with NeuroKit2 and with known breathing, and its speed."""

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import decimate, welch

import pipeline
from benchmarks.measuring import real_cohort, timed
from pipeline.cohort.datasets import FolderDataset, SimulatedDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import Stage
from pipeline.cohort.simulation.people import true_breaths
from pipeline.readers.recording import Recording

_PEER = {
    "avnn": "MeanNN", "sdnn": "SDNN", "rmssd": "RMSSD", "pnn50": "pNN50", "sd1": "SD1",
    "sd2": "SD2", "lf": "LF", "hf": "HF", "lf_hf": "LFHF",
}  # fmt: skip
_TIMED_RECORDINGS = 3


def neurokit_measures(beats: pd.DataFrame, stage: Stage) -> dict[str, float]:
    """From our normal intervals, with their times so that it sees the holes."""
    import neurokit2 as nk

    own = beats[beats["r"].between(stage.start, stage.end)]
    own = own[own["normal"] & own["normal"].shift(fill_value=False) & own["rr"].notna()]
    given = {"RRI": 1000 * own["rr"].to_numpy(), "RRI_Time": own["r"].to_numpy()}
    parts = [
        nk.hrv_time(given),
        nk.hrv_frequency(given, normalize=False, interpolation_rate=4),
        nk.hrv_nonlinear(given),
    ]
    row = pd.concat(parts, axis=1).iloc[0]
    return {name: row[f"HRV_{theirs}"] for name, theirs in _PEER.items()}


def accelerometer_breaths(recording: Recording, stage: Stage) -> float:
    """The peak of its spectrum at 5 Hz, if that holds over 35% of the power; else NaN."""
    rate = recording.acceleration_rate
    axes = recording.acceleration[int(stage.start * rate) : int(stage.end * rate)]
    steps = np.diff(decimate(axes, round(rate / 5), axis=0), axis=0)
    hertz, power = welch(steps, 5, nperseg=200, nfft=1024, axis=0, average="median")
    inside = (hertz > 0.08) & (hertz < 0.6)
    hertz, power = hertz[inside], power.sum(axis=1)[inside]
    top = hertz[power.argmax()]
    return 60 * top if power[abs(hertz - top) < 0.04].sum() > 0.35 * power.sum() else np.nan


def agreement(folder: Path, entries: list[Entry]) -> None:
    ours, rows = pipeline.describe_cohort(folder, engine={"jobs": 1}), []
    for entry in entries:
        recording = open_recording(entry)
        beats = pipeline.find_beats(recording.signal, recording.sampling_rate)
        for stage in entry.protocol.stages:
            is_long = stage.end - stage.start >= 110
            breaths = accelerometer_breaths(recording, stage) if is_long else np.nan
            rows.append(neurokit_measures(beats, stage) | {"breaths_per_minute": breaths})
    theirs = pd.DataFrame(rows)
    print("Ours against NeuroKit2's, in %: stages, median difference, median and 95% of its size")
    for name in _PEER:
        _difference(name, ours[name], theirs[name])
    print("The same for stages of 300 s, with its segments of half that length")
    halves = pipeline.describe_cohort(folder, hrv={"segment_s": 150})
    for name in ("lf", "hf"):
        _difference(name, halves[name][halves["end"] - halves["start"] == 300], theirs[name])
    print(f"A breathing rate in {ours['breaths_per_minute'].count()} of {len(ours)} stages")
    _breathing("the accelerometer's", ours["breaths_per_minute"], theirs["breaths_per_minute"])


def _difference(name: str, ours: pd.Series, theirs: pd.Series) -> None:
    off = (100 * ours / theirs - 100).dropna()
    figures = off.median(), *off.abs().quantile([0.5, 0.95])
    print(f"{name:<8}{len(off):5}", *(f"{figure:8.2f}" for figure in figures))


def simulated_breathing() -> None:
    truth = []
    for entry in load_cohort(SimulatedDataset()).entries:
        times = true_breaths(entry.source)
        spans = (times[(times > s.start) & (times < s.end)] for s in entry.protocol.stages)
        truth += [60 / np.diff(own).mean() for own in spans]
    ours = pipeline.describe_cohort("simulated")["breaths_per_minute"]
    _breathing("the simulated cohort's", ours, pd.Series(truth))


def _breathing(reference: str, ours: pd.Series, truth: pd.Series) -> None:
    off = (ours - truth).abs().dropna()
    print(
        f"Breathing against {reference}, in {len(off)} of {truth.count()} stages: off by "
        f"{off.median():.1f} a minute in the median, and by {off.max():.1f} at most"
    )


def neurokit_describes(entry: Entry) -> None:
    import neurokit2 as nk

    recording = open_recording(entry)
    rate = round(recording.sampling_rate)
    peaks = nk.ecg_process(recording.signal, sampling_rate=rate)[1]["ECG_R_Peaks"]
    for stage in entry.protocol.stages:
        nk.hrv(peaks[(peaks >= stage.start * rate) & (peaks < stage.end * rate)], rate)


def speed(folder: Path, entries: list[Entry]) -> None:
    some = entries[:_TIMED_RECORDINGS]
    share = sum(e.protocol.duration for e in some) / sum(e.protocol.duration for e in entries)
    peer_s = sum(timed(neurokit_describes, entry)[0] for entry in some) / share
    function_s = timed(lambda: pipeline.describe_cohort(folder, engine={"jobs": 1}))[0]
    with tempfile.TemporaryDirectory() as output:
        words = ["dataset=folder", f"dataset.path={folder}", "engine.jobs=1", f"output={output}"]
        words.append("cache.path=null")
        before = sum(os.times()[2:4])
        subprocess.run(
            [sys.executable, "-m", "pipeline.describe", *words], check=True, capture_output=True
        )
        command_s = sum(os.times()[2:4]) - before
    print(f"NeuroKit2, from {len(some)} recordings: {peer_s:.0f} s for all")
    for name, seconds in (("describe_cohort", function_s), ("The whole command", command_s)):
        print(f"{name}: {seconds:.1f} s, {peer_s / seconds:.0f} times as fast (target 20)")


def main() -> None:
    simulated_breathing()
    if not (folder := real_cohort()):
        return
    entries = list(load_cohort(FolderDataset(str(folder))).entries)
    with warnings.catch_warnings(action="ignore"):
        agreement(folder, entries)
        speed(folder, entries)
