"""Our predictors and our search against scikit-learn's own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import cross_val_predict

from benchmarks.search import grid_search_cv, scikit_learn
from pipeline import InputError
from pipeline.classifiers import boosted, kernel_svm
from pipeline.classifiers.catalogue import FAMILIES, Classifier
from pipeline.classifiers.contract import Candidate
from pipeline.classifiers.kernel_svm import KernelSvmFamily
from pipeline.classifiers.labelled import Labelled
from pipeline.classifiers.search import search
from pipeline.evaluation.splits.shuffled import Shuffled

SMALL = {"trees": (2, 6, 12), "c": (1e-3, 1.0), "sigma": (0.1, 1.0, 10.0), "k": (1, 5, 15)}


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
    families = [candidate.family.kind for candidate in Classifier("search").candidates()]
    assert families == ["forest"] * 35 + ["linear_svm"] * 9 + ["kernel_svm"] * 9 + ["knn"] * 10


@pytest.mark.parametrize(
    ("kind", "value"), [("forest", 12), ("linear_svm", 1), ("kernel_svm", 2), ("knn", 5)]
)
def test_plain_arrays_score_like_scikit_learn(kind, value):
    data, candidate = problem("ball"), Candidate(FAMILIES[kind](), value)
    train, test = data.select(np.arange(150)), data.features[150:]
    theirs = scikit_learn(candidate, 7).fit(train.features, train.label)
    is_svm = kind.endswith("svm")
    expected = expit(theirs.decision_function(test)) if is_svm else theirs.predict_proba(test)[:, 1]
    ours = candidate.family.fit(value, train, 7)
    np.testing.assert_allclose(ours.score(test), expected, atol=1e-9)


def test_boosted_trees_score_like_scikit_learn():
    data, how = problem("ball", 400), FAMILIES["boosted"]()
    theirs = HistGradientBoostingClassifier(
        max_iter=how.rounds, learning_rate=how.learning_rate,
        max_depth=how.depth, max_features=how.feature_share, random_state=7,
    ).fit(data.features, data.label)  # fmt: skip
    ours = how.fit(how.rounds, data, 7)
    test = 1.1 * data.features
    np.testing.assert_allclose(ours.score(test), theirs.predict_proba(test)[:, 1], atol=1e-9)


@pytest.mark.parametrize("kind", ["plane", "ball", "steps", "noise"])
def test_the_search_has_the_winner_and_verdicts_of_grid_search_cv(kind, classifier):
    data, how = problem(kind), classifier("search", grid=SMALL).candidates()
    folds = Shuffled().cut(data, 0)
    winner, scores = search(data, folds, how, 0)
    assert winner == grid_search_cv(data, folds, how, 0)
    pairs = [(fold.train, fold.test) for fold in folds]
    expected = cross_val_predict(scikit_learn(winner, 0), data.features, data.label, cv=pairs)
    np.testing.assert_array_equal(scores > 0.5, expected)


def test_very_many_samples_get_the_same_scores_without_a_matrix(monkeypatch, classifier):
    data, how = problem("ball"), classifier("kernel_svm", grid=SMALL).candidates()
    folds = Shuffled().cut(data, 0)
    with_matrix = search(data, folds, how, 0)
    monkeypatch.setattr(kernel_svm, "_MAX_MATRIX_SAMPLES", 10)
    monkeypatch.setattr("scipy.spatial.distance.cdist", None)
    without = search(data, folds, how, 0)
    assert with_matrix[0] == without[0]
    np.testing.assert_allclose(with_matrix[1], without[1], atol=1e-3)


def test_a_tie_goes_to_the_earlier_candidate(classifier):
    data = problem("noise")
    data.features[:] = data.label[:, None]
    winner, _ = search(
        data, Shuffled().cut(data, 0), classifier("search", grid=SMALL).candidates(), 0
    )
    assert (winner.family.kind, winner.value) == ("forest", 2)


@given(st.integers(0, 999), st.integers(1, 4), st.floats(0.1, 0.6), st.sampled_from([0.3, 1, 3]))
def test_the_kernel_svm_flags_nothing_that_it_ruled_out(seed, width, share, c):
    random, none = np.random.default_rng(seed), np.zeros(150, int)
    label = np.r_[0, 1, random.random(148) < share]
    features = (random.normal(size=(150, width)) + label[:, None]).round(seed % 4)
    data, family = Labelled(features, label, none, none, none), KernelSvmFamily(kernel_c=c)
    train, test, sigmas = data.select(np.arange(100)), features[100:], [1e-4, 0.01, 0.1, 0.3, 1]
    for sigma, possible in zip(sigmas, family.may_flag(sigmas, train, test), strict=True):
        assert (family.fit(sigma, train, 0).score(test)[~possible] <= 0.5).all()
    if c <= 1 and train.label.mean() < 0.45 and seed % 4 == 3 and width > 1:  # No two alike.
        assert not next(family.may_flag(sigmas, train, test + 50)).any()


@pytest.mark.parametrize("change", ["renamed", "meaning"])
def test_boosted_trees_that_scikit_learn_stores_otherwise_are_refused(change, monkeypatch):
    fit = HistGradientBoostingClassifier.fit

    def later_fit(self, features, label):
        model = fit(self, features, label)
        scores = model.predict_proba(features[:64])
        model.predict_proba = lambda _: scores
        if change == "renamed":
            del model._predictors
        else:
            model._baseline_prediction += 0.001
        return model

    monkeypatch.setattr(HistGradientBoostingClassifier, "fit", later_fit)
    with pytest.raises(InputError, match="cannot read the boosted trees of scikit-learn 1"):
        boosted.BoostedFamily(rounds=3).fit(0, problem("plane", 64), 0)
