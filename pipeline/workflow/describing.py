"""A cohort → HRV by stage, with no detector: the steps `beats` and `hrv` alone."""

from dataclasses import dataclass

from pipeline.cohort.baseline import check_stage
from pipeline.cohort.datasets import CohortOptions, Text
from pipeline.cohort.loading import load_cohort
from pipeline.evaluation.plan import Plan
from pipeline.workflow import beats, hrv
from pipeline.workflow.engine import check_engine
from pipeline.workflow.store import Store


@dataclass(frozen=True, kw_only=True)
class DescribeSettings(hrv.Options, beats.Options, CohortOptions):
    output: Text | None = None
    """The folder for `reports/`; by default a dated one under `outputs/`."""


def describe(settings: DescribeSettings) -> Store:
    check_engine(settings.engine)
    cohort = load_cohort(settings.dataset, settings.subjects, needs_stress=False)
    check_stage(cohort, settings.calibration, is_used=False)
    store = Store(cohort, Plan([], [], [], [], hide_calibration=False))
    beats.run(settings, store, with_shapes=False)
    hrv.run(settings, store)
    return store
