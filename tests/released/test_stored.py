"""What users stored with a release opens whole.

Each archive was written by its release, from synthetic data in a folder named /lab, and must never
be remade. Both hold a cohort folder, its results, their MLflow database, and models.

That of 1.0.0 has a model of each method and classifier. That of 1.1.0 adds:

- models of the new methods, classifier and options, and the one that `export` wrote,
- cohort/A.edf, which `monitor` recorded, with a gap and with its alarms as annotations,
- cohort/corrections.csv, which `review` wrote, with every action for an ECG and an RR list,
- described/, which `describe` wrote,
- read-back.json, with what the release read from the EDF file and from each model.

The figures of 1.1.0 were drawn with few pixels, to keep the archive small.
"""

import json
import shutil
import sqlite3
import tarfile
from contextlib import closing
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.cohort.datasets import FolderDataset, SimulatedDataset
from pipeline.cohort.loading import load_cohort
from pipeline.model.model_file import load_model

pytestmark = pytest.mark.usefixtures("blank_figures")

STUDY_1_0 = [
    "dataset=folder", "dataset.path=cohort", "method=[whrv,poincare]", "split=blocked",
    "classifier=forest", "classifier.trees=3", "detection.thresholds=0", "engine.jobs=1",
]  # fmt: skip
COHORT = ["dataset=folder", "dataset.path=cohort", "engine.jobs=1"]
STUDY_1_1 = [
    *COHORT, "method=[whrv,heart_rate]", "method.whrv.window_s=40", "split=blocked",
    "split.blocked.gap_s=40", "classifier=monotone", "detection.thresholds=0",
    "detection.chance_shifts=10", "statistics.resamples=100", "sham_draws=1",
]  # fmt: skip
MOVES = (
    "update experiments set artifact_location = replace(artifact_location, '/lab', ?)",
    "update runs set artifact_uri = replace(artifact_uri, '/lab', ?)",
)
# The wording of these columns may change.
SENTENCES = ["missing_reason", "caution"]
# The numbers in the columns that start like this may be corrected.
AT_THE_BUDGET = ("budget_", "chance_")
# Release 1.1.0 cut the spectrum at each hole, so the stages with one have a corrected LF and HF.
# One of them had no LF, and was the only row of the table of missing values.
STAGES_WITH_HOLE = [("A", "rest")]
SPECTRUM = ["lf", "hf"]
NO_LONGER_NEEDED = "hrv_missing"
# It also took ten sinus beats of this subject for pauses, so their results are corrected a little.
WRONGLY_REJECTED = "B"

only_1_0 = pytest.mark.parametrize("released", ["1.0.0"], indirect=True)
only_1_1 = pytest.mark.parametrize("released", ["1.1.0"], indirect=True)


@pytest.fixture
def stored(released, tmp_path, monkeypatch):
    """The archive of a release, as if it had been written in the current folder."""
    with tarfile.open(Path(__file__).with_name(f"stored-{released['version']}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as database, database:
        for statement in MOVES:
            database.execute(statement, [tmp_path.as_posix()])
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def read_back(stored):
    return json.loads(Path("read-back.json").read_text())


def artifacts_of(client, run_id, folder=None):
    """The size of each of a run's files, by its path."""
    sizes = {}
    for artifact in client.list_artifacts(run_id, folder):
        if artifact.is_dir:
            sizes.update(artifacts_of(client, run_id, artifact.path))
        else:
            sizes[artifact.path] = artifact.file_size
    return sizes


def runs_in(database):
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{database}")
    found = {}
    for run in client.search_runs([client.get_experiment_by_name("stress").experiment_id]):
        found[run.info.run_id] = {
            "name": run.info.run_name,
            "status": run.info.status,
            "params": run.data.params,
            "metrics": run.data.metrics,
            "tags": run.data.tags,
            "files": artifacts_of(client, run.info.run_id),
        }
    return found


def study_runs(runs):
    """The runs of a study by their method and split, since the names of new runs may change."""
    found = {}
    for run in runs:
        if run["tags"]["mlflow.source.name"] == "pipeline.run":
            found[run["params"]["method"], run["params"]["split"]] = run
    return found


def is_spectrum_with_hole(column):
    return column.split("_")[0] in SPECTRUM and not column.endswith("_baseline")


def assert_same_table(new_file, old_file):
    """The old columns keep their values. The new table may have more columns."""
    new = pd.read_csv(new_file)
    old = pd.read_csv(old_file)
    if "corrections" not in old_file:
        assert list(new["subject"]) == list(old["subject"])
        if old_file.endswith("/hrv.csv"):
            assert (new["rejected"] <= old["rejected"]).all()
            assert list(new["rmssd"]) == pytest.approx(list(old["rmssd"]), rel=0.04)
        is_exact = old["subject"] != WRONGLY_REJECTED
        new, old = new[is_exact].reset_index(drop=True), old[is_exact].reset_index(drop=True)
    kept = []
    for column in old:
        if column not in SENTENCES and not column.startswith(AT_THE_BUDGET):
            kept.append(column)
    if old_file.endswith(("/hrv.csv", "/hrv_wide.csv")):
        kept = [name for name in kept if not is_spectrum_with_hole(name)]
        for row, stage in enumerate(old.get("stage", [])):
            if (old["subject"][row], stage) not in STAGES_WITH_HOLE:
                assert list(new.loc[row, SPECTRUM]) == pytest.approx(list(old.loc[row, SPECTRUM]))
    pd.testing.assert_frame_equal(new[kept], old[kept], rtol=1e-4, obj=str(new_file))


def assert_nothing_is_lost(new_folder, old_folder):
    """Each file and column is still there, and none was set aside as if a user had edited it."""
    for old_file in Path(old_folder, "reports").rglob("*.*"):
        if old_file.stem == NO_LONGER_NEEDED:
            continue
        new_file = new_folder / old_file.relative_to(old_folder)
        assert new_file.is_file()
        if old_file.suffix == ".csv":
            assert set(pd.read_csv(old_file)) <= set(pd.read_csv(new_file)), new_file
    assert not (new_folder / "kept").exists()


@only_1_0
def test_every_model_keeps_its_recipe_and_scores(stored, visit):
    signal = visit(minutes=10.0)[0].signal
    for name, known in json.loads(Path("models/scores.json").read_text()).items():
        model = load_model(file := f"models/{name}.model")
        assert (model.recipe.name, model.about["subjects"]) == (name, 1)
        scores = model.predictor.score(np.array(known["features"]))
        np.testing.assert_allclose(scores, known["scores"], rtol=1e-9)
        assert len(pipeline.Detector(file, 250).push(signal)) > 10
    assert load_model("models/hbm.model").recipe.beats.gate.name == "paper"
    assert load_model("models/whrv_calibrated.model").recipe.method.calibrated
    assert load_model("models/heart_rate.model").recipe.beats.rhythm.min_likeness == 0.6


@only_1_1
@pytest.mark.parametrize("name", ["hbm_averaged", "reactivity", "whrv", "hbm_device", "exported"])
def test_a_model_gives_the_verdicts_that_it_gave(read_back, name):
    if name in ("hbm_device", "exported") and not shutil.which("cc"):
        pytest.skip("install a C compiler to find beats as the device does")
    file = f"models/{name}.model"
    known = read_back["models"][f"{name}.model"]
    assert known["about"].items() <= load_model(file).about.items()

    recording = pipeline.read_recording("cohort/A.edf")
    detector = pipeline.Detector(file, recording.sampling_rate, calibration=(0, 120))
    verdicts = detector.push(recording.signal) + detector.finish()
    # The archive holds only some of the verdicts, evenly spaced.
    verdicts = verdicts[:: known["step"]]
    assert [verdict.time for verdict in verdicts] == pytest.approx(known["time"], abs=1e-3)
    assert [verdict.score for verdict in verdicts] == pytest.approx(known["score"], abs=1e-4)


@only_1_1
def test_a_recording_of_monitor_keeps_its_signal_gap_and_alarms(read_back):
    known = read_back["recording"]
    recording = pipeline.read_recording("cohort/A.edf")
    assert recording.channel == known["channel"]
    assert recording.sampling_rate == known["sampling_rate"]
    assert recording.duration == known["duration"]
    assert str(recording.start_time) == known["start_time"]
    assert np.flatnonzero(np.isnan(recording.signal)).tolist() == known["lost"]
    samples = np.array(known["every_50th_sample"], float)
    np.testing.assert_allclose(recording.signal[::50], samples, atol=1e-6)
    markers = [[marker.time, marker.text, marker.duration] for marker in recording.markers]
    assert markers == known["markers"]


def test_the_data_digest_of_a_cohort_stays(stored, released):
    record = json.loads(Path("results/reports/run.json").read_text())
    assert load_cohort(FolderDataset("cohort")).digest() == record["study"]["tags"]["data_digest"]
    assert load_cohort(SimulatedDataset()).digest() == released["simulated_digest"]


def test_the_results_are_logged_again_beside_their_old_runs(stored):
    before = runs_in(stored / "mlflow.db")
    import_module("pipeline.log").main(["output=results"])
    after = runs_in(stored / "mlflow.db")
    for run_id, run in before.items():
        assert after.pop(run_id) == run

    # What remains are the new runs: one for the study, and one for each of its two methods.
    old_runs = study_runs(before.values())
    new_runs = study_runs(after.values())
    assert len(old_runs) == len(after) == 3
    for key, old in old_runs.items():
        new = new_runs[key]
        assert new["status"] == "FINISHED"
        assert old["params"].items() <= new["params"].items()
        assert old["metrics"].items() <= new["metrics"].items()
        assert old["files"].keys() <= new["files"].keys()
        assert old["tags"].keys() <= new["tags"].keys()
        assert old["tags"]["data_digest"] == new["tags"]["data_digest"]


@only_1_0
def test_the_cohort_runs_again_into_its_old_results(stored):
    old = pd.read_csv("results/reports/table2.csv")
    import_module("pipeline.run").main([*STUDY_1_0, "output=results", "tracking.enabled=false"])
    new = pd.read_csv("results/reports/table2.csv")
    kept = ["group", "method", "split", "smoothing", "subjects", "auroc"]
    pd.testing.assert_frame_equal(new[kept], old[kept], atol=0.1)  # Corrections may move a score.


@only_1_1
def test_the_corrected_cohort_runs_again_into_its_old_results(stored):
    shutil.copytree("results", "old")
    import_module("pipeline.run").main([*STUDY_1_1, "output=results", "tracking.enabled=false"])
    assert_nothing_is_lost(Path("results"), Path("old"))
    for name in ("corrections_applied", "beats", "hrv", "subjects"):
        assert_same_table(f"results/reports/{name}.csv", f"old/reports/{name}.csv")
    new, old = (pd.read_csv(f"{folder}/reports/table2.csv") for folder in ("results", "old"))
    assert list(new["auroc"]) == pytest.approx(list(old["auroc"]), abs=0.05)


@only_1_1
def test_the_corrected_cohort_is_described_again_into_its_old_folder(stored):
    shutil.copytree("described", "old")
    import_module("pipeline.describe").main([*COHORT, "output=described"])
    assert_nothing_is_lost(Path("described"), Path("old"))
    for name in ("corrections_applied", "hrv", "hrv_wide"):
        assert_same_table(f"described/reports/{name}.csv", f"old/reports/{name}.csv")
