"""Annotated PhysioNet records, and how a beat table is scored against them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb

from pipeline.arrays import Floats
from pipeline.ecg.table import POINTS, blank_beats
from pipeline.methods.hbm import intervals

Marks = Mapping[str, Floats]
"""Times in seconds by the name of the point, NaN where one is missing."""

WAVE_POINTS = ("qt_start", "t_peak", "t_end")
BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
_WAVE_TOLERANCE_S = 0.03
_SAME_WAVE_S = 0.15


@dataclass(frozen=True)
class Annotated:
    """One channel of a record, with its annotators' marks."""

    name: str
    signal: Floats
    rate: float
    marks: Marks
    held_out: bool
    """Every third record in the order of names. No constant was chosen by looking at these."""


def read_database(folder: Path, annotator: str, channel: int = 0) -> list[Annotated]:
    """Every record of a folder that has an annotation file of this kind."""
    records = []
    for number, name in enumerate(sorted(path.stem for path in folder.glob(f"*.{annotator}"))):
        signals, header = wfdb.rdsamp(str(folder / name), channels=[channel])
        notes = wfdb.rdann(str(folder / name), annotator)
        marks = _marks(notes.symbol, notes.sample / header["fs"])
        records.append(Annotated(name, signals[:, 0], header["fs"], marks, number % 3 == 2))
    return records


def _marks(symbols: list[str], times_s: Floats) -> Marks:
    """A bracket belongs to the wave whose peak stands next to it."""
    beat, symbol = np.array([each in BEAT_SYMBOLS for each in symbols]), np.array(symbols)
    return {
        "r": times_s[beat],
        "qt_start": times_s[:-1][(symbol[:-1] == "(") & beat[1:]],
        "t_peak": times_s[symbol == "t"],
        "t_end": times_s[1:][(symbol[1:] == ")") & (symbol[:-1] == "t")],
    }


def excerpts(record: Annotated, seconds: float = 10.0) -> list[Annotated]:
    """The marked part of a record, cut into short records that keep the marks of their beats."""
    pieces, length = [], round(seconds * record.rate)
    for number in np.unique(record.marks["r"] // seconds).astype(int):
        start_s = number * seconds
        marks = {name: times - start_s for name, times in record.marks.items()}
        marks = {name: times[(times >= 0) & (times < seconds)] for name, times in marks.items()}
        first_r, last_r = marks["r"][[0, -1]]
        marks["qt_start"] = marks["qt_start"][marks["qt_start"] < last_r]
        marks |= {name: marks[name][marks[name] > first_r] for name in ("t_peak", "t_end")}
        signal = record.signal[number * length : (number + 1) * length]
        if len(signal) == length:
            pieces.append(Annotated(record.name, signal, record.rate, marks, record.held_out))
    return pieces


def with_noise(record: Annotated, noise: Floats, snr_db: float) -> Annotated:
    """The start of a record, as long as `noise`, with that mixed in.

    The signal's power is that of a sine as tall as the median QRS complex. The noise's is its
    variance within a second, so that slow drift does not count.
    """
    r = record.marks["r"][record.marks["r"] < len(noise) / record.rate]
    near = np.round((r[1:-1, None] + np.linspace(-0.05, 0.05, 50)) * record.rate).astype(int)
    power = np.median(np.ptp(record.signal[near], axis=1)) ** 2 / 8
    seconds = np.array_split(noise, round(len(noise) / record.rate))
    gain = np.sqrt(power / np.mean([second.var() for second in seconds]) / 10 ** (snr_db / 10))
    return replace(record, signal=record.signal[: len(noise)] + gain * noise, marks={"r": r})


def count_matches(found_s: Floats, true_s: Floats, tolerance_s: float) -> int:
    """The most pairs within the tolerance that use no time twice. Both lists rise."""
    pairs = i = j = 0
    while i < len(found_s) and j < len(true_s):
        if abs(found_s[i] - true_s[j]) <= tolerance_s + 1e-9:
            pairs, i, j = pairs + 1, i + 1, j + 1
        elif found_s[i] < true_s[j]:
            i += 1
        else:
            j += 1
    return pairs


def f1_percent(results: Iterable[tuple[Annotated, Marks]], tolerance_s: float) -> float:
    """Of the R peaks, pooled over the records."""
    pairs = total = 0
    for record, found in results:
        pairs += count_matches(found["r"], record.marks["r"], tolerance_s)
        total += len(found["r"]) + len(record.marks["r"])
    return 200 * pairs / total


def errors_s(found_s: Floats, true_s: Floats) -> Floats:
    """From each true mark to the nearest found one; infinite if none was found."""
    found_s = np.concatenate([[-np.inf], np.sort(found_s[~np.isnan(found_s)]), [np.inf]])
    after = np.searchsorted(found_s, true_s)
    early, late = found_s[after - 1] - true_s, found_s[after] - true_s
    return np.where(-early < late, early, late)


@dataclass(frozen=True)
class Agreement:
    """With the annotators on one point. Mean and SD are of the errors under 150 ms."""

    within_30_ms_percent: float
    mean_ms: float
    sd_ms: float


def agreement(results: Iterable[tuple[Annotated, Marks]], point: str) -> Agreement:
    """Pooled over the records. A missing point is a miss."""
    errors = np.concatenate([errors_s(found[point], r.marks[point]) for r, found in results])
    near_ms = 1000 * errors[np.abs(errors) < _SAME_WAVE_S]
    within = np.abs(errors) <= _WAVE_TOLERANCE_S + 1e-9
    return Agreement(100 * float(within.mean()), float(near_ms.mean()), float(near_ms.std()))


def feature_jitter_ms(found: Marks, truth: Marks) -> dict[str, float]:
    """Each HBM feature's noise: the SD of its error's change from one beat to the next, over √2.

    The SD is estimated from the median change, so that a few lost waves do not decide it.
    """
    true, measured = blank_beats(len(truth["r"])), blank_beats(len(truth["r"]))
    for name in POINTS:
        errors = errors_s(found[name], truth[name])
        true[name] = truth[name]
        measured[name] = truth[name] + np.where(np.abs(errors) < _SAME_WAVE_S, errors, np.nan)
    for beats in (true, measured):
        beats["rr"][1:] = np.diff(beats["r"])
    right = intervals(true)
    return {
        name: 1000 * 1.4826 * float(np.nanmedian(np.abs(np.diff(values - right[name])))) / 2**0.5
        for name, values in intervals(measured).items()
    }
