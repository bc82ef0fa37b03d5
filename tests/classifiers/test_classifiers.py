"""Our predictors and our search against scikit-learn's own."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import cross_val_predict

from benchmarks.search import grid_search_cv, scikit_learn
from pipeline.classifiers import boosted, kernel_svm
from pipeline.classifiers.all_classifiers import FAMILIES, Classifier
from pipeline.classifiers.family import Candidate, one_thread
from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.classifiers.no_classifier import NoFamily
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


@one_thread()
def assert_boosted_like_scikit_learn(data, seed, **options):
    how = boosted.BoostedFamily(**options)
    theirs = HistGradientBoostingClassifier(
        max_iter=how.rounds, learning_rate=how.learning_rate, max_depth=how.depth,
        max_features=how.feature_share, min_samples_leaf=min(20, max(1, len(data.label) // 10)),
        early_stopping=False, random_state=seed,
    ).fit(data.features, data.label)  # fmt: skip
    test = 1.1 * data.features[:2000]
    ours = how.fit(0, data, seed).score(test)
    np.testing.assert_allclose(ours, theirs.predict_proba(test)[:, 1], rtol=0, atol=1e-12)


@pytest.mark.parametrize(("count", "rounds"), [(400, 200), (200_001, 2)])
def test_boosted_trees_score_like_scikit_learn(count, rounds):
    assert_boosted_like_scikit_learn(problem("ball", count), 7, rounds=rounds)


@given(
    kind=st.sampled_from(["plane", "ball", "steps", "noise"]),
    count=st.sampled_from([12, 45, 256, 1500]),
    digits=st.sampled_from([0, 1, 12]),  # Rounding gives ties, and a constant feature.
    seed=st.integers(0, 2**32 - 1),
    depth=st.sampled_from([1, 2, 3, 8]),
    share=st.sampled_from([0.2, 0.6, 1.0]),
    rate=st.sampled_from([0.08, 1.0]),
)
def test_boosted_trees_score_like_scikit_learn_with_any_options(
    kind, count, digits, seed, depth, share, rate
):
    data = problem(kind, count)
    data = replace(data, features=data.features.round(digits))
    assert_boosted_like_scikit_learn(
        data, seed, rounds=15, depth=depth, feature_share=share, learning_rate=rate
    )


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


def test_the_search_drops_a_candidate_only_once_it_cannot_win():
    """Each made-up candidate is right or wrong in whole folds, so its F1 there is 1 or 0."""
    is_right = {0: [1, 1, 1, 0, 0], 1: [0, 1, 1, 1, 1], 2: [0, 0, 1, 1, 1], 3: [0, 0, 0, 1, 1]}
    tested = []

    class Scripted(NoFamily):
        def score_each(self, values, train, test, seed):
            label, fold = test[:, 0], int(test[0, 1])
            tested.append(values)
            return (label if is_right[value][fold] else 1 - label for value in values)

    label, fold_of_row = np.arange(10) % 2, np.arange(10) // 2
    data = Labelled(np.column_stack([label, fold_of_row]), label, label, label, label)
    folds = [Fold.holding_out(fold_of_row == fold) for fold in range(5)]
    family = Scripted()
    winner, _ = search(data, folds, [Candidate(family, value) for value in is_right], 0)
    assert winner.value == 1
    assert tested == [[0, 1, 2, 3]] * 3 + [[0, 1, 2]] * 2


def test_each_cohort_has_an_equal_limit_when_rows_are_thinned():
    cohort = np.repeat([0, 1], [12, 2])
    data = Labelled(np.zeros((14, 1)), cohort, cohort, cohort, cohort, cohort=cohort)
    assert list(data.thin(np.arange(14), most=6)) == [0, 4, 8, 12, 13]
