"""`pipeline.log`: a finished results folder → MLflow."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

from pipeline.cli.options import read_settings
from pipeline.cohort.datasets import Text
from pipeline.errors import InputError
from pipeline.tracking.record import TrackingError
from pipeline.workflow.logs import log_study, read_record


@dataclass(frozen=True)
class TrackingChanges:
    uri: Text | None = None
    """Where to log. By default, where the run wanted to."""
    experiment: Text | None = None
    """MLflow's experiment; by default the run's."""
    run_name: Text | None = None
    """By default the run's."""


@dataclass(frozen=True)
class LogSettings:
    output: Text
    """The folder that holds `reports/` and `data/`."""
    tracking: TrackingChanges


def main(words: list[str]) -> None:
    settings = read_settings(LogSettings, "log", words)
    record = read_record(root := Path(settings.output).expanduser())
    changes = {key: value for key, value in asdict(settings.tracking).items() if value}
    try:
        print(log_study(root, record, replace(record.tracking, **changes)))
    except TrackingError as error:
        raise InputError(f"{error}\nCheck the server, or give another tracking.uri.") from None
