"""Out-of-fold scores: the one place where classifiers meet splits."""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints
from pipeline.classifiers.all_classifiers import Classifier
from pipeline.classifiers.family import Candidate, Family, Predictor, one_thread
from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.classifiers.search import search
from pipeline.evaluation.splits.split import Split, UnusableError

_MOST_TESTED = 200_000
"""A larger fold is tested in pieces, each of which trains the same classifier, to bound memory."""


@dataclass(frozen=True)
class Scored:
    """Each sample has its score, the fold that tested it, and the classifier of that fold."""

    score: Floats
    fold: Ints
    classifier: NDArray[np.str_]


def seed_for(seed: int, name: str) -> int:
    """A subject's seed depends on their name, not on who else is there or who runs first."""
    return zlib.crc32(f"{seed}/{name}".encode())


def trainable_folds(data: Labelled, split: Split, seed: int) -> list[Fold]:
    """Give the split's folds, if each has both classes to learn from."""
    folds = split.cut(data, seed)
    if not all(fold.can_train(data) for fold in folds):
        raise UnusableError(f"a fold has only one class left to train on{split.why_one_class}")
    return folds


@one_thread()
def cross_validate(
    data: Labelled,
    split: Split,
    classifier: Classifier,
    seed: int,
    run: Callable[..., Iterable[tuple[str, Floats]]] = map,
) -> Scored:
    """Score every sample once, with a classifier that was not trained on it.

    `run` works like `map`, and may spread the folds over processes.
    """
    if classifier.learns:
        folds = trainable_folds(data, split, seed)
    else:
        folds = split.cut(data, seed)
    fold_of_sample = np.empty(len(data.label), int)
    for number, fold in enumerate(folds):
        fold_of_sample[fold.test] = number

    if classifier.learns and split.selects_on_test_folds:
        winner, score = search(data, folds, classifier.candidates(), seed)
        return Scored(score, fold_of_sample, np.full(len(score), winner.family.name))

    pieces = []
    for number, fold in enumerate(folds):
        pieces += [(number, test) for test in _pieces(fold)]
    task = partial(_test_fold, split=split, classifier=classifier, seed=seed)
    items = ((data.select(folds[number].train), data.features[test]) for number, test in pieces)
    score = np.empty(len(data.label))
    family_of_fold = [""] * len(folds)
    for (family, tested), (number, test) in zip(run(task, items), pieces, strict=True):
        score[test] = tested
        family_of_fold[number] = family
    return Scored(score, fold_of_sample, np.array(family_of_fold)[fold_of_sample])


def count_tasks(folds: list[Fold]) -> int:
    return sum(len(_pieces(fold)) for fold in folds)


@one_thread()
def train(
    data: Labelled, split: Split, classifier: Classifier, seed: int
) -> tuple[Family, Predictor]:
    """Give a predictor and its family. Any choice among candidates is made within `data`."""
    family, value = _choose(data, split, classifier, seed)
    return family, family.fit(value, data, seed)


def with_sham_labels(
    data: Labelled, seed: int, each_recording: bool = False, turn: float = 0.0
) -> tuple[Ints, Labelled]:
    """Give the non-stress rows, with a made-up event among them.

    The event is one random run of rows, and takes the same share of them as real stress does.
    `turn` moves the run on by that share of its possible places, so that draws spread evenly.
    """
    rows = np.flatnonzero(data.label == 0)
    calm = data.select(rows)
    label = np.zeros(len(rows), int)
    random = np.random.default_rng(seed)
    parts = calm.recording if each_recording else np.zeros(len(rows), int)
    for part in np.unique(parts):
        own = np.flatnonzero(parts == part)
        length = round(data.label.mean() * len(own))
        start = int((random.random() + turn) % 1 * (len(own) - length + 1))
        label[own[start : start + length]] = 1
    return rows, replace(calm, label=label)


def _pieces(fold: Fold) -> list[Ints]:
    return np.array_split(fold.test, 1 + len(fold.test) // _MOST_TESTED)


def _test_fold(
    item: tuple[Labelled, Floats], split: Split, classifier: Classifier, seed: int
) -> tuple[str, Floats]:
    training, test_features = item
    family, predictor = train(training, split, classifier, seed)
    return family.name, predictor.score(test_features)


def _choose(data: Labelled, split: Split, classifier: Classifier, seed: int) -> Candidate:
    candidates = classifier.candidates()
    if len(candidates) == 1:
        return candidates[0]
    try:
        folds = [f for f in split.inner(data).cut(data, seed) if f.can_train(data)]
    except UnusableError:
        folds = []
    if not folds:
        raise UnusableError("too few training samples for a nested search; try classifier=forest")
    return search(data, folds, candidates, seed)[0]
