"""A saved model in use: what is known of it, and whether it has seen a cohort."""

from dataclasses import replace
from pathlib import Path

from pipeline.cohort.manifest import Cohort
from pipeline.cohort.public.known_cohorts import digests_as_fitted
from pipeline.errors import listing
from pipeline.evaluation.splits.all_splits import SPLITS
from pipeline.model.model_file import Model
from pipeline.rounding import counted

_NAMED = 6


def describe_model(path: str, model: Model) -> str:
    """Name the model for the methods paragraph."""
    text = f"the saved model '{Path(path).name}'"
    count = model.about.get("subjects")
    if isinstance(count, int):
        noun = "simulated subject" if model.about.get("simulated") is True else "subject"
        text += f", trained on {counted(count, noun)}"
    return text


def describe_honest_score(model: Model) -> str:
    """Say what training measured on data that it had left out. A file may hold anything here."""
    about = model.about
    try:
        split = SPLITS[about["honest_score"]["split"]]
        by_cohort = about.get("auroc_by_cohort", {}).items()
        figures = [f"{float(auroc):.2f} in {cohort}" for cohort, auroc in by_cohort]
        if not figures:
            figures = [f"{float(about['honest_score']['auroc']):.2f}"]
    except (KeyError, TypeError, ValueError, AttributeError):
        return "No score has been measured for this detector."
    basis = f"{split.title}, simulated" if about.get("simulated") else split.title
    text = (
        f"Honest score, on {basis}: AUROC {listing(figures, _NAMED)} (0.5 is chance, 1 is perfect)."
    )
    if model.recipe.method.remembers_minutes and split.trains_on_same_recording:
        text += " The method remembers minutes, so this still flatters it."
    return text


def explain_overlap(model: Model, cohort: Cohort) -> str | None:
    """Warn if the model was trained on any of the cohort's recordings."""
    recording_digests = str(model.about.get("recording_digests"))
    # Older files hold only the digest of all their training data, which is often one subject's.
    data_digest = model.about.get("data_digest")
    is_whole_cohort = cohort.digest() == data_digest
    # A fetched recording may be one that the general model has seen, written in other bytes.
    as_fitted = digests_as_fitted(cohort.entries)
    subjects = cohort.by_subject()
    seen = [
        subject
        for subject, entries in subjects.items()
        if is_whole_cohort
        or any(digest in recording_digests for entry in entries for digest in entry.digests)
        or any(as_fitted.get(entry.digest, entry.digest) in recording_digests for entry in entries)
        or replace(cohort, entries=tuple(entries)).digest() == data_digest
    ]
    if not seen:
        return None
    return (
        f"The model was trained on these very recordings, of {len(seen)} of "
        f"{counted(len(subjects), 'subject')} ({listing(seen, _NAMED)}), so its scores flatter it. "
        "Score it on others."
    )
