"""Writing runs to MLflow.

`open_runs` connects and gives a `RunWriter`. Its runs are marked as finished only once all of them
have arrived. MLflow is imported inside the functions, since that takes a second or two.
"""

import logging
import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import pandas as pd
from filelock import FileLock

from pipeline.shell import shell_command
from pipeline.tracking.database import ARTIFACTS, make_ready
from pipeline.tracking.logged_runs import Run, Tracking, TrackingError
from pipeline.tracking.server import list_page, run_page, save_view

_SQLITE = "sqlite:///"
_SQLITE_OPTIONS = re.compile(r"(\?\w+=[^/\\]*)?$")
"""An address may end in options, such as `?timeout=60`."""
_DESCRIPTION_TAG = "mlflow.note.content"
_LONGEST_TAG = 8000
_LONGEST_PARAMETER = 6000
_EXPERIMENT_DESCRIPTION = (
    'Choose "Model training" at the top left, and then this experiment. Each run is a beatstress '
    "study, with the answers and Tables II and III on its Overview, and a run inside it for each "
    'method and split. The saved view "Main metrics" lists their scores.'
)
_MAIN_COLUMNS = (
    "auroc", "f1", "accuracy", "precision", "recall", "d_percent", "budget_delay_s", "window_s",
    "resolution_s", "false_alarms_per_hour", "difference", "p_holm",
)  # fmt: skip
_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",  # MLflow's own default waits minutes for a dead server.
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}


@contextmanager
def open_runs(tracking: Tracking) -> Iterator["RunWriter"]:
    """Give a writer. Its runs end as finished, failed or killed, according to how the block did."""
    uri = tracking_uri(tracking)
    with connected(uri) as client:
        experiment = _open_experiment(client, tracking.experiment, database_of(uri))
        writer = RunWriter(client, uri, experiment)
        try:
            yield writer
            writer.close("FINISHED")
        except BaseException as error:
            status = "FAILED" if isinstance(error, Exception) else "KILLED"
            with suppress(Exception):
                writer.close(status)
            raise


class RunWriter:
    """Writes the runs of one study or model. Get one from `open_runs`."""

    def __init__(self, client: Any, uri: str, experiment: str) -> None:
        self._client = client
        self._uri = uri
        self._experiment = experiment
        self.runs: list[str] = []

    def add(self, run: Run, parent: str | None = None) -> str:
        """Log a run, inside the run `parent` if that is given, and return its id."""
        from mlflow.entities import Metric, Param

        tags = dict(run.tags)
        if parent:
            tags["mlflow.parentRunId"] = parent
        if run.description:
            tags[_DESCRIPTION_TAG] = _cut_to_fit(run.description)
        created = self._client.create_run(self._experiment, tags=tags, run_name=run.name)
        run_id: str = created.info.run_id
        self.runs.append(run_id)

        now_ms = _now_ms()
        metrics = [Metric(name, value, now_ms, step=0) for name, value in run.metrics.items()]
        params = [Param(name, value[:_LONGEST_PARAMETER]) for name, value in run.params.items()]
        self._client.log_batch(run_id, metrics, params)
        return run_id

    def add_table(self, run_id: str, name: str, table: pd.DataFrame) -> None:
        self._client.log_table(run_id, main_columns_first(table).round(4), f"{name}.json")

    def add_file(self, run_id: str, file: Path, folder: str = ".") -> None:
        self._client.log_artifact(run_id, str(file), None if folder == "." else folder)

    def update_list(self) -> None:
        """Choose the columns of the experiment's list anew, to suit the studies now in it."""
        save_view(self._client, self._experiment, _now_ms())

    def where_to_look(self) -> str:
        """Tell the user how to see these runs."""
        uri = _without_password(self._uri)
        if uri.startswith("http"):
            return f"MLflow:  {uri.rstrip('/')}{run_page(self._experiment, self.runs[0])}"

        our_command = "beatstress ui"
        mlflows_command = "mlflow ui"
        if uri != _uri_of(Path("mlflow.db")):
            our_command = shell_command("beatstress", "ui", f"tracking.uri={uri}")
            mlflows_command = shell_command("mlflow", "ui", "--backend-store-uri", uri)
        if database_of(uri):
            lines = [f"MLflow:  {our_command}", f"  or     {mlflows_command}"]
        else:  # Our command shows only an SQLite file.
            lines = [f"MLflow:  {mlflows_command}"]
        lines.append(f"  then   http://127.0.0.1:5000{list_page(self._experiment)}")
        return "\n".join(lines)

    def close(self, status: str) -> None:
        for run_id in reversed(self.runs):
            self._client.set_terminated(run_id, status)


# Connecting


def tracking_uri(tracking: Tracking) -> str:
    """Return the option, or else MLFLOW_TRACKING_URI, or else the project's mlflow.db."""
    uri = tracking.uri or os.environ.get("MLFLOW_TRACKING_URI")
    if not uri:
        return _uri_of(_project_root() / "mlflow.db")
    if not uri.startswith(_SQLITE):
        return uri
    written = _SQLITE_OPTIONS.sub("", uri)
    options = uri.removeprefix(written)
    # People paste a path into the address as it is. So a name that exists is meant literally.
    file = Path()
    for name in Path(written.removeprefix(_SQLITE)).expanduser().parts:
        file /= name if os.path.lexists(file / name) else unquote(name)
    return _uri_of(file) + options


def _uri_of(file: Path) -> str:
    """SQLAlchemy would read `%20` in a path as a space, and `?` as the start of options."""
    return _SQLITE + file.resolve().as_posix().replace("%", "%25").replace("?", "%3F")


def _project_root() -> Path:
    """Find the nearest folder with a dvc.yaml, or else take the current one."""
    if root := os.environ.get("DVC_ROOT"):  # A queued DVC experiment runs in a copy elsewhere.
        return Path(root)
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "dvc.yaml").is_file():
            return folder
    return here


def database_of(uri: str) -> Path | None:
    """Return the SQLite file that an address from `tracking_uri` names, if it names one."""
    if uri.startswith(_SQLITE):
        path, _, _ = uri.removeprefix(_SQLITE).partition("?")
        return Path(unquote(path))
    return None


@contextmanager
def connected(uri: str) -> Iterator[Any]:
    """Give MLflow's client, and turn any failure in the block into a `TrackingError`."""
    mlflow = import_mlflow()
    database = database_of(uri)
    try:
        # Users of one SQLite file take turns, since two that create it at once would break it.
        with FileLock(f"{database}.lock") if database else nullcontext():
            make_ready(uri, database)
            yield mlflow.MlflowClient(uri)
    except Exception as error:
        shown_uri = _without_password(uri)
        reason = " ".join(str(error).replace(uri, shown_uri).split())
        raise TrackingError(f"Cannot use MLflow at {shown_uri}: {reason}") from error


def import_mlflow() -> Any:
    """Import MLflow with its telemetry off and its logging quiet."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    import mlflow

    for name in ("mlflow", "alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.ERROR)
    return mlflow


def _open_experiment(client: Any, name: str, database: Path | None) -> str:
    """Return the id of the experiment of this name, which is created if need be."""
    from mlflow.exceptions import MlflowException

    if client.get_experiment_by_name(name) is None:
        artifacts = (database.parent / ARTIFACTS).as_uri() if database else None
        tags = {"mlflow.experimentKind": "custom_model_development"}
        try:
            client.create_experiment(name, artifacts, tags)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":  # Another run was a moment faster.
                raise
    experiment = client.get_experiment_by_name(name)
    if experiment.lifecycle_stage == "deleted":
        raise TrackingError(f"the experiment '{name}' was deleted; set tracking.experiment")
    experiment_id = str(experiment.experiment_id)
    if _DESCRIPTION_TAG not in experiment.tags:
        client.set_experiment_tag(experiment_id, _DESCRIPTION_TAG, _EXPERIMENT_DESCRIPTION)
    return experiment_id


def _without_password(uri: str) -> str:
    if password := urlsplit(uri).password:
        return uri.replace(f":{password}@", ":***@")
    return uri


# Fitting what is logged to MLflow's page


def main_columns_first(table: pd.DataFrame) -> pd.DataFrame:
    """Put first a column that names the row, and then the main figures.

    MLflow's page shows only about four columns of a table at once.
    """
    if "memory_s" in table and "smoothing" not in table:  # This is memory.csv.
        names = table["method"] + table["memory_s"].map(" at {:g} s, ".format) + table["group"]
        return _reordered(table, names, ["auroc", "budget_delay_s", "untrained_auroc"])
    if "gain" in table:  # This is waves.csv.
        names = table["features"] + ", " + table["group"]
        return _reordered(table, names, ["auroc", "gain", "sham_gain"])
    if {"method", "split", "smoothing"} <= set(table):
        return _reordered(table, _row_names(table), _MAIN_COLUMNS)
    return table


def _row_names(table: pd.DataFrame) -> "pd.Series[str]":
    """Name each row, such as "hbm ×20 − whrv, auroc, blocked, all"."""
    smoothing = " ×" + table["smoothing"].astype(str)
    names = table["method"] + smoothing.where(table["smoothing"] > 1, "")
    if "metric" in table:
        names = names + " − " + table["versus"] + ", " + table["metric"]
    if "stressor" in table:
        names = names + ", " + table["stressor"]
    who = table["subject"] if "subject" in table else table["group"]
    return names + ", " + table["split"] + ", " + who


def _reordered(table: pd.DataFrame, names: "pd.Series[str]", main: Sequence[str]) -> pd.DataFrame:
    first = [column for column in main if column in table]
    return pd.concat([names.rename("row"), table[first], table.drop(columns=first)], axis=1)


def _cut_to_fit(blocks: list[str]) -> str:
    """Join the blocks, and keep as many whole lines as MLflow takes in a description."""
    text = "\n\n".join(blocks)
    if len(text) <= _LONGEST_TAG:
        return text
    start = text[: _LONGEST_TAG - 60]  # This leaves room for the closing sentence.
    whole_lines, _, _ = start.rpartition("\n")
    return whole_lines + "\n\nThe rest is in report.html."


def _now_ms() -> int:
    return int(1000 * time.time())
