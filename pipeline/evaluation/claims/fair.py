"""What the fair contest shows: the answers of fair_claims.csv."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.evaluation.claims.evidence import Answer, Evidence, Unit, is_positive, weigh
from pipeline.evaluation.claims.findings import Findings
from pipeline.evaluation.fair_features import SINGLE_BEAT
from pipeline.evaluation.metrics import CHANCE, mean_of
from pipeline.rounding import and_listing, counted, number

QUESTIONS = {
    "memory": "Which is better at equal memory?",
    "waves": "Do the waves add to the rhythm?",
}
TITLES = {"hbm": "HBM", "whrv": "W-HRV", "heart_rate": "heart rate"}
_UNKNOWN = "Cannot tell."
_PAIRS = (("hbm", "whrv"), ("hbm", "heart_rate"), ("whrv", "heart_rate"))


def fair_answers(findings: Findings) -> Iterator[tuple[str, Answer]]:
    for question, answer in (("memory", _at_equal_memory), ("waves", _what_waves_add)):
        if question in findings.tables:
            yield question, answer(findings)
        elif question in findings.plan.analyses:
            summary = "No subject has stages that are long enough for these folds and memories."
            yield question, Answer(_UNKNOWN, summary, "Try split=subject, which needs no gap.")


def _at_equal_memory(findings: Findings) -> Answer:
    rows = findings.tables["memory_subjects"]
    methods = list(rows["method"].unique())
    counts = rows.groupby("memory_s")["method"].nunique()
    shared = [float(memory_s) for memory_s in counts.index[counts == len(methods)]]
    if len(methods) < 2 or not shared:
        return Answer(_UNKNOWN, "There is no memory at which two methods could be scored.")

    # One value for each subject and method: the mean over the memories that all methods have.
    own = rows[rows["memory_s"].isin(shared)].groupby(["method", "subject"]).mean(numeric_only=True)
    auroc = {name: _column(own, name, "auroc", 1) for name in methods}
    delay = {name: _column(own, name, "budget_delay_s", -1) for name in methods}
    pairs = [pair for pair in _PAIRS if set(pair) <= set(methods)]
    differences = {("auroc", a, b): auroc[a] - auroc[b] for a, b in pairs}
    differences |= {("delay", a, b): delay[a] - delay[b] for a, b in pairs}
    tests = weigh(differences, findings.settings.statistics)

    span = f"{min(shared):g} to {max(shared):g} s" if len(shared) > 1 else f"{shared[0]:g} s"
    scores = and_listing([f"{TITLES[n]} {number(mean_of([auroc[n]]), 2)}" for n in methods])
    delays = and_listing([f"{number(mean_of([delay[n]]), 0)} s" for n in methods])
    summary = f"Looking back {span}, the scores are {scores}, and the delays {delays}."

    details = [
        f"These are the AUROC on common seconds and the delay at the budget, as means over those "
        f"memories and {counted(rows['subject'].nunique(), 'subject')}. Heart rate counts trained "
        "or untrained, whichever does better."
    ]
    for (measure, one, other), test in tests.items():
        unit = findings.auroc_unit if measure == "auroc" else findings.delay_unit
        what = "AUROC" if measure == "auroc" else "delay"
        details.append(
            f"In {what}, {TITLES[one]} minus {TITLES[other]} is "
            f"{test.say(unit, findings.settings.seed)}."
        )
    details.append(_cost_of_memory(findings))
    if not findings.can_conclude:
        return Answer(_UNKNOWN, summary, " ".join([findings.why_no_winner, *details]))
    return Answer(_memory_verdict(findings, own, tests), summary, " ".join(details).strip())


def _column(own: pd.DataFrame, method: str, column: str, better: int) -> Floats:
    """By subject. For the heart rate it is the better of its trained and untrained form."""
    trained = np.asarray(own.loc[method][column], float)
    if method != "heart_rate":
        return trained
    untrained = np.asarray(own.loc[method][f"untrained_{column}"], float)
    if better * mean_of([untrained]) > better * mean_of([trained]):
        return untrained
    return trained


def _memory_verdict(
    findings: Findings, own: pd.DataFrame, tests: dict[tuple[str, str, str], Evidence]
) -> str:
    """Each lead whose test passes, if the leader is also above chance."""
    statistics = findings.settings.statistics
    beaten: dict[tuple[str, str], list[str]] = {}
    for (measure, one, other), test in tests.items():
        if test.sign == 0:
            continue
        first_leads = test.sign > 0 if measure == "auroc" else test.sign < 0
        leader, loser = (one, other) if first_leads else (other, one)
        if measure == "auroc":
            over_chance = _column(own, leader, "auroc", 1) - CHANCE
        else:
            chance = np.asarray(own.loc[leader]["chance_delay_s"], float)
            over_chance = chance - _column(own, leader, "budget_delay_s", -1)
        if is_positive(over_chance, statistics):
            how = "scores higher than" if measure == "auroc" else "is sooner than"
            beaten.setdefault((leader, how), []).append(TITLES[loser])
    if not beaten:
        return "Cannot tell them apart."
    text = "; ".join(
        f"{TITLES[leader]} {how} {and_listing(losers)}" for (leader, how), losers in beaten.items()
    )
    return f"{text[0].upper()}{text[1:]}."


def _cost_of_memory(findings: Findings) -> str:
    rows = findings.rows("memory", method="hbm").set_index("memory_s")
    if len(rows) < 2 or SINGLE_BEAT not in rows.index:
        return ""
    single, longest = rows.loc[SINGLE_BEAT], rows.loc[rows.index.max()]
    return (
        f"From single beats to {rows.index.max():g} s, HBM's AUROC goes from "
        f"{single['auroc']:.2f} to {longest['auroc']:.2f}, and its delay from "
        f"{single['budget_delay_s']:.0f} s to {longest['budget_delay_s']:.0f} s."
    )


def _what_waves_add(findings: Findings) -> Answer:
    statistics, seed = findings.settings.statistics, findings.settings.seed
    rows = findings.tables["waves_subjects"]
    own = rows[rows["features"] == "rhythm_and_waves"]
    gains = own["gain"].to_numpy(float)
    sham_gains = own["sham_gain"].to_numpy(float)
    has_sham = bool(np.isfinite(sham_gains).any())
    gain = weigh({"gain": gains}, statistics)["gain"]
    unit = Unit(3, "", statistics.meaningful_auroc, largest=1)

    with_waves = float(own["auroc"].mean())
    summary = (
        f"The rhythm's own history scores {number(with_waves - gain.mean, 2)}, and "
        f"{number(with_waves, 2)} with the four wave intervals"
    )
    details = [f"The gain in AUROC is {gain.say(unit, seed)}, in {counted(len(own), 'subject')}."]
    if has_sham:
        sham_gain = mean_of([sham_gains])
        summary += f"; for a made-up event they add {number(sham_gain, 2)}"
        with_sham = counted(int(np.isfinite(sham_gains).sum()), "subject")
        details.append(
            f"For the sham event it is {number(sham_gain, 3, signed=True)}, in {with_sham}: "
            "waves also drift with time and posture."
        )
    else:
        details.append("No sham event was scored, so drift with time and posture is not ruled out.")

    if not findings.can_conclude:
        verdict = _UNKNOWN
        details.append(findings.why_no_winner)
    elif has_sham and 0 < gain.mean <= mean_of([sham_gains]):
        verdict = "No more than for a made-up event."
    elif gain.sign > 0 and has_sham and not is_positive(gains - sham_gains, statistics):
        verdict = "They add, but not clearly more than for a made-up event."
    elif gain.sign > 0:
        verdict = "Only slightly." if gain.mean < unit.meaningful else "Yes."
    elif gain.sign < 0 or statistics.interval(gains, seed)[2] < unit.meaningful:
        verdict = "No."
    else:
        verdict = _UNKNOWN
        details.append(gain.what_it_would_take(unit))
    return Answer(verdict, f"{summary}.", " ".join(details).strip())
