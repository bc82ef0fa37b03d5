"""A database of another MLflow, and one that has been moved."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from pipeline.tracking.client import open_runs
from pipeline.tracking.logged_runs import Run, Tracking, TrackingError


def query(file, statement):
    with closing(sqlite3.connect(file)) as database, database:
        return database.execute(statement).fetchall()


def log(folder):
    with open_runs(Tracking(uri=f"sqlite:///{folder}/mlflow.db")) as writer:
        (file := folder / "result.txt").write_text("result")
        writer.add_file(run := writer.add(Run("study", {}, {}, {})), file)
    return run


@pytest.fixture
def older(tmp_path):
    """With the tables of MLflow 2.17."""
    import sqlalchemy
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config
    from mlflow.store.tracking.dbmodels.initial_models import Base

    engine = sqlalchemy.create_engine(uri := f"sqlite:///{tmp_path}/mlflow.db")
    Base.metadata.create_all(engine)
    with engine.begin() as connection:
        (config := _get_alembic_config(uri)).attributes["connection"] = connection
        command.upgrade(config, "4465047574b1")
    engine.dispose()
    query(file := tmp_path / "mlflow.db", "INSERT INTO experiments (name) VALUES ('earlier')")
    return file


def test_an_older_database_is_copied_before_its_upgrade(older, capsys):
    everything = "SELECT * FROM sqlite_master, alembic_version ORDER BY name"
    before = query(older, everything)
    log(older.parent)
    log(older.parent)
    (copy,) = older.parent.glob("*upgrade*")
    assert query(copy, everything) == before != query(older, everything)
    assert {("earlier",), ("stress",)} <= {*query(older, "SELECT name FROM experiments")}
    assert capsys.readouterr().err.count(f"can open this copy: {copy}") == 1


def test_a_newer_database_is_left_alone(older):
    query(older, "UPDATE alembic_version SET version_num = 'from-later'")
    before = older.read_bytes()
    with pytest.raises(TrackingError, match="newer MLflow"):
        log(older.parent)
    assert older.read_bytes() == before


def test_artifacts_follow_a_project_that_is_moved_or_copied(tmp_path):
    from mlflow import MlflowClient

    runs = [log(first := tmp_path / "first 100%")]
    for copy, name in ((shutil.move, "moved ü"), (shutil.copytree, "copied")):
        copy(first, folder := tmp_path / name)
        runs.append(log(folder))
        assert not (first / "mlartifacts" / runs[-1]).exists()
        client, first = MlflowClient(f"sqlite:///{folder}/mlflow.db"), folder
        for run in runs:
            assert client.get_run(run).info.artifact_uri.startswith(folder.as_uri())
            assert [file.path for file in client.list_artifacts(run)] == ["result.txt"]
