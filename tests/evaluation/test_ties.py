"""The delay at the budget must not depend on how coarse a score is."""

import numpy as np
import pandas as pd
import pytest

from pipeline.cohort.protocol import Protocol, Stage
from pipeline.evaluation.measures.budget import delay_at_budget
from pipeline.evaluation.measures.detection_options import DetectionOptions
from pipeline.evaluation.measures.scored_subject import ScoredSubject
from pipeline.methods.hbm import Hbm

ONSET, END = 2400, 2700
PROTOCOL = Protocol(
    (Stage("rest", 0, ONSET, "non-stress"), Stage("talk", ONSET, END, "stress")), END
)
BEATS = np.arange(0.5, END)
LABEL = PROTOCOL.labels_at(BEATS)


def at_budget(score, seed=0, **options):
    columns = {"time": BEATS, "label": LABEL, "segment": 0, "score": score}
    frame = pd.DataFrame({"recording": "r", "scored_from": 0.0, **columns})
    scored = ScoredSubject.of(frame, Hbm(), 1, {"r": PROTOCOL}, seed=seed)
    return delay_at_budget(scored, DetectionOptions(**options))


def by_definition(score):
    """The delay and whether the event is caught, for scores that have no ties."""
    threshold = np.sort(score[:ONSET].reshape(40, 60).max(axis=1))[-5]
    alarms = np.flatnonzero(score[ONSET:] > threshold)
    if len(alarms) == 0:
        return END - ONSET, 0
    return alarms[0] + 0.5, 100


@pytest.mark.parametrize("seed", range(5))
def test_a_constant_score_catches_what_chance_does(seed):
    # Of 45 minutes in random order, the five highest must all be calm for a miss.
    missed = np.prod([(40 - k) / (45 - k) for k in range(5)])
    assert 100 * (1 - missed) == pytest.approx(46, abs=0.2)
    row = at_budget(np.full(END, 0.7), seed)
    assert row["budget_caught_percent"] == pytest.approx(46, abs=3)
    assert row["chance_caught_percent"] == pytest.approx(46, abs=3)
    assert row["budget_perfect_delay_s"] == 0.5
    assert row["budget_used_percent"] == 10


@pytest.mark.parametrize("strength", [1, 2, 3])
def test_rounding_good_scores_to_eleven_levels_loses_few_catches(strength):
    random = np.random.default_rng(strength)
    fine, coarse = [], []
    for seed in range(20):
        score = 1 / (1 + np.exp(1 - random.normal(size=END) - strength * LABEL))
        fine.append(at_budget(score, seed, chance_shifts=10)["budget_caught_percent"])
        coarse.append(at_budget(score.round(1), seed, chance_shifts=10)["budget_caught_percent"])
    assert np.mean(fine) > 90
    assert np.mean(coarse) >= np.mean(fine) - 5


def test_the_expectation_is_that_of_plainly_shuffled_ties():
    random = np.random.default_rng(0)
    score = (random.random(END) < np.where(LABEL, 0.03, 0.02)).astype(float)
    drawn = [by_definition(score + 0.5 * random.random(END)) for _ in range(4000)]
    delay_s, caught_percent = np.mean(drawn, axis=0)
    row = at_budget(score, tie_draws=2000)
    assert row["budget_delay_s"] == pytest.approx(delay_s, rel=0.03)
    assert row["budget_caught_percent"] == pytest.approx(caught_percent, abs=2.5)


def test_scores_without_ties_need_no_luck():
    score = np.random.default_rng(0).normal(size=END) + LABEL
    for seed in (0, 1):
        row = at_budget(score, seed)
        assert (row["budget_delay_s"], row["budget_caught_percent"]) == by_definition(score)


def test_the_same_seed_gives_the_same_order():
    score = np.full(END, 0.7)
    assert at_budget(score, 1) == at_budget(score, 1) != at_budget(score, 2)
