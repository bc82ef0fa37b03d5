"""Fit one candidate with scikit-learn, and keep only its numbers."""

import warnings
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC

from pipeline.arrays import Floats, Ints
from pipeline.study.classifiers.predictors import (
    LEAF,
    Boosted,
    Forest,
    KernelSvm,
    LinearSvm,
    Neighbours,
    Predictor,
    Scaled,
)
from pipeline.study.classifiers.settings import Boosting, Candidate, Classifier
from pipeline.study.splits.contract import thinned


def fit(
    candidate: Candidate, features: Floats, labels: Ints, settings: Classifier, seed: int
) -> Predictor:
    """A predictor that has seen these samples and no others, in its scaling too."""
    if candidate.family == "forest":
        return fit_forest(int(candidate.value), features, labels, seed)
    if candidate.family == "boosted":
        return _fit_boosted(settings.boosting, features, labels, seed)
    if candidate.family == "linear_svm":
        return fit_linear(candidate.value, features, labels, seed)
    scaling = fit_scaling(features)
    points = scaling.standardise(features)
    if candidate.family == "knn":
        k = min(int(candidate.value), len(labels))
        return Neighbours(scaling.mean, scaling.scale, points, labels, k)
    rows = _thinned_by_class(labels, settings.max_kernel_samples)
    svm = SVC(C=settings.kernel_c, gamma=gamma_of(candidate.value)).fit(points[rows], labels[rows])
    return KernelSvm(
        scaling.mean, scaling.scale,
        svm.support_vectors_, svm.dual_coef_[0], float(svm.intercept_[0]), svm.gamma,
    )  # fmt: skip


def gamma_of(sigma: float) -> float:
    return 1 / (2 * sigma**2)


def fit_scaling(features: Floats) -> Scaled:
    scaler = StandardScaler().fit(features)
    return Scaled(scaler.mean_, scaler.scale_)


def fit_linear(c: float, features: Floats, labels: Ints, seed: int) -> LinearSvm:
    scaling = fit_scaling(features)
    with warnings.catch_warnings():
        # The grid's largest C need not converge. Such a fit is judged by its F1 like any other.
        warnings.simplefilter("ignore", ConvergenceWarning)
        svm = LinearSVC(C=c, random_state=seed).fit(scaling.standardise(features), labels)
    return LinearSvm(scaling.mean, scaling.scale, svm.coef_[0], float(svm.intercept_[0]))


def fit_forest(trees: int, features: Floats, labels: Ints, seed: int) -> Forest:
    """Its first k trees are the forest that the same seed gives for k trees."""
    forest = RandomForestClassifier(trees, max_features="sqrt", random_state=seed)
    nodes = [
        (t.feature, t.threshold, t.children_left, t.children_right, t.value[:, 0, 1])
        for t in (tree.tree_ for tree in forest.fit(features, labels).estimators_)
    ]
    return Forest(*_join_trees(nodes))


def _fit_boosted(settings: Boosting, features: Floats, labels: Ints, seed: int) -> Boosted:
    model = HistGradientBoostingClassifier(
        max_iter=settings.rounds,
        learning_rate=settings.learning_rate,
        max_depth=settings.depth,
        max_features=settings.feature_share,
        min_samples_leaf=min(20, max(1, len(labels) // 10)),
        early_stopping=False,
        random_state=seed,
    ).fit(features, labels)
    # scikit-learn has no public view of these trees; a test holds our scores against its own.
    prior = np.ravel(model._baseline_prediction)
    nodes: list[tuple[Any, ...]] = [([0], [0.0], [LEAF], [LEAF], prior)]
    for (tree,) in model._predictors:
        n = tree.nodes
        left = np.where(n["is_leaf"], LEAF, n["left"].astype(np.int64))
        nodes.append((n["feature_idx"], n["num_threshold"], left, n["right"], n["value"]))
    return Boosted(*_join_trees(nodes))


def _join_trees(trees: list[tuple[Any, ...]]) -> tuple[Ints, Ints, Floats, Ints, Ints, Floats]:
    feature, threshold, left, right, value = (np.concatenate(c) for c in zip(*trees, strict=True))
    sizes = [len(tree[0]) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]], dtype=np.int64)
    shift, leaf = np.repeat(roots, sizes), left == LEAF
    left, right = (np.where(leaf, LEAF, child + shift).astype(np.int64) for child in (left, right))
    return roots, feature.astype(np.int64), np.nan_to_num(threshold), left, right, value


def _thinned_by_class(labels: Ints, most: int) -> Ints:
    """A kernel SVM's cost grows with the square of its samples, so their number is capped."""
    classes = (np.flatnonzero(labels == label) for label in (0, 1))
    kept = [rows[thinned(len(rows), -(-most * len(rows) // len(labels)))] for rows in classes]
    return np.sort(np.concatenate(kept))
