"""D, trigger times and alarms, each worked out on paper."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from pipeline.cohort.protocol import Protocol, Stage
from pipeline.evaluation.alarms import AnyRule, ConsecutiveRule, MajorityRule, smooth
from pipeline.evaluation.measures import table3
from pipeline.evaluation.measures.budget import delay_at_budget
from pipeline.evaluation.measures.detection_options import DetectionOptions
from pipeline.evaluation.measures.scored_subject import ScoredSubject, Timeline, on_common_instants
from pipeline.evaluation.metrics import five_metrics, roc_curve
from pipeline.methods.hbm import Hbm
from pipeline.methods.hbm_context import HbmContext
from pipeline.methods.whrv import Whrv
from pipeline.study.steps.make_samples import label_samples, segments

TWO_EVENTS = Protocol((Stage("a", 200, 400, "stress"), Stage("b", 700, 800, "stress")), 1000)
BEATS = np.arange(0.5, 1000)


def line(stressed_at, **options):
    score = np.isin(BEATS, stressed_at) * 0.9
    label, events = TWO_EVENTS.labels_at(BEATS), TWO_EVENTS.spans("stress")
    return Timeline.of(BEATS, label, np.zeros(1000, int), score, events, **options)


def perfectly_scored(method, time):
    label = label_samples(time, BEATS, method, TWO_EVENTS)
    columns = {"time": time, "label": label, "score": label * 1.0, "segment": 0}
    scores = pd.DataFrame({"recording": "r", "scored_from": 0.0, **columns})
    return ScoredSubject.of(scores, method, 1, {"r": TWO_EVENTS}, mean_rr_s=1.0)


def test_d_takes_the_nearest_verdict_on_either_side():
    np.testing.assert_allclose(line([189.5, 230.5, 705.5]).d_percent(), [5.25, 5.5])
    assert np.isnan(line([]).d_percent()).all()


def test_many_verdicts_that_know_nothing_have_a_small_d_and_so_has_chance():
    # A verdict every 10 s is never more than 5 s from an onset, and 2.5 s in the mean.
    row = table3.table3_row(scored(dict.fromkeys(BEATS[::10], 0.9)), DetectionOptions())
    assert row["chance_d_percent"] == pytest.approx((2.5 / 2 + 2.5) / 2, rel=0.15)
    lone = table3.table3_row(scored({200.5: 0.9}), DetectionOptions())
    assert lone["chance_d_percent"] > 100


def test_a_trigger_is_the_first_verdict_since_the_last_event():
    np.testing.assert_allclose(line([100.5, 399.5, 710.5]).trigger_percent(0.5), [-49.75, 10.5])


def test_a_missed_event_is_not_zero():
    np.testing.assert_allclose(line([210.5, 850.5]).trigger_percent(0.5), [5.25, np.nan])


def test_a_smoothed_score_that_still_holds_the_last_event_does_not_trigger():
    inside = BEATS[TWO_EVENTS.labels_at(BEATS) == 1]
    # The ninth of 16 scores of 0.9 lifts the mean past 0.5, 8.5 s after the onset.
    np.testing.assert_allclose(line(inside, smoothing=16).trigger_percent(0.5), [4.25, 8.5])


def test_a_perfect_classifier_of_beats():
    row = table3.table3_row(perfectly_scored(Hbm(), BEATS), DetectionOptions())
    assert row["d_percent"] == row["trigger_percent"] == pytest.approx((0.25 + 0.5) / 2)
    assert (row["false_alarms_per_hour"], row["missed_events"], row["window_s"]) == (0, 0, 1)


def test_a_perfect_classifier_of_windows():
    # The first windows with most of their beats in the events end at 256 s and 752 s.
    row = table3.table3_row(perfectly_scored(Whrv(), np.arange(80.0, 1000, 16)), DetectionOptions())
    assert row["d_percent"] == row["d_perfect_percent"] == pytest.approx((16 / 2 + 12) / 2)
    assert row["trigger_percent"] == pytest.approx((56 / 2 + 52) / 2)
    assert (row["window_s"], row["resolution_s"], row["delay_s"]) == (80, 16, 54)


def test_common_instants_charge_a_window_for_its_lag():
    trials = [perfectly_scored(Hbm(), BEATS), perfectly_scored(Whrv(), np.arange(80.0, 1000, 16))]
    label, scores = on_common_instants(trials, {"r": TWO_EVENTS}, 5.0)
    beats, windows = (five_metrics(label, score) for score in scores)
    assert beats["recall"] == pytest.approx(298 / 300)
    assert windows["recall"] == pytest.approx((300 - 56 - 52) / 300)


def test_alarms_within_a_minute_are_one():
    timeline = line([10.5, 60.5, 130.5, 399.5, 420.5, 600.5])
    alarm = timeline.alarm(AnyRule(), 0.5)
    assert timeline.false_alarms(alarm, 60) == 3  # At 10.5, 130.5 and 600.5.
    np.testing.assert_allclose(timeline.delays_s(alarm), [199.5, np.nan])


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (AnyRule(), "0110111 100"),
        (AnyRule(k=2, n=3), "0011111 000"),
        (ConsecutiveRule(n=3), "0000001 000"),
        (MajorityRule(duration_s=3), "0001111 000"),
    ],
)
def test_rules_hold_as_defined_and_start_anew_after_a_gap(rule, expected):
    stressed = np.array([c == "1" for c in "0110111100"])
    held = rule.holds(stressed, np.arange(10.0), np.repeat([0, 1], [7, 3]))
    assert "".join(str(int(h)) for h in held) == expected.replace(" ", "")


def test_smoothing_trails_and_stops_at_gaps():
    score, segment = np.random.default_rng(0).random(100), np.repeat([0, 1, 2], [40, 5, 55])
    expected = pd.Series(score).groupby(segment).rolling(16, min_periods=1).mean()
    np.testing.assert_allclose(smooth(score, segment, 16), expected)


def test_ignored_time_is_a_gap_and_touching_stages_are_one_event():
    stages = [("a", 0, 10, "non-stress"), ("b", 12, 20, "stress"), ("c", 20, 30, "stress")]
    protocol = Protocol(tuple(Stage(*stage) for stage in stages), 40)
    assert protocol.spans("stress") == [(12, 30)]
    assert list(protocol.labels_at(np.array([5, 11, 12, 35]))) == [0, -1, 1, -1]
    assert list(segments(np.array([8.0, 9, 12, 13, 25]), Hbm(), protocol, 5)) == [0, 0, 1, 1, 2]


def test_a_window_needs_more_than_half_of_its_beats_labelled():
    protocol = Protocol((Stage("a", 0, 100, "non-stress"), Stage("b", 200, 400, "stress")), 400)
    labels = label_samples(np.array([139.0, 140, 240, 241]), BEATS, Whrv(), protocol)
    assert list(labels) == [0, -1, -1, 1]


def scored(scores, smoothing=1, method=None, **options):
    """Beats that are not named score 0 under stress and 0.1 outside it, so those never tie."""
    label = TWO_EVENTS.labels_at(BEATS)
    columns = {"time": BEATS, "label": label, "segment": 0}
    score = pd.Series(scores, dtype=float).reindex(BEATS).to_numpy()
    score = np.where(np.isnan(score), 0.1 * (label == 0), score)
    frame = pd.DataFrame({"recording": "r", "scored_from": 0.0, "score": score, **columns})
    return ScoredSubject.of(
        frame, method or Hbm(), smoothing, {"r": TWO_EVENTS}, mean_rr_s=1.0, **options
    )


def test_table_3_worked_out_on_paper():
    # Of 700 s without stress, 5 s are in alarm, in three alarms. The second event is missed.
    alarms = dict.fromkeys([10.5, 60.5, 130.5, 399.5, 420.5, 850.5], 0.9)
    expected = {
        "false_alarms_per_hour": 3 * 3600 / 700, "time_in_alarm_percent": 100 * 5 / 700,
        "delay_s": 199.5, "caught_percent": 50, "caught_in_time_percent": 0, "events": 2,
        "unusable_events": 0, "missed_events": 0, "d_percent": (69.5 / 2 + 150.5) / 2,
        "trigger_percent": (-189.5 / 2 - 279.5) / 2, "feasible_percent": 0,
        "d_perfect_percent": 0.375, "trigger_perfect_percent": 0.375,
    }  # fmt: skip
    row = table3.table3_row(scored(alarms), DetectionOptions())
    assert {name: row[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("fires", "feasible", "in_time"),
    [(179.5, 0, 0), (180.5, 50, 0), (239.5, 50, 50), (240.5, 0, 50), (259.5, 0, 50), (260.5, 0, 0)],
)
def test_the_bounds_of_feasible_and_of_in_time(fires, feasible, in_time):
    row = table3.table3_row(scored({fires: 0.9}), DetectionOptions())
    found = row["feasible_percent"], row["caught_in_time_percent"], row["missed_events"]
    assert found == (feasible, in_time, 1)


def test_thresholds_are_log_odds():
    own = scored({210.5: 0.7, 220.5: 0.8, 230.5: 0.9})  # Log-odds of 0.85, 1.39 and 2.20.
    detection = DetectionOptions(thresholds=(0, 1, 2, 3), compared_rules=())
    first_event = [row["trigger_percent"] for row in table3.trigger_rows(own, detection)][::2]
    np.testing.assert_allclose(first_event, [5.25, 10.25, 15.25, np.nan])
    delays = [row["delay_s"] for row in table3.tradeoff_rows(own, detection)]
    np.testing.assert_allclose(delays, [10.5, 20.5, 30.5, np.nan])


def test_the_delay_at_a_budget_worked_out_on_paper():
    # Non-stress time touches 14 minutes, whose highest scores are 0.9, 0.6 and then 0.1.
    own = scored({10.5: 0.9, 20.5: 0.85, 500.5: 0.6, 210.5: 0.58, 230.5: 0.7, 705.5: 0.55})
    rows = table3.budget_rows(own, DetectionOptions(compared_budgets=(0, 15)))
    names = ("budget_percent", "budget_delay_s", "budget_caught_percent", "budget_perfect_delay_s")
    assert [[row[name] for name in names] for row in rows] == [
        [0, (200 + 100) / 2, 0, 0.5],
        [10, (30.5 + 100) / 2, 50, 0.5],
        [15, (10.5 + 5.5) / 2, 100, 0.5],
    ]


def test_chance_is_the_mean_over_shifted_scores_with_a_new_threshold_each():
    score = np.random.default_rng(0).random(1000).cumsum() % 7
    at_budget = partial(delay_at_budget, options=DetectionOptions(chance_shifts=10))
    shifted = pd.DataFrame(
        at_budget(scored(pd.Series(np.roll(score, shift), BEATS))) for shift in range(50, 1000, 100)
    )
    row = at_budget(scored(pd.Series(score, BEATS)))
    assert row["chance_delay_s"] == pytest.approx(shifted["budget_delay_s"].mean())
    assert row["chance_caught_percent"] == pytest.approx(shifted["budget_caught_percent"].mean())


def test_an_unusable_event_is_left_out_and_does_not_trigger_the_next():
    row = table3.table3_row(
        scored({300.5: 0.9, 710.5: 0.9}, unusable={"r": [(200, 400)]}), DetectionOptions()
    )
    assert (row["events"], row["unusable_events"]) == (1, 1)
    assert row["trigger_percent"] == row["delay_s"] == row["budget_delay_s"] == 10.5


@pytest.mark.parametrize(
    ("method", "smoothing", "expected"),
    [(Hbm(), 16, (16, 16, 1)), (HbmContext(), 1, (1, 1000, 1)), (Whrv(), 3, (112, 112, 16))],
)
def test_window_memory_and_step(method, smoothing, expected):
    assert tuple(table3.window_and_resolution(scored({}, smoothing, method)).values()) == expected


def test_the_roc_curve_worked_out_on_paper():
    label, score = np.array([0, 0, 0, 0, 1, 1]), np.array([1, 2, 3, 5, 4, 6.0])
    assert list(roc_curve(label, score, np.array([0, 0.2, 0.3, 1]))) == [0.5, 0.5, 1, 1]


def test_an_alarm_lasts_until_the_next_sample():
    assert line([10.5, 71.5]).false_alarms(np.isin(BEATS, [10.5, 71.5]), 60) == 1
    assert line([10.5, 72.5]).false_alarms(np.isin(BEATS, [10.5, 72.5]), 60) == 2


def test_a_majority_needs_its_seconds_and_one_sample_before():
    assert MajorityRule(duration_s=3).needed(np.arange(10.0)) == 4


def test_a_subject_has_one_threshold_for_all_recordings():
    # Of 28 minutes, two may hold a false alarm, so the threshold is 0.7.
    peaks = [{10.5: 0.9, 100.5: 0.8, 210.5: 0.75}, {10.5: 0.7, 210.5: 0.65, 720.5: 0.75}]
    one, two = (scored(own) for own in peaks)
    both = replace(
        one,
        timelines={"a": one.timelines["r"], "b": two.timelines["r"]},
        perfect=dict.fromkeys("ab", one.perfect["r"]),
    )
    assert (
        delay_at_budget(both, DetectionOptions())["budget_delay_s"] == (10.5 + 100 + 200 + 20.5) / 4
    )
    thrice = replace(
        both,
        timelines=both.timelines | {"c": two.timelines["r"]},
        perfect=dict.fromkeys("abc", one.perfect["r"]),
    )
    assert delay_at_budget(thrice, DetectionOptions())["budget_delay_s"] == pytest.approx(
        (110.5 + 2 * (10.5 + 20.5)) / 6
    )
