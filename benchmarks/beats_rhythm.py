"""How far ectopic beats and stray T marks reach the features."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from benchmarks.beats_scoring import BEAT_SYMBOLS, errors_s
from pipeline import beats_from_rr, whrv_features
from pipeline.arrays import Floats

_NORMAL, _PREMATURE = list("NLR"), list("AaJSV")
_OTHER_RHYTHMS = {"(AFIB", "(AFL", "(VFL", "(P", "(BII"}
_SAME_BEAT_S = 0.15
_MOST_ERROR = 0.25
_JUMP_S = 0.04


def annotated_beats(record: Path) -> pd.DataFrame | None:
    """None for fibrillation, flutter, pacing, heart block, or if under 60% of beats are normal."""
    notes = wfdb.rdann(str(record), "atr")
    beats = pd.DataFrame({"r": notes.sample / notes.fs, "symbol": notes.symbol})
    beats = beats[beats["symbol"].isin(BEAT_SYMBOLS)].reset_index(drop=True)
    beats["normal"] = beats["symbol"].isin(_NORMAL)
    other = _OTHER_RHYTHMS & {note.strip("\0") for note in notes.aux_note}
    return None if other or beats["normal"].mean() < 0.6 else beats


def tally(found: pd.DataFrame, truth: pd.DataFrame) -> dict[str, int]:
    """Counts that add up over records. `found` has the columns `r` and `normal`."""
    rmssd, true = (whrv_features(b).set_index("time")["rmssd"] for b in (found, truth))
    errors = (rmssd / true - 1).dropna().abs()
    kept = (
        np.abs(errors_s(found["r"][found["normal"]].to_numpy(), truth["r"].to_numpy()))
        <= _SAME_BEAT_S
    )
    premature = truth["symbol"].isin(_PREMATURE) & truth["normal"].shift(fill_value=False)
    return {
        "windows": len(true),
        "given": len(errors),
        "off": int((errors > _MOST_ERROR).sum()),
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
    early_ms = rr_ms[chosen] * random.uniform(0.14, 0.18, len(chosen)) * (kind == "early")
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
    """Of the `ok` beats: how many have an RT over 40 ms from both neighbours', and how many are."""
    kept = beats[beats["status"] == "ok"]
    jumps = np.abs(np.diff(kept["t_peak"] - kept["r"])) > _JUMP_S
    return int(np.sum(jumps[1:] & jumps[:-1])), len(kept)
