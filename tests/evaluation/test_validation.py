from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.classifiers.all_classifiers import Classifier
from pipeline.classifiers.forest import ForestFamily
from pipeline.classifiers.labelled import Labelled
from pipeline.evaluation.metrics import auroc_of
from pipeline.evaluation.splits.all_splits import SPLITS as KINDS
from pipeline.evaluation.splits.blocked import Blocked
from pipeline.evaluation.splits.by_cohort import ByCohort
from pipeline.evaluation.splits.by_recording import ByRecording
from pipeline.evaluation.splits.by_subject import BySubject
from pipeline.evaluation.splits.shuffled import Shuffled
from pipeline.evaluation.splits.split import UnusableError
from pipeline.evaluation.validation import cross_validate, with_sham_labels
from pipeline.study.steps.run_analyses import linear_weights, permutation_importance

SPLITS = [kind() for kind in KINDS.values()]
FOREST = Classifier("forest", parts=(ForestFamily(trees=10),))
GRID = {"trees": (2, 4), "c": (1.0,), "sigma": (1.0,), "k": (1, 5)}


def cohort(subjects=3, each=400, step_s=4.0, seed=0):
    """Each subject has one recording with stress in its middle, which feature 0 shows."""
    random, count = np.random.default_rng(seed), subjects * each
    place, who = np.arange(count) % each, np.arange(count) // each
    label = ((place > 0.3 * each) & (place < 0.7 * each)).astype(int)
    features = random.normal(size=(count, 3)) + np.outer(label, [2, 0, 0])
    return Labelled(features, label, place * step_s, who, who, cohort=who)


@pytest.mark.parametrize("split", SPLITS, ids=lambda split: split.kind)
def test_each_sample_is_tested_once_and_never_trained_on_in_that_fold(split):
    data = cohort()
    folds = split.cut(data, 0)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(1200))
    assert not any(np.intersect1d(fold.train, fold.test).size for fold in folds)


@pytest.mark.parametrize("split", SPLITS, ids=lambda split: split.kind)
def test_scores_come_back_in_the_samples_order(split):
    data = cohort()
    data = replace(data, features=data.features + 100.0 * data.label[:, None])
    np.testing.assert_array_equal(cross_validate(data, split, FOREST, 0).score, data.label)


@given(st.floats(0.3, 20), st.sampled_from([0.0, 80.0, 200.0]), st.integers(1, 3))
def test_no_blocked_training_sample_lies_within_the_gap(step_s, reach_s, recordings):
    data = replace(cohort(recordings, 120, step_s), reach_s=reach_s)
    for fold in Blocked().cut(data, 0):
        apart = abs(data.time[:, None] - data.time[fold.test])
        apart[data.recording[:, None] != data.recording[fold.test]] = np.inf
        assert list(fold.train) == list(np.flatnonzero(apart.min(axis=1) >= max(80, reach_s)))


def test_shuffled_folds_are_equal_and_stratified():
    data = cohort()
    for fold in Shuffled().cut(data, 0):
        assert len(fold.test) == 240
        assert abs(data.label[fold.test].sum() - data.label.sum() / 5) < 1


@pytest.mark.parametrize("name", ["forest", "search"])
@pytest.mark.parametrize("split", [BySubject(), ByRecording(), ByCohort()], ids=lambda s: s.kind)
def test_the_left_out_labels_do_not_reach_their_model(split, name, classifier):
    data, classifier = cohort(each=150), classifier(name, trees=10, grid=GRID)
    own = data.subject == 0
    flipped = replace(data, label=np.where(own, 1 - data.label, data.label))
    before, after = (cross_validate(d, split, classifier, 0).score for d in (data, flipped))
    np.testing.assert_array_equal(before[own], after[own])
    assert not np.array_equal(before[~own], after[~own])


def test_test_samples_do_not_reach_the_scaling(classifier):
    data, svm = cohort(each=100), classifier("linear_svm", grid={"c": (0.01,)})
    features = data.features.copy()
    features[0] = 1e6
    changed = replace(data, features=features)
    before, after = (cross_validate(d, BySubject(), svm, 0).score for d in (data, changed))
    np.testing.assert_array_equal(before[1:100], after[1:100])


def test_a_large_cohort_gets_grouped_folds():
    data = cohort(subjects=12, each=20)
    folds = BySubject(max_folds=4).cut(data, 0)
    assert len(folds) == 4
    assert not any(np.intersect1d(data.subject[f.train], data.subject[f.test]).size for f in folds)


def test_the_sham_control_catches_a_planted_leak():
    def sham_auroc(leak, split):
        scores = []
        for seed in range(6):
            data = cohort(1, 900, seed=seed)
            if leak:  # A feature that drifts slowly tells neighbours in time apart from the rest.
                knots = np.random.default_rng(seed).normal(size=(3, 91))
                drift = [np.interp(data.time, np.arange(91) * 40, k) for k in knots]
                data = replace(data, features=np.column_stack(drift))
            pretend = with_sham_labels(data, seed)[1]
            scores.append(auroc_of(pretend.label, cross_validate(pretend, split, FOREST, 0).score))
        return np.mean(scores)

    assert sham_auroc(True, Shuffled()) > 0.75
    assert sham_auroc(True, Blocked()) < 0.62
    assert sham_auroc(False, Shuffled()) == pytest.approx(0.5, abs=0.06)


def test_unstratified_folds_are_equal_and_differ_in_their_share_of_stress():
    data = cohort()
    folds = Shuffled(stratified=False).cut(data, 0)
    assert {len(fold.test) for fold in folds} == {240}
    assert np.ptp([data.label[fold.test].sum() for fold in folds]) > 2


def test_sham_draws_spread_over_the_calm_time():
    starts = [with_sham_labels(cohort(1), 3, turn=k / 3)[1].label.argmax() for k in range(3)]
    assert np.diff(np.sort(starts)) == pytest.approx([146 / 3] * 2, abs=1)  # 241 calm, 96 long.


def test_a_sham_event_is_one_run_of_calm_samples_with_the_real_share():
    data = cohort(1)
    rows, pretend = with_sham_labels(data, 3)
    assert list(rows) == list(np.flatnonzero(data.label == 0))
    assert (np.diff(np.flatnonzero(pretend.label)) == 1).all()
    assert pretend.label.mean() == pytest.approx(data.label.mean(), abs=0.005)


def test_five_minutes_of_stress_between_rests_are_cut_finer():
    data = cohort(1, 750, step_s=1.0)
    folds = Blocked().cut(data, 0)
    assert len(folds) == 10
    assert all(data.label[fold.train].any() for fold in folds)


def test_one_class_and_short_events_give_their_reasons():
    with pytest.raises(UnusableError, match="no stress samples"):
        cross_validate(replace(cohort(1), label=np.zeros(400, int)), Shuffled(), FOREST, 0)
    with pytest.raises(UnusableError, match="stages are short"):
        cross_validate(cohort(1, step_s=0.5), Blocked(), FOREST, 0)


def test_weights_and_permutation_find_the_feature_that_matters():
    data = cohort(1)
    for importance in (
        linear_weights(data, 0),
        permutation_importance(data, Shuffled().cut(data, 0), 10, 0),
    ):
        assert importance[0] > 4 * abs(importance[1:]).max()
