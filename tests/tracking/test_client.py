import os
import sqlite3
from contextlib import closing
from unittest.mock import Mock

import pytest

from pipeline.report.mlflow_record import metric_names
from pipeline.tracking.client import RunWriter, database_of, open_runs, tracking_uri
from pipeline.tracking.logged_runs import Run, Tracking, TrackingError


def test_an_interrupted_run_does_not_claim_to_have_finished(tmp_path):
    from mlflow import MlflowClient

    tracking = Tracking(uri=f"sqlite:///{tmp_path}/new folder/runs.db")
    with pytest.raises(KeyboardInterrupt), open_runs(tracking) as writer:
        writer.add(Run("child", {}, {}, {}), writer.add(Run("study", {}, {}, {})))
        raise KeyboardInterrupt
    client = MlflowClient(tracking.uri)
    assert [client.get_run(run).info.status for run in writer.runs] == ["KILLED", "KILLED"]


def test_a_dead_server_is_named_without_its_password(free_port):
    tracking = Tracking(uri=f"http://me:secret@127.0.0.1:{free_port}")
    with pytest.raises(TrackingError, match=str(free_port)) as error, open_runs(tracking):
        pass
    assert "secret" not in str(error.value)


def test_runs_go_to_the_project_root_from_any_folder(tmp_path, monkeypatch):
    (tmp_path / "dvc.yaml").touch()
    (tmp_path / "below").mkdir()
    monkeypatch.chdir(tmp_path / "below")
    assert tracking_uri(Tracking()) == f"sqlite:///{tmp_path.as_posix()}/mlflow.db"
    monkeypatch.setenv("DVC_ROOT", str(tmp_path / "main"))
    assert tracking_uri(Tracking()) == f"sqlite:///{tmp_path.as_posix()}/main/mlflow.db"


def test_an_error_keeps_its_end(tmp_path):
    tracking = Tracking(uri=f"sqlite:///{tmp_path}/runs.db")
    with pytest.raises(TrackingError, match=r"do this\.$"), open_runs(tracking):
        raise RuntimeError("It failed. " * 100 + "So do this.")


def test_each_group_has_metrics_of_its_own():
    from mlflow.utils.validation import _validate_metric_name

    groups = [
        "fire fighters",
        "消防",
        "管制",
        "Ärzte",
        "Örzte",
        "a",
        "A",
        "x" * 61,
        "x" * 62,
        "../",
    ]
    names = metric_names(groups)
    assert len({name.lower() for name in names.values()}) == len(groups)
    assert names["fire fighters"] == "fire_fighters" and names["消防"].startswith("消防")
    for name in names.values():
        _validate_metric_name(f"group_{name}/auroc")


def test_a_long_description_is_cut_between_lines_to_what_mlflow_takes():
    from mlflow.utils.validation import MAX_TAG_VAL_LENGTH

    client = Mock()
    RunWriter(client, "", "1").add(Run("study", {}, {}, {}, ["A whole line."] * 1000))
    description = client.create_run.call_args.kwargs["tags"]["mlflow.note.content"]
    assert MAX_TAG_VAL_LENGTH - 100 < len(description) <= MAX_TAG_VAL_LENGTH
    assert description.count("A") == description.count("A whole line.")
    assert description.endswith("The rest is in report.html.")


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no ? in a name")
def test_the_database_and_its_files_lie_in_a_folder_of_any_name(tmp_path, monkeypatch):
    (folder := tmp_path / "my%20study?a=1 #2").mkdir()
    (folder / "report.html").write_text("page")
    monkeypatch.chdir(folder)
    with open_runs(Tracking()) as writer:
        writer.add_file(run := writer.add(Run("study", {}, {}, {})), folder / "report.html")
    assert list(tmp_path.iterdir()) == [folder]
    assert (folder / f"mlartifacts/{run}/artifacts/report.html").read_text() == "page"
    assert "tracking.uri" not in writer.where_to_look()

    uri = tracking_uri(Tracking())
    assert database_of(uri) == folder / "mlflow.db"
    with closing(sqlite3.connect(folder / "mlflow.db")) as database:
        assert database.execute("SELECT run_uuid FROM runs").fetchall() == [(run,)]
    for given in (uri, "sqlite:///mlflow.db", f"sqlite:///{folder}/mlflow.db"):
        assert tracking_uri(Tracking(uri=given)) == uri
    with_option = tracking_uri(Tracking(uri="sqlite:///mlflow.db?timeout=9"))
    assert (with_option, database_of(with_option)) == (f"{uri}?timeout=9", folder / "mlflow.db")
