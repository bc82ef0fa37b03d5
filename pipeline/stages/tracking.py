"""Stage `tracking`: reports/ → MLflow."""

from pathlib import Path

from pipeline.workflow.logs import log_as_asked


def run() -> None:
    log_as_asked(Path())
