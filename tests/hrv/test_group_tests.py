"""The tests of a study, against R 4.5.3 with afex 1.5.1, and in studies with no true effect."""

import numpy as np
import pytest
from scipy import stats

from pipeline.hrv import group_tests
from pipeline.hrv.group_tests import UntestableError


def arm(subjects, offset):
    i, j = np.arange(1, subjects + 1)[:, None], np.arange(1, 5)
    wobble = j * (1 + offset) * np.cos(0.7 * i * j + offset)
    return np.round(70 + 8 * np.sin(1.3 * i + offset) + wobble + 2 * j * offset, 2)


A, B, C = arm(9, 1), arm(5, 0), arm(7, 0.5)
# From anova(aov_ez(...), es = "pes"): F, both corrected df, p, and partial eta squared.
AFEX = {
    "two unequal arms": [
        [1.960135, 1, 12, 0.1868189, 0.1404094],
        [1.580351, 2.177181, 26.12618, 0.2240674, 0.1163704],
        [1.800226, 2.177181, 26.12618, 0.1828993, 0.1304491],
    ],
    "three unequal arms": [
        [0.989288, 2, 18, 0.3911756, 0.09903489],
        [2.718354, 2.178584, 39.2145, 0.07407894, 0.1312051],
        [0.963853, 4.357167, 39.2145, 0.4433979, 0.09673496],
    ],
    "cross-over": [
        [5.138836, 1, 8, 0.05314695, 0.3911181],
        [1.982176, 2.171073, 17.36859, 0.1653808, 0.1985715],
        [4.933156, 2.165008, 17.32006, 0.01828303, 0.3814348],
    ],
    "one arm": [[3.52599, 2.167717, 17.34174, 0.04880907, 0.3059165]],
}
OURS = {
    "two unequal arms": lambda: group_tests.anova_between([A, B]),
    "three unequal arms": lambda: group_tests.anova_between([A, B, C]),
    "cross-over": lambda: group_tests.anova_within(np.stack([A, arm(9, 0)], axis=1)),
    "one arm": lambda: group_tests.anova_between([A]),
}


def rise(values):
    return values[:, 2] - values[:, 0]


@pytest.mark.parametrize("design", AFEX)
def test_the_anova_is_that_of_afex(design):
    ours = [[t.f, t.df1, t.df2, t.p, t.partial_eta_squared] for t in OURS[design]().values()]
    np.testing.assert_allclose(ours, AFEX[design], rtol=1e-6)


def test_the_contrasts_are_those_of_t_test_and_of_lm_with_hc3():
    age = 20 + np.r_[1:10, 1:6][:, None] * 7 % 11
    ours = [
        group_tests.welch_t(rise(A), rise(B)),
        group_tests.paired_t(rise(A) - rise(arm(9, 0))),
        group_tests.adjusted_t(rise(A), rise(B), age),
    ]
    of_r = [
        [0.2068752, 8.378903, 11.90013, 0.04100805],
        [0.9153326, 7.055779, 8, 0.01724172],
        [-0.4053675, 8.969717, 11, 0.06952307],
    ]
    np.testing.assert_allclose([[*t.interval(0.95), t.df, t.p] for t in ours], of_r, rtol=1e-6)


def test_effect_sizes_on_paper_and_their_intervals_by_their_definition():
    # Both arms have an SD of 1, and Hedges' factor for 4 df is 0.7979.
    welch = group_tests.welch_t(np.array([1.0, 2, 3]), np.array([3.0, 4, 5]))
    assert welch.effect_size == pytest.approx(-2 * 0.7979, abs=1e-3)
    low, high = welch.effect_size_interval(0.95)
    assert low < welch.effect_size < high
    paired = group_tests.paired_t(np.array([1.0, 2, 3]))
    assert paired.effect_size == 2
    ends = np.sqrt(3) * np.array(paired.effect_size_interval(0.95))
    np.testing.assert_allclose(stats.nct.cdf(paired.t, 2, ends), [0.975, 0.025], atol=1e-6)
    test = OURS["cross-over"]()["condition:stage"]
    eta = np.array(test.eta_interval(0.9))
    ends = eta / (1 - eta) * (test.df1 + test.df2 + 1)
    np.testing.assert_allclose(stats.ncf.cdf(test.f, test.df1, test.df2, ends), [0.95, 0.05])


@pytest.mark.parametrize("count", [6, 12, 30])
def test_each_test_rejects_in_at_most_seven_percent_of_null_studies(count):
    random = np.random.default_rng(count)
    rejected = []
    for _ in range(1000):
        # Stages differ in spread and drift apart, so the values are far from spherical.
        noise = np.cumsum(random.normal(0, [1, 4, 2, 1], (count, 2, 4)), axis=2)
        values = noise + random.normal(70, 8, (count, 2, 1))
        one, other = values[:, 0], values[:, 1]
        tests = [
            group_tests.welch_t(rise(one), rise(other)),
            group_tests.paired_t(rise(one) - rise(other)),
            group_tests.adjusted_t(rise(one), rise(other), random.normal(size=(2 * count, 1))),
            *group_tests.anova_between([one, other]).values(),
            *group_tests.anova_within(values).values(),
        ]
        rejected.append([test.p < 0.05 for test in tests])
    rates = np.mean(rejected, axis=0)
    assert 0.02 < rates.min() <= rates.max() <= 0.07


@pytest.mark.parametrize(
    ("test", "reason"),
    [
        (lambda: group_tests.welch_t(rise(A), rise(B)[:2]), "an arm has only 2"),
        (lambda: group_tests.anova_between([A, B[:1]]), "an arm has only 1"),
        (lambda: group_tests.paired_t(np.full(5, 0.1)), "do not vary"),
        (lambda: group_tests.anova_between([np.ones((4, 3))] * 2), "do not vary"),
        (lambda: group_tests.adjusted_t(rise(A), rise(B), np.ones((14, 1))), "same for all"),
        (lambda: group_tests.adjusted_t(rise(A), rise(B), np.eye(14)[:, :1]), "one subject alone"),
    ],
)
def test_what_gives_no_test_says_why(test, reason):
    with pytest.raises(UntestableError, match=reason):
        test()
