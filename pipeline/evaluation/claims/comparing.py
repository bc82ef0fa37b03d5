"""The answers that compare methods with each other and with the controls, in plain words."""

from collections.abc import Iterator
from math import inf, isnan

from pipeline.evaluation.claims.contest import AUROC, DELAY, Criterion, Variant
from pipeline.evaluation.claims.evidence import Answer, Unit
from pipeline.evaluation.claims.findings import Findings
from pipeline.evaluation.controls import CalibratedHeartRate, Clock, Control
from pipeline.evaluation.metrics import mean_of
from pipeline.evaluation.splits.by_subject import BySubject
from pipeline.rounding import and_listing

_UNKNOWN = "Cannot tell."
_LEAKY = "Cannot tell. These folds leak."
_PERSONAL = (
    "Each model was trained on the person whom it scores; split=subject shows whether it holds for "
    "people never seen."
)
_MOST_NAMED = 3


def localises(findings: Findings) -> Answer:
    contest, unit = findings.contest, findings.auroc_unit
    scores = {
        variant: f"{unit.say(contest.mean(variant, AUROC.column))} for {findings.name(variant)}"
        + _if_fewer(findings, variant)
        for variant in _best_first(findings, AUROC)
    }
    listed = list(scores.values())
    summary = (
        f"On a scale from 0.5 (a coin toss) to 1, the score is {and_listing(listed[:_MOST_NAMED])}."
    )
    figures = "That is the AUROC, second by second."
    if len(listed) > _MOST_NAMED:
        figures += f" It is {and_listing(listed[_MOST_NAMED:])}."
    return _between_methods(findings, AUROC, unit, summary, figures)


def detects(findings: Findings) -> Answer:
    contest, unit = findings.contest, findings.delay_unit
    delays = {v: contest.mean(v, DELAY.column) for v in _best_first(findings, DELAY)}
    delays = {variant: delay for variant, delay in delays.items() if not isnan(delay)}
    if not delays:
        return Answer(_UNKNOWN, "No scored event has a usable signal.")
    soonest = [f"{unit.say(delay)} for {findings.name(v)}" for v, delay in delays.items()]
    summary = (
        f"With equally few false alarms, the wait is {and_listing(soonest[:_MOST_NAMED])}, where a "
        "miss counts as the event's length."
    )
    each = [
        f"{findings.name(variant)} takes {unit.say(delay)} (by chance "
        f"{unit.say(contest.mean(variant, 'chance_delay_s'))}) and catches "
        f"{contest.mean(variant, 'budget_caught_percent'):.0f}% of events (by chance "
        f"{contest.mean(variant, 'chance_caught_percent'):.0f}%)"
        for variant, delay in delays.items()
    ]
    budget = f"{findings.settings.detection.budget_percent:g}%"
    figures = f"With false alarms in at most {budget} of non-stress minutes, {'; '.join(each)}."
    return _between_methods(findings, DELAY, unit, summary, figures)


def beats_heart_rate(findings: Findings) -> Answer:
    return _against_control(findings, CalibratedHeartRate(), "Heart rate alone", "")


def timetable(findings: Findings) -> Answer:
    return _against_control(
        findings,
        Clock(),
        "A clock that knows only the time",
        "That does not prove that a method uses time; a cohort with another timetable can tell.",
    )


def _best_first(findings: Findings, criterion: Criterion) -> list[Variant]:
    contest = findings.contest

    def shortfall(variant: Variant) -> float:
        mean = contest.mean(variant, criterion.column)
        return inf if isnan(mean) else -criterion.better * mean

    return sorted(contest.variants(contest.rivals), key=shortfall)


def _between_methods(
    findings: Findings, criterion: Criterion, unit: Unit, summary: str, figures: str
) -> Answer:
    contest = findings.contest
    if not findings.can_conclude:
        return Answer(_LEAKY, summary, _joined(findings.why_no_winner, figures))
    if len(contest.rivals) < 2:
        return Answer("Only one method was scored, so there is no comparison.", summary, figures)
    tests = {(a, b): test for (on, a, b), test in contest.primary.items() if on == criterion}
    telling = sorted(tests, key=lambda pair: 2.0 if isnan(p := tests[pair].plain_p) else p)
    shown = [pair for pair in tests if pair in telling[:_MOST_NAMED]]
    differences = [
        f"{findings.name(one)} minus {findings.name(other)} is "
        f"{tests[one, other].say(unit, findings.settings.seed)}."
        for one, other in shown
        if len(tests[one, other].differences)
    ]
    if winner := contest.winner(criterion):
        beaten = [worse for better, worse in contest.leads(criterion) if better == winner]
        others = [v for v in contest.variants(contest.rivals) if v.method != winner.method]
        verdict = findings.name(winner)
        if len(beaten) < len(others):
            names = and_listing([findings.name(variant) for variant in beaten])
            verdict += f", but that is shown only against {names}"
        return Answer(f"{verdict}.", summary, _joined(figures, *differences), winner)
    leaders = dict.fromkeys(better for better, _ in contest.leads(criterion))
    hardest = max(tests.values(), key=lambda t: t.differences.std() if len(t.differences) else -1)
    details = _joined(
        figures,
        *differences,
        *_why_no_win(findings, list(leaders), criterion, unit),
        hardest.what_it_would_take(unit),
    )
    return Answer("Cannot tell them apart.", summary, details)


def _against_control(findings: Findings, control: Control, name: str, if_unbeaten: str) -> Answer:
    contest, unit = findings.contest, findings.auroc_unit
    row = findings.row("controls", control=control.kind, split=findings.lead_split)
    if row is None:
        return Answer(_UNKNOWN, f"The control {control.kind} was not scored.")
    summary = f"{name} scores {unit.say(row['auroc'])}"
    figure = f"{control.title} has an AUROC of {unit.say(row['auroc'])}"
    if control.needs_labels and findings.plan.model:
        figure += f" with {BySubject.title}"
    elif control.needs_labels:
        figure += f" with {findings.split_title(findings.lead_split)}"
    elif not isnan(row["budget_delay_s"]):
        figure += f", and takes {row['budget_delay_s']:.0f} s to find stress"
    figure += "."
    if not findings.can_conclude:
        return Answer(_LEAKY, f"{summary}.", _joined(findings.why_no_winner, figure))
    if not (leads := contest.against(control.kind)):
        return Answer(_UNKNOWN, f"{summary}, but no method is free of leaks here.", figure)

    winner = contest.winner_against(control.kind)
    best = winner or contest.best(leads, f"over_{control.kind}")
    summary += f", and {findings.name(best)} {_more_or_less(leads[best].mean, unit)}"
    summary += " on the seconds that they share."
    which = ", which does best," if len(leads) > 1 else ""
    lead = (
        f"On the same seconds, {findings.name(best)}{which} "
        f"differs from it by {leads[best].say(unit, findings.settings.seed)}."
    )
    if winner and findings.settings.split[findings.lead_split].within_subject:
        verdict = f"Yes, {findings.name(winner)}, for personal models only."
        return Answer(verdict, summary, _joined(figure, lead, _PERSONAL), winner)
    if winner:
        return Answer(f"Yes, {findings.name(winner)}.", summary, _joined(figure, lead), winner)
    if all(evidence.sign < 0 for evidence in leads.values()):
        return Answer("No.", summary, _joined(figure, lead, if_unbeaten))
    leaders = [best] if leads[best].sign > 0 else []
    doubts = _why_no_win(findings, leaders, AUROC, unit)
    needed = leads[best].what_it_would_take(unit)
    return Answer(_UNKNOWN, summary, _joined(figure, lead, *doubts, if_unbeaten, needed))


def _more_or_less(difference: float, unit: Unit) -> str:
    if round(difference, unit.digits) == 0:
        return "about the same"
    return f"{unit.say(abs(difference))} {'more' if difference > 0 else 'less'}"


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


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
