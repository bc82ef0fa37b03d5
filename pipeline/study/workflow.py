"""A study: its steps, in order. The command, `run_study` and DVC all run these same steps."""

from pipeline.cohort.baseline import check_stage
from pipeline.cohort.loading import load_cohort
from pipeline.cohort.manifest import Cohort
from pipeline.evaluation.plan import Plan
from pipeline.execution.parallel import check_engine
from pipeline.hrv.own_variables import covariates_of
from pipeline.study.settings import DescribeSettings, StudySettings
from pipeline.study.steps.check_cohort import check_cohort
from pipeline.study.steps.detect_beats import detect_beats
from pipeline.study.steps.make_samples import make_samples
from pipeline.study.steps.make_tables import make_tables
from pipeline.study.steps.measure_hrv import measure_hrv
from pipeline.study.steps.run_analyses import run_analyses
from pipeline.study.steps.score_samples import score_controls, score_methods
from pipeline.study.store import Store


def prepare(settings: StudySettings) -> tuple[Cohort, Plan]:
    """Raise whatever can be known to be wrong before the work starts."""
    check_engine(settings.engine)
    return check_cohort(settings)


def compute(settings: StudySettings, store: Store) -> None:
    """Fill the store, from the beats to the result tables."""
    detect_beats(settings, store)
    make_samples(settings, store)
    score_methods(settings, store)
    score_controls(settings, store)
    run_analyses(settings, store)
    measure_hrv(settings, store)
    make_tables(settings, store)


def describe(settings: DescribeSettings) -> Store:
    """Give HRV by stage alone, which needs no detector and no stress label."""
    check_engine(settings.engine)
    cohort = load_cohort(settings.dataset, settings.subjects, needs_stress=False)
    check_stage(cohort, settings.calibration, is_used=False)
    covariates_of(cohort, settings.covariates)
    cohort.warn()
    store = Store(cohort, Plan([], [], [], [], hide_calibration=False))
    detect_beats(settings, store, with_shapes=False)
    measure_hrv(settings, store)
    return store
