"""Accuracy and speed of the beat finder, beside SleepECG, NeuroKit2 and prominence-delineator."""

import logging
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import butter, find_peaks, sosfilt

from benchmarks.beats_finders import (
    PEAK_FINDERS,
    WAVE_FINDERS,
    Finder,
    ours,
    ours_as_published,
    sleepecg_peaks,
)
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
from pipeline import read_recording
from pipeline.arrays import Floats
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.cohort.manifest import SimulatedSource
from pipeline.cohort.settings import SimulatedDataset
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
        shares, statuses = [], Counter[str]()
        for each in recordings:
            beats = beats_of_signal([as_samples(each.signal)], each.sampling_rate, choices[name])
            shares.append(100 * np.mean(beats["status"] == table.OK))
            statuses.update(table.STATUSES[status] for status in beats["status"])
        del statuses["ok"]
        spread = f"{min(shares):.1f} to {max(shares):.1f}"
        return [name, f"{np.mean(shares):.1f}", spread, statuses.most_common(1)[0][0]]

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
    shares = {
        "Stress-lab beats within the bounds, QT start to T end": 100 * np.mean(passed),
        "Stress-lab beats with a maximum in the window of QT start": 100 * np.mean(turns),
        "QT Database T peaks within 30 ms of the last maximum": last.within_30_ms_percent,
    }
    rows = ([name, f"{share:.1f}"] for name, share in shares.items())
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


def main() -> None:
    logging.getLogger("pipeline").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):  # The peers warn of every odd beat.
        speed()
        jitter()
        folder = Path(os.environ.get("ECG_REFERENCE_DATA", ""))
        if not (folder / "mitdb").is_dir():
            print(
                "\nFor the accuracy on real ECG, set ECG_REFERENCE_DATA to a folder that holds "
                "mitdb, qtdb, noise and stress-lab."
            )
            return
        mitdb = read_database(folder / "mitdb", "atr")
        r_peaks(mitdb)
        noise(mitdb, folder / "noise")
        kept(folder / "stress-lab")
        qtdb = read_database(folder / "qtdb", "q1c")
        literal_recipe(folder / "stress-lab", qtdb)
        waves(qtdb)
