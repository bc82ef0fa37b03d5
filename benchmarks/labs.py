"""What carries over from lab to lab: the figures of docs/results.md."""

import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import pipeline
from pipeline.classifiers.family import BOUNDARY
from pipeline.cohort.baseline import Calibration, baseline_of
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.model.model_file import load_model
from pipeline.readers.recording_beats import beats_of_recording

COHORTS = ("stress-lab", "arithmetic", "vitastress")
_NEW_LABS = ("mused", "office")
_FEWEST_BEATS = 10
_BY_STRESSOR = {
    "stressors": "method == 'reactivity'",
    "control_stressors": "control == 'heart_rate_calibrated'",
}


def by_cohort(result: pipeline.StudyResult) -> pd.DataFrame:
    """The mean AUROC of each method and control, and how the threshold suits `reactivity`."""
    methods, controls = result.table2, result.tables["controls"]
    both = pd.concat([methods, controls.rename(columns={"control": "method"})])
    table = both.pivot_table("auroc", "method", "group", sort=False)
    own = methods[methods["method"] == "reactivity"].set_index("group")
    table.loc["reactivity, balanced accuracy"] = own["balanced_accuracy"]
    leads = result.subjects.query("method == 'reactivity'").groupby("group")
    table.loc["reactivity less heart rate, same seconds"] = leads[
        "over_heart_rate_calibrated"
    ].mean()
    return table


def stress_verdicts(folder: Path) -> Iterator[tuple[str, float]]:
    """For each stage of each subject, the percentage of beats that `general` calls stress."""
    model = load_model("general")
    for entry in load_cohort(FolderDataset(str(folder))).entries:
        beats = beats_of_recording(open_recording(entry), model.recipe.beats)
        span = baseline_of(entry, [entry], Calibration()).span
        samples = model.recipe.method.samples(beats, entry.protocol.duration, span)
        stressed = model.predictor.score(samples.features) > BOUNDARY
        for stage in entry.protocol.stages:
            own = stressed[(samples.time >= stage.start) & (samples.time < stage.end)]
            if len(own) >= _FEWEST_BEATS:
                yield stage.name, 100 * own.mean()


def in_new_labs(reference: Path) -> Iterator[pd.DataFrame]:
    """How the shipped model does on cohorts that played no part in making it."""
    for name in _NEW_LABS:
        if not (reference / name).is_dir():
            continue
        result = pipeline.run_study(reference / name, model="general")
        controls = result.tables["controls"].rename(columns={"control": "method"})
        both = pd.concat([result.table2, controls]).query("group == 'all'")
        yield both.assign(cohort=name)


def main() -> None:
    if not (reference := os.environ.get("ECG_REFERENCE_DATA")):
        print(f"Skipped: ECG_REFERENCE_DATA must name the folder that holds {', '.join(COHORTS)}.")
        return
    folders = [Path(reference, name) for name in COHORTS]
    within = pipeline.run_study(folders[0], splits="subject", experiment="labs")
    across = pipeline.run_study(folders, experiment="labs")
    table = by_cohort(across)[list(COHORTS)]
    table.insert(0, f"{COHORTS[0]}, unseen subjects", by_cohort(within)["all"])
    print("Mean AUROC, trained on the other cohorts", table.round(3).to_string(), sep="\n")
    columns = ["group", "subjects", "auroc_low", "auroc_high"]
    print(across.table2.query("method == 'reactivity'")[columns].round(2).to_string(index=False))
    for name, own in _BY_STRESSOR.items():
        rows = across.tables[name].query(f"{own} and group != 'all'")
        print(own, rows[["group", "stressor", "auroc"]].round(2).to_string(index=False), sep="\n")
    columns = ["cohort", "method", "subjects", "auroc", "auroc_low", "auroc_high"]
    for rows in in_new_labs(Path(reference)):
        print(rows[[*columns, "balanced_accuracy"]].round(3).to_string(index=False))
    for name in ("vitastress", "mused"):
        if Path(reference, name).is_dir():
            found = stress_verdicts(Path(reference, name))
            verdicts = pd.DataFrame(found, columns=["stage", "percent"])
            means = verdicts.groupby("stage", sort=False)["percent"].mean().round()
            print(f"% of beats that general calls stress in {name}", means.to_string(), sep="\n")
