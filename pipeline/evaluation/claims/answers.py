"""The questions that a reader asks first, each answered in a row of claims.csv."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.claims import comparing, fair
from pipeline.evaluation.claims.cautions import cautions
from pipeline.evaluation.claims.evidence import Answer, Unit, weigh
from pipeline.evaluation.claims.findings import Findings, records
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.rounding import counted, number

QUESTIONS = {
    "stressor": "Did the stressor work?",
    "localises": "Which method finds stress better?",
    "detects": "Which finds it sooner?",
    "beats_heart_rate": "Does any beat heart rate alone?",
    "timetable": "Can this cohort tell it from the timetable?",
    "caution": "What should I look at before I trust this?",
}
_ANSWERS = {
    "localises": comparing.localises,
    "detects": comparing.detects,
    "beats_heart_rate": comparing.beats_heart_rate,
    "timetable": comparing.timetable,
}


def with_claims(findings: Findings) -> dict[str, pd.DataFrame]:
    """The tables, with claims.csv and with the primary comparisons marked."""
    claims = pd.DataFrame(_claims(findings)).astype({"smoothing": "Int64"})
    tables = findings.tables | {"differences": _with_primary(findings), "claims": claims}
    fair_claims = [
        {"question": question, **_in_words(answer)}
        for question, answer in fair.fair_answers(findings)
    ]
    if fair_claims:
        tables["fair_claims"] = pd.DataFrame(fair_claims)
    return tables


def _claims(findings: Findings) -> Iterator[Row]:
    yield _claim("stressor", "", _stressor(findings))
    for question, answer in _ANSWERS.items():
        yield _claim(question, findings.lead_split, answer(findings))
    for sentence in list(cautions(findings)) or ["Nothing stands out in the checks of this run."]:
        yield _claim("caution", "", Answer("", sentence))


def _claim(question: str, split: str, answer: Answer) -> Row:
    winner, smoothing = answer.winner or ("", None)
    about = {"question": question, "split": split, "winner": winner, "smoothing": smoothing}
    return about | _in_words(answer)


def _in_words(answer: Answer) -> Row:
    return {
        "sentence": answer.sentence,
        "verdict": answer.verdict,
        "summary": answer.summary,
        "details": answer.details,
    }


def _with_primary(findings: Findings) -> pd.DataFrame:
    primary = findings.contest.primary if findings.can_conclude else {}
    corrected = {
        (EVERYONE, findings.lead_split, on.basis, on.metric, *pair): evidence.p
        for (on, one, other), evidence in primary.items()
        for pair in ((*one, *other), (*other, *one))
    }
    table = findings.tables["differences"]
    names = [
        "group",
        "split",
        "basis",
        "metric",
        "method",
        "smoothing",
        "versus",
        "versus_smoothing",
    ]
    keys = [tuple(row.values()) for row in records(table[names])]
    return table.assign(
        primary=np.array([key in corrected for key in keys], bool),
        p_primary=np.array([corrected.get(key, np.nan) for key in keys], float),
    )


def _stressor(findings: Findings) -> Answer:
    statistics, seed = findings.settings.statistics, findings.settings.seed
    sums = findings.tables["beats"].groupby(["subject", "label"])[["nn_intervals", "nn_s"]].sum()
    rises = _stress_less_calm(60 * sums["nn_intervals"] / sums["nn_s"].replace(0, np.nan))
    rise = weigh({"rise": np.asarray(rises, float)}, statistics)["rise"]
    unit = Unit(1, " bpm", statistics.meaningful_bpm)
    if not len(rise.differences):
        return Answer(
            "Cannot tell.", "No subject has normal beats both under stress and outside it."
        )
    slight = rise.mean < unit.meaningful
    if rise.sign > 0:
        verdict = "Only slightly." if slight else "Yes."
    elif rise.sign < 0 or statistics.interval(rise.differences, seed)[2] < unit.meaningful:
        verdict = "No."
    else:
        verdict = "Cannot tell."

    higher = f"{int((rise.differences > 0).sum())} of {counted(len(rise.differences), 'subject')}"
    summary = (
        f"The heart rate was higher under stress in {higher}, and "
        f"{'rose' if rise.mean >= 0 else 'fell'} by {number(abs(rise.mean), 1)} bpm on average."
    )
    details = [f"Stress minus non-stress is {rise.say(unit, seed)}."]
    if slight:
        details.append("With so little response, there is little to detect.")
    if verdict == "Cannot tell.":
        details.append(rise.what_it_would_take(unit))
    ratings = _stress_less_calm(
        findings.tables["stages"].groupby(["subject", "label"])["vas"].mean()
    )
    if len(ratings):
        details.append(f"{int((ratings > 0).sum())} of {len(ratings)} rated their stress higher.")
    return Answer(verdict, summary, " ".join(filter(None, details)))


def _stress_less_calm(by_subject_and_label: "pd.Series[float]") -> "pd.Series[float]":
    table = by_subject_and_label.unstack().reindex(columns=["stress", "non-stress"])
    return (table["stress"] - table["non-stress"]).dropna()
