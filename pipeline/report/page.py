"""report.html: one file, with every picture inside it."""

from pathlib import Path

from pipeline.ecg.table import RR_ONLY, STATUSES
from pipeline.evaluation.claims.findings import records
from pipeline.evaluation.claims.flags import flag_subjects
from pipeline.evaluation.signal_quality import REASONS
from pipeline.files import file_stem
from pipeline.report.folder import Sections, render_template
from pipeline.report.procedure import procedure
from pipeline.report.results import Results
from pipeline.report.sentences import repetition
from pipeline.rounding import number

_REASON_TITLES = {
    "first": "first of the recording",
    "after_gap": "after a gap",
    "after_rejected": "after an ectopic or noisy beat",
    "missing_point": "a point missing",
    "implausible": "implausible intervals",
    "published_bounds": "outside the published bounds",
    "rejected_in_review": "rejected in review",
    "excluded": "in an excluded span",
}


def subject_picture(subject: str) -> str:
    return f"subjects/{file_stem(subject)}"


def render_page(results: Results, sections: Sections, reports: Path) -> str:
    return render_template(
        "page.html",
        reports,
        sections,
        cohort=results.cohort,
        results=results,
        flags=_flags(results),
        rejections=_rejections(results),
        procedure=procedure(results),
        repetition=repetition(results.settings.command, results.settings.seed, results.cohort),
        subject_picture=subject_picture,
    )


def _flags(results: Results) -> dict[str, list[str]]:
    """For each subject who has any, the reasons to look at them."""
    flags: dict[str, list[str]] = {}
    foreseen = {split.foreseen for split in results.settings.split.values()}
    for row in records(results.exclusions()):
        if row["reason"] not in foreseen:
            scope = ", ".join(filter(None, [row["recording"], row["method"], row["split"]]))
            flags.setdefault(row["subject"], []).append(f"Left out ({scope}): {row['reason']}.")
    for flag in flag_subjects(results):
        flags.setdefault(flag.subject, []).append(f"{flag.kind}: {flag.text}.")
    return flags


def _rejections(results: Results) -> dict[str, list[str]]:
    """For each subject with a heartbeat, a sentence a label."""
    beats = results.tables["beats"]
    sums = beats[beats["label"] != "ignore"].groupby(["subject", "label"], sort=False)
    sentences: dict[str, list[str]] = {}
    for row in records(sums.sum(numeric_only=True).reset_index()):
        reasons = sorted(
            (r for r in REASONS if row[r] and r != STATUSES[RR_ONLY]),
            key=lambda reason: -row[reason],
        )
        why = ", ".join(f"{row[r]:,} {_REASON_TITLES.get(r, r)}" for r in reasons)
        share = number(100 * row["rejected"] / max(row["beats"], 1), 1)
        sentences.setdefault(row["subject"], []).append(
            f"{row['label'].capitalize()}: {row['rejected']:,} of {row['beats']:,} beats rejected "
            f"({share}%){': ' * bool(why)}{why}."
        )
    return sentences
