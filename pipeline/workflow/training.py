"""A cohort → one model, with an honest score."""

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
from pipeline.evaluation.splits.cohort import ByCohort
from pipeline.evaluation.splits.contract import Split, UnusableError, require_both_classes
from pipeline.evaluation.splits.subject import BySubject
from pipeline.evaluation.validation import train
from pipeline.provenance import versions
from pipeline.workflow import beats, paths, samples, scores
from pipeline.workflow.engine import check_engine
from pipeline.workflow.foresight import Rehearsal
from pipeline.workflow.model_file import Model, Recipe
from pipeline.workflow.sample_table import as_labelled, join_samples
from pipeline.workflow.settings import TrainSettings
from pipeline.workflow.store import LeftOut, Store
from pipeline.workflow.tables import explain_nobody

_FEWEST_OF_A_CLASS = 5


@dataclass(frozen=True)
class HonestScore:
    """The mean metrics on data that each classifier had not seen."""

    split: Split
    subjects: int
    means: dict[str, float]
    auroc_by_cohort: dict[str, float]
    """Empty unless there are several."""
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
    return replace(
        cohort, entries=tuple(e for e in cohort.entries if e.recording in settings.recordings)
    )


def train_model(settings: TrainSettings, cohort: Cohort) -> Trained:
    ((name, method),) = settings.method.items()
    if reason := samples.unsupported_everywhere(method, cohort, settings.calibration):
        raise InputError(f"method={name} cannot be used: {reason}.")
    check_stage(cohort, settings.calibration, method.uses_baseline)
    _foresee(settings, cohort)
    cohort.warn()
    check_engine(settings.engine)
    store = Store(cohort, Plan([name], [], [], [], hide_calibration=method.calibrated))
    beats.run(settings, store, with_shapes=False)
    samples.run(settings, store)
    frames = _by_subject(store, folder := f"{paths.SAMPLES}/{name}")
    left_out = store.read_left_out(paths.BEATS) + store.read_left_out(folder)
    if not frames:
        raise InputError(explain_nobody(left_out))
    split: Split = BySubject() if len(frames) > 1 else Blocked()
    pooled = join_samples(frames)
    if pooled["cohort"].nunique() > 1:
        split = ByCohort()
    if method.calibrated and len(frames) > 1:  # As in the study, and so in the honest score.
        pooled = pooled[pooled["time"] > pooled["calibration_end"]]
    data = as_labelled(pooled)
    data = data.select(data.thin(np.arange(len(pooled)), BySubject.max_training))
    classifier = settings.classifier.resolve(samples.preferred_classifier(method), False)
    try:
        require_both_classes(data.label, _FEWEST_OF_A_CLASS)
        family, predictor = train(data, split, classifier, settings.seed)
    except UnusableError as error:
        raise InputError(f"Cannot train: {error}. Check the protocol's labels.") from None
    score = _honest_score(settings, store, split)
    about = {
        "versions": versions(),
        "simulated": cohort.simulated,
        "subjects": len(frames),
        "samples": len(data.label),
        "data_digest": cohort.digest(),
        "recording_digests": sorted({entry.digest for entry in cohort.entries}),
        "seed": settings.seed,
        "honest_score": {"split": split.kind, **score.means},
        "auroc_by_cohort": score.auroc_by_cohort,
    }
    recipe = Recipe(name, method, settings.beats, settings.max_gap_s)
    return Trained(Model(recipe, predictor, about), family, score, left_out)


def _foresee(settings: TrainSettings, cohort: Cohort) -> None:
    ((name, method),) = settings.method.items()
    rehearsal = Rehearsal(name, method, BySubject(), settings.calibration, method.calibrated)
    if len(cohort.by_subject()) > 1 and rehearsal.lacks_a_class(cohort):
        raise InputError(f"Cannot train: {rehearsal.obstacle(cohort)}.")


def _by_subject(store: Store, folder: str) -> list[pd.DataFrame]:
    frames = (store.read(folder, subject) for subject in store.cohort.by_subject())
    return [frame for frame in frames if frame is not None]


def _honest_score(settings: TrainSettings, store: Store, split: Split) -> HonestScore:
    options = scores.Options(
        engine=settings.engine, cache=settings.cache, classifier=settings.classifier,
        seed=settings.seed, split={split.kind: split}, sham=False,
    )  # fmt: skip
    scores.run(options, replace(store, plan=replace(store.plan, splits=[split.kind])))
    folder = f"{paths.SCORES}/{store.plan.methods[0]}"
    rows, cohorts, entries = [], [], store.cohort.by_subject()
    for frame in _by_subject(store, folder):
        scored = frame["label"].to_numpy(), frame["score"].to_numpy()
        rows.append(five_metrics(*scored) | {"balanced_accuracy": balanced_accuracy_of(*scored)})
        cohorts.append(entries[frame["subject"].iloc[0]][0].cohort)
    means = {str(key): float(x) for key, x in pd.DataFrame(rows).mean().items() if np.isfinite(x)}
    by_cohort = {
        cohort: float(
            np.mean([r["auroc"] for r, c in zip(rows, cohorts, strict=True) if c == cohort])
        )
        for cohort in cohorts
        if store.cohort.is_several
    }
    return HonestScore(split, len(rows), means, by_cohort, store.read_left_out(folder))
