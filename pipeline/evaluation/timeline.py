"""How soon and how surely the scores of one recording find its events."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Bools, Floats, Ints
from pipeline.classifiers.contract import BOUNDARY
from pipeline.cohort.protocol import Span
from pipeline.evaluation.alarms import Rule, reach_back, smooth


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
        stressed = self.centre[self.score > BOUNDARY]
        if len(stressed) == 0:
            return np.full(len(self.events), np.nan)
        return np.array([100 * abs(stressed - on).min() / (off - on) for on, off in self.events])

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
