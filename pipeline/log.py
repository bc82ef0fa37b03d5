"""python -m pipeline.log output=DIR [tracking.uri=URI]

Logs the finished results in a folder to MLflow, for example after the server was down.

  output=DIR                  the folder that holds reports/ and data/
  tracking.uri=URI            Default: where the run wanted to log
  tracking.experiment=NAME  tracking.run_name=NAME

Example:
  python -m pipeline.log output=results tracking.uri=sqlite:///mlflow.db
"""

from dataclasses import asdict, replace
from pathlib import Path

from pipeline.command import run_command
from pipeline.errors import InputError


def main(words: list[str]) -> None:
    from pipeline.config.checking import settings_from
    from pipeline.config.single import LogSettings
    from pipeline.report.tracking import TrackingError
    from pipeline.stages.paths import TABLES
    from pipeline.stages.tracking import log_study, read_record
    from pipeline.stages.workspace import Workspace

    settings = settings_from(LogSettings, "log", words)
    workspace = Workspace(Path(settings.output).expanduser())
    try:
        record = read_record(workspace)
        (workspace / TABLES / "table2.parquet").stat()
    except (OSError, ValueError):
        raise InputError(
            f"{settings.output} holds no finished run that this release can read. Give the folder "
            "that has reports/run.json and data/tables in it."
        ) from None
    changes = {key: value for key, value in asdict(settings.tracking).items() if value}
    try:
        log_study(workspace, record, replace(record.tracking, **changes))
    except TrackingError as error:
        raise InputError(f"{error}\nCheck the server, or give another tracking.uri.") from None


if __name__ == "__main__":
    run_command("log", __doc__, main)
