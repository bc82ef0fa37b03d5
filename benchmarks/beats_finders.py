"""Our beat finder and its peers behind one signature: samples and a rate in, marks out."""

from collections.abc import Callable, Mapping
from typing import Any

import neurokit2
import numpy as np
import pandas as pd
import sleepecg
from prominence_delineator import ProminenceDelineator

from benchmarks.beats_scoring import Marks
from pipeline import find_beats
from pipeline.arrays import Floats
from pipeline.ecg.beat_settings import BeatSettings, PaperFiducials
from pipeline.ecg.finder import as_samples, beats_of_signal
from pipeline.ecg.table import POINTS

Finder = Callable[[Floats, float], Marks]


def ours(signal: Floats, rate: float) -> Marks:
    beats = find_beats(signal, rate)
    return {name: beats[name].to_numpy() for name in POINTS}


def ours_as_published(signal: Floats, rate: float) -> Marks:
    beats = beats_of_signal([as_samples(signal)], rate, BeatSettings(fiducials=PaperFiducials()))
    return {name: beats[name] for name in POINTS}


def lipponen_tarvainen(r_s: Floats, rate: float) -> pd.DataFrame:
    """NeuroKit2's verdict on these R peaks, as a beat table."""
    peaks = np.round(r_s * rate).astype(int)
    found = neurokit2.signal_fixpeaks(peaks, round(rate), iterative=False, method="Kubios")[0]
    odd = [*found["ectopic"], *found["missed"], *found["extra"], *found["longshort"]]
    return pd.DataFrame({"r": r_s, "normal": ~np.isin(np.arange(len(r_s)), odd)})


def sleepecg_peaks(signal: Floats, rate: float) -> Marks:
    return {"r": sleepecg.detect_heartbeats(signal, rate) / rate}


def _in_seconds(rate: float, places: Mapping[str, Any]) -> Marks:
    return {name: np.array(at, float) / rate for name, at in places.items()}


def _neurokit_peaks(clean: Floats, rate: float) -> Any:
    return neurokit2.ecg_peaks(clean, sampling_rate=rate)[1]["ECG_R_Peaks"]


def neurokit_peaks(signal: Floats, rate: float) -> Marks:
    clean = neurokit2.ecg_clean(signal, sampling_rate=rate)
    return _in_seconds(rate, {"r": _neurokit_peaks(clean, rate)})


def neurokit_waves(signal: Floats, rate: float) -> Marks:
    clean = neurokit2.ecg_clean(signal, sampling_rate=rate)
    r = _neurokit_peaks(clean, rate)
    waves = neurokit2.ecg_delineate(clean, r, sampling_rate=rate, method="dwt")[1]
    names = {
        "qt_start": "R_Onsets", "q": "Q_Peaks", "s": "S_Peaks",
        "t_peak": "T_Peaks", "t_end": "T_Offsets",
    }  # fmt: skip
    return _in_seconds(rate, {"r": r} | {name: waves[f"ECG_{key}"] for name, key in names.items()})


def prominence_peaks(signal: Floats, rate: float) -> Marks:
    delineator = ProminenceDelineator(round(rate))
    return _in_seconds(rate, {"r": delineator.find_rpeaks(delineator.clean_ecg(signal))})


def prominence_waves(signal: Floats, rate: float) -> Marks:
    delineator = ProminenceDelineator(round(rate))
    clean = delineator.clean_ecg(signal)
    waves = delineator.find_waves(clean, delineator.find_rpeaks(clean), include_nodetections=True)
    names = {"qt_start": "R_on", "q": "Q", "r": "R", "s": "S", "t_peak": "T", "t_end": "T_off"}
    return _in_seconds(rate, {name: waves[key] for name, key in names.items()})


PEAK_FINDERS: dict[str, Finder] = {
    "find_beats": ours,
    "SleepECG": sleepecg_peaks,
    "prominence-delineator": prominence_peaks,
    "NeuroKit2": neurokit_peaks,
}
WAVE_FINDERS: dict[str, Finder] = {
    "find_beats": ours,
    "fiducials=paper": ours_as_published,
    "prominence-delineator": prominence_waves,
    "NeuroKit2": neurokit_waves,
}
