"""Stage `analyses`: feature weights, feature subsets and window lengths, subject by subject."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd

from pipeline.config.study import StudySettings
from pipeline.files import replacing
from pipeline.methods.contract import Method
from pipeline.methods.hbm import Hbm
from pipeline.methods.whrv import Whrv
from pipeline.stages import paths
from pipeline.stages import workspace as files
from pipeline.stages.cohort import read_plan
from pipeline.stages.engine import run_tasks
from pipeline.stages.samples import Subject, as_labelled, samples_of_subject
from pipeline.stages.workspace import Workspace
from pipeline.study.assessment import Row
from pipeline.study.importance import linear_weights, permutation_importance
from pipeline.study.metrics import five_metrics
from pipeline.study.splits.blocked import Blocked
from pipeline.study.splits.contract import Labelled, Split, UnusableError
from pipeline.study.splits.shuffled import Shuffled
from pipeline.study.validation import cross_validate, seed_for, trainable_folds


def run(workspace: Workspace, settings: StudySettings) -> None:
    subjects = workspace.read_cohort().by_subject()
    with replacing(workspace / paths.ANALYSES) as folder:
        files.write_left_out(folder, [])  # The tables count the subjects behind each row.
        for name in read_plan(workspace).analyses:
            items = ((entries, workspace.read_beats(s)) for s, entries in subjects.items())
            task = partial(_analyse, name, settings)
            results = run_tasks(settings.engine, f"Analysis: {name}", len(subjects), task, items)
            if rows := [row for result in results for row in result]:
                pd.DataFrame(rows).to_parquet(folder / f"{name}.parquet", index=False)


def _analyse(name: str, settings: StudySettings, subject: Subject) -> list[Row]:
    entry = subject[0][0]
    rows = _ANALYSES[name](settings, subject, seed_for(settings.seed, entry.subject))
    return [{"subject": entry.subject, "group": entry.group, **row} for row in rows]


def _weights(settings: StudySettings, subject: Subject, seed: int) -> Iterator[Row]:
    with suppress(UnusableError):
        data = _data(settings, Hbm(), subject)
        columns = {
            f"permutation_{key}": permutation_importance(
                data, trainable_folds(data, split, seed), settings.classifier.trees, seed
            )
            for key, split in _splits(settings).items()
        }
        columns["weight"] = linear_weights(data, seed)
        for k, feature in enumerate(Hbm().columns):
            yield {"feature": feature} | {name: values[k] for name, values in columns.items()}


def _subsets(settings: StudySettings, subject: Subject, seed: int) -> Iterator[Row]:
    for features in dict.fromkeys(settings.analyses.subsets):
        for row in _forest(settings, Hbm(features=features), _splits(settings), subject, seed):
            yield {"features": ", ".join(features), **row}


def _windows(settings: StudySettings, subject: Subject, seed: int) -> Iterator[Row]:
    chosen = settings.method.get("whrv")
    splits = _splits(settings) | {"shuffled": Shuffled(folds=settings.analyses.window_folds)}
    for window_s in sorted(set(settings.analyses.windows_s)):
        method = replace(chosen if isinstance(chosen, Whrv) else Whrv(), window_s=window_s)
        for row in _forest(settings, method, splits, subject, seed):
            yield {"window_s": window_s, **row}


def _splits(settings: StudySettings) -> dict[str, Split]:
    return {split.kind: settings.split.get(split.kind, split) for split in (Shuffled(), Blocked())}


def _data(settings: StudySettings, method: Method, subject: Subject) -> Labelled:
    frame = samples_of_subject(settings, method, subject)[0]
    if frame.empty:
        raise UnusableError("no samples")
    return as_labelled(frame, method)


def _forest(
    settings: StudySettings, method: Method, splits: dict[str, Split], subject: Subject, seed: int
) -> Iterator[Row]:
    for key, split in splits.items():
        with suppress(UnusableError):
            data = _data(settings, method, subject)
            scored = cross_validate(data, method, split, settings.classifier.plain_forest(), seed)
            yield {"split": key, **five_metrics(data.label, scored.score)}


_ANALYSES: dict[str, Callable[[StudySettings, Subject, int], Iterator[Row]]] = {
    "weights": _weights,
    "subsets": _subsets,
    "windows": _windows,
}
