"""What users stored with a release opens whole.

The archive was written by release 1.0.0, from synthetic data, and must never be remade: a cohort
folder, its results, their MLflow database, and a model of each method and classifier.
"""

import json
import sqlite3
import tarfile
from contextlib import closing
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.cohort.loading import load_cohort
from pipeline.cohort.settings import FolderDataset, SimulatedDataset
from pipeline.workflow.model_file import load_model

STUDY = [
    "dataset=folder", "dataset.path=cohort", "method=[whrv,poincare]", "split=blocked",
    "classifier=forest", "classifier.trees=3", "detection.thresholds=0", "engine.jobs=1",
]  # fmt: skip
MOVES = (
    "update experiments set artifact_location = replace(artifact_location, '/lab', ?)",
    "update runs set artifact_uri = replace(artifact_uri, '/lab', ?)",
)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """The archive, as if it had been written in the current folder."""
    with tarfile.open(Path(__file__).with_name("stored-1.0.0.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as database, database:
        for statement in MOVES:
            database.execute(statement, [tmp_path.as_posix()])
    monkeypatch.chdir(tmp_path)
    return tmp_path


def runs_in(database):
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{database}")
    found = {}
    for run in client.search_runs([client.get_experiment_by_name("stress").experiment_id]):
        files = sorted(artifact.path for artifact in client.list_artifacts(run.info.run_id))
        facts = (run.info.run_name, run.info.status, run.data.params, run.data.metrics, files)
        found[run.info.run_id] = (*facts, run.data.tags.get("mlflow.note.content"))
    return found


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


def test_the_data_digest_of_a_cohort_stays(stored, released):
    record = json.loads(Path("results/reports/run.json").read_text())
    assert load_cohort(FolderDataset("cohort")).digest() == record["study"]["tags"]["data_digest"]
    assert load_cohort(SimulatedDataset()).digest() == released["simulated_digest"]


def test_the_results_are_logged_again_beside_their_old_runs(stored):
    old = runs_in(stored / "mlflow.db")
    assert len(old) == 3
    import_module("pipeline.log").main(["output=results"])
    now = runs_in(stored / "mlflow.db")
    assert {key: now.pop(key) for key in old} == old
    assert sorted(now.values(), key=lambda run: run[0]) == sorted(old.values(), key=lambda r: r[0])


def test_the_cohort_runs_again_into_its_old_results(stored):
    old = pd.read_csv("results/reports/table2.csv")
    import_module("pipeline.run").main([*STUDY, "output=results", "tracking.enabled=false"])
    new = pd.read_csv("results/reports/table2.csv")
    kept = ["group", "method", "split", "smoothing", "subjects", "auroc"]
    pd.testing.assert_frame_equal(new[kept], old[kept], atol=0.1)  # Corrections may move a score.
