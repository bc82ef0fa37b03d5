"""Step `cohort`: check the recordings, the protocol, and that they can bear what is asked."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated

from annotated_types import MinLen

from pipeline.cohort.baseline import check_stage
from pipeline.cohort.datasets import CohortOptions
from pipeline.cohort.loading import load_cohort
from pipeline.cohort.manifest import Cohort
from pipeline.errors import listing, raise_problems
from pipeline.evaluation.plan import Plan
from pipeline.evaluation.splits.catalogue import AnySplit
from pipeline.methods.foreign.check import doubt_about
from pipeline.methods.hbm import Hbm
from pipeline.parts import NO_OPTION
from pipeline.workflow.analysis_options import Analyses
from pipeline.workflow.foresight import Rehearsal
from pipeline.workflow.model_file import load_model
from pipeline.workflow.samples import MethodOptions, unsupported_everywhere
from pipeline.workflow.saved_model import describe_model, explain_overlap
from pipeline.workflow.shared_options import ModelOptions

_HEADING = "with what is asked of this cohort"


@dataclass(frozen=True, kw_only=True)
class Options(ModelOptions, MethodOptions, CohortOptions):
    split: Annotated[dict[str, AnySplit], MinLen(1)]
    analyses: Analyses = Analyses()
    skip_unsupported: bool = False
    """Skip what the cohort cannot support, instead of refusing to start."""
    methods_named: Annotated[bool, NO_OPTION] = True
    """Whether the user asked for the methods by name. If not, one may be skipped."""


def prepare(options: Options) -> tuple[Cohort, Plan]:
    cohort = load_cohort(options.dataset, options.subjects)
    check_stage(cohort, options.calibration, any(m.uses_baseline for m in options.method.values()))
    plan = _without_hopeless(cohort, options, _supported(cohort, options))
    cohort.warn()
    doubts = {name: doubt for name in plan.methods if (doubt := doubt_about(options.method[name]))}
    plan = replace(plan, doubts={**doubts})
    if options.model:
        model = load_model(options.model)
        plan = replace(plan, model=describe_model(options.model, model))
        if overlap := explain_overlap(model, cohort):
            print(f"Warning: {overlap}", file=sys.stderr)
            plan = replace(plan, overlap=overlap, doubts=dict.fromkeys(plan.methods, "trained"))
    for skipped in plan.skipped:
        print(f"Skipped {skipped}.", file=sys.stderr)
    return cohort, plan


def _supported(cohort: Cohort, options: Options) -> Plan:
    unsupported = {key: why for key, why in _unsupported(cohort, options) if why}
    methods, splits, analyses = (
        [name for name in names if f"{kind}={name}" not in unsupported]
        for kind, names in (
            ("method", options.method),
            ("split", options.split),
            ("analyses.run", options.analyses.run),
        )
    )
    unasked = [] if options.methods_named else [f"method={name}" for name in options.method]
    if not (methods and splits and (options.skip_unsupported or set(unsupported) <= set(unasked))):
        problems = [
            f"{key} cannot be used: {why}. Leave it out." for key, why in unsupported.items()
        ]
        raise_problems(_HEADING, problems)
    hide = any(options.method[name].calibrated for name in methods) and any(
        not options.split[name].within_subject for name in splits
    )
    skipped = [f"{key}: {why}" for key, why in unsupported.items()]
    return Plan(methods, splits, analyses, skipped, hide)


def _without_hopeless(cohort: Cohort, options: Options, plan: Plan) -> Plan:
    """Drop each method and split that can score nobody. If that is all of them, refuse."""
    able, hopeless = [], dict[tuple[str, str], list[str]]()
    for split, name in product(plan.splits, plan.methods):
        parts = options.method[name], options.split[split], options.calibration
        if obstacle := Rehearsal(name, *parts, plan.hide_calibration).obstacle(cohort):
            hopeless.setdefault((split, obstacle), []).append(name)
        else:
            able.append((name, split))
    skipped = [f"split={split} for {listing(who)}: {why}" for (split, why), who in hopeless.items()]
    if not able:
        raise_problems(_HEADING, [f"No subject can be evaluated with {text}." for text in skipped])
    return replace(
        plan,
        methods=[name for name in plan.methods if any(name == pair[0] for pair in able)],
        splits=list(dict.fromkeys(split for _, split in able)),
        skipped=[*plan.skipped, *skipped],
    )


def _unsupported(cohort: Cohort, options: Options) -> Iterator[tuple[str, str | None]]:
    for name, method in options.method.items():
        yield f"method={name}", unsupported_everywhere(method, cohort, options.calibration)
    for name, split in options.split.items():
        yield f"split={name}", split.unsupported(cohort)
    for name in options.analyses.run:
        if name not in ("windows", "memory"):
            yield f"analyses.run={name}", unsupported_everywhere(Hbm(), cohort, options.calibration)
