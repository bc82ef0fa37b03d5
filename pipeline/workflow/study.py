"""A study: its steps, in order."""

from pipeline.cohort.manifest import Cohort
from pipeline.evaluation.plan import Plan
from pipeline.workflow import analyses, beats, controls, hrv, plan, samples, scores, tables
from pipeline.workflow.engine import check_engine
from pipeline.workflow.settings import StudySettings
from pipeline.workflow.store import Store


def prepare(settings: StudySettings) -> tuple[Cohort, Plan]:
    """Raise whatever can be known to be wrong before the work starts."""
    check_engine(settings.engine)
    return plan.prepare(settings)


def compute(settings: StudySettings, store: Store) -> None:
    beats.run(settings, store)
    samples.run(settings, store)
    scores.run(settings, store)
    controls.run(settings, store)
    analyses.run(settings, store)
    hrv.run(settings, store)
    tables.run(settings, store)
