"""Stage `cohort`: check the recordings, the protocol, and that they can bear what is asked."""

from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.cohort.loading import load_cohort
from pipeline.cohort.manifest import Cohort, Entry
from pipeline.config.common import Calibration
from pipeline.config.study import StudySettings
from pipeline.errors import raise_problems
from pipeline.methods.contract import WAVES_NEEDED, Method
from pipeline.methods.hbm import Hbm
from pipeline.stages.paths import COHORT, PLAN
from pipeline.stages.workspace import Workspace, read_json, write_json


@dataclass(frozen=True)
class Plan:
    """What will be run: all that was asked for, less what `skip_unsupported` passes over."""

    methods: list[str]
    splits: list[str]
    analyses: list[str]
    skipped: list[str]
    hide_calibration: bool
    """Whether `split=subject` leaves the calibration span unscored, for every method."""


def run(workspace: Workspace, settings: StudySettings) -> None:
    write(workspace, *prepare(settings))


def prepare(settings: StudySettings) -> tuple[Cohort, Plan]:
    cohort = load_cohort(settings.dataset, settings.subjects)
    objections = {key: why for key, why in _objections(cohort, settings) if why}
    methods, splits, analyses = (
        [name for name in names if f"{kind}={name}" not in objections]
        for kind, names in (
            ("method", settings.method),
            ("split", settings.split),
            ("analyses.run", settings.analyses.run),
        )
    )
    if not (settings.skip_unsupported and methods and splits):
        problems = [
            f"{key} cannot be used: {why}. Leave it out." for key, why in objections.items()
        ]
        raise_problems("with what is asked of this cohort", problems)
    hide = any(settings.method[name].calibrated for name in methods) and any(
        not settings.split[name].within_subject for name in splits
    )
    skipped = [f"{key}: {why}" for key, why in objections.items()]
    return cohort, Plan(methods, splits, analyses, skipped, hide)


def write(workspace: Workspace, cohort: Cohort, plan: Plan) -> None:
    write_json(workspace / COHORT, cohort, Cohort)
    write_json(workspace / PLAN, plan, Plan)


def read_plan(workspace: Workspace) -> Plan:
    return read_json(workspace / PLAN, Plan)


def objection_to_method(method: Method, entry: Entry, calibration: Calibration) -> str | None:
    """Why the method cannot run on this recording."""
    if method.needs_waves and not entry.has_ecg:
        return WAVES_NEEDED
    if method.calibrated:
        start, end = entry.protocol.calibration_span(calibration.stage, calibration.fallback_s)
        events = entry.protocol.spans("stress")
        if end >= entry.protocol.duration or any(on < end and off > start for on, off in events):
            return (
                f"it needs a calibration span that is free of stress and followed by more "
                f"recording: a stage named '{calibration.stage}' (calibration.stage), or else the "
                f"first {calibration.fallback_s:g} s (calibration.fallback_s)"
            )
    return None


def objection_everywhere(method: Method, cohort: Cohort, calibration: Calibration) -> str | None:
    """Why the method can run on no recording at all."""
    reasons = [objection_to_method(method, entry, calibration) for entry in cohort.entries]
    return reasons[0] if all(reasons) else None


def _objections(cohort: Cohort, settings: StudySettings) -> Iterator[tuple[str, str | None]]:
    for name, method in settings.method.items():
        yield f"method={name}", objection_everywhere(method, cohort, settings.calibration)
    counts = [len(entries) for entries in cohort.by_subject().values()]
    for name, split in settings.split.items():
        yield f"split={name}", split.objection(counts)
    for name in settings.analyses.run:
        if name != "windows":
            yield f"analyses.run={name}", objection_everywhere(Hbm(), cohort, settings.calibration)
