"""What the live detector says with `model=general` in exercise, under stress, and at rest."""

import logging
import os
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import print_table
from pipeline import Detector
from pipeline.cohort.baseline import Calibration, baseline_of
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.cohort.protocol import STRESS

_LONGEST_HOLD_S = 5.0  # A verdict stands until the next one, and at most so long.


def verdicts_of(folder: Path, locomotion: bool = True) -> pd.DataFrame:
    """Every verdict of each recording that has its own baseline, and for how long it stood."""
    tables = []
    cohort = load_cohort(FolderDataset(str(folder)), needs_stress=False)
    for entries in cohort.by_subject().values():
        for entry in entries:
            baseline = baseline_of(entry, entries, Calibration())
            if baseline.entry is not entry:
                continue
            recording = open_recording(entry)
            detector = Detector(
                "general",
                recording.sampling_rate,
                calibration=baseline.span,
                acceleration_rate=recording.acceleration_rate,
                locomotion=locomotion,
            )
            verdicts = detector.push(recording.signal, recording.acceleration) + detector.finish()
            table = pd.DataFrame(map(vars, verdicts))
            times_s = table["time"].to_numpy()
            table["seconds"] = np.diff(times_s, append=times_s[-1]).clip(max=_LONGEST_HOLD_S)
            table["subject"] = entry.subject
            table["is_stress"] = entry.protocol.labels_at(times_s) == STRESS
            table["in_baseline"] = times_s <= baseline.span[1]
            table["stage"] = ""
            for stage in entry.protocol.stages:
                table.loc[table["time"].between(stage.start, stage.end), "stage"] = stage.name
            tables.append(table)
    return pd.concat(tables, ignore_index=True)


def percent_by_subject(verdicts: pd.DataFrame, counts: "pd.Series[bool]") -> "pd.Series[float]":
    seconds, subject = verdicts["seconds"], verdicts["subject"]
    return 100 * (seconds * counts).groupby(subject).sum() / seconds.groupby(subject).sum()


def main() -> None:
    reference = Path(os.environ.get("ECG_REFERENCE_DATA", ""))
    if not (reference / "treadmill").is_dir():
        print("Skipped: ECG_REFERENCE_DATA must hold treadmill, stress-lab and mused.")
        return
    logging.getLogger("pipeline").setLevel(logging.ERROR)  # The treadmill's baseline is short.
    rows = []
    for locomotion in (True, False):
        running = verdicts_of(reference / "treadmill", locomotion).query("stage == 'treadmill'")
        percent = percent_by_subject(running, running["alarm"])
        name = f"Time in alarm on the treadmill in %, locomotion={str(locomotion).lower()}"
        rows.append([name, f"{percent.median():.1f} in the median, at most {percent.max():.1f}"])
    for cohort in ("stress-lab", "mused"):
        verdicts = verdicts_of(reference / cohort)
        stress = verdicts[verdicts["is_stress"]]
        unjudged = stress["state"] != "judging"
        pooled = 100 * stress["seconds"][unjudged].sum() / stress["seconds"].sum()
        most = percent_by_subject(stress, unjudged).max()
        name = f"Stress time of {cohort} that is not judging, in %"
        rows.append([name, f"{pooled:.1f}, and at most {most:.1f} of a subject"])
        alarmed = verdicts[verdicts["in_baseline"]].groupby("subject")["alarm"].any()
        name = f"Subjects of {cohort} in alarm during their calibration"
        rows.append([name, f"{alarmed.sum()} of {len(alarmed)}"])
    print_table("model=general. Targets: at most 10, at most 3, and none", ["", "Measured"], rows)
