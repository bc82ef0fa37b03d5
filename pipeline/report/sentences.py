"""What the methods paragraphs of a study and of HRV by stage have in common."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from pipeline.cohort.corrections_summary import count_corrections
from pipeline.cohort.manifest import Cohort, Entry
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.conditioning import CUTOFF_HZ, RATE
from pipeline.evaluation.statistics import FEWEST_FOR_INTERVAL, Statistics
from pipeline.provenance import git_commit, versions
from pipeline.rounding import counted


def beat_sentences(
    beats: BeatSettings, entries: Sequence[Entry], tables: Mapping[str, pd.DataFrame]
) -> Iterator[str]:
    """`entries` are the recordings that were analysed."""
    lists = sum(not entry.has_ecg for entry in entries)
    has_ecg = lists < len(entries)
    if has_ecg and beats.on_device:
        yield str(beats.fiducials)
    elif has_ecg:
        yield (
            f"The ECG was low-passed at {CUTOFF_HZ:g} Hz, freed of mains hum and resampled to "
            f"{RATE} Hz. R peaks were found with {beats.r_peaks}, and the other five points of "
            f"each beat {beats.fiducials}."
        )
    if lists:
        yield f"In {counted(lists, 'recording')}, the beats came from a list of RR intervals."
    shape = (
        f", and, in an ECG, its QRS complex correlated with the person's template by at least "
        f"{beats.rhythm.min_likeness:g}"
    )
    if not beats.on_device:
        yield f"A beat was normal if {beats.rhythm}{shape * has_ecg}."
    elif lists:
        yield f"There, a beat was normal if {beats.rhythm}."
    if beats.movement.reject:
        yield "Beats during movement were rejected."
    if "corrections_applied" in tables:
        yield count_corrections(tables["corrections_applied"])


def interval_sentence(statistics: Statistics) -> str:
    return (
        f"Measures were computed for each subject and then averaged. From {FEWEST_FOR_INTERVAL} "
        f"subjects on, a mean has Student's {100 * statistics.confidence:g}% interval, widened "
        f"where a bootstrap-t of {statistics.resamples:,} resamples showed skew."
    )


def repetition(command: str, seed: int, cohort: Cohort) -> dict[str, str]:
    """What it takes to repeat a run."""
    commit, edited = git_commit()
    return {
        "Command": command,
        "Seed": str(seed),
        "Data digest": cohort.digest(),
        "Commit": (commit or "unknown") + " with uncommitted edits" * edited,
        "Versions": ", ".join(f"{name} {version}" for name, version in versions().items()),
    }
