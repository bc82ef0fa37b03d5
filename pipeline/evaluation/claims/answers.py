"""The questions that a reader asks first, each answered in a row of claims.csv.

An answer has a verdict, one plain sentence, and then the statistics. Who wins is decided in
contest.py. This file puts that into words.
"""

from math import isnan

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.claims.cautions import cautions
from pipeline.evaluation.claims.contest import (
    AUROC,
    DELAY,
    Comparison,
    Criterion,
    Evidence,
    Unit,
    Variant,
    single_test,
)
from pipeline.evaluation.claims.fair_answers import fair_answers
from pipeline.evaluation.claims.findings import (
    CANNOT_TELL,
    Answer,
    Findings,
    join_sentences,
    records,
)
from pipeline.evaluation.claims.placebo_answers import (
    stressor_between_conditions,
    timetable_between_arms,
)
from pipeline.evaluation.controls import CalibratedHeartRate, Clock, Control
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.evaluation.metrics import mean_of
from pipeline.evaluation.splits.by_subject import BySubject
from pipeline.evaluation.statistics import fewest_subjects
from pipeline.rounding import and_listing, counted, number

QUESTIONS = {
    "stressor": "Did the stressor work?",
    "localises": "Which method finds stress better?",
    "detects": "Which finds it sooner?",
    "beats_heart_rate": "Does any beat heart rate alone?",
    "timetable": "Can this cohort tell it from the timetable?",
    "caution": "What should I look at before I trust this?",
}
DIFFERENCE_KEY = (
    "group", "split", "basis", "metric", "method", "smoothing", "versus", "versus_smoothing",
)  # fmt: skip
"""These columns together identify a row of differences.csv."""
_FOLDS_LEAK = "Cannot tell. These folds leak."
_MOST_NAMED = 3


def with_claims(findings: Findings) -> dict[str, pd.DataFrame]:
    """Return the study's tables, with the claims added and the primary comparisons marked."""
    tables = dict(findings.tables)
    tables["claims"] = _claims_table(findings)
    tables["differences"] = _with_primary_marked(findings)
    fair_rows = [
        {"question": question, **_text_columns(answer)}
        for question, answer in fair_answers(findings)
    ]
    if fair_rows:
        tables["fair_claims"] = pd.DataFrame(fair_rows)
    return tables


def _claims_table(findings: Findings) -> pd.DataFrame:
    split = findings.lead_split
    rows = [
        _claim(
            "stressor",
            "",
            stressor_between_conditions(findings) or _did_the_stressor_work(findings),
        ),
        _claim("localises", split, _which_is_better(findings)),
        _claim("detects", split, _which_is_sooner(findings)),
        _claim("beats_heart_rate", split, _against_heart_rate(findings)),
        _claim(
            "timetable", split, timetable_between_arms(findings) or _against_the_clock(findings)
        ),
    ]
    sentences = list(cautions(findings))
    if not sentences:
        sentences = ["Nothing stands out in the checks of this run."]
    for sentence in sentences:
        rows.append(_claim("caution", "", Answer("", sentence)))
    return pd.DataFrame(rows).astype({"smoothing": "Int64"})


def _claim(question: str, split: str, answer: Answer) -> Row:
    row: Row = {"question": question, "split": split, "winner": "", "smoothing": None}
    if answer.winner:
        row["winner"] = answer.winner.method
        row["smoothing"] = answer.winner.smoothing
    return row | _text_columns(answer)


def _text_columns(answer: Answer) -> Row:
    return {
        "sentence": answer.sentence,
        "verdict": answer.verdict,
        "summary": answer.summary,
        "details": answer.details,
    }


def _with_primary_marked(findings: Findings) -> pd.DataFrame:
    """Return differences.csv with the columns `primary` and `p_primary`."""
    corrected_p = {}
    if findings.can_conclude:
        for (criterion, first, second), evidence in findings.contest.primary.items():
            measure = (EVERYONE, findings.lead_split, criterion.basis, criterion.metric)
            # The table may have the pair either way round.
            corrected_p[(*measure, *first, *second)] = evidence.p
            corrected_p[(*measure, *second, *first)] = evidence.p
    table = findings.tables["differences"]
    keys = [tuple(row.values()) for row in records(table[list(DIFFERENCE_KEY)])]
    return table.assign(
        primary=np.array([key in corrected_p for key in keys], bool),
        p_primary=np.array([corrected_p.get(key, np.nan) for key in keys], float),
    )


# Did the stressor work?


def _did_the_stressor_work(findings: Findings) -> Answer:
    statistics = findings.settings.statistics
    seed = findings.settings.seed
    unit = Unit(digits=1, suffix=" bpm", meaningful=statistics.meaningful_bpm)

    sums = findings.tables["beats"].groupby(["subject", "label"])[["nn_intervals", "nn_s"]].sum()
    rates_bpm = 60 * sums["nn_intervals"] / sums["nn_s"].replace(0, np.nan)
    rises_bpm = np.asarray(_stress_minus_non_stress(rates_bpm), float)
    if len(rises_bpm) == 0:
        return Answer(CANNOT_TELL, "No subject has normal beats both under stress and outside it.")

    rise = single_test(rises_bpm, statistics)
    is_slight = rise.mean < unit.meaningful
    if rise.sign > 0:
        verdict = "Only slightly." if is_slight else "Yes."
    elif rise.rules_out_a_rise(unit, seed):
        verdict = "No."
    else:
        verdict = CANNOT_TELL

    higher = int((rises_bpm > 0).sum())
    direction = "rose" if rise.mean >= 0 else "fell"
    summary = (
        f"The heart rate was higher under stress in {higher} of "
        f"{counted(len(rises_bpm), 'subject')}, and {direction} by {number(abs(rise.mean), 1)} bpm "
        "on average."
    )

    details = [f"Stress minus non-stress is {rise.in_words(unit, seed)}."]
    if is_slight:
        details.append("With so little response, there is little to detect.")
    if verdict == CANNOT_TELL and len(rises_bpm) < fewest_subjects(statistics.level):
        summary = join_sentences(summary, rise.what_it_would_take(unit))
    elif verdict == CANNOT_TELL:
        details.append(rise.what_it_would_take(unit))
    ratings = findings.tables["stages"].groupby(["subject", "label"])["vas"].mean()
    rating_rises = _stress_minus_non_stress(ratings)
    if len(rating_rises):
        rated_higher = int((rating_rises > 0).sum())
        details.append(f"{rated_higher} of {len(rating_rises)} rated their stress higher.")
    return Answer(verdict, summary, join_sentences(*details))


def _stress_minus_non_stress(by_subject_and_label: "pd.Series[float]") -> "pd.Series[float]":
    """Return the difference of each subject who has a value under both labels."""
    table = by_subject_and_label.unstack().reindex(columns=["stress", "non-stress"])
    return (table["stress"] - table["non-stress"]).dropna()


# Which method is better, and which is sooner?


def _which_is_better(findings: Findings) -> Answer:
    contest = findings.contest
    unit = findings.auroc_unit
    scores = {}
    for variant in _rivals_best_first(findings, AUROC):
        score = f"{unit.format(contest.mean(variant, AUROC.column))} for {findings.name(variant)}"
        # A mean over fewer subjects says so, or it would pass for one over the same people.
        is_missing = np.isnan(contest.values(variant, AUROC.column))
        if is_missing.any():
            score += f" (n = {np.count_nonzero(~is_missing)})"
        scores[variant] = score

    named, others = _for_summary_and_details(findings, scores)
    summary = f"On a scale from 0.5 (a coin toss) to 1, the score is {and_listing(named)}."
    figures = "That is the AUROC, second by second."
    if others:
        figures += f" It is {and_listing(others)}."
    outside = [findings.title(name) for name in findings.methods if name not in contest.rivals]
    if findings.settings.primary and outside:
        figures += f" No tested primary pair has {and_listing(outside)}, for which see Table II."
    return _between_methods(findings, AUROC, unit, summary, figures)


def _which_is_sooner(findings: Findings) -> Answer:
    contest = findings.contest
    unit = findings.delay_unit
    waits = {}
    beside_chance = []
    for variant in _rivals_best_first(findings, DELAY):
        delay_s = contest.mean(variant, DELAY.column)
        if isnan(delay_s):
            continue
        waits[variant] = f"{unit.format(delay_s)} for {findings.name(variant)}"
        beside_chance.append(
            f"{findings.name(variant)} takes {unit.format(delay_s)} (by chance "
            f"{unit.format(contest.mean(variant, 'chance_delay_s'))}) and catches "
            f"{contest.mean(variant, 'budget_caught_percent'):.0f}% of events (by chance "
            f"{contest.mean(variant, 'chance_caught_percent'):.0f}%)"
        )
    if not waits:
        return Answer(CANNOT_TELL, "No scored event has a usable signal.")

    named, _ = _for_summary_and_details(findings, waits)
    summary = (
        f"With equally few false alarms, the wait is {and_listing(named)}, where a miss counts as "
        "the event's length."
    )
    budget_percent = findings.settings.detection.budget_percent
    figures = (
        f"With false alarms in at most {budget_percent:g}% of non-stress minutes, "
        f"{'; '.join(beside_chance)}."
    )
    return _between_methods(findings, DELAY, unit, summary, figures)


def _rivals_best_first(findings: Findings, criterion: Criterion) -> list[Variant]:
    contest = findings.contest
    return contest.ranked(contest.variants(contest.rivals), criterion.column, criterion.better)


def _for_summary_and_details(
    findings: Findings, best_first: dict[Variant, str]
) -> tuple[list[str], list[str]]:
    """Divide the words on each variant between the summary and the details.

    The summary has the best few. If the user brought a method or chose the pairs, it also has the
    best variant of every other rival.
    """
    has_own_rival = any(findings.is_own(method) for method in findings.contest.rivals)
    names_every_rival = has_own_rival or bool(findings.settings.primary)
    named: list[str] = []
    others = []
    named_methods = set()
    for variant, words in best_first.items():
        is_missing = names_every_rival and variant.method not in named_methods
        if len(named) < _MOST_NAMED or is_missing:
            named.append(words)
            named_methods.add(variant.method)
        else:
            others.append(words)
    return named, others


def _between_methods(
    findings: Findings, criterion: Criterion, unit: Unit, summary: str, figures: str
) -> Answer:
    """Add the verdict and the tests to a question's `summary` and the `figures` behind it."""
    contest = findings.contest
    if not findings.can_conclude:
        verdict = CANNOT_TELL if findings.subjects_share_data else _FOLDS_LEAK
        return Answer(verdict, summary, join_sentences(findings.why_no_winner, figures))
    if len(contest.rivals) < 2:
        return Answer("Only one method was scored, so there is no comparison.", summary, figures)
    if not contest.pairs:
        return Answer("No primary pair was scored, so there is no comparison.", summary, figures)

    tests = {
        comparison: evidence
        for comparison, evidence in contest.primary.items()
        if comparison.criterion == criterion
    }
    details = [figures, *_clearest_differences(findings, tests, unit)]
    if winner := contest.winner(criterion):
        verdict = _winners_verdict(findings, winner, criterion)
        return Answer(verdict, summary, join_sentences(*details), winner)

    leaders = dict.fromkeys(better for better, _ in contest.leads(criterion))
    for leader in leaders:
        details.append(_why_a_lead_is_no_win(findings, leader, criterion, unit))
    noisiest = max(tests.values(), key=_spread)
    details.append(noisiest.what_it_would_take(unit))
    return Answer("Cannot tell them apart.", summary, join_sentences(*details))


def _clearest_differences(
    findings: Findings, tests: dict[Comparison, Evidence], unit: Unit
) -> list[str]:
    """Write a sentence for each of the few comparisons with the smallest p, in their own order."""

    def p_or_last(comparison: Comparison) -> float:
        p = tests[comparison].uncorrected_p
        return np.inf if isnan(p) else p

    clearest = sorted(tests, key=p_or_last)[:_MOST_NAMED]
    return [
        f"{findings.name(comparison.first)} minus {findings.name(comparison.second)} is "
        f"{evidence.in_words(unit, findings.settings.seed)}."
        for comparison, evidence in tests.items()
        if comparison in clearest and len(evidence.differences)
    ]


def _spread(evidence: Evidence) -> float:
    if len(evidence.differences) == 0:
        return -np.inf
    return float(evidence.differences.std())


def _winners_verdict(findings: Findings, winner: Variant, criterion: Criterion) -> str:
    contest = findings.contest
    beaten = [worse for better, worse in contest.leads(criterion) if better == winner]
    others = [rival for rival in contest.variants(contest.rivals) if rival.method != winner.method]
    if len(beaten) < len(others):
        names = and_listing([findings.name(variant) for variant in beaten])
        return f"{findings.name(winner)}, but that is shown only against {names}."
    return f"{findings.name(winner)}."


def _why_a_lead_is_no_win(
    findings: Findings, leader: Variant, criterion: Criterion, unit: Unit
) -> str:
    contest = findings.contest
    if leader.method in contest.leaking:
        return f"{findings.name(leader)} leads, but its score is not free of leaks."
    if not contest.is_above_chance(leader, criterion):
        chance = unit.format(mean_of([contest.chance(leader, criterion)]))
        return f"{findings.name(leader)} leads, but is not shown to beat chance ({chance})."
    return ""


# Does any method beat the controls?


def _against_heart_rate(findings: Findings) -> Answer:
    return _against_control(findings, CalibratedHeartRate(), "Heart rate alone", if_unbeaten="")


def _against_the_clock(findings: Findings) -> Answer:
    caveat = (
        "That does not prove that a method uses time; a cohort with another timetable can tell."
    )
    return _against_control(findings, Clock(), "A clock that knows only the time", caveat)


def _against_control(findings: Findings, control: Control, name: str, if_unbeaten: str) -> Answer:
    """Say whether a method beats the control. `if_unbeaten` is a sentence to add if none does."""
    contest = findings.contest
    unit = findings.auroc_unit
    row = findings.row("controls", control=control.kind, split=findings.lead_split)
    if row is None:
        return Answer(CANNOT_TELL, f"The control {control.kind} was not scored.")

    summary = f"{name} scores {unit.format(row['auroc'])}"
    figures = _figures_of_control(findings, control, row)
    if not findings.can_conclude:
        return Answer(_FOLDS_LEAK, f"{summary}.", join_sentences(findings.why_no_winner, figures))
    leads = contest.against(control.kind)
    if not leads:
        return Answer(CANNOT_TELL, f"{summary}, but no method is free of leaks here.", figures)

    winner = contest.winner_against(control.kind)
    best = winner or contest.best(leads, f"over_{control.kind}")
    lead = leads[best]
    best_name = findings.name(best)
    summary += f", and {best_name} {_more_or_less(lead.mean, unit)} on the seconds that they share."
    who = f"{best_name}, which does best," if len(leads) > 1 else best_name
    difference = lead.in_words(unit, findings.settings.seed)
    details = [figures, f"On the same seconds, {who} differs from it by {difference}."]

    if winner and findings.settings.split[findings.lead_split].within_subject:
        verdict = f"Yes, {best_name}, for personal models only."
        details.append(
            "Each model was trained on the person whom it scores; split=subject shows whether it "
            "holds for people never seen."
        )
    elif winner:
        verdict = f"Yes, {best_name}."
    elif all(evidence.sign < 0 for evidence in leads.values()):
        verdict = "No."
        details.append(if_unbeaten)
    else:
        verdict = CANNOT_TELL
        if lead.sign > 0:
            details.append(_why_a_lead_is_no_win(findings, best, AUROC, unit))
        details += [if_unbeaten, lead.what_it_would_take(unit)]
    return Answer(verdict, summary, join_sentences(*details), winner)


def _figures_of_control(findings: Findings, control: Control, row: Row) -> str:
    text = f"{control.title} has an AUROC of {findings.auroc_unit.format(row['auroc'])}"
    if control.needs_labels and findings.plan.model:
        # A saved model needs no training, so a control that does is trained across subjects.
        text += f" with {BySubject.title}"
    elif control.needs_labels:
        text += f" with {findings.split_title(findings.lead_split)}"
    elif not isnan(row["budget_delay_s"]):
        text += f", and takes {row['budget_delay_s']:.0f} s to find stress"
    return f"{text}."


def _more_or_less(difference: float, unit: Unit) -> str:
    if round(difference, unit.digits) == 0:
        return "about the same"
    direction = "more" if difference > 0 else "less"
    return f"{unit.format(abs(difference))} {direction}"
