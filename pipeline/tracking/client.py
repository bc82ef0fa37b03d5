"""Writes runs to MLflow. A run is marked finished only once all of it has arrived."""

import logging
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import pandas as pd
from filelock import FileLock

from pipeline.files import project_root
from pipeline.tracking.database import make_ready
from pipeline.tracking.experiment import open_experiment, save_view
from pipeline.tracking.record import Run, Tracking, TrackingError

_SQLITE = "sqlite:///"
_TRAINING = "workflowType=machine_learning"
"""Or else the UI shows its pages about traces."""
_LONGEST_TAG, _LONGEST_PARAMETER = 8000, 6000
_FIRST_COLUMNS = (
    "auroc", "f1", "accuracy", "precision", "recall", "d_percent", "budget_delay_s", "window_s",
    "resolution_s", "false_alarms_per_hour", "difference", "p_holm",
)  # fmt: skip
_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",  # MLflow's own default waits minutes for a dead server.
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}


def tracking_uri(tracking: Tracking) -> str:
    """The option, else MLFLOW_TRACKING_URI, else where a bare `mlflow ui` looks."""
    uri = tracking.uri or os.environ.get("MLFLOW_TRACKING_URI") or ""
    if uri and not uri.startswith(_SQLITE):
        return uri
    file = Path(uri.removeprefix(_SQLITE)).expanduser() if uri else project_root() / "mlflow.db"
    return _SQLITE + file.resolve().as_posix()


class RunWriter:
    """The runs of one study or model. Use `open_runs`."""

    def __init__(self, client: Any, uri: str, experiment: str) -> None:
        self._client, self._uri, self._experiment = client, uri, experiment
        self.runs: list[str] = []

    def add(self, run: Run, parent: str | None = None) -> str:
        from mlflow.entities import Metric, Param

        tags = run.tags | ({"mlflow.parentRunId": parent} if parent else {})
        if run.description:
            tags["mlflow.note.content"] = _fitting(run.description)
        run_id: str = self._client.create_run(self._experiment, None, tags, run.name).info.run_id
        self.runs.append(run_id)
        now = int(1000 * time.time())
        metrics = [Metric(key, value, now, 0) for key, value in run.metrics.items()]
        params = [Param(k, v[:_LONGEST_PARAMETER]) for k, v in run.params.items()]
        self._client.log_batch(run_id, metrics, params)
        return run_id

    def add_table(self, run_id: str, name: str, table: pd.DataFrame) -> None:
        self._client.log_table(run_id, _figures_first(table).round(4), f"{name}.json")

    def add_file(self, run_id: str, file: Path, folder: str = ".") -> None:
        self._client.log_artifact(run_id, str(file), None if folder == "." else folder)

    def update_list(self) -> None:
        save_view(self._client, self._experiment, int(1000 * time.time()))

    def where_to_look(self) -> str:
        page, place = run_page(self._experiment, self.runs[0]), _without_password(self._uri)
        if place.startswith("http"):
            return f"MLflow:  {place.rstrip('/')}{page}"
        is_default = place == _SQLITE + Path("mlflow.db").resolve().as_posix()
        start = "mlflow ui" if is_default else f'mlflow ui --backend-store-uri "{place}"'
        ours = "beatstress ui" + f' "tracking.uri={place}"' * (not is_default)
        start = f"{ours}\n  or     {start}" if database_of(place) else start
        return f"MLflow:  {start}\n  then   http://127.0.0.1:5000{list_page(self._experiment)}"

    def close(self, status: str) -> None:
        for run_id in reversed(self.runs):
            self._client.set_terminated(run_id, status)


@contextmanager
def open_runs(tracking: Tracking) -> Iterator[RunWriter]:
    with connected(uri := tracking_uri(tracking)) as client:
        experiment = open_experiment(client, tracking.experiment, database_of(uri))
        writer = RunWriter(client, uri, experiment)
        try:
            yield writer
            writer.close("FINISHED")
        except BaseException as error:
            with suppress(Exception):
                writer.close("FAILED" if isinstance(error, Exception) else "KILLED")
            raise


@contextmanager
def connected(uri: str) -> Iterator[Any]:
    """Users of one SQLite file take turns, since two that create it at once would break it."""
    mlflow, database = import_mlflow(), database_of(uri)
    try:
        with FileLock(f"{database}.lock") if database else nullcontext():
            make_ready(uri, database)
            yield mlflow.MlflowClient(uri)
    except Exception as error:
        reason = " ".join(str(error).replace(uri, _without_password(uri)).split())
        raise TrackingError(f"Cannot use MLflow at {_without_password(uri)}: {reason}") from error


def import_mlflow() -> Any:
    """With its telemetry off. It takes a second or two."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    import mlflow.store.tracking.sqlalchemy_store

    for name in ("mlflow", "alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.ERROR)
    return mlflow


def database_of(uri: str) -> Path | None:
    return Path(uri.removeprefix(_SQLITE)) if uri.startswith(_SQLITE) else None


def run_page(experiment: str, run: str) -> str:
    return f"/#/experiments/{experiment}/runs/{run}?{_TRAINING}"


def list_page(experiment: str) -> str:
    return f"/#/experiments/{experiment}/runs?{_TRAINING}"


def _figures_first(table: pd.DataFrame) -> pd.DataFrame:
    """The UI shows about four columns at once, so one names the row and the main figures follow."""
    if "memory_s" in table and "smoothing" not in table:
        row = table["method"] + table["memory_s"].map(" at {:g} s, ".format) + table["group"]
        return _with_first(table, row, ["auroc", "budget_delay_s", "untrained_auroc"])
    if "gain" in table:
        row = table["features"] + ", " + table["group"]
        return _with_first(table, row, ["auroc", "gain", "sham_gain"])
    if not {"method", "split", "smoothing"} <= set(table):
        return table
    who = table["subject" if "subject" in table else "group"]
    smoothed = (" ×" + table["smoothing"].astype(str)).where(table["smoothing"] > 1, "")
    versus = " − " + table["versus"] + ", " + table["metric"] if "metric" in table else ""
    stressor = ", " + table["stressor"] if "stressor" in table else ""
    row = table["method"] + smoothed + versus + stressor + ", " + table["split"] + ", " + who
    return _with_first(table, row, _FIRST_COLUMNS)


def _with_first(table: pd.DataFrame, row: "pd.Series[str]", names: Sequence[str]) -> pd.DataFrame:
    first = [name for name in names if name in table]
    return pd.concat([row.rename("row"), table[first], table.drop(columns=first)], axis=1)


def _fitting(blocks: list[str]) -> str:
    """As many whole lines as a description may hold."""
    text = "\n\n".join(blocks)
    if len(text) <= _LONGEST_TAG:
        return text
    return text[: _LONGEST_TAG - 60].rpartition("\n")[0] + "\n\nThe rest is in report.html."


def _without_password(uri: str) -> str:
    password = urlsplit(uri).password
    return uri.replace(f":{password}@", ":***@") if password else uri
