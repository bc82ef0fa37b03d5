"""`pipeline.run`: a study, or a sweep of them, from options to report and MLflow."""

from pathlib import Path

from pipeline.cli.options import read_overrides
from pipeline.cohort.manifest import Cohort
from pipeline.config.overrides import Override, expand_sweep
from pipeline.config.study_options import compose_study, study_settings
from pipeline.evaluation.plan import Plan
from pipeline.files.publishing import publishing
from pipeline.study import paths, workflow
from pipeline.study.results_folder import new_results, output_folder, start_store
from pipeline.study.settings import StudySettings
from pipeline.study.to_mlflow import log_as_asked, read_record

_SWEEP = ("-m", "--multirun")
_SWEEP_TABLE = "runs.csv"


def main(words: list[str]) -> None:
    is_sweep = any(word in _SWEEP for word in words)
    overrides = read_overrides(StudySettings, "run", [word for word in words if word not in _SWEEP])
    asked = expand_sweep(overrides) if is_sweep else [overrides]
    # Every study of a sweep is checked before the first one starts.
    studies = [study_settings(compose_study(own), own) for own in asked]
    prepared = [workflow.prepare(settings) for settings in studies]
    with output_folder(studies[0].output) as output:
        if is_sweep:
            _sweep(asked, studies, prepared, output)
        else:
            cohort, plan = prepared[0]
            _run(studies[0], cohort, plan, output)


def _run(settings: StudySettings, cohort: Cohort, plan: Plan, output: Path) -> None:
    with new_results(output, settings.recorded) as draft:
        store = start_store(draft, cohort, plan)
        workflow.compute(settings, store)
        # It is imported only now, so that a mistake in the input need not wait for matplotlib.
        from pipeline.report.writing import write_report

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

    varied = {}
    for in_each_run in zip(*asked, strict=True):
        if len(set(in_each_run)) > 1:
            varied[in_each_run[0].key] = [override.value for override in in_each_run]
    with publishing(output, [_SWEEP_TABLE]) as draft:
        records = []
        for number, settings in enumerate(studies):
            _run(settings, *prepared[number], output / str(number))
            records.append(read_record(output / str(number)))
        compare_runs(varied, records, draft / _SWEEP_TABLE)
    print(f"All runs:  {output / _SWEEP_TABLE}")
