"""Our predictors and our search against scikit-learn's own."""

import numpy as np
import pytest
from scipy.special import expit
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import cross_val_predict

from benchmarks.search import grid_search_cv, scikit_learn
from pipeline.study.classifiers import search as searching
from pipeline.study.classifiers.fitting import fit
from pipeline.study.classifiers.settings import Candidate, Classifier, Grid
from pipeline.study.splits.contract import Labelled
from pipeline.study.splits.shuffled import Shuffled

SMALL = Grid(trees=(2, 6, 12), c=(1e-3, 1.0), sigma=(0.1, 1.0, 10.0), k=(1, 5, 15))


def problem(kind, count=200):
    random = np.random.default_rng(1)
    x = random.normal(size=(count, 4))
    truth = {
        "plane": x.sum(axis=1) > 0.5,
        "ball": (x[:, :3] ** 2).sum(axis=1) < 2,
        "steps": (x[:, 0] > 0.3) | (x[:, 1] < -1),
        "noise": random.random(count) < 0.3,
    }[kind]
    nobody = np.zeros(count, int)
    return Labelled(x * [1, 10, 0.01, 5], truth.astype(int), np.arange(count), nobody, nobody)


def test_the_default_grids_are_the_published_ones():
    families = [candidate.family for candidate in Classifier("search").candidates()]
    assert families == ["forest"] * 35 + ["linear_svm"] * 9 + ["kernel_svm"] * 9 + ["knn"] * 10


@pytest.mark.parametrize(
    "candidate",
    [
        Candidate("forest", 12),
        Candidate("linear_svm", 1),
        Candidate("kernel_svm", 2),
        Candidate("knn", 5),
    ],
    ids=lambda candidate: candidate.family,
)
def test_plain_arrays_score_like_scikit_learn(candidate):
    data = problem("ball")
    train, test = data.select(np.arange(150)), data.features[150:]
    theirs = scikit_learn(candidate, 7).fit(train.features, train.label)
    is_svm = candidate.family.endswith("svm")
    expected = expit(theirs.decision_function(test)) if is_svm else theirs.predict_proba(test)[:, 1]
    ours = fit(candidate, train.features, train.label, Classifier(), 7)
    np.testing.assert_allclose(ours.score(test), expected, atol=1e-9)


def test_boosted_trees_score_like_scikit_learn():
    data, how = problem("ball", 400), Classifier()
    theirs = HistGradientBoostingClassifier(
        max_iter=how.boosting.rounds, learning_rate=how.boosting.learning_rate,
        max_depth=how.boosting.depth, max_features=how.boosting.feature_share, random_state=7,
    ).fit(data.features, data.label)  # fmt: skip
    ours = fit(Candidate("boosted", 0), data.features, data.label, how, 7)
    test = 1.1 * data.features
    np.testing.assert_allclose(ours.score(test), theirs.predict_proba(test)[:, 1], atol=1e-9)


@pytest.mark.parametrize("kind", ["plane", "ball", "steps", "noise"])
def test_the_search_has_the_winner_and_verdicts_of_grid_search_cv(kind):
    data, how = problem(kind), Classifier("search", grid=SMALL)
    folds = Shuffled().cut(data, 0)
    winner, scores = searching.search(data, folds, how, 0)
    assert winner == grid_search_cv(data, folds, how, 0)
    pairs = [(fold.train, fold.test) for fold in folds]
    expected = cross_val_predict(scikit_learn(winner, 0), data.features, data.label, cv=pairs)
    np.testing.assert_array_equal(scores > 0.5, expected)


def test_very_many_samples_get_the_same_scores_without_a_matrix(monkeypatch):
    data, how = problem("ball"), Classifier("kernel_svm", grid=SMALL)
    folds = Shuffled().cut(data, 0)
    with_matrix = searching.search(data, folds, how, 0)
    monkeypatch.setattr(searching, "_MAX_MATRIX_SAMPLES", 10)
    monkeypatch.setattr(searching, "cdist", None)
    without = searching.search(data, folds, how, 0)
    assert with_matrix[0] == without[0]
    np.testing.assert_allclose(with_matrix[1], without[1], atol=1e-3)


def test_a_tie_goes_to_the_earlier_candidate():
    data = problem("noise")
    data.features[:] = data.label[:, None]
    winner, _ = searching.search(data, Shuffled().cut(data, 0), Classifier("search", grid=SMALL), 0)
    assert winner == Candidate("forest", 2)
