"""Readying a database that another version of MLflow wrote, or that has moved with its project.

MLflow has no public call for either. So this reads its folder of migrations and two of its tables,
and tests/tracking/test_database.py fails if those change.
"""

import sqlite3
import sys
from contextlib import closing
from importlib import resources
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from pipeline.files.safe_writing import replacing
from pipeline.tracking.logged_runs import TrackingError

ARTIFACTS = "mlartifacts"
"""The runs' files lie in a folder of this name beside an SQLite database."""
_DATABASE_SERVERS = ("postgresql", "mysql", "mssql")


def make_ready(uri: str, file: Path | None) -> None:
    """Ready the database at `uri`, if there is one yet. `file` is its file, if it is SQLite."""
    exists = file.is_file() if file else uri.startswith(_DATABASE_SERVERS)
    if not exists:
        return
    revision = _schema_revision(uri)
    if not revision:
        return  # The database is empty, and MLflow will make its tables.
    _upgrade(uri, file, revision)
    if file:
        _follow_move(file)


def _schema_revision(uri: str) -> str | None:
    import sqlalchemy
    from alembic.migration import MigrationContext

    engine = sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool)
    with engine.connect() as connection:
        return MigrationContext.configure(connection).get_current_revision()


def _upgrade(uri: str, file: Path | None, revision: str) -> None:
    """Upgrade an older SQLite file after copying it, and refuse any other mismatch.

    Left to itself, MLflow upgrades some versions with no word and no copy, and refuses others.
    """
    from alembic.script import ScriptDirectory

    migrations = ScriptDirectory(str(resources.files("mlflow.store") / "db_migrations"))
    if revision == migrations.get_current_head():
        return
    known = {migration.revision for migration in migrations.walk_revisions()}
    if revision not in known:
        raise TrackingError(
            f"it was written by a newer MLflow than {version('mlflow')}. Install that, or give "
            "another tracking.uri."
        )
    if file is None:
        raise TrackingError(
            "it was written by an older MLflow. Back it up, and then run: mlflow db upgrade URI"
        )
    copy = _back_up(file)
    print(
        f"Upgrading {file} for MLflow {version('mlflow')}. The older MLflow that wrote it can no "
        f"longer open it, but can open this copy: {copy}",
        file=sys.stderr,
    )
    from mlflow.db import commands

    commands.main(["upgrade", uri], standalone_mode=False)


def _back_up(file: Path) -> Path:
    number = 1
    while Path(f"{file}.before-upgrade-{number}").exists():
        number += 1
    copy = Path(f"{file}.before-upgrade-{number}")
    with (
        replacing(copy) as draft,
        closing(sqlite3.connect(file)) as source,
        closing(sqlite3.connect(draft)) as target,
    ):
        source.backup(target)
    return copy


def _follow_move(file: Path) -> None:
    """Point the database at the artifacts beside it. MLflow stores their absolute paths."""
    here = file.parent / ARTIFACTS
    # The connection itself, as the second context, commits all changes together.
    with closing(sqlite3.connect(file, timeout=60)) as database, database:
        locations = database.execute(
            "SELECT DISTINCT artifact_location FROM experiments WHERE artifact_location LIKE ?",
            [f"file:%/{ARTIFACTS}"],
        ).fetchall()
        for (location,) in locations:
            old_folder = Path(url2pathname(urlsplit(location).path))
            if old_folder == here:
                continue
            moved_runs = []
            for run, uri in database.execute("SELECT run_uuid, artifact_uri FROM runs"):
                if uri == f"{location}/{run}/artifacts" and (here / run).is_dir():
                    moved_runs.append((f"{here.as_uri()}/{run}/artifacts", run))
            if old_folder.exists() and not moved_runs:
                continue  # Nothing has moved, so someone chose that folder on purpose.
            database.executemany("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", moved_runs)
            database.execute(
                "UPDATE experiments SET artifact_location = ? WHERE artifact_location = ?",
                [here.as_uri(), location],
            )
            print(f"{file} has moved. Its artifacts are now in {here}.", file=sys.stderr)
