"""A saved model in use: what is known of it, and whether it has seen a cohort."""

from dataclasses import replace
from pathlib import Path

from pipeline.cohort.manifest import Cohort
from pipeline.cohort.public.known_cohorts import digests_as_fitted
from pipeline.errors import listing
from pipeline.evaluation.splits.catalogue import SPLITS
from pipeline.rounding import counted
from pipeline.workflow.model_file import Model

_NAMED = 6


def describe_model(path: str, model: Model) -> str:
    """For the methods paragraph."""
    count, simulated = model.about.get("subjects"), model.about.get("simulated") is True
    trained = (
        f", trained on {counted(count, 'simulated ' * simulated + 'subject')}"
        if isinstance(count, int)
        else ""
    )
    return f"the saved model '{Path(path).name}'{trained}"


def describe_honest_score(model: Model) -> str:
    """What training measured on data that it had left out. A file may hold anything here."""
    about = model.about
    try:
        split = SPLITS[about["honest_score"]["split"]]
        by_cohort = about.get("auroc_by_cohort", {}).items()
        figures = [f"{float(auroc):.2f} in {cohort}" for cohort, auroc in by_cohort]
        figures = figures or [f"{float(about['honest_score']['auroc']):.2f}"]
    except (KeyError, TypeError, ValueError, AttributeError):
        return "No score has been measured for this detector."
    flattered = model.recipe.method.remembers_minutes and split.trains_on_same_recording
    return (
        f"Honest score, on {split.title}{', simulated' * bool(about.get('simulated'))}: "
        f"AUROC {listing(figures, _NAMED)} (0.5 is chance, 1 is perfect)."
        + " The method remembers minutes, so this still flatters it."
        * flattered
    )


def explain_overlap(model: Model, cohort: Cohort) -> str | None:
    """Older files hold only the digest of all their training data, often of one subject."""
    digests, whole = str(model.about.get("recording_digests")), model.about.get("data_digest")
    subjects, everyone = cohort.by_subject(), cohort.digest() == whole
    # A fetched recording may be one that the general model has seen, written in other bytes.
    as_fitted = digests_as_fitted(cohort.entries)
    seen = [
        subject
        for subject, entries in subjects.items()
        if everyone
        or any(entry.digest in digests for entry in entries)
        or any(as_fitted.get(entry.digest, entry.digest) in digests for entry in entries)
        or replace(cohort, entries=tuple(entries)).digest() == whole
    ]
    if not seen:
        return None
    return (
        f"The model was trained on these very recordings, of {len(seen)} of "
        f"{counted(len(subjects), 'subject')} ({listing(seen, _NAMED)}), so its scores flatter it. "
        "Score it on others."
    )
