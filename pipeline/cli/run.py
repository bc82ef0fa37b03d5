"""`pipeline.run`: a study, or a sweep of them, from options to report and MLflow."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

from pipeline.cli.options import read_overrides
from pipeline.cli.output import output_folder
from pipeline.cohort.manifest import Cohort
from pipeline.config.arguments import Override, expand_sweep
from pipeline.config.study import compose_study, study_settings
from pipeline.evaluation.plan import Plan
from pipeline.files.publishing import publishing
from pipeline.tracking.client import import_mlflow
from pipeline.workflow import paths, study
from pipeline.workflow.engine import workers_ready
from pipeline.workflow.folder import new_results, start_store
from pipeline.workflow.logs import log_as_asked, read_record
from pipeline.workflow.settings import StudySettings

_SWEEP = ("-m", "--multirun")
_SWEEP_TABLE = "runs.csv"
_REPORT = "pipeline.report.writing"


def main(words: list[str]) -> None:
    overrides = read_overrides(StudySettings, "run", [w for w in words if w not in _SWEEP])
    sweeping = any(word in _SWEEP for word in words)
    asked = expand_sweep(overrides) if sweeping else [overrides]
    studies = [study_settings(compose_study(own), own) for own in asked]
    later: list[Callable[[], object]] = [partial(import_module, _REPORT)]
    later += [import_mlflow] * studies[0].tracking.enabled
    with workers_ready(studies[0].engine, [_REPORT, "sklearn.ensemble"], later):
        prepared = [study.prepare(settings) for settings in studies]
        with output_folder(studies[0].output) as output:
            if sweeping:
                _sweep(asked, studies, prepared, output)
            else:
                _run(studies[0], *prepared[0], output)


def _run(settings: StudySettings, cohort: Cohort, plan: Plan, output: Path) -> None:
    with new_results(output, settings.recorded) as draft:
        store = start_store(draft, cohort, plan)
        study.compute(settings, store)
        from pipeline.report.writing import write_report  # A mistake need not wait for matplotlib.

        summary = write_report(settings, store, draft / paths.REPORTS)
    summary.print(output / paths.REPORTS)
    log_as_asked(output)


def _sweep(
    asked: list[list[Override]],
    studies: list[StudySettings],
    prepared: list[tuple[Cohort, Plan]],
    output: Path,
) -> None:
    from pipeline.report.screen import compare_runs

    varied = [column for column in zip(*asked, strict=True) if len(set(column)) > 1]
    options = {column[0].key: [override.value for override in column] for column in varied}
    with publishing(output, [_SWEEP_TABLE]) as draft:
        records = []
        for number, settings in enumerate(studies):
            _run(settings, *prepared[number], output / str(number))
            records.append(read_record(output / str(number)))
        compare_runs(options, records, draft / _SWEEP_TABLE)
    print(f"All runs:  {output / _SWEEP_TABLE}")
