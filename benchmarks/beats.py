"""Accuracy and speed of the beat finder, beside SleepECG, NeuroKit2 and prominence-delineator.

Each function that `main` calls prints one table. docs/results.md has their main figures.
"""

import logging
import os
import warnings
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy.signal import butter, find_peaks, sosfilt

from benchmarks.beats_finders import (
    PEAK_FINDERS,
    WAVE_FINDERS,
    Finder,
    lipponen_tarvainen,
    ours,
    ours_as_published,
    sleepecg_peaks,
)
from benchmarks.beats_scoring import (
    WAVE_POINTS,
    Annotated,
    Marks,
    agreement,
    annotated_beats,
    bias_percent,
    excerpts,
    f1_percent,
    feature_jitter_ms,
    read_database,
    rt_jumps,
    shares,
    tally,
    with_noise,
)
from benchmarks.holes import holes
from benchmarks.measuring import print_table, simulated, timed
from benchmarks.rhythm_changes import CHUNK_S, changes_of_rate, delays_s, openings, waits
from pipeline import find_beats, read_recording
from pipeline.arrays import Floats
from pipeline.cohort.datasets import FolderDataset, SimulatedDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.cohort.manifest import SimulatedSource
from pipeline.cohort.protocol import CALM, STRESS
from pipeline.cohort.simulation.people import true_points
from pipeline.ecg import table
from pipeline.ecg.beat_settings import BeatSettings, PaperFiducials, PaperGate, ThresholdPeaks
from pipeline.ecg.finder import as_samples, beats_of_signal
from pipeline.methods.hbm import FEATURES, intervals

_SNR_DB = (18, 12, 6, 0)
_NOISY_MINUTES = 5


def main() -> None:
    logging.getLogger("pipeline").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):  # The peers warn of every odd beat.
        speed()
        jitter()
        folder = Path(os.environ.get("ECG_REFERENCE_DATA", ""))
        if not (folder / "mitdb").is_dir():
            print(
                "\nFor the accuracy on real ECG, set ECG_REFERENCE_DATA to a folder that holds "
                "mitdb, qtdb, noise, hrv and stress-lab."
            )
            return
        mitdb = read_database(folder / "mitdb", "atr")
        speed_on_real_ecg(mitdb)
        r_peaks(mitdb)
        rhythm(mitdb, folder / "mitdb")
        openings(mitdb, folder / "mitdb")
        lists = healthy_lists(folder)
        changes_of_rate(lists)
        spoilt_lists(lists)
        waits([folder / name for name in ("stress-lab", "mused") if (folder / name).is_dir()])
        t_marks(folder / "stress-lab")
        holes(folder / "stress-lab")
        noise(mitdb, folder / "noise")
        kept(folder / "stress-lab")
        qtdb = read_database(folder / "qtdb", "q1c")
        literal_recipe(folder / "stress-lab", qtdb)
        waves(qtdb)


def r_peaks(records: list[Annotated]) -> None:
    rows = []
    for name, finder in PEAK_FINDERS.items():
        results = _run(finder, records)
        row = [name]
        for part in (results, _held_out(results)):
            row += [f"{f1_percent(part, tolerance_s):.2f}" for tolerance_s in (0.15, 0.05)]
        rows.append(row)
    head = ["", "150 ms", "50 ms", "Held out, 150 ms", "Held out, 50 ms"]
    print_table(f"R F1 on {len(records)} MIT-BIH records", head, rows)


def rhythm(records: list[Annotated], folder: Path) -> None:
    own, held_out, peer = [], [], []
    for record in records:
        truth = annotated_beats(folder / record.name)
        if truth is None:
            continue
        beats = find_beats(record.signal, record.rate)
        own.append(tally(beats, truth))
        if record.held_out:
            held_out.append(own[-1])
        peer.append(tally(lipponen_tarvainen(beats["r"].to_numpy(), record.rate), truth))
    columns = {"find_beats": own, "Held out": held_out, "Lipponen-Tarvainen": peer}
    figures = pd.DataFrame({name: shares(tallies) for name, tallies in columns.items()})
    rows = []
    for name, percents in figures.iterrows():
        rows.append([str(name), *(f"{percent:.1f}" for percent in percents)])
    print_table(f"Rhythm on {len(own)} MIT-BIH records, in %", ["", *columns], rows)


def healthy_lists(folder: Path) -> list[Floats]:
    lists = [read_recording(folder / "hrv/kubios-rr.csv").rr_ms]
    for path in sorted((folder / "stress-lab").glob("*.edf")):
        beats = find_beats(read_recording(path).signal[300 * 250 : 900 * 250], 250)
        if not beats["status"].isin(["noisy", "after_gap"])[~beats["normal"]].any():
            lists.append(1000 * np.diff(beats["r"]))
    return lists


def spoilt_lists(lists: list[Floats]) -> None:
    def cells(kind: str, share: float) -> list[str]:
        biases = pd.DataFrame([bias_percent(rr_ms, share, kind, seeds=3) for rr_ms in lists])
        return [
            f"{bias.mean():+.1f} ({bias.min():+.0f} to {bias.max():+.0f})"
            for _, bias in biases.items()
        ]

    rows = [["None", *cells("early", 0)]]
    for kind in ("early", "marked"):
        for share in (0.01, 0.02, 0.05):
            rows.append([f"{100 * share:g}% {kind}", *cells(kind, share)])
    title = f"Mean error in % (range over {len(lists)} RR lists) with beats spoilt"
    print_table(title, ["Beats", "rmssd", "power_5", "power_6"], rows)


def t_marks(folder: Path) -> None:
    counts, labels = [], []
    for entry in load_cohort(FolderDataset(str(folder))).entries:
        beats = find_beats(open_recording(entry).signal, 250)
        counts.append((*rt_jumps(beats), len(beats)))
        labels.append(beats.assign(label=entry.protocol.labels_at(beats["r"].to_numpy())))
    jumps, ok, found = np.transpose(counts)
    every = pd.concat(labels)
    lost = (every["status"] != "ok").groupby(every["label"]).mean()
    figures = {
        "ok beats whose RT is over 40 ms from both neighbours'": jumps.sum() / ok.sum(),
        "The same in the worst recording": max(jumps / ok),
        "Beats that are ok": ok.sum() / found.sum(),
        "Stress beats rejected": lost[STRESS],
        "Non-stress beats rejected": lost[CALM],
    }
    rows = [[name, f"{100 * share:.2f}"] for name, share in figures.items()]
    print_table("T marks on stress-lab", ["", "%"], rows)


def waves(records: list[Annotated]) -> None:
    short = [piece for record in records for piece in excerpts(record)]
    rows = []
    for name, finder in WAVE_FINDERS.items():
        whole = _run(finder, records)
        parts = {"all": whole, "held out": _held_out(whole), "10 s": _run(finder, short)}
        for part, results in parts.items():
            row = [name, part]
            for point in WAVE_POINTS:
                score = agreement(results, point)
                errors = f"{score.mean_ms:+.1f} ± {score.sd_ms:.1f}"
                row.append(f"{score.within_30_ms_percent:.1f} ({errors})")
            rows.append(row)
    title = f"Marks within 30 ms in % (error mean ± SD in ms), {len(records)} QT Database records"
    print_table(title, ["", "Records", "QT start", "T peak", "T end"], rows)


def noise(records: list[Annotated], folder: Path) -> None:
    piece_samples = round(_NOISY_MINUTES * 60 * records[0].rate)
    rows = []
    for kind, label in (("em", "Electrode motion"), ("ma", "Muscle")):
        values = wfdb.rdsamp(str(folder / kind), channels=[0])[0][:, 0]
        pieces = np.array_split(values, len(values) // piece_samples)
        for snr_db in _SNR_DB:
            noisy = [
                with_noise(record, pieces[number % len(pieces)], snr_db)
                for number, record in enumerate(records)
            ]
            scores = [f1_percent(_run(finder, noisy), 0.15) for finder in PEAK_FINDERS.values()]
            rows.append([label, f"{snr_db} dB", *(f"{score:.2f}" for score in scores)])
    title = f"R F1 at 150 ms with noise, first {_NOISY_MINUTES} minutes of each MIT-BIH record"
    print_table(title, ["Noise", "SNR", *PEAK_FINDERS], rows)


def jitter() -> None:
    dataset = SimulatedDataset(firefighters=3, controllers=3, minutes=5)
    subjects = [
        Annotated(e.subject, open_recording(e).signal, 500, true_points(e.source), held_out=False)
        for e in load_cohort(dataset).entries
        if isinstance(e.source, SimulatedSource)
    ]

    rows = []
    for name, finder in WAVE_FINDERS.items():
        results = _run(finder, subjects)
        jitter_ms = pd.DataFrame([feature_jitter_ms(found, true.marks) for true, found in results])
        means_ms = jitter_ms.mean(skipna=False)
        rows.append([name, *(f"{means_ms[feature]:.2f}" for feature in FEATURES)])
    title = f"Beat-to-beat jitter in ms, {len(subjects)} simulated subjects"
    print_table(title, ["", *FEATURES], rows)


def kept(folder: Path) -> None:
    choices = {
        "defaults": BeatSettings(),
        "r_peaks=threshold": BeatSettings(r_peaks=ThresholdPeaks()),
        "fiducials=paper": BeatSettings(fiducials=PaperFiducials()),
        "gate=paper": BeatSettings(gate=PaperGate()),
        "fiducials=paper gate=paper": BeatSettings(fiducials=PaperFiducials(), gate=PaperGate()),
    }
    recordings = [read_recording(path) for path in sorted(folder.glob("*.edf"))]

    def row(name: str) -> list[str]:
        percents, statuses = [], Counter[str]()
        for each in recordings:
            beats = beats_of_signal([as_samples(each.signal)], each.sampling_rate, choices[name])
            percents.append(100 * np.mean(beats["status"] == table.OK))
            statuses.update(table.STATUSES[status] for status in beats["status"])
        del statuses["ok"]
        spread = f"{min(percents):.1f} to {max(percents):.1f}"
        return [name, f"{np.mean(percents):.1f}", spread, statuses.most_common(1)[0][0]]

    head = ["", "Mean", "Range", "Commonest reason"]
    print_table(
        f"Beats kept in %, {len(recordings)} stress-lab recordings", head, map(row, choices)
    )


def _last_maximum(signal: Floats, rate: float) -> Marks:
    """The T peak by the letter of the published rule."""
    rules = PaperFiducials()
    wave = sosfilt(butter(2, rules.cutoff_hz, fs=rate, output="sos"), signal)
    tops = find_peaks(wave)[0] / rate - np.sqrt(2) / (2 * np.pi * rules.cutoff_hz)
    s = ours_as_published(signal, rate)["s"]
    last = tops[np.searchsorted(tops, s + rules.t_to_s) - 1]
    return {"t_peak": last[last > s + rules.t_from_s]}


def literal_recipe(folder: Path, records: list[Annotated]) -> None:
    rules, gate = PaperFiducials(), PaperGate()
    recordings = map(read_recording, sorted(folder.glob("*.edf")))
    beats = table.join(
        beats_of_signal([as_samples(r.signal)], r.sampling_rate, BeatSettings(fiducials=rules))
        for r in recordings
    )
    qtc = intervals(beats)["qtc"]
    qr = beats["r"] - beats["q"]
    passed = (qr <= gate.max_qr_s) & (qtc > gate.min_qtc_s) & (qtc < gate.max_qtc_s)
    last = agreement(_run(_last_maximum, records), "t_peak")
    turns = beats["q"] - beats["qt_start"] < rules.qt_start_window_s - 1e-6
    percents = {
        "Stress-lab beats within the bounds, QT start to T end": 100 * np.mean(passed),
        "Stress-lab beats with a maximum in the window of QT start": 100 * np.mean(turns),
        "QT Database T peaks within 30 ms of the last maximum": last.within_30_ms_percent,
    }
    rows = ([name, f"{share:.1f}"] for name, share in percents.items())
    print_table("The published recipe, taken literally", ["", "%"], rows)


def speed() -> None:
    recording = simulated()[0]
    signal, rate = recording.signal, recording.sampling_rate
    own_s, peer_s = _seconds_beside_sleepecg(signal, rate, turns=15)
    seconds = {"find_beats": own_s, "SleepECG (R only)": peer_s}
    for name in list(WAVE_FINDERS)[1:]:
        seconds[name] = timed(WAVE_FINDERS[name], signal, rate)[0]
    rows = ([name, f"{1000 * s:.0f}", f"{s / peer_s:.2f}"] for name, s in seconds.items())
    print_table("Time for a simulated hour at 500 Hz", ["", "ms", "× SleepECG"], rows)

    total_s, delays = timed(delays_s, signal, rate)
    print(
        f"\nIn chunks of {CHUNK_S} s: {1e6 * total_s * CHUNK_S / recording.duration:.0f} µs a "
        f"chunk; 99% of beats are out {np.percentile(delays, 99):.2f} s after their R peak."
    )


def speed_on_real_ecg(records: list[Annotated]) -> None:
    seconds = [_seconds_beside_sleepecg(each.signal, each.rate, turns=3) for each in records]
    own, peer = np.sum(seconds, axis=0)
    print(f"\nOn the MIT-BIH records, find_beats takes {own / peer:.2f} of SleepECG's time.")


def _seconds_beside_sleepecg(signal: Floats, rate: float, turns: int) -> tuple[float, float]:
    """Our least time and SleepECG's. They run in turns, so that a busy machine slows both."""
    own_s, peer_s = [], []
    for _ in range(turns):
        own_s.append(timed(ours, signal, rate)[0])
        peer_s.append(timed(sleepecg_peaks, signal, rate)[0])
    return min(own_s), min(peer_s)


def _run(finder: Finder, records: Iterable[Annotated]) -> list[tuple[Annotated, Marks]]:
    """A peer that raises an error on a record has found nothing in it."""
    results = []
    for record in records:
        try:
            marks = finder(record.signal, record.rate)
        except Exception as error:
            if finder in (ours, ours_as_published):
                raise
            print(f"({finder.__name__} failed on {record.name}: {error})")
            marks = {name: np.empty(0) for name in table.POINTS}
        results.append((record, marks))
    return results


def _held_out(results: list[tuple[Annotated, Marks]]) -> list[tuple[Annotated, Marks]]:
    return [result for result in results if result[0].held_out]
