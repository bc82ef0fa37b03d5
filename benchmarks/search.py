"""The published grid search against GridSearchCV, over the same grids and folds."""

import warnings
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC

from benchmarks.measuring import labelled_subject, timed
from pipeline.classifiers.catalogue import Classifier
from pipeline.classifiers.contract import Candidate
from pipeline.classifiers.forest import ForestFamily
from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.classifiers.search import search
from pipeline.evaluation.splits.shuffled import Shuffled
from pipeline.methods.hbm import Hbm
from pipeline.methods.whrv import Whrv


def scikit_learn(candidate: Candidate, seed: int) -> Any:
    """The candidate as a plain script would write it."""
    value = candidate.value
    model = {
        "forest": RandomForestClassifier(int(value), max_features="sqrt", random_state=seed),
        "linear_svm": LinearSVC(C=value, random_state=seed),
        "kernel_svm": SVC(C=1, gamma=1 / (2 * value**2)),
        "knn": KNeighborsClassifier(int(value)),
    }[candidate.family.kind]
    scaling = StandardScaler() if candidate.family.scales else "passthrough"
    return Pipeline([("scaling", scaling), ("model", model)])


def grid_search_cv(
    data: Labelled, folds: list[Fold], candidates: list[Candidate], seed: int
) -> Candidate:
    grid = [{name: [step] for name, step in scikit_learn(c, seed).steps} for c in candidates]
    pairs = [(fold.train, fold.test) for fold in folds]
    peer = GridSearchCV(
        scikit_learn(candidates[0], seed), grid, scoring="f1", cv=pairs, refit=False
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        means = peer.fit(data.features, data.label).cv_results_["mean_test_score"]
    return candidates[int(np.argmax(means >= means.max() - 1e-12))]


def main() -> None:
    candidates = Classifier("search").candidates()
    for method in (Whrv(), Hbm()):
        data = labelled_subject(method)
        folds = Shuffled().cut(data, 0)
        search(data, folds, [Candidate(ForestFamily(), 2)], 0)  # Loads the compiled code.
        ours_s, (ours, _) = timed(search, data, folds, candidates, 0)
        peer_s, peer = timed(grid_search_cv, data, folds, candidates, 0)
        print(
            f"{method.title}, {len(data.label)} samples: {ours_s:.1f} s against {peer_s:.1f} s for "
            f"GridSearchCV, {peer_s / ours_s:.1f} times as fast (target 8). Winner: "
            f"{ours.family.kind} {ours.value:g}; theirs: {peer.family.kind} {peer.value:g}"
        )
