"""Readies a database that another MLflow wrote, or that has been moved with its project."""

import sqlite3
import sys
from contextlib import closing
from importlib import resources
from importlib.metadata import version
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from pipeline.files import replacing
from pipeline.tracking.record import TrackingError

ARTIFACTS = "mlartifacts"
_SERVERS = ("postgresql", "mysql", "mssql")


def make_ready(uri: str, file: Path | None) -> None:
    """`file` is that of SQLite, if the `uri` names one."""
    if (file.is_file() if file else uri.startswith(_SERVERS)) and (found := _schema(uri)):
        _upgrade(uri, file, found)
        if file:
            _follow_move(file)


def _schema(uri: str) -> str | None:
    import sqlalchemy
    from alembic.migration import MigrationContext

    with sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).connect() as connection:
        return MigrationContext.configure(connection).get_current_revision()


def _upgrade(uri: str, file: Path | None, found: str) -> None:
    """Left to itself, MLflow upgrades some versions with no word or copy, and refuses others."""
    from alembic.script import ScriptDirectory

    scripts = ScriptDirectory(str(resources.files("mlflow.store") / "db_migrations"))
    if found == scripts.get_current_head():
        return
    if found not in {script.revision for script in scripts.walk_revisions()}:
        raise TrackingError(
            f"it was written by a newer MLflow than {version('mlflow')}. Install that, or give "
            "another tracking.uri."
        )
    if file is None:
        raise TrackingError(
            "it was written by an older MLflow. Back it up, and then run: mlflow db upgrade URI"
        )
    names = (file.with_name(f"{file.name}.before-upgrade-{number}") for number in count(1))
    with (
        replacing(copy := next(name for name in names if not name.exists())) as draft,
        closing(sqlite3.connect(file)) as source,
        closing(sqlite3.connect(draft)) as target,
    ):
        source.backup(target)
    print(
        f"Upgrading {file} for MLflow {version('mlflow')}. The older MLflow that wrote it can no "
        f"longer open it, but can open this copy: {copy}",
        file=sys.stderr,
    )
    from mlflow.db import commands

    commands.main(["upgrade", uri], standalone_mode=False)


def _follow_move(file: Path) -> None:
    """MLflow stores whole paths, and has no call that changes them."""
    here = file.parent / ARTIFACTS
    with closing(sqlite3.connect(file, timeout=60)) as database, database:
        places = "SELECT DISTINCT artifact_location FROM experiments WHERE artifact_location LIKE ?"
        for (place,) in database.execute(places, [f"file:%/{ARTIFACTS}"]).fetchall():
            if (old := Path(url2pathname(urlsplit(place).path))) == here:
                continue
            moved = [
                (f"{here.as_uri()}/{run}/artifacts", run)
                for run, uri in database.execute("SELECT run_uuid, artifact_uri FROM runs")
                if uri == f"{place}/{run}/artifacts" and (here / run).is_dir()
            ]
            if moved or not old.exists():  # Or else someone chose that place.
                database.executemany("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", moved)
                database.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE artifact_location = ?",
                    [here.as_uri(), place],
                )
                print(f"{file} has moved. Its artifacts are now in {here}.", file=sys.stderr)
