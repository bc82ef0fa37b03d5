"""What the report concludes from scores whose worth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipeline.ecg.table import MISSING_POINT
from pipeline.evaluation.claims.cautions import flag_subjects
from pipeline.evaluation.claims.contest import Unit, corrected_tests
from pipeline.evaluation.claims.fair_answers import fair_answers
from pipeline.evaluation.statistics import Statistics
from pipeline.report.methods_paragraph import methods_paragraph
from tests.evaluation.planted import always_on, guessing, heartbeats, seeing, silent, study

PULSE = "heart_rate_calibrated"


def claims(results):
    return results.tables["claims"].drop_duplicates("question").set_index("question")


def cautions(results):
    return " ".join(results.rows("claims", question="caution")["sentence"])


@pytest.fixture(scope="module")
def clear():
    """HBM sees well, the other method only under shuffled folds, and the clock sees all."""
    scorers = {"hbm": seeing(3), "heart_rate": {"shuffled": seeing(9), "blocked": seeing(2)}}
    control = {PULSE: seeing(1), "clock": seeing(20), "motion": seeing(1)}
    return study(scorers, splits=("shuffled", "blocked"), control=control)


def test_a_clear_lead_wins_under_the_trusted_split(clear):
    found = claims(clear)
    assert tuple(found.loc["localises", ["winner", "smoothing", "split"]]) == ("hbm", 1, "blocked")
    assert found.loc["localises", "sentence"].startswith("HBM. ")
    assert found.loc["beats_heart_rate", "winner"] == "hbm"
    assert found.loc["timetable", "winner"] == ""
    assert found.loc["timetable", "verdict"] == "No."
    assert found.loc["timetable", "details"].startswith(
        "The clock has an AUROC of 1.00 with blocked"
    )
    assert found.loc["stressor", "sentence"].startswith("Yes. ")
    assert "10 of 10 subjects, and rose by 10.4 bpm" in found.loc["stressor", "summary"]
    assert "Movement alone has an AUROC of 0.76" in cautions(clear)


def test_the_primary_tests_are_corrected_among_themselves(clear):
    primary = clear.tables["differences"].query("primary").set_index("metric")
    assert list(primary["basis"]) == ["samples", "instants"]
    assert set(primary["split"]) == {"blocked"}
    assert primary.loc["auroc", ["p", "p_primary"]].tolist() == [2 / 2**10, 4 / 2**10]
    assert primary.loc["auroc", "p_holm"] == primary.loc["auroc", "comparisons"] * 2 / 2**10
    assert clear.tables["differences"].query("not primary")["p_primary"].isna().all()


def test_leakage_is_shuffled_minus_blocked(clear):
    row = clear.row("leakage", method="heart_rate")
    assert (row["split"], row["versus"]) == ("shuffled", "blocked")
    assert row["leakage"] == pytest.approx(1 - 0.921, abs=0.01)  # Φ(2 / √2)
    assert "+0.08 for Heart rate" in cautions(clear)


def test_the_sooner_method_wins_that_question():
    found = claims(study({"hbm": seeing(9, late_s=60), "heart_rate": seeing(9)}))
    assert found.loc["detects", "winner"] == "heart_rate"
    assert "Heart rate takes 0 s" in found.loc["detects", "sentence"]


def test_random_scores_do_not_win_against_an_inverted_detector():
    results = study({"hbm": guessing, "heart_rate": seeing(-9)}, count=25)
    test = results.row("differences", metric="budget_delay_s")
    assert test["difference"] < 0 and test["p_primary"] < 0.05
    assert set(results.tables["claims"]["winner"]) == {""}
    assert (
        "HBM leads, but is not shown to beat chance" in claims(results).loc["detects", "sentence"]
    )
    assert "not shown to be above chance for HBM" in cautions(results)


@pytest.mark.parametrize("rival", [silent, guessing, seeing(-1)])
def test_an_always_on_detector_wins_nothing(rival):
    results = study({"hbm": always_on, "heart_rate": rival}, control={PULSE: seeing(-1)})
    row = results.row("table3", method="hbm")
    assert (row["delay_s"], row["time_in_alarm_percent"]) == (0, 100)
    assert row["budget_delay_s"] == pytest.approx(row["chance_delay_s"], abs=5)
    assert "hbm" not in set(results.tables["claims"]["winner"])


def test_a_method_below_its_own_sham_does_not_win():
    results = study({"hbm": seeing(1), "heart_rate": guessing}, sham={"hbm": seeing(2)})
    assert claims(results).loc["localises", "winner"] == ""
    assert (
        "HBM leads, but is not shown to beat chance (0.92)"
        in claims(results).loc["localises", "sentence"]
    )


@pytest.mark.parametrize(
    ("name", "split", "doubts", "winner"),
    [
        ("hbm", "shuffled", {}, ""),
        ("hbm_context", "blocked", {}, ""),
        ("hbm_context", "subject", {}, "hbm_context"),
        ("hbm", "blocked", {"hbm": "memory"}, ""),
        ("hbm", "subject", {"hbm": "future"}, ""),
    ],
)
def test_what_leaks_does_not_win(name, split, doubts, winner):
    scorers = {name: seeing(9), "heart_rate": guessing}
    results = study(scorers, 8, [split], control={PULSE: guessing}, doubts=doubts)
    assert set(claims(results)["winner"][["localises", "detects", "beats_heart_rate"]]) == {winner}
    assert results.tables["differences"]["primary"].any() == (split != "shuffled")


def test_five_subjects_cannot_tell_and_a_weak_stressor_is_named():
    beats = {f"S{k}": heartbeats(0.8 + k / 10) for k in range(5)}
    found = claims(study({"hbm": seeing(9), "heart_rate": guessing}, 5, beats=beats))
    assert set(found["winner"]) == {""}
    assert found.loc["localises", "sentence"].startswith("Cannot tell them apart.")
    assert (
        "With 5 subjects the test could never pass: it takes 7."
        in found.loc["localises", "sentence"]
    )
    assert found.loc["stressor", "sentence"].startswith("No. ")
    assert "is +1.0 bpm" in found.loc["stressor", "sentence"]


@pytest.mark.parametrize(("rise", "verdict"), [(1, "Only slightly."), (-8, "No.")])
def test_the_stressors_verdict(rise, verdict):
    beats = {f"S{k}": heartbeats(rise + k / 10) for k in range(6)}
    assert (
        claims(study({"hbm": guessing}, 6, beats=beats))
        .loc["stressor", "sentence"]
        .startswith(verdict)
    )


def test_a_detector_of_one_stressor_is_shown_as_that():
    results = study({"hbm": lambda time, label, _: 1.0 * label * (time < 1000)}, 3)
    found = results.tables["stressors"].set_index("stressor")["auroc"]
    assert found.to_dict() == {"speech": 1.0, "sums": 0.5}
    assert "for speech (1.00) than for sums (0.50)" in cautions(results)


@pytest.fixture(scope="module")
def damaged():
    beats = {"S0": heartbeats(hole=(590, 810)), "S1": None, "S2": heartbeats(hole=(100, 140))}
    return study({"hbm": seeing(20)}, 4, beats=beats)


def test_an_event_without_signal_is_counted_and_is_no_miss(damaged):
    row = damaged.row("table3")
    assert (row["events"], row["unusable_events"], row["missed_events"]) == (5, 1, 0)
    assert row["caught_percent"] == row["budget_caught_percent"] == 100
    assert "No usable signal in 1 stress event" in cautions(damaged)


def test_holes_are_flagged_and_nothing_else_is(damaged):
    assert [(flag.subject, flag.text) for flag in flag_subjects(damaged)] == [
        ("S0", "speech is 0% usable, with a hole of 200 s"),
        ("S2", "baseline is 93% usable, with a hole of 42 s"),
    ]
    usable = damaged.rows("stages", subject="S0")["usable_percent"]
    np.testing.assert_allclose(usable, [100 * 589 / 600, 0, 100 * 590 / 600, 100], atol=0.5)
    assert damaged.rows("dataset")["rejected_percent"].max() == 0


def test_the_methods_paragraph_counts_who_was_analysed(damaged):
    text = methods_paragraph(damaged)
    assert text.startswith(
        "We analysed 3 recordings of 3 subjects (80 min). "
        "We left out 1 further subject (no heartbeat)."
    )
    assert "leave out 1 event" in text
    assert "In 3 recordings, the beats came from a list" in text
    assert "Pan-Tompkins" not in text and "sham" not in text and "Controls" not in text
    assert "Left out of the study: S1 (no heartbeat)." in cautions(damaged)


def test_heart_rates_and_their_change_from_the_calm_stages():
    results = study({"hbm": guessing}, 2, beats={"S0": heartbeats(10), "S1": heartbeats(20)})
    stages = results.tables["manipulation"]
    assert list(stages["heart_rate_change_bpm"]) == pytest.approx([0, 15, 0, 15], abs=0.2)
    assert list(results.rows("dataset")["heart_rate_bpm"]) == pytest.approx([60, 75], abs=0.2)
    assert results.tables["stages"]["longest_hole_s"].min() == 0
    assert (
        "With 2 subjects the test could never pass" in claims(results).loc["stressor", "sentence"]
    )


def test_odd_subjects_are_flagged():
    beats = {name: heartbeats() for name in ("S0", "S1", "S2", "S3")} | {"S4": heartbeats(-5)}
    beats["S0"]["status"][::2] = MISSING_POINT
    beats["S1"]["status"][600:700] = MISSING_POINT
    beats["S2"]["rr"] *= np.random.default_rng(0).lognormal(0, 0.2, len(beats["S2"]))
    flags = {
        f.subject: f"{f.kind}: {f.text}"
        for f in flag_subjects(study({"hbm": guessing}, 5, beats=beats))
    }
    assert flags.pop("S2").startswith("An irregular rhythm")
    assert flags == {
        "S0": "Many beats rejected: 50%",
        "S1": "Beats rejected unevenly, for their rhythm or their waves, which biases a score: "
        "21% under stress, 0% outside it",
        "S4": "A slower heart under stress, so check the stage times: by 5 bpm",
    }


def test_the_published_pair_is_primary_whoever_else_runs():
    results = study({"heart_rate": seeing(9), "hbm": guessing, "whrv": guessing}, 3)
    primary = results.tables["differences"].query("primary")
    assert set(zip(primary["method"], primary["versus"], strict=True)) == {("hbm", "whrv")}


def test_to_beat_a_control_that_is_below_chance_is_not_enough():
    found = claims(study({"hbm": always_on}, control={PULSE: seeing(-1)}))
    assert "leads, but is not shown to beat chance" in found.loc["beats_heart_rate", "sentence"]


def test_an_answer_is_a_verdict_and_one_sentence_without_statistics(clear):
    for summary in claims(clear).drop("caution")["summary"]:
        assert ". " not in summary and "[" not in summary and "p =" not in summary
    assert "a miss counts as the event's length" in claims(clear).loc["detects", "summary"]


@pytest.mark.parametrize(
    ("split", "verdict"),
    [("blocked", "Yes, HBM, for personal models only."), ("subject", "Yes, HBM.")],
)
def test_a_yes_within_subjects_holds_for_personal_models_only(split, verdict):
    results = study({"hbm": seeing(3)}, 8, [split], control={"clock": guessing})
    assert claims(results).loc["timetable", "verdict"] == verdict


def test_movement_that_is_surely_but_hardly_above_chance_gets_no_caution():
    results = study({"hbm": guessing}, control={"motion": seeing(0.15)})
    assert results.row("controls", control="motion")["auroc_low"] > 0.5
    assert "Movement" not in cautions(results)


def test_a_score_of_few_levels_gets_a_caution(clear):
    assert "at most 5 different scores for 2 of 2" in cautions(study({"hbm": always_on}, 2))
    assert "different scores" not in cautions(clear)


@pytest.mark.parametrize(
    ("count", "mean", "sd", "said"),
    [
        (7, 0, 30, ""),
        (20, 15, 30, ""),
        (20, -15, 30, ""),
        (20, 0, 1, "These subjects would probably have shown a difference of 3 bpm."),
        # At an SD of 6.2 it takes 37, and the SD's interval is 0.76 to 1.46 times itself.
        (20, 0, 6, "it would take roughly 23 to 76 subjects to show a difference of 3 bpm."),
    ],
)
def test_the_subjects_needed_are_given_only_where_they_can_be_known(count, mean, sd, said):
    differences = mean + sd * np.resize([-1.0, 1.0], count)
    text = corrected_tests({0: differences}, Statistics())[0].what_it_would_take(Unit(1, " bpm", 3))
    assert text.endswith(said) and bool(text) == bool(said)


def test_a_method_behind_a_control_is_said_to_score_so_much_less(clear):
    # The clock's AUROC is 1, and HBM's is Φ(3 / √2) = 0.98.
    assert "scores 1.00, and HBM 0.02 less on" in claims(clear).loc["timetable", "summary"]


def test_more_beats_rejected_at_rest_than_under_stress_is_uneven_too():
    beats = heartbeats()
    beats["status"][:240] = MISSING_POINT
    (flag,) = flag_subjects(study({"hbm": guessing}, 1, beats={"S0": beats}))
    assert flag.text == "0% under stress, 20% outside it"


def test_at_equal_memory_the_shorter_delay_wins_and_heart_rate_takes_its_better_form(clear):
    def entrant(method, delay_s, untrained_delay_s=np.nan):
        spread = np.linspace(0.9, 1.1, 10)
        return pd.DataFrame({
            "subject": list("ABCDEFGHIJ"), "method": method, "memory_s": 20.0, "auroc": 0.8,
            "untrained_auroc": 0.7, "budget_delay_s": delay_s * spread,
            "untrained_budget_delay_s": untrained_delay_s * spread, "chance_delay_s": 100.0,
        })  # fmt: skip

    rows = pd.concat([entrant("whrv", 40), entrant("heart_rate", 60, untrained_delay_s=20)])
    findings = replace(clear, tables=clear.tables | {"memory": rows, "memory_subjects": rows})
    answer = dict(fair_answers(findings))["memory"]
    assert answer.verdict == "Heart rate is sooner than W-HRV."
    assert answer.summary.endswith("and heart rate 0.80, and the delays 40 s and 20 s.")
