"""How soon and how surely the scores of one recording find its events."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.arrays import Bools, Floats, Ints
from pipeline.classifiers.family import BOUNDARY
from pipeline.cohort.protocol import Span
from pipeline.evaluation.alarms import Rule, reach_back, smooth

_MOST_VALUES = 500_000


@dataclass(frozen=True)
class Timeline:
    """The smoothed scores of one recording, with its events."""

    time: Floats
    label: Ints
    segment: Ints
    score: Floats
    centre: Floats
    """Where a sample stands for D."""
    oldest: Floats
    """The earliest moment whose beat is in a sample's score."""
    seconds: Floats
    """The time that a sample's verdict stands for."""
    events: list[Span]
    unusable: Sequence[Span] = ()
    """Further events, in which there was no signal to judge."""

    @classmethod
    def of(
        cls,
        time: Floats,
        label: Ints,
        segment: Ints,
        score: Floats,
        events: list[Span],
        smoothing: int = 1,
        reach_s: float = 0.0,
        unusable: Sequence[Span] = (),
    ) -> "Timeline":
        steps = np.diff(time)
        joined = np.diff(segment) == 0
        usual = np.median(steps[joined]) if joined.any() else 0.0
        return cls(
            time,
            label,
            segment,
            score=smooth(score, segment, smoothing),
            centre=time - reach_s / 2,
            oldest=time[reach_back(segment, smoothing)] - reach_s,
            seconds=np.append(np.where(joined, steps, usual), usual),
            events=events,
            unusable=unusable,
        )

    def d_percent(self) -> Floats:
        """For each event, how far its onset is from the nearest stress verdict; NaN if none."""
        return np.asarray(self.d_percent_of(self.score[None])[0])

    def d_percent_of(self, scores: Floats) -> Floats:
        """The same for other scores in the place of its own: a row for each row of `scores`."""
        found = np.empty((len(scores), len(self.events)))
        for k, (onset, end) in enumerate(self.events):
            distance_s = np.where(scores > BOUNDARY, abs(self.centre - onset), np.inf)
            found[:, k] = 100 * distance_s.min(axis=1) / (end - onset)
        return np.where(np.isinf(found), np.nan, found)

    def trigger_percent(self, threshold: float) -> Floats:
        """For each event, when a score first passes `threshold`; NaN for a miss."""
        triggers, ends = [], [end for _, end in (*self.events, *self.unusable)]
        for onset, end in self.events:
            previous_end = max((other for other in ends if other <= onset), default=-np.inf)
            watched = (self.oldest >= previous_end) & (self.time < end)
            passing = self.time[watched & (self.score > threshold)]
            triggers.append(100 * (passing[0] - onset) / (end - onset) if len(passing) else np.nan)
        return np.array(triggers)

    def alarm(self, rule: Rule, threshold: float) -> Bools:
        return rule.holds(self.score > threshold, self.time, self.segment)

    def delays_s(self, alarm: Bools) -> Floats:
        """For each event, the time from its onset to its first sample in alarm; NaN for a miss."""
        ringing = np.append(self.time[alarm], np.inf)
        onsets, ends = np.reshape(self.events, (-1, 2)).T
        first = ringing[np.searchsorted(ringing, onsets)]
        return np.where(first < ends, first - onsets, np.nan)

    def false_alarms(self, alarm: Bools, merge_s: float) -> int:
        """Alarms that start in non-stress time, more than `merge_s` after the last one ended."""
        rows = np.flatnonzero(alarm)
        ends = self.time[rows] + self.seconds[rows]
        starts = self.time[rows] - np.concatenate([[-np.inf], ends[:-1]]) > merge_s + 1e-9
        return int(np.sum(starts & (self.label[rows] == 0)))


def even_shifts(length: int, count: int) -> Ints:
    """`count` shifts, spread evenly round a circle of `length` samples."""
    return (2 * np.arange(count) + 1) * length // (2 * count)


def shifted_blocks(scores: Floats, shifts: Ints) -> Iterator[Floats]:
    """The scores shifted round in a circle, a row for each shift, in blocks that bound memory."""
    circle = sliding_window_view(np.tile(scores, 2), len(scores))
    rows = max(1, _MOST_VALUES // len(scores))
    for first in range(0, len(shifts), rows):
        yield circle[shifts[first : first + rows]]
