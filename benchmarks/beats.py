"""Accuracy and speed of the beat finder, beside SleepECG, NeuroKit2 and prominence-delineator."""

import logging
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product, starmap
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
from benchmarks.beats_rhythm import annotated_beats, bias_percent, rt_jumps, shares, tally
from benchmarks.beats_scoring import (
    WAVE_POINTS,
    Annotated,
    Marks,
    agreement,
    excerpts,
    f1_percent,
    feature_jitter_ms,
    read_database,
    with_noise,
)
from benchmarks.measuring import simulated, timed
from pipeline import find_beats, read_recording
from pipeline.arrays import Floats
from pipeline.cohort.datasets import FolderDataset, SimulatedDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.cohort.manifest import SimulatedSource
from pipeline.cohort.protocol import CALM, STRESS
from pipeline.cohort.simulation.people import true_points
from pipeline.ecg import table
from pipeline.ecg.finder import BeatFinder, as_samples, beats_of_signal, join
from pipeline.ecg.settings import BeatSettings, PaperFiducials, PaperGate, ThresholdPeaks
from pipeline.methods.hbm import FEATURES, intervals

_SNR_DB = (18, 12, 6, 0)
_NOISY_MINUTES = 5
_CHUNK_S = 0.1


def _print_table(title: str, head: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(head)} |\n|{'---|' * len(head)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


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


def r_peaks(records: list[Annotated]) -> None:
    def row(name: str) -> list[str]:
        results = _run(PEAK_FINDERS[name], records)
        parts = (results, _held_out(results))
        return [name, *(f"{f1_percent(part, s):.2f}" for part in parts for s in (0.15, 0.05))]

    head = ["", "150 ms", "50 ms", "Held out, 150 ms", "Held out, 50 ms"]
    _print_table(f"R F1 on {len(records)} MIT-BIH records", head, map(row, PEAK_FINDERS))


def rhythm(records: list[Annotated], folder: Path) -> None:
    truths = ((record, annotated_beats(folder / record.name)) for record in records)
    found = [(r, find_beats(r.signal, r.rate), truth) for r, truth in truths if truth is not None]
    columns = {
        "find_beats": [tally(beats, truth) for _, beats, truth in found],
        "Held out": [tally(beats, truth) for r, beats, truth in found if r.held_out],
        "Lipponen-Tarvainen": [
            tally(lipponen_tarvainen(beats["r"].to_numpy(), r.rate), truth)
            for r, beats, truth in found
        ],
    }
    figures = pd.DataFrame({name: shares(own) for name, own in columns.items()})
    rows = ([str(name), *(f"{x:.1f}" for x in row)] for name, row in figures.iterrows())
    _print_table(f"Rhythm on {len(found)} MIT-BIH records, in %", ["", *columns], rows)


def spoilt_lists(folder: Path) -> None:
    lists = [read_recording(folder / "hrv/kubios-rr.csv").rr_ms]
    for path in sorted((folder / "stress-lab").glob("*.edf")):
        beats = find_beats(read_recording(path).signal[300 * 250 : 900 * 250], 250)
        if not beats["status"].isin(["noisy", "after_gap"])[~beats["normal"]].any():
            lists.append(1000 * np.diff(beats["r"]))

    def row(kind: str, share: float) -> list[str]:
        each = pd.DataFrame([bias_percent(rr, share, kind, seeds=3) for rr in lists])
        cells = (
            f"{own.mean():+.1f} ({own.min():+.0f} to {own.max():+.0f})" for _, own in each.items()
        )
        return [f"{100 * share:g}% {kind}" if share else "None", *cells]

    cases = [("early", 0), *product(("early", "marked"), (0.01, 0.02, 0.05))]
    title = f"Mean error in % (range over {len(lists)} RR lists) with beats spoilt"
    _print_table(title, ["Beats", "rmssd", "power_5", "power_6"], starmap(row, cases))


def t_marks(folder: Path) -> None:
    counts, labels = [], []
    for entry in load_cohort(FolderDataset(str(folder))).entries:
        beats = find_beats(open_recording(entry).signal, 250)
        counts.append((*rt_jumps(beats), len(beats)))
        labels.append(beats.assign(label=entry.protocol.labels_at(beats["r"].to_numpy())))
    (jumps, ok, found), every = np.transpose(counts), pd.concat(labels)
    lost = (every["status"] != "ok").groupby(every["label"]).mean()
    figures = {
        "ok beats whose RT is over 40 ms from both neighbours'": jumps.sum() / ok.sum(),
        "The same in the worst recording": max(jumps / ok),
        "Beats that are ok": ok.sum() / found.sum(),
        "Stress beats rejected": lost[STRESS],
        "Non-stress beats rejected": lost[CALM],
    }
    _print_table(
        "T marks on stress-lab", ["", "%"], ([k, f"{100 * x:.2f}"] for k, x in figures.items())
    )


def waves(records: list[Annotated]) -> None:
    short = [piece for record in records for piece in excerpts(record)]

    def rows() -> Iterable[list[str]]:
        for name, finder in WAVE_FINDERS.items():
            whole = _run(finder, records)
            parts = {"all": whole, "held out": _held_out(whole), "10 s": _run(finder, short)}
            for part, results in parts.items():
                scores = (agreement(results, point) for point in WAVE_POINTS)
                cells = (
                    f"{s.within_30_ms_percent:.1f} ({s.mean_ms:+.1f} ± {s.sd_ms:.1f})"
                    for s in scores
                )
                yield [name, part, *cells]

    title = f"Marks within 30 ms in % (error mean ± SD in ms), {len(records)} QT Database records"
    _print_table(title, ["", "Records", "QT start", "T peak", "T end"], rows())


def noise(records: list[Annotated], folder: Path) -> None:
    def rows() -> Iterable[list[str]]:
        for kind, label in (("em", "Electrode motion"), ("ma", "Muscle")):
            values = wfdb.rdsamp(str(folder / kind), channels=[0])[0][:, 0]
            pieces = np.array_split(
                values, len(values) // round(_NOISY_MINUTES * 60 * records[0].rate)
            )
            for snr_db in _SNR_DB:
                noisy = [
                    with_noise(record, pieces[number % len(pieces)], snr_db)
                    for number, record in enumerate(records)
                ]
                scores = (f1_percent(_run(each, noisy), 0.15) for each in PEAK_FINDERS.values())
                yield [label, f"{snr_db} dB", *(f"{score:.2f}" for score in scores)]

    title = f"R F1 at 150 ms with noise, first {_NOISY_MINUTES} minutes of each MIT-BIH record"
    _print_table(title, ["Noise", "SNR", *PEAK_FINDERS], rows())


def jitter() -> None:
    dataset = SimulatedDataset(firefighters=3, controllers=3, minutes=5)
    subjects = [
        Annotated(e.subject, open_recording(e).signal, 500, true_points(e.source), held_out=False)
        for e in load_cohort(dataset).entries
        if isinstance(e.source, SimulatedSource)
    ]

    def row(name: str) -> list[str]:
        each = [
            feature_jitter_ms(found, r.marks) for r, found in _run(WAVE_FINDERS[name], subjects)
        ]
        return [name, *(f"{np.mean([one[f] for one in each]):.2f}" for f in FEATURES)]

    title = f"Beat-to-beat jitter in ms, {len(subjects)} simulated subjects"
    _print_table(title, ["", *FEATURES], map(row, WAVE_FINDERS))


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
    _print_table(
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
    beats = join(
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
    _print_table("The published recipe, taken literally", ["", "%"], rows)


def _stream(signal: Floats, rate: float) -> Floats:
    """How long after its R peak each beat comes out, past the first 5 s."""
    finder, size, delays = BeatFinder(rate), round(_CHUNK_S * rate), []
    for stop in range(size, len(signal), size):
        if len(beats := finder.push(signal[stop - size : stop])):
            delays.append((stop / rate - beats["r"])[beats["r"] > 5])
    return np.concatenate(delays)


def speed() -> None:
    recording = simulated()[0]
    signal, rate = recording.signal, recording.sampling_rate
    # In turns, so that a busy spell of the machine slows both.
    turns = [[timed(f, signal, rate)[0] for f in (ours, sleepecg_peaks)] for _ in range(15)]
    seconds = dict(zip(("find_beats", "SleepECG (R only)"), np.min(turns, axis=0), strict=True))
    for name in list(WAVE_FINDERS)[1:]:
        seconds[name] = timed(WAVE_FINDERS[name], signal, rate)[0]
    unit = seconds["SleepECG (R only)"]
    rows = ([name, f"{1000 * s:.0f}", f"{s / unit:.2f}"] for name, s in seconds.items())
    _print_table("Time for a simulated hour at 500 Hz", ["", "ms", "× SleepECG"], rows)

    total_s, delays = timed(_stream, signal, rate)
    print(
        f"\nIn chunks of {_CHUNK_S} s: {1e6 * total_s * _CHUNK_S / recording.duration:.0f} µs a "
        f"chunk; 99% of beats are out {np.percentile(delays, 99):.2f} s after their R peak."
    )


def speed_on_real_ecg(records: list[Annotated]) -> None:
    def seconds(r: Annotated) -> Floats:
        turns = [[timed(f, r.signal, r.rate)[0] for f in (ours, sleepecg_peaks)] for _ in range(3)]
        return np.min(turns, axis=0)

    own, peer = np.sum([seconds(record) for record in records], axis=0)
    print(f"\nOn the MIT-BIH records, find_beats takes {own / peer:.2f} of SleepECG's time.")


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
        spoilt_lists(folder)
        t_marks(folder / "stress-lab")
        noise(mitdb, folder / "noise")
        kept(folder / "stress-lab")
        qtdb = read_database(folder / "qtdb", "q1c")
        literal_recipe(folder / "stress-lab", qtdb)
        waves(qtdb)
