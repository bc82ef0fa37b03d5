"""The places of a recording that a person should look at, and in words why.

A doubt is a rejected beat, a jump between two intervals, an end with no beats, or a correction that
does not apply. It stays open until a correction deals with it, or a person settles it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pipeline.arrays import Bools, Floats
from pipeline.cohort.manifest import Sighting
from pipeline.cohort.protocol import Span
from pipeline.ecg import table
from pipeline.ecg.corrections import Corrected
from pipeline.ecg.table import Beats
from pipeline.methods.method import NormalIntervals
from pipeline.rounding import counted

_JUMP = 1.4
"""Two normal intervals in a row that differ by this factor are seldom both right."""
_ONE_PLACE_S = 3.0
"""Doubts that follow this soon after another are seen with it, and count as one place."""
_SETTLED_WITHIN_S = 0.05
"""A settled doubt stays so if its beat moves by this much."""
_NEIGHBOURS = 4
"""The expected interval is the median of so many normal ones on each side."""
_ALIKE = 0.2
"""An interval within this share of the expected one is taken for it, in a guess at the cause."""

_WITHOUT_WAVES = "It counts for HRV, but not for QT or HBM:"
_REASONS = {
    table.FIRST: "It is the first, so it has no interval.",
    table.AFTER_GAP: "A gap, an artefact or a long pause lies before it.",
    table.AFTER_REJECTED: "Its interval does not count, since the beat before is not normal.",
    table.MISSING_POINT: f"{_WITHOUT_WAVES} not all of its six marks are there.",
    table.IMPLAUSIBLE: f"{_WITHOUT_WAVES} its marks give an implausible order, QRS or QTc.",
    table.PUBLISHED_BOUNDS: f"{_WITHOUT_WAVES} it is outside the published bounds.",
    table.NOISY: f"{_WITHOUT_WAVES} its T wave is unlike the usual one.",
    table.MOVEMENT: "The wearer was moving.",
    table.REJECTED_IN_REVIEW: "A correction rejects it.",
    table.EXCLUDED: "A correction excludes its span.",
}
_CAUSES_OF_REJECTION = (table.AFTER_GAP, table.MOVEMENT, table.REJECTED_IN_REVIEW, table.EXCLUDED)


@dataclass(frozen=True)
class Doubt:
    kind: Literal["rejected", "jump", "no beats", "not applied"]
    start: float
    end: float
    """A place with several doubtful beats runs from the first to the last."""
    in_stage: bool
    beats: int = 1
    reason: str = ""
    """That of a beat is put in words only when it is shown."""


def find_doubts(
    corrected: Corrected,
    duration_s: float,
    longest_rr_s: float,
    stages: Sequence[Span],
    sightings: Sequence[Sighting] = (),
) -> list[Doubt]:
    """The open doubts: first those inside the stages, and then the others, each by time."""
    r = corrected.beats["r"]
    doubts = _doubtful_beats(corrected, stages, sightings)
    for start, end in _ends_without_beats(r, duration_s, longest_rr_s):
        is_excluded = any(
            low <= start + longest_rr_s and end - longest_rr_s <= high
            for _, low, high in corrected.outcomes.spans("exclude")
        )
        # The doubt lies just inside the silence, so that it is not taken for the last beat's.
        time = start + _ONE_PLACE_S / 10 if start else 0.0
        if not is_excluded and not is_settled(np.array([time]), sightings)[0]:
            in_stage = any(start < high and low < end for low, high in stages)
            reason = f"No beat was found in the {'last' if start else 'first'} {end - start:.1f} s."
            doubts.append(Doubt("no beats", time, time, in_stage, reason=reason))
    for row, problem in zip(corrected.outcomes.rows, corrected.problems, strict=True):
        if problem:
            in_stage = bool(within_any(np.array([row.start]), stages)[0])
            reason = f"The correction '{row.action}' here is not applied: {problem}."
            doubts.append(Doubt("not applied", row.start, row.start, in_stage, reason=reason))
    return sorted(doubts, key=lambda doubt: (not doubt.in_stage, doubt.start))


def _doubtful_beats(
    corrected: Corrected, stages: Sequence[Span], sightings: Sequence[Sighting]
) -> list[Doubt]:
    """A beat that a correction has accepted, rejected or excluded is no longer in doubt."""
    beats = corrected.beats
    r = beats["r"]
    log_nn = np.log(NormalIntervals().push(beats))
    is_jump = abs(np.diff(log_nn, prepend=np.nan)) > np.log(_JUMP)
    is_ruled_out = np.isin(beats["status"], (table.REJECTED_IN_REVIEW, table.EXCLUDED))
    rows = np.flatnonzero((~beats["normal"] | is_jump) & ~corrected.accepted & ~is_ruled_out)
    rows = rows[~is_settled(r[rows], sightings)]

    places: list[Doubt] = []
    for row, in_stage in zip(rows, within_any(r[rows], stages).tolist(), strict=True):
        time = float(r[row])
        if places and places[-1].in_stage == in_stage and time - places[-1].start <= _ONE_PLACE_S:
            places[-1] = replace(places[-1], end=time, beats=places[-1].beats + 1)
        else:
            places.append(Doubt("jump" if is_jump[row] else "rejected", time, time, in_stage))
    return places


def _ends_without_beats(r: Floats, duration_s: float, longest_rr_s: float) -> list[Span]:
    ends = [(0.0, float(r.min(initial=duration_s)))]
    if len(r):
        ends.append((float(r[-1]), duration_s))
    return [(start, end) for start, end in ends if end - start > longest_rr_s]


def within_any(times: Floats, spans: Sequence[Span]) -> Bools:
    """Which of these sorted times lie in one of the spans."""
    inside = np.zeros(len(times), bool)
    for start, end in spans:
        inside[np.searchsorted(times, start) : np.searchsorted(times, end, "right")] = True
    return inside


def is_settled(times: Floats, sightings: Sequence[Sighting]) -> Bools:
    spans = [
        (row.start - _SETTLED_WITHIN_S, row.end + _SETTLED_WITHIN_S)
        for row in sightings
        if row.start is not None and row.end is not None
    ]
    return within_any(times, spans)


class Explainer:
    """Says why a beat was kept or rejected, and why a place is in doubt."""

    def __init__(self, beats: Beats) -> None:
        self._beats = beats
        self._r = np.ascontiguousarray(beats["r"])
        self._nn_s = NormalIntervals().push(beats)
        self._counting_rows = np.flatnonzero(np.isfinite(self._nn_s))

    def expected_rr_s(self, row: int) -> float:
        """The median of the nearest normal intervals around a beat's own. It is NaN with none."""
        before, after = np.searchsorted(self._counting_rows, [row, row + 1])
        rows = [
            *self._counting_rows[max(before - _NEIGHBOURS, 0) : before],
            *self._counting_rows[after : after + _NEIGHBOURS],
        ]
        return float(np.median(self._nn_s[rows])) if rows else np.nan

    def beat(self, row: int) -> str:
        beat = self._beats[row]
        status = int(beat["status"])
        if beat["normal"]:
            return f"Normal. {_REASONS.get(status, '')}".strip()
        return f"Rejected. {self._why_rejected(row)}"

    def doubt(self, doubt: Doubt) -> str:
        row = int(np.searchsorted(self._r, doubt.start))
        if doubt.kind == "rejected":
            text = f"{self._why_rejected(row)} {self._interval(row)}"
        elif doubt.kind == "jump":
            text = f"The beat is kept. {self._step(row)} {self._interval(row)}"
        else:
            text = doubt.reason
            expected_s = self.expected_rr_s(row)
            if np.isfinite(expected_s):
                text += f" Intervals of about {1000 * expected_s:.0f} ms were expected."
        if doubt.beats > 1:
            text += f" This doubt includes {counted(doubt.beats - 1, 'more beat')} after it."
        return text

    def _why_rejected(self, row: int) -> str:
        status = int(self._beats[row]["status"])
        if status in _CAUSES_OF_REJECTION:
            return _REASONS[status]
        if status == table.NOISY:
            return "Its QRS complex is outsized, or unlike the usual one."
        if status == table.ECTOPIC:
            return self._why_ectopic(row)
        # The gate has replaced the status that would have said which.
        return "Its rhythm, its shape or movement speaks against it."

    def _why_ectopic(self, row: int) -> str:
        r, expected_s = self._r, self.expected_rr_s(row)
        if row == 0 or np.isnan(expected_s):
            return "It does not fit the rhythm."
        share = (r[row] - r[row - 1]) / expected_s
        if share > 2 - 2 * _ALIKE:
            return "Its interval is long enough to hold another beat: perhaps one was missed."
        if share < 1 - _ALIKE and row + 1 < len(r):
            both = (r[row + 1] - r[row - 1]) / expected_s
            if abs(both - 1) < _ALIKE:
                return "It splits one ordinary interval in two: perhaps it is no heartbeat."
        if row > 1 and abs(share - 1) < _ALIKE:
            return f"It does not fit the last few beats. {self._step(row)}"
        return f"It comes {abs(share - 1):.0%} {'late' if share > 1 else 'early'}."

    def _step(self, row: int) -> str:
        last_s, own_s = np.diff(self._r[row - 2 : row + 1])
        direction = "longer" if own_s > last_s else "shorter"
        return f"Its interval is {abs(own_s / last_s - 1):.0%} {direction} than the one before."

    def _interval(self, row: int) -> str:
        expected_s = self.expected_rr_s(row)
        if row == 0:
            return "It has no interval."
        text = f"RR is {1000 * (self._r[row] - self._r[row - 1]):.0f} ms"
        if np.isnan(expected_s):
            return f"{text}, and there is no normal interval to hold it against."
        return f"{text}, where about {1000 * expected_s:.0f} ms was expected."
