"""Steps `scores` and `controls`: samples → a score for each, from a classifier that never saw it.

There are two kinds of split. One within a subject trains a personal model, and each subject is a
task. One across subjects trains on other people, and each fold is a task. Both end in
`cross_validate`. A personal model also scores made-up events, as the sham control.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import IO, cast

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints
from pipeline.classifiers import boosted, forest, trees
from pipeline.classifiers.all_classifiers import AUTO, Classifier
from pipeline.classifiers.family import Family, Predictor
from pipeline.classifiers.labelled import Labelled
from pipeline.compiled import CodePart
from pipeline.evaluation.controls import CONTROLS
from pipeline.evaluation.splits.by_cohort import ByCohort
from pipeline.evaluation.splits.by_subject import BySubject
from pipeline.evaluation.splits.split import Split, UnusableError, require_both_classes
from pipeline.evaluation.validation import (
    Scored,
    count_tasks,
    cross_validate,
    seed_for,
    train,
    with_sham_labels,
)
from pipeline.execution.cache import TaskRunner
from pipeline.execution.parallel import compile_first
from pipeline.model.model_file import kind_of, open_archive
from pipeline.study import paths
from pipeline.study.settings import StudySettings
from pipeline.study.steps.make_samples import (
    Labelling,
    as_labelled,
    in_order_of,
    samples_of_subject,
)
from pipeline.study.store import LeftOut, Store

Frames = Callable[[], Iterator[pd.DataFrame]]
"""Such a function gives each subject's samples in turn, as often as it is called."""


@dataclass(frozen=True)
class Scoring:
    """These are the options that scores depend on."""

    splits: dict[str, Split]
    classifier: Classifier
    seed: int
    hide_calibration: bool = False
    sham_draws: int = 0
    model: str | None = None
    placebo: bool = False
    """If true, a split across subjects also scores those who have no stress."""


@dataclass
class SubjectScores:
    real: list[pd.DataFrame] = field(default_factory=list)
    sham: list[pd.DataFrame] = field(default_factory=list)
    """These are the scores of the first made-up event."""
    later_draws: list[pd.DataFrame] = field(default_factory=list)
    placebo: list[pd.DataFrame] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    sham_left_out: list[LeftOut] = field(default_factory=list)


def score_methods(settings: StudySettings, store: Store) -> None:
    scoring = Scoring(
        {name: settings.split[name] for name in store.plan.splits},
        settings.classifier,
        settings.seed,
        store.plan.hide_calibration,
        sham_draws=settings.sham_draws if settings.sham else 0,
        model=settings.model,
        placebo=store.plan.placebo,
    )
    if settings.classifier.estimator is None and not settings.model:
        compile_first(settings.engine, TREES)
    runner = TaskRunner(settings.engine, settings.cache)
    for name in store.plan.methods:
        left_out = []
        sham_left_out = []
        for subject, result in score_folder(scoring, runner, store, f"{paths.SAMPLES}/{name}"):
            store.write(f"{paths.SCORES}/{name}", subject, result.real)
            store.write(f"{paths.SHAM}/{name}", subject, result.sham)
            store.write(f"{paths.SHAM_DRAWS}/{name}", subject, result.later_draws)
            store.write(f"{paths.PLACEBO}/{name}", subject, result.placebo)
            left_out += result.left_out
            sham_left_out += result.sham_left_out
        store.write_left_out(f"{paths.SCORES}/{name}", left_out)
        store.write_left_out(f"{paths.SHAM}/{name}", sham_left_out)
        store.write_left_out(f"{paths.SHAM_DRAWS}/{name}", [])
        store.write_left_out(f"{paths.PLACEBO}/{name}", [])


def _grow_a_forest() -> None:
    list(forest.grow_trees(np.eye(2), np.arange(2), count=1, seed=0))


def _boost_and_score() -> None:
    one_each = np.arange(2)
    data = Labelled(np.eye(2), one_each, np.zeros(2), one_each, one_each)
    boosted.BoostedFamily(rounds=1).fit(0, data, seed=0).score(data.features)


TREES = (CodePart((forest,), _grow_a_forest), CodePart((boosted, trees), _boost_and_score))


def score_controls(settings: StudySettings, store: Store) -> None:
    """Score each control on the time and the folds of the methods, with its own classifier."""
    scoring = Scoring(
        {name: settings.split[name] for name in store.plan.splits},
        replace(settings.classifier, name=AUTO, estimator=None),
        settings.seed,
        store.plan.hide_calibration,
        placebo=store.plan.placebo,
    )
    labelling = Labelling(settings.calibration, settings.max_gap_s)
    runner = TaskRunner(settings.engine, settings.cache)
    store.write_left_out(paths.CONTROLS, [])  # The tables count the subjects behind each row.
    for name in dict.fromkeys(settings.controls):
        folder = f"{paths.CONTROL_SAMPLES}/{name}"
        for entries, beats in store.each_subject():
            frame, _ = samples_of_subject(labelling, name, CONTROLS[name], (entries, beats))
            store.write(folder, entries[0].subject, [frame])
        for subject, result in score_folder(scoring, runner, store, folder):
            store.write(f"{paths.CONTROL_SCORES}/{name}", subject, result.real)
            store.write(f"{paths.CONTROL_PLACEBO}/{name}", subject, result.placebo)


def score_folder(
    scoring: Scoring, runner: TaskRunner, store: Store, folder: str
) -> Iterator[tuple[str, SubjectScores]]:
    """Score the samples of each subject in this folder of the store."""
    name = folder.rpartition("/")[2]
    frames = partial(store.read_each, folder)
    return score_frames(scoring, runner, name, store.subjects_in(folder), frames)


def score_frames(
    scoring: Scoring, runner: TaskRunner, name: str, subjects: list[str], frames: Frames
) -> Iterator[tuple[str, SubjectScores]]:
    """Give each subject with their scores under all the splits."""
    within = {}
    across = []
    for key, split in scoring.splits.items():
        if split.within_subject:
            within[key] = split
        else:
            across.append(_across_subjects(scoring, runner, name, key, frames))

    personal: Iterator[SubjectScores] = (SubjectScores() for _ in subjects)
    if within and subjects:
        task = partial(
            _within_subject, replace(scoring, splits=within, hide_calibration=False, placebo=False)
        )
        personal = runner.run(f"Scores: {name}", len(subjects), task, frames())
    for subject, *from_others, result in zip(subjects, *across, personal, strict=True):
        for other in from_others:
            result.real += other.real
            result.placebo += other.placebo
            result.left_out += other.left_out
        yield subject, result


def _within_subject(scoring: Scoring, frame: pd.DataFrame) -> SubjectScores:
    """Score one subject's samples with classifiers that are trained on that subject alone."""
    result = SubjectScores()
    data = as_labelled(frame)
    seed = seed_for(scoring.seed, frame["subject"].iloc[0])
    for key, split in scoring.splits.items():
        classifier = _classifier(scoring, frame, split)
        try:
            scored = cross_validate(data, split, classifier, seed)
        except UnusableError as reason:
            result.left_out.append(_left_out(frame, key, reason))
            continue
        result.real.append(_score_table(frame, key, scored))
        if not scoring.sham_draws:
            continue

        sham = partial(_sham, frame, key, split, classifier.for_sham(), seed)
        try:
            result.sham.append(sham(0.0))
        except UnusableError as reason:
            result.sham_left_out.append(_left_out(frame, key, reason))
            continue
        for draw in range(1, scoring.sham_draws):
            with suppress(UnusableError):  # subjects.csv counts the draws that were scored.
                result.later_draws.append(sham(draw / scoring.sham_draws).assign(draw=draw))
    return result


def _sham(
    frame: pd.DataFrame, key: str, split: Split, classifier: Classifier, seed: int, turn: float
) -> pd.DataFrame:
    """Score a made-up event in the subject's non-stress time."""
    each_recording = not split.trains_on_same_recording
    rows, made_up = with_sham_labels(as_labelled(frame), seed, each_recording, turn)
    scored = cross_validate(made_up, split, classifier, seed)
    calm = frame.iloc[rows].assign(label=made_up.label)
    # Where a real event was cut out there is a gap, which starts a new segment.
    calm["segment"] += np.cumsum(np.diff(rows, prepend=rows[0]) > 1)
    return _score_table(calm, key, scored)


def _across_subjects(
    scoring: Scoring, runner: TaskRunner, name: str, key: str, frames: Frames
) -> Iterator[SubjectScores]:
    """Score each subject with a saved model, or with classifiers that are trained on others."""

    def after_calibration(frame: pd.DataFrame) -> pd.DataFrame:
        if scoring.hide_calibration:
            return frame[frame["time"] > frame["calibration_end"]]
        return frame

    def scored_part(frame: pd.DataFrame) -> pd.DataFrame:
        frame = after_calibration(frame)
        require_both_classes(frame["label"].to_numpy(), 1)
        return frame

    def usable_frames() -> Iterator[pd.DataFrame]:
        for frame in frames():
            with suppress(UnusableError):
                yield scored_part(frame)

    if scoring.model:
        score = _scorer_with_model(scoring.model)
        score_outsider = score
    else:
        score = _scorer_from_folds(scoring, runner, name, key, usable_frames)
        score_outsider = _scorer_of_outsiders(scoring, key, usable_frames)
    for frame in frames():
        try:
            part = scored_part(frame)
            table = _score_table(part, key, score(part), scoring.hide_calibration)
        except UnusableError as reason:
            result = SubjectScores(left_out=[_left_out(frame, key, reason)])
            part = after_calibration(frame)
            if scoring.placebo and part["label"].nunique() == 1:
                with suppress(UnusableError):
                    scored = score_outsider(part)
                    result.placebo = [_score_table(part, key, scored, scoring.hide_calibration)]
            yield result
        else:
            yield SubjectScores(real=[table])


def _scorer_with_model(path: str) -> Callable[[pd.DataFrame], Scored]:
    with open_archive(path) as (_, predictor):
        kind = kind_of(predictor)

    def score(frame: pd.DataFrame) -> Scored:
        scores = predictor.score(as_labelled(frame).features)
        return Scored(scores, np.zeros(len(frame), int), np.full(len(frame), kind))

    return score


def _scorer_from_folds(
    scoring: Scoring, runner: TaskRunner, name: str, key: str, frames: Frames
) -> Callable[[pd.DataFrame], Scored]:
    """Score everyone now, and give a function that hands out the scores of each frame in turn."""
    split = scoring.splits[key]
    everyone = None
    failure = ""
    with pooled(frames()) as data:
        try:
            if data is not None:
                tasks = count_tasks(split.cut(data, scoring.seed))
                run_folds = partial(runner.run, f"Scores: {name}, {key}", tasks)
                classifier = _classifier(scoring, next(frames()), split)
                everyone = cross_validate(data, split, classifier, scoring.seed, run_folds)
        except UnusableError as reason:
            failure = str(reason)

    handed_out = 0

    def next_scores(frame: pd.DataFrame) -> Scored:
        nonlocal handed_out
        if everyone is None:
            raise UnusableError(failure)
        rows = slice(handed_out, handed_out + len(frame))
        handed_out += len(frame)
        return Scored(everyone.score[rows], everyone.fold[rows], everyone.classifier[rows])

    return next_scores


def _scorer_of_outsiders(
    scoring: Scoring, key: str, frames: Frames
) -> Callable[[pd.DataFrame], Scored]:
    """Give a function that scores a subject who is in no fold, such as one with only a placebo.

    Its classifier trains on all the `frames`, less the subject's own cohort if that is the split.
    """
    split = scoring.splits[key]
    trained: dict[str | None, tuple[Family, Predictor]] = {}

    def score(frame: pd.DataFrame) -> Scored:
        own_cohort = frame["cohort"].iloc[0] if isinstance(split, ByCohort) else None
        if own_cohort not in trained:
            others = (other for other in frames() if other["cohort"].iloc[0] != own_cohort)
            with pooled(others) as data:
                if data is None:
                    raise UnusableError("no other subject to train on")
                most = getattr(split, "max_training", BySubject.max_training)
                training = data.select(data.thin(np.arange(len(data.label)), most))
            classifier = _classifier(scoring, frame, split)
            trained[own_cohort] = train(training, split, classifier, scoring.seed)
        family, predictor = trained[own_cohort]
        scores = predictor.score(as_labelled(frame).features)
        return Scored(scores, np.zeros(len(frame), int), np.full(len(frame), family.name))

    return score


def _classifier(scoring: Scoring, frame: pd.DataFrame, split: Split) -> Classifier:
    preferred = frame["preferred_classifier"].iloc[0]
    return scoring.classifier.resolve(preferred, split.selects_on_test_folds)


def _left_out(frame: pd.DataFrame, split: str, reason: UnusableError) -> LeftOut:
    subject, method = frame[["subject", "method"]].iloc[0]
    return LeftOut(subject, str(reason), method=method, split=split)


def _score_table(
    frame: pd.DataFrame, split: str, scored: Scored, hide_calibration: bool = False
) -> pd.DataFrame:
    return frame[["subject", "recording", "method"]].assign(
        split=split,
        time=frame["time"],
        label=frame["label"],
        fold=scored.fold,
        score=scored.score,
        classifier=scored.classifier,
        segment=frame["segment"],
        scored_from=frame["calibration_end"] if hide_calibration else 0.0,
    )


@contextmanager
def pooled(frames: Iterable[pd.DataFrame]) -> Iterator[Labelled | None]:
    """Give many subjects' samples as one set, or None if there are none.

    A large cohort's features do not fit in memory, so they wait in a temporary file.
    """
    with tempfile.TemporaryFile() as file:
        yield _pool(frames, _FeaturesOnDisk(file))


def _pool(frames: Iterable[pd.DataFrame], features: "_FeaturesOnDisk") -> Labelled | None:
    parts: list[Labelled] = []
    cohort_numbers: dict[str, int] = {}
    recordings_so_far = 0
    first_row = None
    for frame in frames:
        if len(frame) == 0:
            continue
        if first_row is None:
            first_row = frame.iloc[:1].copy()
        data = as_labelled(in_order_of(first_row, frame))
        features.append(data.features)
        cohort = cohort_numbers.setdefault(frame["cohort"].iloc[0], len(cohort_numbers))
        # The copies let the subject's whole table be freed.
        part = replace(
            data,
            features=np.empty((0, 0)),
            label=data.label.copy(),
            time=data.time.copy(),
            recording=data.recording + recordings_so_far,
            subject=data.subject + len(parts),
            cohort=data.cohorts + cohort,
        )
        recordings_so_far = part.recording.max() + 1
        parts.append(part)
    if not parts:
        return None
    return Labelled(
        features=cast(Floats, features),
        label=np.concatenate([part.label for part in parts]),
        time=np.concatenate([part.time for part in parts]),
        recording=np.concatenate([part.recording for part in parts]),
        subject=np.concatenate([part.subject for part in parts]),
        cohort=np.concatenate([part.cohorts for part in parts]),
        reach_s=max(part.reach_s for part in parts),
        columns=parts[0].columns,
    )


class _FeaturesOnDisk:
    """It stands in for the array of everyone's features, which is only ever indexed by rows."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._subject_starts = [0]
        self._width = 0

    def append(self, features: Floats) -> None:
        self._file.write(features.tobytes())
        self._subject_starts.append(self._subject_starts[-1] + len(features))
        self._width = features.shape[1]

    def __getitem__(self, rows: Ints) -> Floats:
        found = np.empty((len(rows), self._width))
        row_bytes = self._width * found.itemsize
        order = np.argsort(rows, kind="stable")
        # The file is read one subject at a time, from their first wanted row to their last.
        for low, high in pairwise(np.searchsorted(rows[order], self._subject_starts)):
            places = order[low:high]
            if len(places) == 0:
                continue
            first = int(rows[places[0]])
            last = int(rows[places[-1]])
            self._file.seek(first * row_bytes)
            block = np.frombuffer(self._file.read((last + 1 - first) * row_bytes))
            found[places] = block.reshape(-1, self._width)[rows[places] - first]
        return found
