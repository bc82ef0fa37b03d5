from unittest.mock import Mock

import pytest

from pipeline.report.mlflow_record import metric_names
from pipeline.tracking.client import RunWriter, open_runs, tracking_uri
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
