"""Annotated PhysioNet records, and how a beat table is scored against them.

The first part reads the records, the second scores the marks, and the third measures how far
ectopic beats and stray T marks reach the features. The tests use all three, so no peer is imported.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from pipeline import beats_from_rr, whrv_features
from pipeline.arrays import Floats
from pipeline.ecg.table import POINTS, blank_beats
from pipeline.methods.hbm import intervals

Marks = Mapping[str, Floats]
"""Marks are times in seconds by the name of the point, with NaN where one is missing."""

WAVE_POINTS = ("qt_start", "t_peak", "t_end")
BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
_NORMAL_SYMBOLS = list("NLR")
_PREMATURE_SYMBOLS = list("AaJSV")
_OTHER_RHYTHMS = {"(AFIB", "(AFL", "(VFL", "(P", "(BII"}

_WAVE_TOLERANCE_S = 0.03  # A mark this near to the annotator's agrees with it.
_SAME_WAVE_S = 0.15  # A mark that is further off belongs to another wave or beat.
_MOST_RMSSD_ERROR = 0.25  # A window is off if its RMSSD is wrong by more than this share.
_JUMP_S = 0.04  # An RT jumps if it differs from both its neighbours' by more than this.
_SD_PER_MEDIAN = 1.4826  # A normal distribution's SD is so many times its median absolute value.


@dataclass(frozen=True)
class Annotated:
    """One channel of a record, with its annotators' marks."""

    name: str
    signal: Floats
    rate: float
    marks: Marks
    held_out: bool
    """Every third record by name is held out: no constant was chosen by looking at it."""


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
    symbol = np.array(symbols)
    beat = np.array([each in BEAT_SYMBOLS for each in symbols])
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
        for name in ("t_peak", "t_end"):
            marks[name] = marks[name][marks[name] > first_r]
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
            pairs += 1
            i += 1
            j += 1
        elif found_s[i] < true_s[j]:
            i += 1
        else:
            j += 1
    return pairs


def f1_percent(results: Iterable[tuple[Annotated, Marks]], tolerance_s: float) -> float:
    """The F1 score of the R peaks, pooled over the records."""
    pairs = total = 0
    for record, found in results:
        pairs += count_matches(found["r"], record.marks["r"], tolerance_s)
        total += len(found["r"]) + len(record.marks["r"])
    return 200 * pairs / total


def errors_s(found_s: Floats, true_s: Floats) -> Floats:
    """The time from each true mark to the nearest found one, infinite if none was found."""
    found_s = np.concatenate([[-np.inf], np.sort(found_s[~np.isnan(found_s)]), [np.inf]])
    after = np.searchsorted(found_s, true_s)
    early, late = found_s[after - 1] - true_s, found_s[after] - true_s
    return np.where(-early < late, early, late)


@dataclass(frozen=True)
class Agreement:
    """Agreement with the annotators on one point. Mean and SD are of the errors under 150 ms."""

    within_30_ms_percent: float
    mean_ms: float
    sd_ms: float


def agreement(results: Iterable[tuple[Annotated, Marks]], point: str) -> Agreement:
    """The agreement on `point`, pooled over the records. A missing point is a miss."""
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
    true_features = intervals(true)
    jitter_ms = {}
    for name, values in intervals(measured).items():
        changes_s = np.abs(np.diff(values - true_features[name]))
        jitter_ms[name] = 1000 * _SD_PER_MEDIAN * float(np.nanmedian(changes_s)) / 2**0.5
    return jitter_ms


def annotated_beats(record: Path) -> pd.DataFrame | None:
    """The annotators' beats, or None if the record is unfit for judging the rhythm.

    That is so in fibrillation, flutter, pacing or heart block, and with under 60% normal beats.
    """
    notes = wfdb.rdann(str(record), "atr")
    beats = pd.DataFrame({"r": notes.sample / notes.fs, "symbol": notes.symbol})
    beats = beats[beats["symbol"].isin(BEAT_SYMBOLS)].reset_index(drop=True)
    beats["normal"] = beats["symbol"].isin(_NORMAL_SYMBOLS)
    other = _OTHER_RHYTHMS & {note.strip("\0") for note in notes.aux_note}
    return None if other or beats["normal"].mean() < 0.6 else beats


def tally(found: pd.DataFrame, truth: pd.DataFrame) -> dict[str, int]:
    """Counts that add up over records. `found` has the columns `r` and `normal`."""
    rmssd, true = (whrv_features(b).set_index("time")["rmssd"] for b in (found, truth))
    errors = (rmssd / true - 1).dropna().abs()
    normal_r = found["r"][found["normal"]].to_numpy()
    kept = np.abs(errors_s(normal_r, truth["r"].to_numpy())) <= _SAME_WAVE_S
    premature = truth["symbol"].isin(_PREMATURE_SYMBOLS) & truth["normal"].shift(fill_value=False)
    return {
        "windows": len(true),
        "given": len(errors),
        "off": int((errors > _MOST_RMSSD_ERROR).sum()),
        "premature": int(premature.sum()),
        "flagged": int((premature & ~kept).sum()),
        "normal": int(truth["normal"].sum()),
        "kept": int((truth["normal"] & kept).sum()),
    }


def shares(tallies: Iterable[dict[str, int]]) -> dict[str, float]:
    total = pd.DataFrame(tallies).sum()
    return {
        "Windows whose RMSSD is over 25% off": 100 * total["off"] / total["given"],
        "Windows given": 100 * total["given"] / total["windows"],
        "Premature beats flagged": 100 * total["flagged"] / total["premature"],
        "Normal beats kept": 100 * total["kept"] / total["normal"],
    }


def spoiled(rr_ms: Floats, share: float, kind: str, seed: int) -> pd.DataFrame:
    """The beats of a list with this share of them made 14 to 18% `early`, or else `marked`."""
    random, rr_ms = np.random.default_rng(seed), rr_ms.copy()
    chosen = random.choice(
        np.arange(2, len(rr_ms) - 2, 3), round(share * len(rr_ms)), replace=False
    )
    if kind == "early":
        early_ms = rr_ms[chosen] * random.uniform(0.14, 0.18, len(chosen))
        rr_ms[chosen] -= early_ms
        rr_ms[chosen + 1] += early_ms
    beats = beats_from_rr(rr_ms)
    if kind == "marked":
        beats.loc[chosen + 1, "normal"] = False
    return beats


def bias_percent(rr_ms: Floats, share: float, kind: str, seeds: int = 10) -> "pd.Series[float]":
    """The mean error of each window's features, against those of all the list's intervals."""

    def features(beats: pd.DataFrame) -> pd.DataFrame:
        return whrv_features(beats).set_index("time")[["rmssd", "power_5", "power_6"]]

    true = features(beats_from_rr(rr_ms).assign(normal=True))
    ratios = (features(spoiled(rr_ms, share, kind, seed)) / true for seed in range(seeds))
    return 100 * (pd.concat(ratios).mean() - 1)


def rt_jumps(beats: pd.DataFrame) -> tuple[int, int]:
    """How many `ok` beats have an RT that jumps, and how many `ok` beats there are."""
    kept = beats[beats["status"] == "ok"]
    jumps = np.abs(np.diff(kept["t_peak"] - kept["r"])) > _JUMP_S
    return int(np.sum(jumps[1:] & jumps[:-1])), len(kept)
