"""What the fair contest shows: the two answers of fair_claims.csv.

The first compares HBM, W-HRV and the heart rate when all look back equally far. The second says
whether the intervals between a beat's waves add anything to the history of the rhythm.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.evaluation.claims.contest import (
    Evidence,
    Unit,
    corrected_tests,
    is_positive,
    single_test,
)
from pipeline.evaluation.claims.findings import CANNOT_TELL, Answer, Findings, join_sentences
from pipeline.evaluation.fair_features import SINGLE_BEAT
from pipeline.evaluation.metrics import CHANCE, mean_of
from pipeline.rounding import and_listing, counted, number

FAIR_QUESTIONS = {
    "memory": "Which is better at equal memory?",
    "waves": "Do the waves add to the rhythm?",
}
_TITLES = {"hbm": "HBM", "whrv": "W-HRV", "heart_rate": "heart rate"}


def fair_answers(findings: Findings) -> Iterator[tuple[str, Answer]]:
    """Give the name and the answer of each of the two analyses that the study asked for."""
    for question, answer in (("memory", _at_equal_memory), ("waves", _what_waves_add)):
        if question in findings.tables:
            yield question, answer(findings)
        elif question in findings.plan.analyses:
            summary = "No subject has stages that are long enough for these folds and memories."
            yield question, Answer(CANNOT_TELL, summary, "Try split=subject, which needs no gap.")


# Which is better at equal memory?


class _Measure(NamedTuple):
    column: str
    title: str
    better: int
    """This is 1 if more is better, and -1 if less is."""
    leads_in_words: str


_AUROC = _Measure("auroc", "AUROC", 1, "scores higher than")
_DELAY = _Measure("budget_delay_s", "delay", -1, "is sooner than")


def _at_equal_memory(findings: Findings) -> Answer:
    rows = findings.tables["memory_subjects"]
    methods = list(rows["method"].unique())
    methods_at_memory = rows.groupby("memory_s")["method"].nunique()
    shared_s = list(methods_at_memory.index[methods_at_memory == len(methods)])
    if len(methods) < 2 or not shared_s:
        return Answer(CANNOT_TELL, "There is no memory at which two methods could be scored.")

    # Each method and subject gets one row: the mean over the memories that all methods have.
    shared_rows = rows[rows["memory_s"].isin(shared_s)]
    means = shared_rows.groupby(["method", "subject"]).mean(numeric_only=True)
    pairs = list(combinations([method for method in _TITLES if method in methods], 2))
    differences = {}
    for measure in (_AUROC, _DELAY):
        for first, second in pairs:
            difference = _values(means, first, measure) - _values(means, second, measure)
            differences[measure, first, second] = difference
    tests = corrected_tests(differences, findings.settings.statistics)

    details = [
        "These are the AUROC on common seconds and the delay at the budget, as means over those "
        f"memories and {counted(rows['subject'].nunique(), 'subject')}. Heart rate counts trained "
        "or untrained, whichever does better."
    ]
    for (measure, first, second), evidence in tests.items():
        unit = findings.auroc_unit if measure == _AUROC else findings.delay_unit
        details.append(
            f"In {measure.title}, {_TITLES[first]} minus {_TITLES[second]} is "
            f"{evidence.in_words(unit, findings.settings.seed)}."
        )
    details.append(_cost_of_memory(findings))

    summary = _memory_summary(means, methods, shared_s)
    if not findings.can_conclude:
        return Answer(CANNOT_TELL, summary, " ".join([findings.why_no_winner, *details]))
    return Answer(_memory_verdict(findings, means, tests), summary, join_sentences(*details))


def _values(means: pd.DataFrame, method: str, measure: _Measure) -> Floats:
    """Return each subject's value. The heart rate counts trained or not, whichever does better."""
    trained = np.asarray(means.loc[method][measure.column], float)
    if method != "heart_rate":
        return trained
    untrained = np.asarray(means.loc[method][f"untrained_{measure.column}"], float)
    if measure.better * mean_of([untrained]) > measure.better * mean_of([trained]):
        return untrained
    return trained


def _memory_summary(means: pd.DataFrame, methods: list[str], memories_s: list[float]) -> str:
    if len(memories_s) > 1:
        span = f"{min(memories_s):g} to {max(memories_s):g} s"
    else:
        span = f"{memories_s[0]:g} s"
    scores = []
    delays = []
    for method in methods:
        auroc = mean_of([_values(means, method, _AUROC)])
        delay_s = mean_of([_values(means, method, _DELAY)])
        scores.append(f"{_TITLES[method]} {number(auroc, 2)}")
        delays.append(f"{number(delay_s, 0)} s")
    return (
        f"Looking back {span}, the scores are {and_listing(scores)}, and the delays "
        f"{and_listing(delays)}."
    )


def _memory_verdict(
    findings: Findings, means: pd.DataFrame, tests: dict[tuple[_Measure, str, str], Evidence]
) -> str:
    """Name each lead whose test passes, if the leader is also above chance."""
    beaten = defaultdict(list)
    for (measure, first, second), evidence in tests.items():
        if evidence.sign == 0:
            continue
        if evidence.sign == measure.better:
            leader, loser = first, second
        else:
            leader, loser = second, first
        if is_positive(_lead_over_chance(means, leader, measure), findings.settings.statistics):
            beaten[leader, measure].append(_TITLES[loser])
    if not beaten:
        return "Cannot tell them apart."
    text = "; ".join(
        f"{_TITLES[leader]} {measure.leads_in_words} {and_listing(losers)}"
        for (leader, measure), losers in beaten.items()
    )
    return f"{text[0].upper()}{text[1:]}."


def _lead_over_chance(means: pd.DataFrame, method: str, measure: _Measure) -> Floats:
    if measure == _AUROC:
        return _values(means, method, _AUROC) - CHANCE
    chance_delay_s: Floats = np.asarray(means.loc[method]["chance_delay_s"], float)
    return chance_delay_s - _values(means, method, _DELAY)


def _cost_of_memory(findings: Findings) -> str:
    rows = findings.rows("memory", method="hbm").set_index("memory_s")
    if len(rows) < 2 or SINGLE_BEAT not in rows.index:
        return ""
    longest_s = rows.index.max()
    single = rows.loc[SINGLE_BEAT]
    longest = rows.loc[longest_s]
    return (
        f"From single beats to {longest_s:g} s, HBM's AUROC goes from "
        f"{single['auroc']:.2f} to {longest['auroc']:.2f}, and its delay from "
        f"{single['budget_delay_s']:.0f} s to {longest['budget_delay_s']:.0f} s."
    )


# Do the waves add to the rhythm?


def _what_waves_add(findings: Findings) -> Answer:
    statistics = findings.settings.statistics
    seed = findings.settings.seed
    unit = Unit(digits=3, suffix="", meaningful=statistics.meaningful_auroc, largest=1)

    rows = findings.tables["waves_subjects"]
    rows = rows[rows["features"] == "rhythm_and_waves"]
    gains = rows["gain"].to_numpy(float)
    gain = single_test(gains, statistics)
    sham_gains = rows["sham_gain"].to_numpy(float)
    sham_gain = mean_of([sham_gains])
    subjects_with_sham = int(np.isfinite(sham_gains).sum())
    has_sham = subjects_with_sham > 0

    with_waves = float(rows["auroc"].mean())
    summary = (
        f"The rhythm's own history scores {number(with_waves - gain.mean, 2)}, and "
        f"{number(with_waves, 2)} with the four wave intervals"
    )
    details = [
        f"The gain in AUROC is {gain.in_words(unit, seed)}, in {counted(len(rows), 'subject')}."
    ]
    if has_sham:
        summary += f"; for a made-up event they add {number(sham_gain, 2)}"
        details.append(
            f"For the sham event it is {number(sham_gain, 3, signed=True)}, in "
            f"{counted(subjects_with_sham, 'subject')}: waves also drift with time and posture."
        )
    else:
        details.append("No sham event was scored, so drift with time and posture is not ruled out.")

    if not findings.can_conclude:
        verdict = CANNOT_TELL
        details.append(findings.why_no_winner)
    elif has_sham and 0 < gain.mean <= sham_gain:
        verdict = "No more than for a made-up event."
    elif gain.sign > 0 and has_sham and not is_positive(gains - sham_gains, statistics):
        verdict = "They add, but not clearly more than for a made-up event."
    elif gain.sign > 0:
        verdict = "Only slightly." if gain.mean < unit.meaningful else "Yes."
    elif gain.rules_out_a_rise(unit, seed):
        verdict = "No."
    else:
        verdict = CANNOT_TELL
        details.append(gain.what_it_would_take(unit))
    return Answer(verdict, f"{summary}.", join_sentences(*details))
