"""Stage `scores`: one method's samples → out-of-fold scores under each split, real and sham."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from pipeline.config.study import LearningOptions, StudySettings
from pipeline.files import replacing
from pipeline.stages import paths
from pipeline.stages import workspace as files
from pipeline.stages.cohort import read_plan
from pipeline.stages.engine import run_tasks
from pipeline.stages.samples import as_labelled
from pipeline.stages.workspace import LeftOut, Workspace
from pipeline.study.splits.contract import Split, UnusableError, require_both_classes
from pipeline.study.splits.recording import ByRecording
from pipeline.study.validation import Scored, cross_validate, seed_for, with_sham_labels


@dataclass
class SubjectScores:
    real: list[pd.DataFrame] = field(default_factory=list)
    sham: list[pd.DataFrame] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    sham_left_out: list[LeftOut] = field(default_factory=list)


def run(workspace: Workspace, settings: StudySettings, name: str) -> None:
    left_out: list[LeftOut] = []
    sham_left_out: list[LeftOut] = []
    with (
        replacing(workspace / paths.SCORES / name) as real,
        replacing(workspace / paths.SHAM / name) as sham,
    ):
        for subject, result in _score(workspace, settings, name):
            files.write_subject(real, subject, result.real)
            files.write_subject(sham, subject, result.sham)
            left_out += result.left_out
            sham_left_out += result.sham_left_out
        files.write_left_out(real, left_out)
        files.write_left_out(sham, sham_left_out)


def _score(
    workspace: Workspace, settings: StudySettings, name: str
) -> Iterator[tuple[str, SubjectScores]]:
    folder, plan = f"{paths.SAMPLES}/{name}", read_plan(workspace)
    subjects = [
        subject
        for subject in workspace.read_cohort().by_subject()
        if files.subject_file(workspace / folder, subject).exists()
    ]

    def frames() -> Iterator[pd.DataFrame]:
        return (pd.read_parquet(files.subject_file(workspace / folder, s)) for s in subjects)

    splits = {key: settings.split[key] for key in plan.splits}
    across = [
        across_subjects(settings, name, key, split, list(frames()), plan.hide_calibration)
        for key, split in splits.items()
        if not split.within_subject
    ]
    within = {key: split for key, split in splits.items() if split.within_subject}
    task = partial(within_subject, settings, name, within, settings.sham)
    results = (
        run_tasks(settings.engine, f"Scores: {name}", len(subjects), task, frames())
        if within and subjects
        else (SubjectScores() for _ in subjects)
    )
    for subject, result in zip(subjects, results, strict=True):
        for pooled in across:
            result.real += pooled[subject].real
            result.left_out += pooled[subject].left_out
        yield subject, result


def within_subject(
    settings: LearningOptions, name: str, splits: dict[str, Split], sham: bool, frame: pd.DataFrame
) -> SubjectScores:
    """One subject's scores, from classifiers trained on that subject alone."""
    method, subject, result = settings.method[name], frame["subject"].iloc[0], SubjectScores()
    data, seed = as_labelled(frame, method), seed_for(settings.seed, subject)
    for key, split in splits.items():
        try:
            scored = cross_validate(data, method, split, settings.classifier, seed)
        except UnusableError as reason:
            result.left_out.append(LeftOut(subject, str(reason), method=name, split=key))
            continue
        result.real.append(_rows(frame, name, key, scored))
        if not sham:
            continue
        rows, pretend = with_sham_labels(data, seed, isinstance(split, ByRecording))
        try:
            scored = cross_validate(
                pretend, method, split, settings.classifier.plain_forest(), seed
            )
        except UnusableError as reason:
            result.sham_left_out.append(LeftOut(subject, str(reason), method=name, split=key))
            continue
        calm = frame.iloc[rows].assign(label=pretend.label)
        calm["segment"] += np.cumsum(np.diff(rows, prepend=rows[0]) > 1)  # Real events are gaps.
        result.sham.append(_rows(calm, name, key, scored))
    return result


def across_subjects(
    settings: LearningOptions,
    name: str,
    key: str,
    split: Split,
    frames: list[pd.DataFrame],
    hide_calibration: bool,
) -> dict[str, SubjectScores]:
    """Each subject's scores, from classifiers trained on other subjects."""
    results, usable = {}, {}
    for frame in frames:
        results[subject := frame["subject"].iloc[0]] = SubjectScores()
        if hide_calibration:
            frame = frame[frame["time"] > frame["calibration_end"]]
        try:
            require_both_classes(frame["label"].to_numpy(), 1)
            usable[subject] = frame
        except UnusableError as reason:
            results[subject].left_out.append(LeftOut(subject, str(reason), method=name, split=key))
    if not usable:
        return results
    method, pooled = settings.method[name], pd.concat(usable.values(), ignore_index=True)
    data = as_labelled(pooled, method)
    try:
        total = len(split.cut(data, settings.seed))
        spread = partial(run_tasks, settings.engine, f"Scores: {name}, {key}", total)
        scored = cross_validate(data, method, split, settings.classifier, settings.seed, spread)
    except UnusableError as reason:
        for subject in usable:
            results[subject].left_out.append(LeftOut(subject, str(reason), method=name, split=key))
        return results
    rows = _rows(pooled, name, key, scored, hide_calibration)
    for own in (own for _, own in rows.groupby("subject", sort=False)):
        results[own["subject"].iloc[0]].real.append(own)
    return results


def _rows(
    frame: pd.DataFrame, name: str, split: str, scored: Scored, hide_calibration: bool = False
) -> pd.DataFrame:
    return frame[["subject", "recording"]].assign(
        method=name,
        split=split,
        time=frame["time"],
        label=frame["label"],
        fold=scored.fold,
        score=scored.score,
        classifier=scored.classifier,
        segment=frame["segment"],
        scored_from=frame["calibration_end"] if hide_calibration else 0.0,
    )
