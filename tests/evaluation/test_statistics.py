import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics

from pipeline.evaluation.metrics import five_metrics
from pipeline.evaluation.result_tables import differences, summarise, summarise_sweep
from pipeline.evaluation.statistics import Statistics, holm, mean_with_interval, paired_test


@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 10)), max_size=40))
def test_the_five_metrics_equal_scikit_learn(pairs):
    label, tenths = np.array([(0, 3), (1, 7), *pairs]).T
    score, stressed = tenths / 10, tenths > 5
    assert five_metrics(label, score) == pytest.approx(
        {
            "accuracy": metrics.accuracy_score(label, stressed),
            "precision": metrics.precision_score(label, stressed),
            "recall": metrics.recall_score(label, stressed),
            "f1": metrics.f1_score(label, stressed),
            "auroc": metrics.roc_auc_score(label, score),
        }
    )


def test_an_undefined_metric_is_missing_and_counted():
    silent = five_metrics(np.array([0, 1]), np.array([0.1, 0.2]))
    assert np.isnan(silent["precision"])
    assert silent["recall"] == 0
    rows = pd.DataFrame({"group": "all", "kind": "x", "precision": [silent["precision"], 0.5, 1]})
    row = summarise(rows, ["precision"], Statistics(), 0, ["kind"]).iloc[0]
    assert (row["precision"], row["precision_missing"], row["subjects"]) == (0.75, 1, 3)


def test_the_interval_of_a_large_sample_is_two_standard_errors():
    values = np.random.default_rng(0).normal(size=400)
    mean, low, high = mean_with_interval(values, 4000, 0.95, 0)
    assert (mean - low, high - mean) == pytest.approx([1.96 * values.std() / 20] * 2, rel=0.08)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("count", [3, 6, 9, 14])
def test_the_paired_test_with_ties_is_scipys(count, alternative):
    differences = np.append(
        np.random.default_rng(count).choice([-2, -1, 1, 2, 3], count - 2), [1, 1]
    )
    expected = stats.wilcoxon(differences, alternative=alternative).pvalue
    assert paired_test(differences.astype(float), alternative)[0] == pytest.approx(expected, 1e-12)


def test_the_paired_test_and_holm_worked_out_on_paper():
    assert paired_test(np.zeros(3)) == (1, 0) and paired_test(np.array([0, 0, 2.0])) == (1, 1)
    assert paired_test(np.arange(1.0, 7)) == pytest.approx((2 / 64, 1))
    assert paired_test(np.array([-1.0, 2, 3, 4, np.nan])) == pytest.approx((4 / 16, 0.8))
    np.testing.assert_allclose(
        holm(np.array([0.04, 0.01, np.nan, 0.03])), [0.06, 0.03, np.nan, 0.06]
    )


def test_differences_pair_subjects_by_name():
    columns = {"subject": [*"abc", *"cb"], "method": [*"xxx", *"yy"], "auroc": [0, 0.5, 1, 0, 0]}
    rows = pd.DataFrame({"group": "all", "split": "s", "smoothing": 1, **columns})
    row = differences({"samples": (rows, ["auroc"])}, Statistics(), 0).iloc[0]
    assert (row["method"], row["versus"], row["subjects"], row["difference"]) == ("x", "y", 2, 0.75)


def test_a_small_sample_gets_at_least_students_interval_and_two_subjects_none():
    mean, low, high = mean_with_interval(np.array([1.0, 2, 3]), 2000, 0.95, 0)
    half = 4.303 / np.sqrt(3)
    assert all(half * 0.999 <= side <= 1.5 * half * 1.001 for side in (mean - low, high - mean))
    assert np.isnan(mean_with_interval(np.array([1.0, 2]), 2000, 0.95, 0)[1:]).all()


def test_a_skewed_sample_is_stretched_towards_its_tail():
    values = np.random.default_rng(0).exponential(size=20) ** 2
    mean, low, high = mean_with_interval(values, 2000, 0.95, 0)
    assert mean - low == pytest.approx(2.093 * values.std(ddof=1) / np.sqrt(20), rel=1e-3)
    assert high - mean > 1.2 * (mean - low)


def test_the_sweep_averages_within_a_subject_first():
    columns = {
        "subject": [*"aaab", "c"], "trigger_percent": [0, 20, np.nan, 40, 100],
        "feasible": [True, True, False, False, False],
    }  # fmt: skip
    rows = pd.DataFrame({"method": "x", "split": "s", "smoothing": 1, "threshold": 0, **columns})
    assert summarise_sweep(rows).iloc[0, 4:].tolist() == pytest.approx([50, 40, 200 / 9, 1, 5])
