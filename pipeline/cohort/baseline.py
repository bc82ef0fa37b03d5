"""Where a recording's baseline is: in the recording itself, or in another one of the subject.

A calibrated method judges each moment against the baseline, and HRV is given as a change from it.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, TypeVar

from annotated_types import Gt, Le

from pipeline.cohort.datasets import Text
from pipeline.cohort.manifest import Cohort, Entry
from pipeline.cohort.protocol import Span
from pipeline.errors import InputError, listing, suggest

Item = TypeVar("Item")


@dataclass(frozen=True)
class Calibration:
    stage: Text = "baseline"
    """This stage is a person's baseline, for calibrated methods and for changes in HRV."""
    fallback_s: Annotated[float, Gt(0)] = 300.0
    """If a subject has no such stage, the baseline is this many seconds at a recording's start."""
    share: Annotated[float, Gt(0), Le(1)] = 1.0
    """Methods calibrate on this first share of the baseline. The remainder is scored as rest."""


@dataclass(frozen=True)
class BaselineSpan:
    entry: Entry
    span: Span
    """The start and the end are on the clock of that entry's recording."""

    @property
    def is_calm(self) -> bool:
        start, end = self.span
        stress_spans = self.entry.protocol.spans("stress")
        return not any(onset < end and offset > start for onset, offset in stress_spans)

    def hides_until(self, entry: Entry) -> float:
        """Return the time until which the baseline uses up this recording of the subject."""
        return self.span[1] if entry.recording == self.entry.recording else 0.0


def baseline_of(entry: Entry, entries: Sequence[Entry], calibration: Calibration) -> BaselineSpan:
    """Find the nearest stage of that name in the subject's `entries`, or else a calm start.

    If every recording starts with stress, the baseline is the entry's own start.
    """
    position = [other.recording for other in entries].index(entry.recording)
    nearest = nearest_first(entries, position)
    for other in nearest:
        for stage in other.protocol.stages:
            if stage.name.casefold() == calibration.stage.casefold():
                return _first_share(other, stage.start, stage.end, calibration)
    starts = [
        _first_share(other, 0.0, min(calibration.fallback_s, other.protocol.duration), calibration)
        for other in nearest
    ]
    return next((start for start in starts if start.is_calm), starts[0])


def nearest_first(items: Sequence[Item], at: int) -> list[Item]:
    """List the item at `at`, then those before it going back, and then those after it."""
    return [*items[at::-1], *items[at + 1 :]]


def _first_share(entry: Entry, start: float, end: float, calibration: Calibration) -> BaselineSpan:
    return BaselineSpan(entry, (start, end - (1 - calibration.share) * (end - start)))


def check_stage(cohort: Cohort, calibration: Calibration, is_used: bool) -> None:
    """Refuse a stage that was asked for and that nobody has. If it `is_used`, say who lacks it."""
    wanted = calibration.stage.casefold()
    subjects = cohort.by_subject()
    known_names = []
    lacking = []
    for subject, entries in subjects.items():
        names = [stage.name for entry in entries for stage in entry.protocol.stages]
        known_names += names
        if wanted not in map(str.casefold, names):
            lacking.append(subject)
    is_default = wanted == Calibration.stage
    if len(lacking) == len(subjects) and not is_default:
        raise InputError(
            f"calibration.stage: no recording has a stage '{calibration.stage}'. "
            + suggest(calibration.stage, dict.fromkeys(known_names))
        )
    if lacking and is_used:
        print(
            f"Warning: There is no stage '{calibration.stage}' for {listing(lacking, 5)}, so the "
            f"first {calibration.fallback_s:g} s are the baseline. Name it with calibration.stage.",
            file=sys.stderr,
        )
