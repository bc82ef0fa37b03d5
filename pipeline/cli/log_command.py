"""`pipeline.log`: a finished results folder → MLflow."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

from pipeline.cli.options import read_settings
from pipeline.cohort.datasets import Text
from pipeline.errors import InputError
from pipeline.study.to_mlflow import log_study, read_record
from pipeline.tracking.logged_runs import TrackingError


@dataclass(frozen=True)
class TrackingChanges:
    uri: Text | None = None
    """The results are logged to this database or server. By default it is the run's own."""
    experiment: Text | None = None
    """The results go into this experiment of MLflow. By default it is the run's own."""
    run_name: Text | None = None
    """The study gets this name in MLflow. By default it keeps the run's own."""


@dataclass(frozen=True)
class LogSettings:
    output: Text
    """The results in this folder are logged. It holds `reports/` and `data/`."""
    tracking: TrackingChanges


def main(words: list[str]) -> None:
    settings = read_settings(LogSettings, "log", words)
    root = Path(settings.output).expanduser()
    record = read_record(root)
    changes = {key: value for key, value in asdict(settings.tracking).items() if value}
    try:
        print(log_study(root, record, replace(record.tracking, **changes)))
    except TrackingError as error:
        raise InputError(f"{error}\nCheck the server, or give another tracking.uri.") from None
