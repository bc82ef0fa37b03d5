"""Step `analyses`: which features matter, which window is best, and the fair contest.

The first three analyses repeat those of the sources, with a plain forest on each subject. The fair
contest is in `fair_contest.py`.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.classifiers.all_classifiers import Classifier
from pipeline.classifiers.family import one_thread
from pipeline.classifiers.forest import ForestFamily
from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.classifiers.linear_svm import LinearSvmFamily
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.evaluation.metrics import auroc_of, five_metrics
from pipeline.evaluation.splits.blocked import Blocked
from pipeline.evaluation.splits.shuffled import Shuffled
from pipeline.evaluation.splits.split import Split, UnusableError
from pipeline.evaluation.validation import cross_validate, seed_for, trainable_folds
from pipeline.execution.cache import TaskRunner
from pipeline.methods.hbm import Hbm
from pipeline.methods.method import Method
from pipeline.methods.whrv import Whrv
from pipeline.study import paths
from pipeline.study.settings import Analyses, StudySettings
from pipeline.study.steps.fair_contest import at_equal_memory, what_waves_add
from pipeline.study.steps.make_samples import Labelling, as_labelled, samples_of_subject
from pipeline.study.store import Store, Subject

_SHUFFLES = 3


@dataclass(frozen=True)
class _AnalysisOptions:
    analyses: Analyses
    labelling: Labelling
    whrv: Whrv
    splits: dict[str, Split]
    """These are the shuffled and the blocked folds, whichever splits the study has."""
    forest: Classifier
    seed: int


def run_analyses(settings: StudySettings, store: Store) -> None:
    store.write_left_out(paths.ANALYSES, [])  # The tables count the subjects behind each row.
    for name in store.plan.analyses:
        if name == "memory":
            rows = at_equal_memory(settings, store)
        elif name == "waves":
            rows = what_waves_add(settings, store)
        else:
            rows = _subject_by_subject(name, settings, store)
        if rows:
            store.tables[f"{paths.ANALYSES}/{name}"] = pd.DataFrame(rows)


def _subject_by_subject(name: str, settings: StudySettings, store: Store) -> list[Row]:
    whrv = settings.method.get(Whrv.kind)
    options = _AnalysisOptions(
        settings.analyses,
        Labelling(settings.calibration, settings.max_gap_s),
        whrv if isinstance(whrv, Whrv) else Whrv(),
        {split.kind: settings.split.get(split.kind, split) for split in (Shuffled(), Blocked())},
        settings.classifier.plain_forest(),
        settings.seed,
    )
    runner = TaskRunner(settings.engine, settings.cache)
    count = len(store.cohort.by_subject())
    task = partial(_analyse, name, options)
    rows = []
    for own_rows in runner.run(f"Analysis: {name}", count, task, store.each_subject()):
        rows += own_rows
    return rows


def _analyse(name: str, options: _AnalysisOptions, subject: Subject) -> list[Row]:
    entries, _ = subject
    whose = {"subject": entries[0].subject, "group": entries[0].group}
    analysis = {"weights": _weights, "subsets": _subsets, "windows": _windows}[name]
    seed = seed_for(options.seed, entries[0].subject)
    with one_thread():
        return [whose | row for row in analysis(options, subject, seed)]


def _weights(options: _AnalysisOptions, subject: Subject, seed: int) -> Iterator[Row]:
    """Say which features a subject's classifier depends on (KR 2020-0066290 A, Table 4)."""
    with suppress(UnusableError):
        data = _labelled(options, Hbm(), subject)
        trees = options.forest.family(ForestFamily).trees
        columns = {}
        for key, split in options.splits.items():
            folds = trainable_folds(data, split, seed)
            columns[f"permutation_{key}"] = permutation_importance(data, folds, trees, seed)
        columns["weight"] = linear_weights(data, seed)
        for k, feature in enumerate(Hbm().columns):
            yield {"feature": feature} | {name: values[k] for name, values in columns.items()}


def linear_weights(data: Labelled, seed: int) -> Floats:
    """Give the absolute weights of a linear SVM (C = 1) on scaled features."""
    return np.abs(LinearSvmFamily().fit(1.0, data, seed).weights)


def permutation_importance(data: Labelled, folds: list[Fold], trees: int, seed: int) -> Floats:
    """Say how far a forest's AUROC falls when one feature is shuffled within each test fold."""
    count, width = data.features.shape
    random = np.random.default_rng(seed)
    intact = np.empty(count)
    shuffled = np.empty((width, _SHUFFLES, count))
    for fold in folds:
        forest = ForestFamily().fit(trees, data.select(fold.train), seed)
        intact[fold.test] = forest.score(data.features[fold.test])
        for column, repeat in np.ndindex(width, _SHUFFLES):
            test = data.features[fold.test]
            random.shuffle(test[:, column])
            shuffled[column, repeat, fold.test] = forest.score(test)
    auroc_shuffled = np.empty((width, _SHUFFLES))
    for column, repeat in np.ndindex(width, _SHUFFLES):
        auroc_shuffled[column, repeat] = auroc_of(data.label, shuffled[column, repeat])
    return np.asarray(auroc_of(data.label, intact) - auroc_shuffled.mean(axis=1))


def _subsets(options: _AnalysisOptions, subject: Subject, seed: int) -> Iterator[Row]:
    for features in dict.fromkeys(options.analyses.subsets):
        for row in _forest_scores(options, Hbm(features=features), options.splits, subject, seed):
            yield {"features": ", ".join(features), **row}


def _windows(options: _AnalysisOptions, subject: Subject, seed: int) -> Iterator[Row]:
    shuffled = options.splits[Shuffled.kind]
    assert isinstance(shuffled, Shuffled)
    shuffled = replace(shuffled, folds=options.analyses.window_folds)
    splits = options.splits | {Shuffled.kind: shuffled}
    for window_s in sorted(set(options.analyses.windows_s)):
        method = replace(options.whrv, window_s=window_s)
        for row in _forest_scores(options, method, splits, subject, seed):
            yield {"window_s": window_s, **row}


def _forest_scores(
    options: _AnalysisOptions, method: Method, splits: dict[str, Split], subject: Subject, seed: int
) -> Iterator[Row]:
    for key, split in splits.items():
        with suppress(UnusableError):
            data = _labelled(options, method, subject)
            scored = cross_validate(data, split, options.forest, seed)
            yield {"split": key, **five_metrics(data.label, scored.score)}


def _labelled(options: _AnalysisOptions, method: Method, subject: Subject) -> Labelled:
    frame, _ = samples_of_subject(options.labelling, method.kind, method, subject)
    if frame.empty:
        raise UnusableError("no samples")
    return as_labelled(frame)
