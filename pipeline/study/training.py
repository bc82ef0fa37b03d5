"""A cohort → one model, with an honest score. It takes the first steps of a study for that."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.classifiers.family import Family
from pipeline.cohort.baseline import check_stage
from pipeline.cohort.loading import load_cohort
from pipeline.cohort.manifest import Cohort
from pipeline.errors import InputError, raise_problems, suggest
from pipeline.evaluation.metrics import balanced_accuracy_of, five_metrics
from pipeline.evaluation.plan import Plan
from pipeline.evaluation.splits.blocked import Blocked
from pipeline.evaluation.splits.by_cohort import ByCohort
from pipeline.evaluation.splits.by_subject import BySubject
from pipeline.evaluation.splits.split import Split, UnusableError, require_both_classes
from pipeline.evaluation.validation import train
from pipeline.execution.cache import TaskRunner
from pipeline.execution.parallel import check_engine
from pipeline.model.model_file import Model, Recipe
from pipeline.provenance import versions
from pipeline.study import paths
from pipeline.study.settings import TrainSettings
from pipeline.study.steps.check_cohort import DryRun
from pipeline.study.steps.detect_beats import detect_beats
from pipeline.study.steps.make_samples import (
    as_labelled,
    join_samples,
    make_samples,
    preferred_classifier,
    unsupported_everywhere,
)
from pipeline.study.steps.make_tables import explain_nobody
from pipeline.study.steps.score_samples import Scoring, score_folder
from pipeline.study.store import LeftOut, Store

_FEWEST_OF_A_CLASS = 5


@dataclass(frozen=True)
class HonestScore:
    """It has the mean metrics on data that each classifier had not seen."""

    split: Split
    subjects: int
    means: dict[str, float]
    auroc_by_cohort: dict[str, float]
    """This is empty unless there are several cohorts."""
    left_out: list[LeftOut]


@dataclass(frozen=True)
class Trained:
    model: Model
    family: Family
    score: HonestScore
    left_out: list[LeftOut]


def training_cohort(settings: TrainSettings) -> Cohort:
    cohort = load_cohort(settings.dataset, settings.subjects)
    if settings.recordings is None:
        return cohort
    known = list(dict.fromkeys(entry.recording for entry in cohort.entries))
    problems = [
        f"recordings: the chosen subjects have no recording '{name}'. {suggest(name, known)}"
        for name in settings.recordings
        if name not in known
    ]
    raise_problems("with the recordings", problems)
    chosen = [entry for entry in cohort.entries if entry.recording in settings.recordings]
    return replace(cohort, entries=tuple(chosen))


def train_model(settings: TrainSettings, cohort: Cohort) -> Trained:
    ((name, method),) = settings.method.items()
    _check_can_train(settings, cohort)
    store = Store(cohort, Plan([name], [], [], [], hide_calibration=method.calibrated))
    detect_beats(settings, store, with_shapes=False)
    make_samples(settings, store)
    folder = f"{paths.SAMPLES}/{name}"
    frames = list(store.read_each(folder))
    left_out = store.read_left_out(paths.BEATS) + store.read_left_out(folder)
    if not frames:
        raise InputError(explain_nobody(left_out))

    samples = join_samples(frames)
    split = _strictest_split(samples)
    if method.calibrated and len(frames) > 1:
        # A study hides the calibration span across subjects, and so does the honest score.
        samples = samples[samples["time"] > samples["calibration_end"]]
    data = as_labelled(samples)
    data = data.select(data.thin(np.arange(len(samples)), BySubject.max_training))
    classifier = settings.classifier.resolve(preferred_classifier(method), False)
    try:
        require_both_classes(data.label, _FEWEST_OF_A_CLASS)
        family, predictor = train(data, split, classifier, settings.seed)
    except UnusableError as error:
        raise InputError(f"Cannot train: {error}. Check the protocol's labels.") from None

    score = _honest_score(settings, store, folder, split)
    about = {
        "versions": versions(),
        "simulated": cohort.simulated,
        "subjects": len(frames),
        "samples": len(data.label),
        "data_digest": cohort.digest(),
        "recording_digests": sorted(set().union(*(entry.digests for entry in cohort.entries))),
        "seed": settings.seed,
        "honest_score": {"split": split.kind, **score.means},
        "auroc_by_cohort": score.auroc_by_cohort,
    }
    recipe = Recipe(name, method, settings.beats, settings.max_gap_s)
    return Trained(Model(recipe, predictor, about), family, score, left_out)


def _check_can_train(settings: TrainSettings, cohort: Cohort) -> None:
    ((name, method),) = settings.method.items()
    reason = unsupported_everywhere(method, cohort, settings.calibration)
    if reason:
        raise InputError(f"method={name} cannot be used: {reason}.")
    check_stage(cohort, settings.calibration, method.uses_baseline)
    dry_run = DryRun(name, method, BySubject(), settings.calibration, method.calibrated)
    if len(cohort.by_subject()) > 1 and dry_run.lacks_a_class(cohort):
        raise InputError(f"Cannot train: {dry_run.obstacle(cohort)}.")
    cohort.warn()
    check_engine(settings.engine)


def _strictest_split(samples: pd.DataFrame) -> Split:
    if samples["cohort"].nunique() > 1:
        return ByCohort()
    if samples["subject"].nunique() > 1:
        return BySubject()
    return Blocked()


def _honest_score(settings: TrainSettings, store: Store, folder: str, split: Split) -> HonestScore:
    if not split.within_subject and store.cohort.sharing_data():
        reason = "some subjects have the very same recording"
        return HonestScore(split, 0, {}, {}, [LeftOut("", reason)])
    scoring = Scoring(
        {split.kind: split}, settings.classifier, settings.seed, store.plan.hide_calibration
    )
    runner = TaskRunner(settings.engine, settings.cache)
    entries = store.cohort.by_subject()
    rows = []
    left_out = []
    aurocs_by_cohort = defaultdict(list)
    for subject, result in score_folder(scoring, runner, store, folder):
        left_out += result.left_out
        for scores in result.real:
            label = scores["label"].to_numpy()
            score = scores["score"].to_numpy()
            row = five_metrics(label, score)
            row["balanced_accuracy"] = balanced_accuracy_of(label, score)
            rows.append(row)
            if store.cohort.is_several:
                aurocs_by_cohort[entries[subject][0].cohort].append(row["auroc"])

    all_means = pd.DataFrame(rows).mean()
    means = {str(name): float(mean) for name, mean in all_means.items() if np.isfinite(mean)}
    by_cohort = {cohort: float(np.mean(aurocs)) for cohort, aurocs in aurocs_by_cohort.items()}
    return HonestScore(split, len(rows), means, by_cohort, left_out)
