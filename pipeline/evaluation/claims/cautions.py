"""What to look at before trusting a study: a sentence for each kind of doubt, the gravest first."""

from collections import defaultdict
from collections.abc import Iterator

from pipeline.cohort.corrections_summary import explain_unapplied
from pipeline.errors import listing
from pipeline.evaluation.claims.contest import AUROC
from pipeline.evaluation.claims.findings import Findings, records
from pipeline.evaluation.claims.flags import flag_subjects
from pipeline.evaluation.controls import CalibratedHeartRate, Motion
from pipeline.evaluation.metrics import CHANCE, mean_of
from pipeline.rounding import counted, number

_NAMED = 6
_FEW_LEVELS = 5
_DOUBTS = {
    "future": "uses later beats than a sample's time, so no live detector could match its scores",
    "memory": "looks further back than its window_s says, which leaks across a recording's folds",
}


def cautions(findings: Findings) -> Iterator[str]:
    if findings.cohort.simulated:
        yield "These data are simulated, and say nothing about real people."
    if findings.plan.overlap:
        yield findings.plan.overlap
    yield from findings.cohort.warnings
    for check in (
        _behind_heart_rate,
        _left_out,
        _unusable,
        _at_chance,
        _leaks,
        _confounds,
        _coarse_scores,
        _flagged,
    ):
        yield from check(findings)
    if "corrections_applied" in findings.tables:
        yield from explain_unapplied(findings.tables["corrections_applied"])
    yield from (f"Skipped {skipped}." for skipped in findings.plan.skipped)
    if notes := findings.cohort.notes:
        more = f" The report has {counted(len(notes) - 1, 'more note')} on the files."
        yield notes[0] + more * (len(notes) > 1)


def _left_out(findings: Findings) -> Iterator[str]:
    """A sentence for each reason and each set of people to whom it applies."""
    several = {s for s, entries in findings.cohort.by_subject().items() if len(entries) > 1}
    people: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for row in records(findings.exclusions_by_kind()):
        named = bool(row["recording"]) and row["subject"] in several
        scope = f"{row['method']} {row['split']}".strip()
        people[row["reason"], scope][row["subject"] + f" ({row['recording']})" * named] = None
    scopes = defaultdict(list)
    for (reason, scope), who in people.items():
        scopes[reason, tuple(who)].append(scope or "the study")
    for (reason, names), own in scopes.items():
        yield f"Left out of {listing(own, 4)}: {listing(names, _NAMED)} ({reason})."


def _behind_heart_rate(findings: Findings) -> Iterator[str]:
    """A mean over all cohorts can hide a lab in which a method fails."""
    column, behind = f"over_{CalibratedHeartRate.kind}", []
    for cohort in findings.cohorts:
        rows = findings.rows("subjects", split=findings.lead_split, group=cohort)
        leads = rows.groupby(["method", "smoothing"], sort=False)[column].mean()
        for name, lead in leads.groupby("method", sort=False).max().items():
            if lead < -findings.auroc_unit.meaningful:
                behind.append(f"{findings.title(str(name))} in {cohort} ({number(lead, 2)})")
    if behind:
        yield f"A lower AUROC than heart rate alone, on the same seconds: {'; '.join(behind)}."


def _unusable(findings: Findings) -> Iterator[str]:
    events = findings.tables["subjects"].groupby("subject")["unusable_events"].max()
    if count := int(events.sum()):
        yield (
            f"No usable signal in {counted(count, 'stress event')}, which the measures of "
            f"detection leave out: {listing(events.index[events > 0], _NAMED)}."
        )


def _at_chance(findings: Findings) -> Iterator[str]:
    contest, unproven = findings.contest, []
    for name in findings.methods:
        variants = contest.variants([name])
        if variants and not any(contest.is_above_chance(variant, AUROC) for variant in variants):
            best = contest.best(variants, "auroc")
            real, chance = contest.mean(best, "auroc"), mean_of([contest.chance(best, AUROC)])
            unproven.append(f"{findings.name(best)}, {number(real, 2)} against {number(chance, 2)}")
    if unproven:
        level = (
            "the sham control"
            if len(findings.rows("sham", split=findings.lead_split))
            else "chance"
        )
        count = counted(contest.rows["subject"].nunique(), "subject")
        yield f"With {count}, the AUROC is not shown to be above {level} for {'; '.join(unproven)}."


def _leaks(findings: Findings) -> Iterator[str]:
    for name in findings.methods:
        if (doubt := findings.plan.doubts.get(name)) in _DOUBTS:
            yield f"{findings.title(name)} {_DOUBTS[doubt]}. pipeline.check_method shows where."
        elif not doubt and (leaky := [s for s in findings.splits if findings.leaks(name, s)]):
            titles = " and ".join(map(findings.split_title, leaky))
            yield f"{findings.title(name)} remembers minutes, so it leaks with {titles}."
    for name in (s for s in findings.splits if findings.settings.split[s].trains_on_neighbours):
        published = " (as published)" * findings.settings.split[name].selects_on_test_folds
        text = (
            f"Do not quote the scores of {findings.split_title(name)}{published}: neighbours in "
            "time land on both sides, which leaks."
        )
        rows = records(findings.rows("leakage", split=name, smoothing=1))
        if rows := [row for row in rows if row["method"] in findings.contest.rivals]:
            gains = (
                f"{number(r['leakage'], 2, True)} for {findings.title(r['method'])}" for r in rows
            )
            versus = findings.split_title(rows[0]["versus"])
            text += f" Their AUROC minus that of {versus} is {listing(gains, 3)}."
        yield text


def _confounds(findings: Findings) -> Iterator[str]:
    contest, split = findings.contest, findings.lead_split
    best = contest.best(contest.variants(), "auroc")
    motion = findings.row("controls", control=Motion.kind, split=split)
    if motion and motion["auroc"] >= CHANCE + 2 * findings.auroc_unit.meaningful:
        shows = "shows" if motion["auroc_low"] > CHANCE else "may show"
        yield (
            f"Movement alone has an AUROC of {number(motion['auroc'], 2)}, so the task {shows} "
            "without the heart."
        )
    rows = findings.rows("stressors", split=split, **best._asdict())
    rows = rows[2 * rows["subjects"] >= rows["subjects"].max()].dropna(subset="auroc")
    ranked = records(rows.sort_values("auroc"))
    if ranked and ranked[-1]["auroc"] - ranked[0]["auroc"] >= 2 * findings.auroc_unit.meaningful:
        most, least = (
            f"{r['stressor']} ({number(r['auroc'], 2)})" for r in (ranked[-1], ranked[0])
        )
        yield (
            f"{findings.name(best)} has a higher AUROC for {most} than for {least}, so it may "
            "detect the task and not the stress."
        )


def _coarse_scores(findings: Findings) -> Iterator[str]:
    """The published search goes by F1, and may pick a classifier that hardly ranks."""
    rows = findings.rows("subjects", smoothing=1)
    for (name, split), own in rows.groupby(["method", "split"], sort=False):
        coarse = int((own["score_levels"] <= _FEW_LEVELS).sum())
        if 4 * coarse >= len(own):
            yield (
                f"With {findings.split_title(str(split))}, {findings.title(str(name))} gives at "
                f"most {_FEW_LEVELS} different scores for {coarse} of "
                f"{counted(len(own), 'subject')}, which lowers an AUROC."
            )


def _flagged(findings: Findings) -> Iterator[str]:
    kinds = defaultdict(list)
    for flag in flag_subjects(findings):
        kinds[flag.kind].append(flag)
    for kind, flags in kinds.items():
        worst = sorted(flags, key=lambda flag: -flag.severity)[:_NAMED]
        more = f"; and {counted(len(flags) - _NAMED, 'more subject')}" * (len(flags) > _NAMED)
        yield f"{kind}: {'; '.join(f'{flag.subject} ({flag.text})' for flag in worst)}{more}."
