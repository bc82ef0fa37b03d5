"""What to look at before trusting a study.

`cautions` writes a sentence for each kind of doubt, the gravest first. Some of them come from
`flag_subjects`, which finds the subjects whose recordings deserve a look.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from pipeline.cohort.corrections_summary import explain_unapplied
from pipeline.cohort.inspections import explain_outdated
from pipeline.cohort.locomotion_by_stage import explain_locomotion
from pipeline.cohort.signal_cautions import explain_signals
from pipeline.errors import listing
from pipeline.evaluation.claims.contest import AUROC
from pipeline.evaluation.claims.findings import (
    Findings,
    records,
    subject_title,
    subjects_with_several_recordings,
)
from pipeline.evaluation.controls import CalibratedHeartRate, Motion
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.evaluation.metrics import CHANCE, mean_of
from pipeline.rounding import counted, number

_MOST_NAMED = 6
_FEW_SCORE_LEVELS = 5
_DOUBTS = {
    "future": "uses later beats than a sample's time, so no live detector could match its scores",
    "memory": "looks further back than its window_s says, which leaks across a recording's folds",
}

# A subject is flagged beyond these limits.
_MOST_REJECTED_PERCENT = 30
_MOST_IMBALANCE_POINTS = 15
_LEAST_USABLE_PERCENT = 80
_LONGEST_HOLE_S = 30
_LOWEST_USUAL_BPM = 40
_HIGHEST_USUAL_BPM = 140
_MOST_FALL_BPM = 2
HOLE_IN_WORDS = (
    f"under {_LEAST_USABLE_PERCENT}% usable, or {_LONGEST_HOLE_S} s without a normal interval"
)


def cautions(findings: Findings) -> Iterator[str]:
    if findings.cohort.simulated:
        yield "These data are simulated, and say nothing about real people."
    if "signal_cautions" in findings.tables:
        yield from explain_signals(findings.tables["signal_cautions"], findings.cohort)
    if "locomotion" in findings.tables:
        yield from explain_locomotion(findings.tables["locomotion"])
    if findings.plan.overlap:
        yield findings.plan.overlap
    yield from _doubts_about_own_methods(findings)
    yield from findings.cohort.warnings
    if findings.plan.placebo and "placebo" not in findings.tables:
        yield "This study has a placebo. Add split=subject to see what each method does under it."
    yield from _untested_pairs(findings)
    yield from _behind_heart_rate(findings)
    yield from _left_out(findings)
    yield from _unusable_events(findings)
    yield from _not_above_chance(findings)
    yield from _leaking_methods(findings)
    yield from _leaking_splits(findings)
    yield from _movement_shows_the_task(findings)
    yield from _stressors_differ(findings)
    yield from _coarse_scores(findings)
    yield from _flagged_subjects(findings)
    if "corrections_applied" in findings.tables:
        yield from explain_unapplied(findings.tables["corrections_applied"])
    if "inspections" in findings.tables:
        yield from explain_outdated(findings.tables["inspections"])
    for skipped in findings.plan.skipped:
        yield f"Skipped {skipped}."
    yield from _notes_on_the_files(findings)


def _doubts_about_own_methods(findings: Findings) -> Iterator[str]:
    for method in findings.methods:
        doubt = findings.plan.doubts.get(method)
        if doubt in _DOUBTS:
            yield f"{findings.title(method)} {_DOUBTS[doubt]}. pipeline.check_method shows where."
    yield from findings.plan.unchecked


def _untested_pairs(findings: Findings) -> Iterator[str]:
    for first, second in findings.settings.primary:
        if (first, second) not in findings.contest.pairs:
            split = findings.split_title(findings.lead_split)
            yield (
                f"The primary pair of {findings.title(first)} and {findings.title(second)} is not "
                f"tested, since not both were scored with {split}."
            )


def _behind_heart_rate(findings: Findings) -> Iterator[str]:
    """Look at each cohort, since a mean over all can hide a lab in which a method fails."""
    column = f"over_{CalibratedHeartRate.kind}"
    behind = []
    for cohort in findings.cohorts:
        rows = findings.rows("subjects", split=findings.lead_split, group=cohort)
        leads = rows.groupby(["method", "smoothing"], sort=False)[column].mean()
        best_leads = leads.groupby("method", sort=False).max()
        for method, lead in best_leads.items():
            if lead < -findings.auroc_unit.meaningful:
                behind.append(f"{findings.title(str(method))} in {cohort} ({number(lead, 2)})")
    if behind:
        yield f"A lower AUROC than heart rate alone, on the same seconds: {'; '.join(behind)}."


def _left_out(findings: Findings) -> Iterator[str]:
    """Write a sentence for each reason and each set of subjects to whom it applies."""
    several = subjects_with_several_recordings(findings.cohort)
    subjects: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in records(findings.exclusions_by_kind()):
        scope = f"{row['method']} {row['split']}".strip() or "the study"
        who = subject_title(row, several)
        if who not in subjects[row["reason"], scope]:
            subjects[row["reason"], scope].append(who)

    scopes = defaultdict(list)
    for (reason, scope), names in subjects.items():
        scopes[reason, tuple(names)].append(scope)
    for (reason, same_names), their_scopes in scopes.items():
        where = listing(their_scopes, 4)
        yield f"Left out of {where}: {listing(same_names, _MOST_NAMED)} ({reason})."


def _unusable_events(findings: Findings) -> Iterator[str]:
    events = findings.unusable_events()
    count = int(events.sum())
    if count:
        yield (
            f"No usable signal in {counted(count, 'stress event')}, which the measures of "
            f"detection leave out: {listing(events.index[events > 0], _MOST_NAMED)}."
        )


def _not_above_chance(findings: Findings) -> Iterator[str]:
    contest = findings.contest
    unproven = []
    for method in findings.methods:
        variants = contest.variants([method])
        if not variants or any(contest.is_above_chance(variant, AUROC) for variant in variants):
            continue
        best = contest.best(variants, "auroc")
        auroc = contest.mean(best, "auroc")
        chance = mean_of([contest.chance(best, AUROC)])
        unproven.append(f"{findings.name(best)}, {number(auroc, 2)} against {number(chance, 2)}")
    if unproven:
        has_sham = len(findings.rows("sham", split=findings.lead_split)) > 0
        level = "the sham control" if has_sham else "chance"
        count = counted(contest.rows["subject"].nunique(), "subject")
        yield f"With {count}, the AUROC is not shown to be above {level} for {'; '.join(unproven)}."


def _leaking_methods(findings: Findings) -> Iterator[str]:
    for method in findings.methods:
        title = findings.title(method)
        doubt = findings.plan.doubts.get(method)
        if not doubt and not findings.subjects_share_data:  # Those have cautions of their own.
            splits = [split for split in findings.splits if findings.leaks(method, split)]
            if splits:
                split_titles = " and ".join(map(findings.split_title, splits))
                yield f"{title} remembers minutes, so it leaks with {split_titles}."


def _leaking_splits(findings: Findings) -> Iterator[str]:
    for name in findings.splits:
        split = findings.settings.split[name]
        if not split.trains_on_neighbours:
            continue
        title = findings.split_title(name)
        if split.selects_on_test_folds:
            title += " (as published)"
        text = (
            f"Do not quote the scores of {title}: neighbours in time land on both sides, which "
            "leaks."
        )
        rows = records(findings.rows("leakage", split=name, smoothing=1))
        rows = [row for row in rows if row["method"] in findings.contest.rivals]
        if rows:
            gains = [
                f"{number(row['leakage'], 2, signed=True)} for {findings.title(row['method'])}"
                for row in rows
            ]
            versus = findings.split_title(rows[0]["versus"])
            text += f" Their AUROC minus that of {versus} is {listing(gains, 3)}."
        yield text


def _movement_shows_the_task(findings: Findings) -> Iterator[str]:
    motion = findings.row("controls", control=Motion.kind, split=findings.lead_split)
    if motion and motion["auroc"] >= CHANCE + 2 * findings.auroc_unit.meaningful:
        shows = "shows" if motion["auroc_low"] > CHANCE else "may show"
        yield (
            f"Movement alone has an AUROC of {number(motion['auroc'], 2)}, so the task {shows} "
            "without the heart."
        )


def _stressors_differ(findings: Findings) -> Iterator[str]:
    contest = findings.contest
    best = contest.best(contest.variants(), "auroc")
    rows = findings.rows(
        "stressors", split=findings.lead_split, method=best.method, smoothing=best.smoothing
    )
    is_common = rows["subjects"] >= rows["subjects"].max() / 2
    ranked = records(rows[is_common].dropna(subset="auroc").sort_values("auroc"))
    if not ranked:
        return
    lowest, highest = ranked[0], ranked[-1]
    if highest["auroc"] - lowest["auroc"] >= 2 * findings.auroc_unit.meaningful:
        yield (
            f"{findings.name(best)} has a higher AUROC for {highest['stressor']} "
            f"({number(highest['auroc'], 2)}) than for {lowest['stressor']} "
            f"({number(lowest['auroc'], 2)}), so it may detect the task and not the stress."
        )


def _coarse_scores(findings: Findings) -> Iterator[str]:
    """Warn of few distinct scores. The published search goes by F1, which does not mind them."""
    unsmoothed = findings.rows("subjects", smoothing=1)
    for (method, split), rows in unsmoothed.groupby(["method", "split"], sort=False):
        coarse = int((rows["score_levels"] <= _FEW_SCORE_LEVELS).sum())
        if coarse >= len(rows) / 4:
            yield (
                f"With {findings.split_title(str(split))}, {findings.title(str(method))} gives at "
                f"most {_FEW_SCORE_LEVELS} different scores for {coarse} of "
                f"{counted(len(rows), 'subject')}, which lowers an AUROC."
            )


def _flagged_subjects(findings: Findings) -> Iterator[str]:
    by_kind = defaultdict(list)
    for flag in flag_subjects(findings):
        by_kind[flag.kind].append(flag)
    for kind, flags in by_kind.items():
        worst_first = sorted(flags, key=lambda flag: flag.severity, reverse=True)
        parts = [f"{flag.subject} ({flag.text})" for flag in worst_first[:_MOST_NAMED]]
        if len(flags) > _MOST_NAMED:
            parts.append(f"and {counted(len(flags) - _MOST_NAMED, 'more subject')}")
        yield f"{kind}: {'; '.join(parts)}."


def _notes_on_the_files(findings: Findings) -> Iterator[str]:
    notes = findings.cohort.notes
    if len(notes) == 1:
        yield notes[0]
    elif len(notes) > 1:
        yield f"{notes[0]} The report has {counted(len(notes) - 1, 'more note')} on the files."


# Subjects whose recordings deserve a look


class Flag(NamedTuple):
    kind: str
    subject: str
    text: str
    severity: float
    """Among the flags of one kind, a higher severity is named first."""


def flag_subjects(findings: Findings) -> Iterator[Flag]:
    yield from _holes(findings)
    yield from _irregular_rhythms(findings)
    beats = findings.tables["beats"]
    labelled = beats[beats["label"] != "ignore"]
    for subject, rows in labelled.groupby("subject", sort=False):
        by_label = rows.groupby("label").sum(numeric_only=True)
        if by_label["nn_s"].sum() > 0:
            yield from _rejected_beats(str(subject), by_label)
            yield from _odd_heart_rates(str(subject), by_label)


def has_hole(stage: Row) -> bool:
    """Tell whether a row of stages.csv lacks too much of its signal."""
    is_sparse = stage["usable_percent"] < _LEAST_USABLE_PERCENT
    return bool(is_sparse or stage["longest_hole_s"] >= _LONGEST_HOLE_S)


def _holes(findings: Findings) -> Iterator[Flag]:
    # A recording with no heartbeat at all is not flagged, since it is named as left out.
    with_heartbeat = findings.tables["beats"][["subject", "recording"]].drop_duplicates()
    stages = findings.tables["stages"].merge(with_heartbeat)
    worst_first = stages.sort_values("usable_percent", kind="stable")
    for subject, rows in worst_first.groupby("subject", sort=False):
        with_holes = [row for row in records(rows) if has_hole(row)]
        if not with_holes:
            continue
        worst, *others = with_holes
        text = f"{worst['stage']} is {worst['usable_percent']:.0f}% usable"
        if worst["longest_hole_s"] >= _LONGEST_HOLE_S:
            text += f", with a hole of {worst['longest_hole_s']:.0f} s"
        if others:
            text += f", and {counted(len(others), 'more stage')}"
        yield Flag("Holes in the signal", str(subject), text, -worst["usable_percent"])


def _irregular_rhythms(findings: Findings) -> Iterator[Flag]:
    kind = "An irregular rhythm, as in atrial fibrillation, where HRV means something else"
    by_subject = findings.tables["stages"].groupby("subject")["irregular_s"].sum()
    for subject, irregular_s in by_subject.items():
        if irregular_s > 0:
            yield Flag(kind, str(subject), f"{irregular_s:.0f} s", irregular_s)


def _rejected_beats(subject: str, by_label: pd.DataFrame) -> Iterator[Flag]:
    percent = 100 * by_label["rejected"] / by_label["beats"]
    overall_percent = 100 * by_label["rejected"].sum() / by_label["beats"].sum()
    imbalance = abs(percent["stress"] - percent["non-stress"])
    if imbalance > _MOST_IMBALANCE_POINTS:
        text = f"{percent['stress']:.0f}% under stress, {percent['non-stress']:.0f}% outside it"
        kind = "Beats rejected unevenly, for their rhythm or their waves, which biases a score"
        yield Flag(kind, subject, text, imbalance)
    elif overall_percent > _MOST_REJECTED_PERCENT:
        yield Flag("Many beats rejected", subject, f"{overall_percent:.0f}%", overall_percent)


def _odd_heart_rates(subject: str, by_label: pd.DataFrame) -> Iterator[Flag]:
    overall_bpm = 60 * by_label["nn_intervals"].sum() / by_label["nn_s"].sum()
    if not _LOWEST_USUAL_BPM <= overall_bpm <= _HIGHEST_USUAL_BPM:
        kind = "An unusual heart rate, unless the subject exercised"
        yield Flag(kind, subject, f"{overall_bpm:.0f} bpm", overall_bpm)
    rates_bpm = 60 * by_label["nn_intervals"] / by_label["nn_s"]
    fall_bpm = rates_bpm["non-stress"] - rates_bpm["stress"]
    if fall_bpm > _MOST_FALL_BPM:
        kind = "A slower heart under stress, so check the stage times"
        yield Flag(kind, subject, f"by {fall_bpm:.0f} bpm", fall_bpm)
