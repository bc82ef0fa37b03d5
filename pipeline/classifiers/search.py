"""The published grid search, with `GridSearchCV`'s winner at a fraction of its cost.

A family shares work between its candidates, and a candidate is dropped once the best that it
can do in the remaining folds would not let it win.
"""

import numpy as np

from pipeline.arrays import Bools, Floats, Ints
from pipeline.classifiers.contract import BOUNDARY, Candidate
from pipeline.classifiers.labelled import Fold, Labelled

_TIE = 1e-12


def search(
    data: Labelled, folds: list[Fold], candidates: list[Candidate], seed: int
) -> tuple[Candidate, Floats]:
    """The candidate with the best mean F1 over the folds, and its out-of-fold scores."""
    totals: dict[Candidate, float] = {}
    scores: dict[Candidate, Floats] = {}
    for family in sorted(dict.fromkeys(c.family for c in candidates), key=lambda f: f.cost):
        running = {candidate: 0.0 for candidate in candidates if candidate.family is family}
        scores |= {candidate: np.full(len(data.label), np.nan) for candidate in running}
        most = _highest_f1(data, folds, [*running])
        for done, fold in enumerate(folds):
            needed = max([*totals.values(), *running.values()], default=0.0) - _TIE
            running = {c: own for c, own in running.items() if own + most[c][done:].sum() >= needed}
            if not running:
                break
            train, test = data.select(fold.train), data.features[fold.test]
            tested = family.score_each([c.value for c in running], train, test, seed)
            for candidate, score in zip(list(running), tested, strict=True):
                scores[candidate][fold.test] = score
                running[candidate] += np.nan_to_num(f1_of(data.label[fold.test], score > BOUNDARY))
        totals |= running
    best = max(totals.values())
    winner = next(c for c in candidates if totals.get(c, -1.0) >= best - _TIE)
    return winner, scores[winner]


def _highest_f1(data: Labelled, folds: list[Fold], own: list[Candidate]) -> dict[Candidate, Floats]:
    """That each of one family's candidates can reach in each fold."""
    rows, values = [], [candidate.value for candidate in own]
    for fold in folds:
        flags = own[0].family.may_flag(values, data.select(fold.train), data.features[fold.test])
        label = data.label[fold.test]
        rows.append([f1_of(label, flagged & (label == 1)) for flagged in flags])
    return dict(zip(own, np.nan_to_num(rows).T, strict=True))


def f1_of(label: Ints, stressed: Bools) -> float:
    """NaN if there is neither stress nor a verdict of it."""
    either = label.sum() + stressed.sum()
    return float(2 * label[stressed].sum() / either) if either else np.nan
