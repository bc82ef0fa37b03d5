import pytest

from pipeline.tracking.client import TrackingError, open_runs, tracking_uri
from pipeline.tracking.record import Run, Tracking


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
    assert tracking_uri(Tracking()) == f"sqlite:///{tmp_path}/mlflow.db"
    monkeypatch.setenv("DVC_ROOT", str(tmp_path / "main"))
    assert tracking_uri(Tracking()) == f"sqlite:///{tmp_path}/main/mlflow.db"
