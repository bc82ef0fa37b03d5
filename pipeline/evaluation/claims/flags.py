"""Subjects whose recordings deserve a look before the results are believed."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from pipeline.evaluation.claims.findings import Findings, records
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.rounding import counted

_MOST_REJECTED_PERCENT = 30
_MOST_IMBALANCE_POINTS = 15
_LEAST_USABLE_PERCENT = 80
_LONGEST_HOLE_S = 30
_USUAL_BPM = (40, 140)
_FALL_BPM = 2
HOLES_ARE = (
    f"under {_LEAST_USABLE_PERCENT}% usable, or {_LONGEST_HOLE_S} s without a normal interval"
)


class Flag(NamedTuple):
    kind: str
    subject: str
    text: str
    severity: float
    """Orders the flags of one kind."""


def flag_subjects(findings: Findings) -> Iterator[Flag]:
    yield from _holes(findings)
    for subject, seconds in (
        findings.tables["stages"].groupby("subject")["irregular_s"].sum().items()
    ):
        if seconds:
            kind = "An irregular rhythm, as in atrial fibrillation, where HRV means something else"
            yield Flag(kind, str(subject), f"{seconds:.0f} s", seconds)
    beats = findings.tables["beats"]
    for subject, own in beats[beats["label"] != "ignore"].groupby("subject", sort=False):
        for kind, text, severity in _oddities(own.groupby("label").sum(numeric_only=True)):
            yield Flag(kind, str(subject), text, severity)


def has_hole(stage: Row) -> bool:
    """Of a row of stages.csv."""
    sparse = stage["usable_percent"] < _LEAST_USABLE_PERCENT
    return bool(sparse or stage["longest_hole_s"] >= _LONGEST_HOLE_S)


def _holes(findings: Findings) -> Iterator[Flag]:
    """A recording with no heartbeat at all is left out, and named as that."""
    beating = findings.tables["beats"][["subject", "recording"]].drop_duplicates()
    stages = findings.tables["stages"].merge(beating).sort_values("usable_percent", kind="stable")
    for subject, own in stages.groupby("subject", sort=False):
        if holed := [row for row in records(own) if has_hole(row)]:
            worst, more = holed[0], len(holed) - 1
            text = f"{worst['stage']} is {worst['usable_percent']:.0f}% usable"
            if worst["longest_hole_s"] >= _LONGEST_HOLE_S:
                text += f", with a hole of {worst['longest_hole_s']:.0f} s"
            text += f", and {counted(more, 'more stage')}" * (more > 0)
            yield Flag("Holes in the signal", str(subject), text, -worst["usable_percent"])


def _oddities(labels: pd.DataFrame) -> Iterator[tuple[str, str, float]]:
    total = labels.sum()
    if not total["nn_s"]:
        return
    shares = 100 * labels["rejected"] / labels["beats"]
    if (imbalance := abs(shares["stress"] - shares["non-stress"])) > _MOST_IMBALANCE_POINTS:
        text = f"{shares['stress']:.0f}% under stress, {shares['non-stress']:.0f}% outside it"
        yield "Beats rejected unevenly, which biases a score", text, imbalance
    elif (rejected := 100 * total["rejected"] / total["beats"]) > _MOST_REJECTED_PERCENT:
        yield "Many beats rejected", f"{rejected:.0f}%", rejected
    if not _USUAL_BPM[0] <= (rate := 60 * total["nn_intervals"] / total["nn_s"]) <= _USUAL_BPM[1]:
        yield "An unusual heart rate, so check the sampling rate", f"{rate:.0f} bpm", rate
    rates = 60 * labels["nn_intervals"] / labels["nn_s"]
    if (fall := rates["non-stress"] - rates["stress"]) > _FALL_BPM:
        yield "A slower heart under stress, so check the stage times", f"by {fall:.0f} bpm", fall
