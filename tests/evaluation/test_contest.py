"""The rules for a winner, on subjects' measures."""

import re

import numpy as np
import pandas as pd
import pytest

from benchmarks import claims
from pipeline.evaluation.claims.contest import (
    AUROC,
    DELAY,
    Contest,
    Unit,
    corrected_tests,
    is_positive,
)
from pipeline.evaluation.statistics import Statistics, subjects_needed

SPREAD = np.linspace(0, 0.01, 12)


def contest(**aurocs):
    """The first method is compared with each other one."""
    rows = pd.concat(
        pd.DataFrame({"subject": range(12), "method": name, "auroc": values})
        for name, values in aurocs.items()
    )
    same = {"smoothing": 1, "sham_mean_auroc": 0.3, "budget_delay_s": 9.0, "chance_delay_s": 99.0}
    first, *others = aurocs
    pairs = [(first, other) for other in others]
    return Contest(rows.assign(instant_auroc=rows["auroc"], **same), pairs, Statistics())


def test_the_winner_is_the_best_that_nothing_beats():
    assert contest(a=0.8 + SPREAD, b=0.7, c=0.9, d=0.95).winner(AUROC) == ("d", 1)
    assert contest(a=0.8 + SPREAD, b=0.7, c=0.805).winner(AUROC) == ("a", 1)
    assert contest(a=0.8 + SPREAD, b=0.7).winner(DELAY) is None


def test_to_beat_a_low_sham_is_not_enough():
    assert contest(a=0.45 + SPREAD, b=0.2).winner(AUROC) is None


def test_ranks_and_mean_must_agree():
    lopsided = np.append(np.arange(1.0, 20), -1000)
    evidence = corrected_tests({0: lopsided}, Statistics())[0]
    assert evidence.p < 0.01 and evidence.sign == 0
    assert not is_positive(lopsided, Statistics())
    assert "the test goes by ranks" in evidence.in_words(Unit(0, "", 1), 0)


def test_an_interval_that_misses_zero_beside_a_failed_test_is_explained():
    six = np.arange(10.0, 16)
    alone, corrected = (
        corrected_tests(dict.fromkeys(range(n), six), Statistics())[0] for n in (1, 2)
    )
    assert alone.in_words(Unit(1, " s", 30), 0).endswith("], p = 0.031")
    assert corrected.in_words(Unit(1, " s", 30), 0).endswith(
        "corrected p = 0.062; the test allows for 2 comparisons, the interval for one"
    )
    assert (alone.sign, corrected.sign) == (1, 0)


def test_the_subjects_needed_follow_from_the_spread_and_the_family():
    values = np.tile([-1.0, 1], 50) * np.sqrt(0.99) * 60  # An SD of twice what matters.
    # The paired t test needs 34 and 51 for an effect of 0.5, and ranks lose about 5%.
    for family, needed in ((1, 35), (5, 53)):
        assert subjects_needed(30, 60, 0.05 / family, 0.8) == needed
        evidence = corrected_tests(dict.fromkeys(range(family), values[:20]), Statistics())[0]
        least, most = re.findall(r"\d+", evidence.what_it_would_take(Unit(0, " s", 30)))[:2]
        assert needed / 2 < int(least) < needed < int(most) < needed * 2.5


def test_null_cohorts_seldom_have_a_winner_and_a_real_lead_is_found():
    assert (claims.winners(12, cohorts=150) != "").mean().max() <= 0.07
    assert (claims.winners(25, cohorts=60, lead=0.1)["localises"] == "whrv").mean() >= 0.7


@pytest.mark.parametrize("measure", claims.MEASURES)
@pytest.mark.parametrize("count", [3, 5, 12])
def test_intervals_cover(measure, count):
    assert 90 <= claims.coverage(measure, count, cohorts=500) < 100
