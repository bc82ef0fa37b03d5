"""From the source files of a public recording to one file of a cohort folder.

Each function takes the downloaded files in the order of tables/sources.csv. They have passed
their checksums, so their layout is known and is not checked again.
"""

from collections.abc import Sequence
from pathlib import Path

import edfio
import numpy as np
import pandas as pd

from pipeline.cohort.public.known_cohorts import (
    ARITHMETIC,
    MUSED,
    STRESS_LAB,
    VITASTRESS,
    PublicCohort,
    PublicRecording,
)

_AXES = ("ACC X", "ACC Y", "ACC Z")


def convert(
    cohort: PublicCohort, recording: PublicRecording, sources: Sequence[Path], target: Path
) -> None:
    """Write the `recording` to the file `target`."""
    if cohort is MUSED:
        convert_mused(sources[0], sources[1], target)
    elif cohort is STRESS_LAB:
        convert_stress_lab(sources[0], target)
    elif cohort is ARITHMETIC:
        convert_arithmetic(sources[0], target)
    elif cohort is VITASTRESS:
        end_s = max(stage.end for stage in recording.stages)
        convert_vitastress(sources[0], sources[1], end_s, target)
    else:
        raise NotImplementedError(f"The cohort {cohort.name} has no conversion.")


def convert_mused(ecg_file: Path, acceleration_file: Path, target: Path) -> None:
    """A Polar H10's two lists, which have no time stamps: the ECG in µV, and three axes in mg."""
    ecg_hz, acceleration_hz = 130, 25
    ecg_uv = np.loadtxt(ecg_file)
    acceleration_mg = np.loadtxt(acceleration_file, delimiter=",")
    # An EDF file is made of whole seconds.
    seconds = len(ecg_uv) // ecg_hz
    ecg_mv = ecg_uv[: seconds * ecg_hz] / 1000
    signals = [edfio.EdfSignal(ecg_mv, ecg_hz, label="ECG", physical_dimension="mV")]
    # The accelerometer runs about 1.4% fast, which would put it 20 s out by the last task. Both
    # lists cover the same time, so its samples are spread evenly over the length of the ECG.
    sampled_s = np.linspace(0, len(ecg_uv) / ecg_hz, len(acceleration_mg))
    wanted_s = np.arange(seconds * acceleration_hz) / acceleration_hz
    for label, axis_mg in zip(_AXES, acceleration_mg.T, strict=True):
        axis_g = np.interp(wanted_s, sampled_s, axis_mg / 1000)
        signals.append(
            edfio.EdfSignal(axis_g, acceleration_hz, label=label, physical_dimension="g")
        )
    edfio.Edf(signals).write(target)


def convert_stress_lab(raw_file: Path, target: Path) -> None:
    """A recorder's binary file: a header, and then 50 frames a second of eight 16-bit counts.

    A frame holds one sample of the ECG, the three axes, and four more samples of the ECG.
    """
    header_bytes, frames_hz, ecg_hz, top_count = 512, 50, 250, 65535
    counts = np.fromfile(raw_file, dtype="<u2", offset=header_bytes)
    seconds = len(counts) // (8 * frames_hz)
    frames = counts[: seconds * frames_hz * 8].reshape(-1, 8).astype(float)
    # The counts span 1.8 V around 0.9 V, and a volt there is 4 mV at the electrodes.
    ecg_mv = (frames[:, [0, 4, 5, 6, 7]].ravel() * 1.8 / top_count - 0.9) * 4
    # With the recorder's own ranges, each count becomes one step of the EDF file.
    signals = [
        edfio.EdfSignal(
            ecg_mv, ecg_hz, label="ECG", physical_dimension="mV", physical_range=(-3.6, 3.6)
        )
    ]
    for label, axis in zip(_AXES, frames[:, 1:4].T, strict=True):
        signals.append(
            edfio.EdfSignal(
                axis,
                frames_hz,
                label=label,
                physical_dimension="count",
                physical_range=(0, top_count),
            )
        )
    edfio.Edf(signals).write(target)


def convert_arithmetic(eeg_file: Path, target: Path) -> None:
    """An EDF file of an EEG, of which only the channel with the ECG is kept."""
    channel = edfio.read_edf(eeg_file, lazy_load_data=False).get_signal("ECG ECG")
    ecg = edfio.EdfSignal(
        channel.data,
        channel.sampling_frequency,
        label="ECG",
        physical_dimension=channel.physical_dimension,
    )
    edfio.Edf([ecg]).write(target)


def convert_vitastress(buttons_file: Path, rr_file: Path, end_s: float, target: Path) -> None:
    """A wearable's RR intervals in ms, each with a time stamp that is good to a second.

    The list starts at the first beat of the baseline, and ends with the last stage, at `end_s`.
    The stamps are too coarse to time the beats, so the intervals are added up. The stamps serve
    to find where the wearable lost beats, and each such loss becomes one long interval.
    """
    lost_after_s = 2.0
    # The stage times are rounded to a tenth of a second.
    last_beat_s = end_s - 0.05
    buttons = pd.read_csv(buttons_file)
    is_start = buttons["Button Name"].str.contains("Baseline Start", na=False)
    baseline_start = pd.to_datetime(buttons["timestamp"][is_start], format="ISO8601").min()
    rows = pd.read_csv(rr_file)
    rows["date"] = pd.to_datetime(rows["date"], format="ISO8601")
    rows = rows[rows["date"] >= baseline_start].sort_values("date", kind="stable")
    stamps_s = (rows["date"] - rows["date"].iloc[0]).dt.total_seconds().to_numpy()
    intervals_s = rows["rr"].to_numpy() / 1000
    # The first row's interval began before the baseline, so that row gives only its beat.
    beats_s = [0.0]
    for stamp_s, interval_s in zip(stamps_s[1:], intervals_s[1:], strict=True):
        if beats_s[-1] >= last_beat_s:
            break
        interval_start_s = stamp_s - interval_s
        if interval_start_s - beats_s[-1] > lost_after_s:
            beats_s.append(interval_start_s)
        beats_s.append(beats_s[-1] + interval_s)
    lines = ["RR (ms)", *(f"{rr_ms:.0f}" for rr_ms in 1000 * np.diff(beats_s))]
    target.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
