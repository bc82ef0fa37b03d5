"""`pipeline.run`: a study, or a sweep of them, from options to report and MLflow."""

import datetime as dt
from contextlib import suppress
from itertools import count
from pathlib import Path

from pipeline.cli.options import read_overrides
from pipeline.cohort.manifest import Cohort
from pipeline.config.arguments import expand_sweep
from pipeline.config.study import compose_study, study_settings
from pipeline.evaluation.plan import Plan
from pipeline.workflow import paths, study
from pipeline.workflow.folder import new_results, start_store
from pipeline.workflow.logs import log_as_asked
from pipeline.workflow.settings import StudySettings

_SWEEP = ("-m", "--multirun")


def main(words: list[str]) -> None:
    overrides = read_overrides(StudySettings, "run", [w for w in words if w not in _SWEEP])
    sweeping = any(word in _SWEEP for word in words)
    asked = expand_sweep(overrides) if sweeping else [overrides]
    studies = [study_settings(compose_study(own), own) for own in asked]
    prepared = [study.prepare(settings) for settings in studies]
    named = studies[0].output
    output = Path(named).expanduser() if named else _dated_folder()
    try:
        for number, settings in enumerate(studies):
            _run(settings, *prepared[number], output / str(number) if sweeping else output)
    finally:
        if not named:
            with suppress(OSError):
                output.rmdir()  # Succeeds only if nothing was finished.


def _run(settings: StudySettings, cohort: Cohort, plan: Plan, output: Path) -> None:
    with new_results(output, settings.recorded) as draft:
        store = start_store(draft, cohort, plan)
        study.compute(settings, store)
        from pipeline.report.writing import write_report  # A mistake need not wait for matplotlib.

        summary = write_report(settings, store, draft / paths.REPORTS)
    summary.print(output / paths.REPORTS)
    log_as_asked(output)


def _dated_folder() -> Path:
    """A new folder under outputs/, also when two runs start in the same second."""
    stem = f"outputs/{dt.datetime.now():%Y-%m-%d/%H-%M-%S}"
    for attempt in count(1):
        with suppress(FileExistsError):
            (folder := Path(stem if attempt == 1 else f"{stem}-{attempt}")).mkdir(parents=True)
            return folder
    raise AssertionError
