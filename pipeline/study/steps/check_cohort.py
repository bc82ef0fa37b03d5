"""Step `cohort`: load the cohort, and check that it can bear what is asked of it.

A study can take an hour, so whatever the protocol alone rules out is refused at the start. For
that, each method and split gets a dry run on the flawless beats of a made-up heart.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline.arrays import Floats
from pipeline.classifiers.labelled import Labelled
from pipeline.cohort.baseline import Calibration, baseline_of, check_stage
from pipeline.cohort.loading import load_cohort
from pipeline.cohort.manifest import Cohort, Entry
from pipeline.cohort.protocol import IGNORED
from pipeline.errors import listing, raise_problems
from pipeline.evaluation.placebo import placebo_stages
from pipeline.evaluation.plan import Plan
from pipeline.evaluation.splits.split import Split, UnusableError, require_both_classes
from pipeline.evaluation.validation import trainable_folds
from pipeline.hrv.own_variables import covariates_of
from pipeline.methods.hbm import Hbm
from pipeline.methods.heart_rate import HeartRate
from pipeline.methods.method import Method
from pipeline.methods.method_check import doubts_about
from pipeline.methods.own_method import FeatureMethod
from pipeline.model.model_file import load_model
from pipeline.model.model_notes import describe_model, explain_overlap
from pipeline.study.settings import StudySettings
from pipeline.study.steps.make_samples import label_samples, unsupported_everywhere

_HEADING = "with what is asked of this cohort"
_ANALYSES_WITHOUT_WAVES = ("windows", "memory")
_BEAT_S = 0.5
"""The made-up heart is fast, so that a real one gives no more samples."""


def check_cohort(settings: StudySettings) -> tuple[Cohort, Plan]:
    cohort = load_cohort(settings.dataset, settings.subjects)
    uses_baseline = any(method.uses_baseline for method in settings.method.values())
    check_stage(cohort, settings.calibration, uses_baseline)
    covariates_of(cohort, settings.covariates)
    plan = _what_is_supported(cohort, settings)
    plan = _what_can_score_someone(cohort, settings, plan)
    plan = replace(plan, placebo=bool(placebo_stages(cohort)))
    cohort.warn()

    plan = _with_doubts_about_own_methods(settings, plan)
    if settings.model:
        model = load_model(settings.model)
        plan = replace(plan, model=describe_model(settings.model, model))
        overlap = explain_overlap(model, cohort)
        if overlap:
            print(f"Warning: {overlap}", file=sys.stderr)
            plan = replace(plan, overlap=overlap, doubts=dict.fromkeys(plan.methods, "trained"))
    for skipped in plan.skipped:
        print(f"Skipped {skipped}.", file=sys.stderr)
    return cohort, plan


def _with_doubts_about_own_methods(settings: StudySettings, plan: Plan) -> Plan:
    for name in plan.methods:
        method = settings.method[name]
        if not isinstance(method, FeatureMethod):
            continue
        for doubt in doubts_about(method):
            print(f"Warning: {doubt.sentence}", file=sys.stderr)
            if doubt.kind == "unchecked":
                plan = replace(plan, unchecked=[*plan.unchecked, doubt.sentence])
            else:
                plan = replace(plan, doubts={**plan.doubts, name: doubt.kind})
    return plan


def _what_is_supported(cohort: Cohort, settings: StudySettings) -> Plan:
    """Skip or refuse what needs something that the cohort lacks, such as an ECG."""
    unsupported = {option: why for option, why in _why_unsupported(cohort, settings) if why}
    methods = [name for name in settings.method if f"method={name}" not in unsupported]
    splits = [name for name in settings.split if f"split={name}" not in unsupported]
    analyses = [name for name in settings.analyses.run if f"analyses.run={name}" not in unsupported]

    may_skip = settings.skip_unsupported
    if not settings.methods_named and all(key.startswith("method=") for key in unsupported):
        may_skip = True  # The user did not ask for these methods.
    if not (methods and splits and may_skip):
        problems = [
            f"{option} cannot be used: {why}. Leave it out." for option, why in unsupported.items()
        ]
        raise_problems(_HEADING, problems)

    has_calibrated_method = any(settings.method[name].calibrated for name in methods)
    has_split_across_subjects = any(not settings.split[name].within_subject for name in splits)
    return Plan(
        methods,
        splits,
        list(analyses),
        skipped=[f"{option}: {why}" for option, why in unsupported.items()],
        hide_calibration=has_calibrated_method and has_split_across_subjects,
    )


def _why_unsupported(cohort: Cohort, settings: StudySettings) -> Iterator[tuple[str, str | None]]:
    for name, method in settings.method.items():
        yield f"method={name}", unsupported_everywhere(method, cohort, settings.calibration)
    for name, split in settings.split.items():
        yield f"split={name}", split.unsupported(cohort)
    for name in settings.analyses.run:
        if name not in _ANALYSES_WITHOUT_WAVES:
            why = unsupported_everywhere(Hbm(), cohort, settings.calibration)
            yield f"analyses.run={name}", why


def _what_can_score_someone(cohort: Cohort, settings: StudySettings, plan: Plan) -> Plan:
    """Skip each method and split that can score nobody. If that is all of them, refuse."""
    able_methods = set()
    able_splits = set()
    methods_by_obstacle: dict[tuple[str, str], list[str]] = {}
    for split in plan.splits:
        for name in plan.methods:
            method = settings.method[name]
            is_hidden = plan.hide_calibration and not settings.split[split].within_subject
            dry_run = DryRun(
                name,
                method,
                settings.split[split],
                settings.calibration,
                hide_calibration=is_hidden or method.waits_for_baseline,
            )
            obstacle = dry_run.obstacle(cohort)
            if obstacle:
                methods_by_obstacle.setdefault((split, obstacle), []).append(name)
            else:
                able_methods.add(name)
                able_splits.add(split)

    skipped = [
        f"split={split} for {listing(names)}: {obstacle}"
        for (split, obstacle), names in methods_by_obstacle.items()
    ]
    if not able_methods:
        raise_problems(_HEADING, [f"No subject can be evaluated with {text}." for text in skipped])
    return replace(
        plan,
        methods=[name for name in plan.methods if name in able_methods],
        splits=[name for name in plan.splits if name in able_splits],
        skipped=[*plan.skipped, *skipped],
    )


@dataclass(frozen=True)
class DryRun:
    """It tries a method under a split, on the cohort's protocols and on flawless beats."""

    name: str
    method: Method
    split: Split
    calibration: Calibration
    hide_calibration: bool

    def obstacle(self, cohort: Cohort) -> str | None:
        """Give the cause and the cure, if no subject at all can be scored."""
        reason = self._commonest_failure(cohort)
        if reason is None:
            return None
        if not replace(self, hide_calibration=False)._commonest_failure(cohort):
            return (
                "nothing up to the end of the calibration span is scored, and after it there are "
                f"{reason}. If calibration uses up all the rest, give it a part, as with "
                "calibration.share=0.5; else check calibration.stage"
            )
        without_windows = replace(self, method=HeartRate())
        if self.method.step_s and without_windows._commonest_failure(cohort) != reason:
            return (
                f"the stages are too short for windows of {self.method.reach_s:g} s ({reason}). "
                f"Shorten them, as with method.{self.name}.window_s=30"
            )
        return f"{reason}. {self.split.cure}"

    def lacks_a_class(self, cohort: Cohort) -> bool:
        """Say whether stress or non-stress is missing even among all subjects together."""
        labels: set[int] = set()
        for entries in cohort.by_subject().values():
            labels.update(np.unique(self._samples(entries).label))
        return len(labels) < 2

    def _commonest_failure(self, cohort: Cohort) -> str | None:
        """Give None as soon as one subject can be scored."""
        reasons = []
        for entries in cohort.by_subject().values():
            try:
                self._try_folds(self._samples(entries))
            except UnusableError as reason:
                reasons.append(str(reason))
            else:
                return None
        return max(reasons, key=reasons.count)

    def _try_folds(self, data: Labelled) -> None:
        require_both_classes(data.label, 1)
        trains_on_this_subject = self.split.within_subject and self.method.needs_labels
        if trains_on_this_subject and not self.split.surely_trains(data):
            trainable_folds(data, self.split, 0)

    def _samples(self, entries: list[Entry]) -> Labelled:
        """Give the subject's samples, with their times and labels but no features."""
        times = []
        labels = []
        recordings = []
        for number, entry in enumerate(entries):
            beat_times = np.arange(_BEAT_S, entry.protocol.duration, _BEAT_S)
            time = self._sample_times(entry, entries, beat_times)
            label = label_samples(time, beat_times, self.method, entry.protocol)
            scored = label != IGNORED
            times.append(time[scored])
            labels.append(label[scored])
            recordings.append(np.full(scored.sum(), number))
        time = np.concatenate(times)
        return Labelled(
            features=np.empty((len(time), 0)),
            label=np.concatenate(labels).astype(int),
            time=time,
            recording=np.concatenate(recordings),
            subject=np.zeros(len(time), int),
            reach_s=self.method.reach_s,
        )

    def _sample_times(self, entry: Entry, entries: list[Entry], beat_times: Floats) -> Floats:
        method = self.method
        time = beat_times
        if method.step_s:
            time = np.arange(method.reach_s, entry.protocol.duration + 1e-6, method.step_s)
        if self.hide_calibration:
            time = time[time > baseline_of(entry, entries, self.calibration).hides_until(entry)]
        return time
