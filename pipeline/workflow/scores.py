"""Step `scores`: each method's samples → out-of-fold scores under each split, real and sham."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
from annotated_types import Ge, Le, MinLen

from pipeline.classifiers.all_classifiers import Classifier, ClassifierSection
from pipeline.evaluation.plan import Plan
from pipeline.evaluation.splits.catalogue import AnySplit
from pipeline.evaluation.splits.contract import Split, UnusableError, require_both_classes
from pipeline.evaluation.validation import (
    Scored,
    count_tasks,
    cross_validate,
    seed_for,
    with_sham_labels,
)
from pipeline.workflow import paths
from pipeline.workflow.cache import TaskOptions, narrowed, run_cached
from pipeline.workflow.model_archive import kind_of, open_archive
from pipeline.workflow.pooling import pooled
from pipeline.workflow.sample_table import as_labelled
from pipeline.workflow.shared_options import ModelOptions, SeedOptions
from pipeline.workflow.store import LeftOut, Store


@dataclass(frozen=True, kw_only=True)
class LearningOptions(TaskOptions, SeedOptions):
    classifier: ClassifierSection


@dataclass(frozen=True, kw_only=True)
class SplitOptions(LearningOptions):
    split: Annotated[dict[str, AnySplit], MinLen(1)]


@dataclass(frozen=True, kw_only=True)
class ShamOptions(SplitOptions):
    sham: bool = True
    """Whether to run the sham control."""
    sham_draws: Annotated[int, Ge(1), Le(100)] = 3
    """How many made-up events it scores for each subject. Each costs as much as a plain forest."""


@dataclass(frozen=True, kw_only=True)
class Options(ModelOptions, ShamOptions):
    pass


@dataclass
class SubjectScores:
    real: list[pd.DataFrame] = field(default_factory=list)
    sham: list[pd.DataFrame] = field(default_factory=list)
    """The first draw."""
    later_draws: list[pd.DataFrame] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    sham_left_out: list[LeftOut] = field(default_factory=list)


def run(options: Options, store: Store) -> None:
    for name in store.plan.methods:
        real, sham, draws = (
            f"{top}/{name}" for top in (paths.SCORES, paths.SHAM, paths.SHAM_DRAWS)
        )
        everyone = SubjectScores()
        for subject, result in score_samples(options, store, f"{paths.SAMPLES}/{name}"):
            store.write(real, subject, result.real)
            store.write(sham, subject, result.sham)
            store.write(draws, subject, result.later_draws)
            everyone.left_out += result.left_out
            everyone.sham_left_out += result.sham_left_out
        store.write_left_out(real, everyone.left_out)
        store.write_left_out(sham, everyone.sham_left_out)
        store.write_left_out(draws, [])


def score_samples(
    options: Options, store: Store, folder: str
) -> Iterator[tuple[str, SubjectScores]]:
    subjects, name = store.subjects_in(folder), folder.rpartition("/")[2]

    def frames() -> Iterator[pd.DataFrame]:
        return (frame for s in subjects if (frame := store.read(folder, s)) is not None)

    return score_frames(options, store.plan, name, subjects, frames)


def score_frames(
    options: Options,
    plan: Plan,
    name: str,
    subjects: list[str],
    frames: Callable[[], Iterator[pd.DataFrame]],
) -> Iterator[tuple[str, SubjectScores]]:
    """`frames` gives the samples of each of the `subjects` in turn, as often as it is called."""
    splits = {key: options.split[key] for key in plan.splits}
    across = [
        _across_subjects(options, key, frames, plan.hide_calibration, name)
        for key, split in splits.items()
        if not split.within_subject
    ]
    within = {key: split for key, split in splits.items() if split.within_subject}
    results: Iterator[SubjectScores] = (SubjectScores() for _ in subjects)
    if within and subjects:
        task = partial(_within_subject, replace(narrowed(Options, options), split=within))
        results = run_cached(options, f"Scores: {name}", len(subjects), task, frames())
    for subject, *pooled_scores, result in zip(subjects, *across, results, strict=True):
        for other in pooled_scores:
            result.real += other.real
            result.left_out += other.left_out
        yield subject, result


def _within_subject(options: Options, frame: pd.DataFrame) -> SubjectScores:
    """One subject's scores, from classifiers trained on that subject alone."""
    result = SubjectScores()
    data, seed = as_labelled(frame), seed_for(options.seed, frame["subject"].iloc[0])
    for key, split in options.split.items():
        classifier = _classifier(options, frame, split)
        try:
            result.real.append(_rows(frame, key, cross_validate(data, split, classifier, seed)))
        except UnusableError as reason:
            result.left_out.append(_left_out(frame, key, reason))
            continue
        if options.sham:
            sham = partial(_sham, frame, key, split, classifier.for_sham(), seed)
            try:
                result.sham.append(sham(0.0))
            except UnusableError as reason:
                result.sham_left_out.append(_left_out(frame, key, reason))
                continue
            for draw in range(1, options.sham_draws):
                with suppress(UnusableError):  # subjects.csv counts the draws that were scored.
                    result.later_draws.append(sham(draw / options.sham_draws).assign(draw=draw))
    return result


def _sham(
    frame: pd.DataFrame, key: str, split: Split, classifier: Classifier, seed: int, turn: float
) -> pd.DataFrame:
    each_recording = not split.trains_on_same_recording
    rows, pretend = with_sham_labels(as_labelled(frame), seed, each_recording, turn)
    scored = cross_validate(pretend, split, classifier, seed)
    calm = frame.iloc[rows].assign(label=pretend.label)
    calm["segment"] += np.cumsum(np.diff(rows, prepend=rows[0]) > 1)  # Real events are gaps.
    return _rows(calm, key, scored)


def _across_subjects(
    options: Options, key: str, frames: Callable[[], Iterator[pd.DataFrame]], hide: bool, name: str
) -> Iterator[SubjectScores]:
    """Each subject's scores, from classifiers trained on others. It reads their samples twice."""

    def usable(frame: pd.DataFrame) -> pd.DataFrame:
        shown = frame[frame["time"] > frame["calibration_end"]] if hide else frame
        require_both_classes(shown["label"].to_numpy(), 1)
        return shown

    def everyone() -> Iterator[pd.DataFrame]:
        for frame in frames():
            with suppress(UnusableError):
                yield usable(frame)

    score = _with_model(options.model) if options.model else _in_folds(options, key, name, everyone)
    for frame in frames():
        try:
            shown = usable(frame)
            yield SubjectScores(real=[_rows(shown, key, score(shown), hide)])
        except UnusableError as reason:
            yield SubjectScores(left_out=[_left_out(frame, key, reason)])


def _in_folds(
    options: Options, key: str, name: str, frames: Callable[[], Iterator[pd.DataFrame]]
) -> Callable[[pd.DataFrame], Scored]:
    """What gives the scores of each of the `frames` in turn."""
    split, scored, failure, done = options.split[key], None, "", 0
    with pooled(frames()) as data:
        try:
            if data is not None:
                tasks = count_tasks(split.cut(data, options.seed))
                spread = partial(run_cached, options, f"Scores: {name}, {key}", tasks)
                classifier = _classifier(options, next(frames()), split)
                scored = cross_validate(data, split, classifier, options.seed, spread)
        except UnusableError as reason:
            failure = str(reason)

    def following(frame: pd.DataFrame) -> Scored:
        nonlocal done
        if scored is None:
            raise UnusableError(failure)
        own = slice(done, done := done + len(frame))
        return Scored(scored.score[own], scored.fold[own], scored.classifier[own])

    return following


def _with_model(path: str) -> Callable[[pd.DataFrame], Scored]:
    with open_archive(path) as (_, predictor):
        kind = kind_of(predictor)
    return lambda frame: Scored(
        predictor.score(as_labelled(frame).features),
        np.zeros(len(frame), int),
        np.full(len(frame), kind),
    )


def _classifier(options: Options, frame: pd.DataFrame, split: Split) -> Classifier:
    preferred = frame["preferred_classifier"].iloc[0]
    return options.classifier.resolve(preferred, split.selects_on_test_folds)


def _left_out(frame: pd.DataFrame, split: str, reason: UnusableError) -> LeftOut:
    subject, method = frame[["subject", "method"]].iloc[0]
    return LeftOut(subject, str(reason), method=method, split=split)


def _rows(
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
