"""Whether the check of a recording still holds. The table is inspections.csv.

A check keeps two digests of what the person saw: the corrected beats, and the stages. It holds as
long as both are the same, whatever has become of the files, the options or the beat finder.
"""

import hashlib
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import Cohort, Entry, Sighting
from pipeline.ecg.table import POINTS, Beats, blank_beats
from pipeline.errors import listing
from pipeline.rounding import counted

INSPECTION_COLUMNS = ["subject", "recording", "reviewer", "date", "changed_since"]
_DIGITS = 12


def digest_of_beats(beats: Beats | None) -> str:
    """A recording with no heartbeat has no beats. Times count to a tenth of a millisecond."""
    if beats is None:
        beats = blank_beats(0)
    digest = hashlib.sha256(beats["normal"].tobytes() + beats["status"].tobytes())
    for point in POINTS:
        # The offset keeps round times, as of an RR list, clear of the edge between two steps.
        steps = np.floor(np.nan_to_num(beats[point], nan=-1.0) * 10_000 + 0.37)
        digest.update(steps.astype("<i8").tobytes())
    # With a letter before it, no spreadsheet takes the digest for a number.
    return f"b{digest.hexdigest()[:_DIGITS]}"


def digest_of_stages(entry: Entry) -> str:
    stages = [f"{s.name} {s.start:.3f} {s.end:.3f} {s.label}" for s in entry.protocol.stages]
    return f"s{hashlib.sha256(repr(stages).encode()).hexdigest()[:_DIGITS]}"


def checks_of(cohort: Cohort, entry: Entry) -> list[Sighting]:
    whose = entry.subject, entry.recording
    return [check for check in cohort.checks if (check.subject, check.recording) == whose]


def changed_since(check: Sighting, beats_digest: str, stages_digest: str) -> str:
    """What is no longer as the person saw it, or an empty text."""
    changed = []
    if check.beats_digest not in ("", beats_digest):
        changed.append("beats")
    if check.stages_digest not in ("", stages_digest):
        changed.append("stages")
    return " and ".join(changed)


def inspections_of(cohort: Cohort, entry: Entry, beats: Beats | None) -> Iterator[list[str]]:
    """A row of the table for each check of this recording."""
    for check in checks_of(cohort, entry):
        changed = changed_since(check, digest_of_beats(beats), digest_of_stages(entry))
        yield [entry.subject, entry.recording, check.reviewer, check.date, changed]


def count_inspections(inspections: pd.DataFrame, recordings: int) -> str:
    """Give the sentence for a methods paragraph that speaks of so many recordings."""
    holding = inspections[inspections["changed_since"] == ""]
    inspected = len(holding.drop_duplicates(["subject", "recording"]))
    sentence = "No recording is on record as inspected by eye"
    if inspected:
        reviewers = counted(holding["reviewer"].str.casefold().nunique(), "reviewer")
        sentence = (
            f"The beats of {inspected:,} of {counted(recordings, 'recording')} were inspected by "
            f"eye ({reviewers})"
        )
    outdated = _outdated(inspections)
    if outdated:
        sentence += f", not counting {len(outdated):,} whose beats or stages changed afterwards"
    return f"{sentence}."


def explain_outdated(inspections: pd.DataFrame) -> Iterator[str]:
    names = [f"{subject} ({recording})" for subject, recording in _outdated(inspections)]
    if names:
        yield (
            f"The beats or the stages have changed since these were checked: {listing(names)}. "
            "Check them again with `beatstress review`, under the same options for beats."
        )


def _outdated(inspections: pd.DataFrame) -> list[tuple[str, str]]:
    """The recordings that were checked, but of whose checks none holds any longer."""
    outdated = []
    for (subject, recording), rows in inspections.groupby(["subject", "recording"], sort=False):
        if (rows["changed_since"] != "").all():
            outdated.append((str(subject), str(recording)))
    return outdated
