"""`pipeline.run`: a study, or a sweep of them, from options to report and MLflow."""

from pathlib import Path

from pipeline.cli.options import read_overrides
from pipeline.cli.output import output_folder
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
    with output_folder(studies[0].output) as output:
        for number, settings in enumerate(studies):
            _run(settings, *prepared[number], output / str(number) if sweeping else output)


def _run(settings: StudySettings, cohort: Cohort, plan: Plan, output: Path) -> None:
    with new_results(output, settings.recorded) as draft:
        store = start_store(draft, cohort, plan)
        study.compute(settings, store)
        from pipeline.report.writing import write_report  # A mistake need not wait for matplotlib.

        summary = write_report(settings, store, draft / paths.REPORTS)
    summary.print(output / paths.REPORTS)
    log_as_asked(output)
