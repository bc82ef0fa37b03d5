from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from pipeline.classifiers.labelled import Labelled
from pipeline.classifiers.monotone import MonotoneFamily

FAMILY = MonotoneFamily()


def samples(effects, count=400):
    """Four subjects in two cohorts, each with as much stress as rest."""
    label, who = np.arange(count) % 2, np.arange(count) * 4 // count
    features = np.random.default_rng(0).normal(size=(count, len(effects))) + np.outer(
        label, effects
    )
    return Labelled(3 * features + 7, label, np.arange(count), who, who, cohort=who // 2)


def test_it_is_ridge_logistic_regression_where_all_features_rise():
    data = samples([1, 0.5, 2])
    peer = make_pipeline(
        StandardScaler(), LogisticRegression(C=1 / (400 * FAMILY.penalty), tol=1e-9)
    )
    expected = peer.fit(data.features, data.label).predict_proba(data.features)[:, 1]
    np.testing.assert_allclose(FAMILY.fit(0, data, 0).score(data.features), expected, atol=1e-5)


def test_a_feature_that_falls_gets_no_weight():
    assert (FAMILY.fit(0, samples([1, -2]), 0).weights > 0).tolist() == [[True, False]] * 2


@pytest.mark.parametrize("repeated", ["subject", "label", "cohort"])
def test_more_of_the_same_does_not_outvote_the_rest(repeated):
    data = samples([1, 0.5])
    again = np.flatnonzero(getattr(data, repeated) == 0)
    more = data.select(np.r_[np.arange(400), again])
    if repeated == "cohort":
        more.subject[400:] += 10
    np.testing.assert_allclose(FAMILY.fit(0, more, 0).weights, FAMILY.fit(0, data, 0).weights, 1e-4)


def test_rr_lists_have_their_own_part_which_stands_in_where_no_ecg_trained():
    data = replace(samples([1, 0, 2]), columns=("rate", "has_ecg", "wave"))
    data.features[:, 1] = data.cohort
    data.features[data.cohort == 0, 2] = 0
    assert (FAMILY.fit(0, data, 0).weights > 0).tolist() == [[1, 0, 0], [1, 0, 1]]
    lists = FAMILY.fit(0, data.select(np.arange(200)), 0)
    assert (lists.weights > 0).tolist() == [[1, 0, 0]] * 2
