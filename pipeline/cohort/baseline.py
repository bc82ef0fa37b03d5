"""Where a recording's baseline is: in itself, or in another recording of the subject."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from pipeline.cohort.manifest import Cohort, Entry
from pipeline.cohort.protocol import Span
from pipeline.cohort.settings import Calibration
from pipeline.errors import InputError, listing, suggest

Item = TypeVar("Item")


@dataclass(frozen=True)
class BaselineSpan:
    entry: Entry
    span: Span
    """On the clock of that recording."""

    @property
    def is_calm(self) -> bool:
        start, end = self.span
        return not any(on < end and off > start for on, off in self.entry.protocol.spans("stress"))

    def hides_until(self, entry: Entry) -> float:
        """How much of a recording it uses up."""
        return self.span[1] if entry.recording == self.entry.recording else 0.0


def nearest_first(items: Sequence[Item], at: int) -> list[Item]:
    """The one at `at`, then back from it, then on from it."""
    return [*items[at::-1], *items[at + 1 :]]


def baseline_of(entry: Entry, entries: Sequence[Entry], calibration: Calibration) -> BaselineSpan:
    """The nearest stage of that name among the subject's `entries`, else the nearest calm start."""
    nearest = nearest_first(entries, [other.recording for other in entries].index(entry.recording))
    named = [
        _first_share(other, stage.start, stage.end, calibration)
        for other in nearest
        for stage in other.protocol.stages
        if stage.name.casefold() == calibration.stage.casefold()
    ]
    starts = [
        _first_share(other, 0.0, min(calibration.fallback_s, other.protocol.duration), calibration)
        for other in nearest
    ]
    return [*named, *(start for start in starts if start.is_calm), starts[0]][0]


def check_stage(cohort: Cohort, calibration: Calibration, is_used: bool) -> None:
    """Refuse a stage that was asked for and that nobody has. If it `is_used`, say who lacks it."""
    stages = {
        subject: [stage.name for entry in entries for stage in entry.protocol.stages]
        for subject, entries in cohort.by_subject().items()
    }
    wanted = calibration.stage.casefold()
    lacking = [who for who, names in stages.items() if wanted not in map(str.casefold, names)]
    if len(lacking) == len(stages) and wanted != Calibration.stage:
        known = dict.fromkeys(name for names in stages.values() for name in names)
        raise InputError(
            f"calibration.stage: no recording has a stage '{calibration.stage}'. "
            + suggest(calibration.stage, known)
        )
    if lacking and is_used:
        print(
            f"Warning: There is no stage '{calibration.stage}' for {listing(lacking, 5)}, so the "
            f"first {calibration.fallback_s:g} s are the baseline. Name it with calibration.stage.",
            file=sys.stderr,
        )


def _first_share(entry: Entry, start: float, end: float, calibration: Calibration) -> BaselineSpan:
    return BaselineSpan(entry, (start, end - (1 - calibration.share) * (end - start)))
