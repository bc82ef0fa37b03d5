"""Step `scores`: each method's samples → out-of-fold scores under each split, real and sham."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
from annotated_types import Ge, Le, MinLen

from pipeline.classifiers.catalogue import Classifier, ClassifierSection
from pipeline.evaluation.splits.catalogue import AnySplit
from pipeline.evaluation.splits.contract import Split, UnusableError, require_both_classes
from pipeline.evaluation.validation import Scored, cross_validate, seed_for, with_sham_labels
from pipeline.workflow import paths
from pipeline.workflow.engine import EngineOptions, run_tasks
from pipeline.workflow.model_archive import kind_of, open_archive
from pipeline.workflow.sample_table import as_labelled, join_samples
from pipeline.workflow.shared_options import ModelOptions, SeedOptions
from pipeline.workflow.store import LeftOut, Store


@dataclass(frozen=True, kw_only=True)
class LearningOptions(EngineOptions, SeedOptions):
    classifier: ClassifierSection


@dataclass(frozen=True, kw_only=True)
class SplitOptions(LearningOptions):
    split: Annotated[dict[str, AnySplit], MinLen(1)]


@dataclass(frozen=True, kw_only=True)
class Options(ModelOptions, SplitOptions):
    sham: bool = True
    """Whether to run the sham control."""
    sham_draws: Annotated[int, Ge(1), Le(100)] = 3
    """How many made-up events it scores for each subject. Each costs as much as a plain forest."""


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

    splits = {key: options.split[key] for key in store.plan.splits}
    across = [
        _across_subjects(options, key, list(frames()), store.plan.hide_calibration)
        for key, split in splits.items()
        if not split.within_subject
    ]
    within = [key for key, split in splits.items() if split.within_subject]
    task = partial(_within_subject, options, within)
    results = (
        run_tasks(options.engine, f"Scores: {name}", len(subjects), task, frames())
        if within and subjects
        else (SubjectScores() for _ in subjects)
    )
    for subject, result in zip(subjects, results, strict=True):
        for pooled in across:
            result.real += pooled[subject].real
            result.left_out += pooled[subject].left_out
        yield subject, result


def _within_subject(options: Options, keys: list[str], frame: pd.DataFrame) -> SubjectScores:
    """One subject's scores, from classifiers trained on that subject alone."""
    result = SubjectScores()
    data, seed = as_labelled(frame), seed_for(options.seed, frame["subject"].iloc[0])
    for key in keys:
        split = options.split[key]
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
    options: Options, key: str, frames: list[pd.DataFrame], hide_calibration: bool
) -> dict[str, SubjectScores]:
    """Each subject's scores, from classifiers trained on other subjects."""
    results, usable = {}, {}
    for frame in frames:
        results[subject := frame["subject"].iloc[0]] = SubjectScores()
        shown = frame[frame["time"] > frame["calibration_end"]] if hide_calibration else frame
        try:
            require_both_classes(shown["label"].to_numpy(), 1)
            usable[subject] = shown
        except UnusableError as reason:
            results[subject].left_out.append(_left_out(frame, key, reason))
    if not usable:
        return results
    pooled = join_samples(list(usable.values()))
    try:
        scored = (
            _with_model(options.model, pooled) if options.model else _in_folds(options, key, pooled)
        )
    except UnusableError as reason:
        for subject, frame in usable.items():
            results[subject].left_out.append(_left_out(frame, key, reason))
        return results
    for _, own in _rows(pooled, key, scored, hide_calibration).groupby("subject", sort=False):
        results[own["subject"].iloc[0]].real.append(own)
    return results


def _in_folds(options: Options, key: str, frame: pd.DataFrame) -> Scored:
    split, data = options.split[key], as_labelled(frame)
    title = f"Scores: {frame['method'].iloc[0]}, {key}"
    spread = partial(run_tasks, options.engine, title, len(split.cut(data, options.seed)))
    return cross_validate(data, split, _classifier(options, frame, split), options.seed, spread)


def _with_model(path: str, frame: pd.DataFrame) -> Scored:
    with open_archive(path) as (_, predictor):
        kind = np.full(len(frame), kind_of(predictor))
    return Scored(predictor.score(as_labelled(frame).features), np.zeros(len(frame), int), kind)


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
