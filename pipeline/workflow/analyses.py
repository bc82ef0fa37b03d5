"""Step `analyses`: feature weights, feature subsets, window lengths, and the fair contest."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from pipeline.classifiers.family import one_thread
from pipeline.classifiers.forest import ForestFamily
from pipeline.classifiers.labelled import Labelled
from pipeline.evaluation.importance import linear_weights, permutation_importance
from pipeline.evaluation.metrics import five_metrics
from pipeline.evaluation.splits.blocked import Blocked
from pipeline.evaluation.splits.contract import Split, UnusableError
from pipeline.evaluation.splits.shuffled import Shuffled
from pipeline.evaluation.trial import Row
from pipeline.evaluation.validation import cross_validate, seed_for, trainable_folds
from pipeline.methods.hbm import Hbm
from pipeline.methods.method import Method
from pipeline.methods.whrv import Whrv
from pipeline.workflow import fair, paths
from pipeline.workflow.analysis_options import Analyses
from pipeline.workflow.cache import narrowed, run_cached
from pipeline.workflow.sample_table import as_labelled
from pipeline.workflow.samples import Subject, samples_of_subject
from pipeline.workflow.store import Store


@dataclass(frozen=True, kw_only=True)
class Options(fair.Options):
    analyses: Analyses = Analyses()


def run(options: Options, store: Store) -> None:
    store.write_left_out(paths.ANALYSES, [])  # The tables count the subjects behind each row.
    for name in store.plan.analyses:
        if name == "memory":
            rows = fair.equal_memory(options, store, options.analyses.memories_s)
        elif name == "waves":
            rows = fair.waves(options, store)
        else:
            rows = _subject_by_subject(name, options, store)
        if rows:
            store.tables[f"{paths.ANALYSES}/{name}"] = pd.DataFrame(rows)


def _subject_by_subject(name: str, options: Options, store: Store) -> list[Row]:
    subjects = store.cohort.by_subject()
    items = ((entries, store.read_beats(subject)) for subject, entries in subjects.items())
    task = partial(_analyse, name, narrowed(Options, options))
    results = run_cached(options, f"Analysis: {name}", len(subjects), task, items)
    return [row for result in results for row in result]


def _analyse(name: str, options: Options, subject: Subject) -> list[Row]:
    entry = subject[0][0]
    with one_thread():
        rows = list(_ANALYSES[name](options, subject, seed_for(options.seed, entry.subject)))
    return [{"subject": entry.subject, "group": entry.group, **row} for row in rows]


def _weights(options: Options, subject: Subject, seed: int) -> Iterator[Row]:
    with suppress(UnusableError):
        data = _data(options, Hbm(), subject)
        trees = options.classifier.family(ForestFamily).trees
        columns = {
            f"permutation_{key}": permutation_importance(
                data, trainable_folds(data, split, seed), trees, seed
            )
            for key, split in _splits(options).items()
        }
        columns["weight"] = linear_weights(data, seed)
        for k, feature in enumerate(Hbm().columns):
            yield {"feature": feature} | {name: values[k] for name, values in columns.items()}


def _subsets(options: Options, subject: Subject, seed: int) -> Iterator[Row]:
    for features in dict.fromkeys(options.analyses.subsets):
        for row in _forest(options, Hbm(features=features), _splits(options), subject, seed):
            yield {"features": ", ".join(features), **row}


def _windows(options: Options, subject: Subject, seed: int) -> Iterator[Row]:
    chosen = options.method.get(Whrv.kind)
    shuffled: Any = _splits(options)[Shuffled.kind]
    splits = _splits(options) | {"shuffled": replace(shuffled, folds=options.analyses.window_folds)}
    for window_s in sorted(set(options.analyses.windows_s)):
        method = replace(chosen if isinstance(chosen, Whrv) else Whrv(), window_s=window_s)
        for row in _forest(options, method, splits, subject, seed):
            yield {"window_s": window_s, **row}


def _splits(options: Options) -> dict[str, Split]:
    return {split.kind: options.split.get(split.kind, split) for split in (Shuffled(), Blocked())}


def _data(options: Options, method: Method, subject: Subject) -> Labelled:
    frame = samples_of_subject(options, method.kind, method, subject)[0]
    if frame.empty:
        raise UnusableError("no samples")
    return as_labelled(frame)


def _forest(
    options: Options, method: Method, splits: dict[str, Split], subject: Subject, seed: int
) -> Iterator[Row]:
    for key, split in splits.items():
        with suppress(UnusableError):
            data = _data(options, method, subject)
            scored = cross_validate(data, split, options.classifier.plain_forest(), seed)
            yield {"split": key, **five_metrics(data.label, scored.score)}


_ANALYSES: dict[str, Callable[[Options, Subject, int], Iterator[Row]]] = {
    "weights": _weights,
    "subsets": _subsets,
    "windows": _windows,
}
