"""The answers that compare methods with each other and with the controls, in plain words."""

from collections.abc import Iterator
from math import isnan
from typing import NamedTuple

from pipeline.evaluation.claims.contest import AUROC, DELAY, Criterion, Variant
from pipeline.evaluation.claims.evidence import Unit
from pipeline.evaluation.claims.findings import Findings
from pipeline.evaluation.controls.clock import Clock
from pipeline.evaluation.controls.contract import Control
from pipeline.evaluation.controls.heart_rate import CalibratedHeartRate
from pipeline.evaluation.measures.budget import Budget
from pipeline.evaluation.metrics import mean_of
from pipeline.evaluation.splits.subject import BySubject

_UNKNOWN = "Cannot tell."
_MOST_COMPARISONS = 3


class Answer(NamedTuple):
    winner: Variant | None
    sentence: str


def localises(findings: Findings) -> Answer:
    contest, unit = findings.contest, findings.auroc_unit
    scores = _and(
        [
            f"{unit.say(contest.mean(variant, AUROC.column))} for {findings.name(variant)}"
            + _if_fewer(findings, variant)
            for variant in contest.variants(contest.rivals)
        ]
    )
    return _between_methods(findings, AUROC, unit, f"Second by second, the AUROC is {scores}.")


def detects(findings: Findings) -> Answer:
    contest, settings = findings.contest, findings.settings
    unit = Unit(0, " s", settings.statistics.meaningful_delay_s)
    delays = [
        f"{findings.name(variant)} takes {unit.say(delay)} (by chance "
        f"{unit.say(contest.mean(variant, 'chance_delay_s'))}) and catches "
        f"{contest.mean(variant, 'budget_caught_percent'):.0f}% of events"
        for variant in contest.variants(contest.rivals)
        if not isnan(delay := contest.mean(variant, DELAY.column))
    ]
    if not delays:
        return Answer(None, f"{_UNKNOWN} No scored event has a usable signal.")
    budget = f"{settings.detection.measure(Budget).budget_percent:g}%"
    figures = f"With false alarms in at most {budget} of non-stress minutes, {'; '.join(delays)}."
    return _between_methods(findings, DELAY, unit, figures)


def beats_heart_rate(findings: Findings) -> Answer:
    return _against_control(findings, CalibratedHeartRate(), "")


def timetable(findings: Findings) -> Answer:
    return _against_control(
        findings,
        Clock(),
        "That does not prove that a method uses time; a cohort with another timetable can tell.",
    )


def _between_methods(findings: Findings, criterion: Criterion, unit: Unit, figures: str) -> Answer:
    contest = findings.contest
    if not findings.can_conclude:
        return _answer(None, _UNKNOWN, _leaky(findings), figures)
    if len(contest.rivals) < 2:
        return _answer(None, "Only one method was scored, so there is no comparison.", figures)
    tests = {(a, b): test for (on, a, b), test in contest.primary.items() if on == criterion}
    telling = sorted(tests, key=lambda pair: 2.0 if isnan(p := tests[pair].plain_p) else p)
    shown = [pair for pair in tests if pair in telling[:_MOST_COMPARISONS]]
    differences = [
        f"{findings.name(one)} minus {findings.name(other)} is "
        f"{tests[one, other].say(unit, findings.settings.seed)}."
        for one, other in shown
        if len(tests[one, other].differences)
    ]
    if winner := contest.winner(criterion):
        beaten = [worse for better, worse in contest.leads(criterion) if better == winner]
        others = [v for v in contest.variants(contest.rivals) if v.method != winner.method]
        only = f", but that is shown only against {_and([findings.name(v) for v in beaten])}"
        verdict = findings.name(winner) + only * (len(beaten) < len(others)) + "."
        return _answer(winner, verdict, figures, *differences)
    leaders = dict.fromkeys(better for better, _ in contest.leads(criterion))
    hardest = max(tests.values(), key=lambda t: t.differences.std() if len(t.differences) else -1)
    return _answer(
        None, "Cannot tell them apart.", figures, *differences,
        *_why_no_win(findings, list(leaders), criterion, unit), hardest.what_it_would_take(unit),
    )  # fmt: skip


def _against_control(findings: Findings, control: Control, if_unbeaten: str) -> Answer:
    contest, unit = findings.contest, findings.auroc_unit
    row = findings.row("controls", control=control.kind, split=findings.lead_split)
    if row is None:
        return _answer(None, _UNKNOWN, f"The control {control.kind} was not scored.")
    figure = f"{control.title} has an AUROC of {unit.say(row['auroc'])}"
    folds = BySubject.title if findings.plan.model else findings.split_title(findings.lead_split)
    figure += f" with {folds}" * control.needs_labels
    if not (control.needs_labels or isnan(row["budget_delay_s"])):
        figure += f", and takes {row['budget_delay_s']:.0f} s to find stress"
    figure += "."
    if not findings.can_conclude:
        return _answer(None, _UNKNOWN, _leaky(findings), figure)
    if not (leads := contest.against(control.kind)):
        return _answer(None, _UNKNOWN, figure, "No method is free of leaks under this split.")
    winner = contest.winner_against(control.kind)
    best = winner or contest.best(leads, f"over_{control.kind}")
    lead = (
        f"On the same seconds, {findings.name(best)}{', which does best,' * (len(leads) > 1)} "
        f"differs from it by {leads[best].say(unit, findings.settings.seed)}."
    )
    if winner:
        return _answer(winner, f"Yes, {findings.name(winner)}.", figure, lead)
    if all(evidence.sign < 0 for evidence in leads.values()):
        return _answer(None, "No.", figure, lead, if_unbeaten)
    doubts = _why_no_win(findings, [best] * (leads[best].sign > 0), AUROC, unit)
    needed = leads[best].what_it_would_take(unit)
    return _answer(None, _UNKNOWN, figure, lead, *doubts, if_unbeaten, needed)


def _why_no_win(
    findings: Findings, leaders: list[Variant], criterion: Criterion, unit: Unit
) -> Iterator[str]:
    contest = findings.contest
    for variant in leaders:
        if variant.method in contest.leaking:
            yield f"{findings.name(variant)} leads, but its score is not free of leaks."
        elif not contest.is_above_chance(variant, criterion):
            chance = unit.say(mean_of([contest.chance(variant, criterion)]))
            yield f"{findings.name(variant)} leads, but is not shown to beat chance ({chance})."


def _if_fewer(findings: Findings, variant: Variant) -> str:
    """Means over different people must not pass for a comparison."""
    values = findings.contest.values(variant, AUROC.column)
    count = sum(not isnan(value) for value in values)
    return f" (n = {count})" * (count < len(values))


def _leaky(findings: Findings) -> str:
    return (
        f"With {findings.split_title(findings.lead_split)}, a model may train on the neighbours "
        "of what it is tested on, so no winner is named; add split=blocked."
    )


def _answer(winner: Variant | None, *sentences: str) -> Answer:
    return Answer(winner, " ".join(filter(None, sentences)))


def _and(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
