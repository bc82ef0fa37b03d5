"""`pipeline.ui`: the MLflow UI, at the latest study."""

import json
import os
import socket
import subprocess
import sys
import time
import webbrowser
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Annotated, Any

import psutil
from annotated_types import Ge, Le

from pipeline.cli.options import read_settings
from pipeline.cohort.datasets import Text
from pipeline.errors import InputError
from pipeline.tracking.client import connected, database_of, tracking_uri
from pipeline.tracking.database import ARTIFACTS
from pipeline.tracking.logged_runs import Tracking, TrackingError
from pipeline.tracking.server import VIEWS, list_page, main_view, run_page, studies_of

_HOST = "127.0.0.1"
_APP = "beatstress"


@dataclass(frozen=True)
class Database:
    uri: Text | None = None
    """This SQLite database is shown. By default it is the one that runs are logged to."""


@dataclass(frozen=True)
class UiSettings:
    tracking: Database
    port: Annotated[int, Ge(0), Le(65535)] = 5000
    """The page is served at this port. With 0, a free one is taken."""
    open: bool = True
    """If true, the page is opened in your browser."""


def main(words: list[str]) -> None:
    settings = read_settings(UiSettings, "ui", words)
    uri = tracking_uri(Tracking(uri=settings.tracking.uri))
    file = database_of(uri)
    if file is None:
        raise InputError("This shows an SQLite file only. Open your server's own address instead.")
    if not file.is_file():
        raise InputError(f"There is no {file} yet. Run a study first, or give tracking.uri.")
    port = _free(settings.port)
    pages, views = _latest(uri)
    words = ["--backend-store-uri", uri, "--host", _HOST, "--port", str(port), "--workers", "1"]
    if entry_points(group="mlflow.app", name=_APP):
        words += ["--app-name", _APP]
    words += ["--artifacts-destination", (file.parent / ARTIFACTS).as_uri()]
    lean = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", VIEWS: json.dumps(views)}
    command = [sys.executable, "-m", "mlflow", "ui", *words, "--uvicorn-opts", "--no-access-log"]
    with psutil.Popen(command, env=lean | dict(os.environ), stdin=subprocess.DEVNULL) as server:
        try:
            _wait_for(server, port)
            links = {title: f"http://{_HOST}:{port}{page}" for title, page in pages.items()}
            print(*(f"{title}:  {link}" for title, link in links.items()), sep="\n", flush=True)
            if settings.open and _has_screen():
                webbrowser.open(next(iter(links.values())))
            server.wait()
        finally:
            with suppress(psutil.NoSuchProcess):
                for process in (*server.children(recursive=True), server):
                    process.terminate()


def _latest(uri: str) -> tuple[dict[str, str], dict[str, Any]]:
    """Give the pages to link to, and each experiment's view."""
    try:
        with connected(uri) as client:
            experiments = [own.experiment_id for own in client.search_experiments()]
            found = {experiment: studies_of(client, experiment) for experiment in experiments}
    except TrackingError as error:
        raise InputError(str(error)) from None
    studies = [run for runs in found.values() for run in runs if run.info.status == "FINISHED"]
    if not studies:
        return {"MLflow": "/"}, {}
    latest = max(studies, key=lambda run: run.info.start_time).info
    pages = {
        "Latest study": run_page(latest.experiment_id, latest.run_id),
        "All studies": list_page(latest.experiment_id),
    }
    return pages, {experiment: main_view(runs) for experiment, runs in found.items() if runs}


def _free(port: int) -> int:
    try:
        with socket.create_server((_HOST, port)) as probe:
            return int(probe.getsockname()[1])
    except OSError:
        raise InputError(
            f"Port {port} is in use, perhaps by MLflow. Open that, or give port=0 for a free one."
        ) from None


def _wait_for(server: psutil.Popen, port: int) -> None:
    while server.poll() is None:
        with suppress(OSError), socket.create_connection((_HOST, port), timeout=1):
            return
        time.sleep(0.2)
    raise InputError("MLflow's server did not start. Its own message is above.")


def _has_screen() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    signs = "DISPLAY", "WAYLAND_DISPLAY", "BROWSER"
    return sys.platform != "linux" or any(map(os.environ.get, signs))
