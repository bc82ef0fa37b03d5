"""Step `cohort`: check the recordings, the protocol, and that they can bear what is asked."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from annotated_types import MinLen

from pipeline.cohort.loading import load_cohort
from pipeline.cohort.manifest import Cohort
from pipeline.cohort.settings import CohortOptions
from pipeline.errors import raise_problems
from pipeline.evaluation.plan import Plan
from pipeline.evaluation.splits.catalogue import AnySplit
from pipeline.methods.foreign.check import doubt_about
from pipeline.methods.hbm import Hbm
from pipeline.workflow.analyses import Analyses
from pipeline.workflow.samples import MethodOptions, unsupported_everywhere


@dataclass(frozen=True, kw_only=True)
class Options(MethodOptions, CohortOptions):
    split: Annotated[dict[str, AnySplit], MinLen(1)]
    analyses: Analyses = Analyses()
    skip_unsupported: bool = False
    """Skip what the cohort cannot support, instead of refusing to start."""


def prepare(options: Options) -> tuple[Cohort, Plan]:
    cohort = load_cohort(options.dataset, options.subjects)
    unsupported = {key: why for key, why in _unsupported(cohort, options) if why}
    methods, splits, analyses = (
        [name for name in names if f"{kind}={name}" not in unsupported]
        for kind, names in (
            ("method", options.method),
            ("split", options.split),
            ("analyses.run", options.analyses.run),
        )
    )
    if not (options.skip_unsupported and methods and splits):
        problems = [
            f"{key} cannot be used: {why}. Leave it out." for key, why in unsupported.items()
        ]
        raise_problems("with what is asked of this cohort", problems)
    hide = any(options.method[name].calibrated for name in methods) and any(
        not options.split[name].within_subject for name in splits
    )
    skipped = [f"{key}: {why}" for key, why in unsupported.items()]
    doubts = {name: doubt for name in methods if (doubt := doubt_about(options.method[name]))}
    return cohort, Plan(methods, splits, analyses, skipped, hide, doubts)


def _unsupported(cohort: Cohort, options: Options) -> Iterator[tuple[str, str | None]]:
    for name, method in options.method.items():
        yield f"method={name}", unsupported_everywhere(method, cohort, options.calibration)
    counts = [len(entries) for entries in cohort.by_subject().values()]
    for name, split in options.split.items():
        yield f"split={name}", split.unsupported(counts)
    for name in options.analyses.run:
        if name != "windows":
            yield f"analyses.run={name}", unsupported_everywhere(Hbm(), cohort, options.calibration)
