"""One subject's scores along time, with their stress events. Every measure looks at this.

A `Timeline` is one recording. A `ScoredSubject` is all the recordings of a subject, under one
method, split and smoothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.arrays import Bools, Floats, Ints
from pipeline.classifiers.family import BOUNDARY
from pipeline.cohort.protocol import IGNORED, Protocol, Span
from pipeline.evaluation.alarms import AnyRule, Rule, reach_back, smooth
from pipeline.methods.method import Method

Row = dict[str, Any]
"""A row of a result table maps each column's name to its value."""

_MOST_VALUES_IN_A_BLOCK = 500_000


@dataclass(frozen=True)
class Timeline:
    """The smoothed scores of one recording, with its events."""

    time: Floats
    label: Ints
    segment: Ints
    """Samples share a segment if no gap and no ignored time lies between them."""
    score: Floats
    centre: Floats
    """For D, a sample stands at the centre of its window."""
    oldest: Floats
    """This is the earliest moment whose beat is in a sample's score."""
    seconds: Floats
    """A sample's verdict stands for this much time."""
    events: list[Span]
    unusable: Sequence[Span] = ()
    """These are further events, in which there was no signal to judge."""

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
        # A verdict stands until the next one. The last of a segment stands for the usual step.
        steps_s = np.diff(time)
        same_segment = np.diff(segment) == 0
        usual_step_s = np.median(steps_s[same_segment]) if same_segment.any() else 0.0
        seconds = np.append(np.where(same_segment, steps_s, usual_step_s), usual_step_s)
        return cls(
            time,
            label,
            segment,
            score=smooth(score, segment, smoothing),
            centre=time - reach_s / 2,
            oldest=time[reach_back(segment, smoothing)] - reach_s,
            seconds=seconds,
            events=events,
            unusable=unusable,
        )

    def d_percent(self) -> Floats:
        """Say how far each event's onset is from the nearest stress verdict; NaN if none."""
        return np.asarray(self.d_percent_of(self.score[None])[0])

    def d_percent_of(self, scores: Floats) -> Floats:
        """Give D for other scores in the place of these: a row for each row of `scores`."""
        found = np.empty((len(scores), len(self.events)))
        for k, (onset, end) in enumerate(self.events):
            distance_s = np.where(scores > BOUNDARY, abs(self.centre - onset), np.inf)
            found[:, k] = 100 * distance_s.min(axis=1) / (end - onset)
        return np.where(np.isinf(found), np.nan, found)

    def trigger_percent(self, threshold: float) -> Floats:
        """Say for each event when a score first passes `threshold`; NaN for a miss."""
        all_ends = [end for _, end in (*self.events, *self.unusable)]
        triggers = []
        for onset, end in self.events:
            previous_end = max((other for other in all_ends if other <= onset), default=-np.inf)
            watched = (self.oldest >= previous_end) & (self.time < end)
            passing = self.time[watched & (self.score > threshold)]
            if len(passing):
                triggers.append(100 * (passing[0] - onset) / (end - onset))
            else:
                triggers.append(np.nan)
        return np.array(triggers)

    def alarm(self, rule: Rule, threshold: float) -> Bools:
        """Say for each sample whether the alarm is on."""
        return rule.holds(self.score > threshold, self.time, self.segment)

    def delays_s(self, alarm: Bools) -> Floats:
        """Give the time from each event's onset to its first sample in alarm; NaN for a miss."""
        alarm_times = np.append(self.time[alarm], np.inf)
        onsets, ends = np.reshape(self.events, (-1, 2)).T
        first = alarm_times[np.searchsorted(alarm_times, onsets)]
        return np.where(first < ends, first - onsets, np.nan)

    def false_alarms(self, alarm: Bools, merge_s: float) -> int:
        """Count the alarms that start in non-stress time, more than `merge_s` after the last."""
        rows = np.flatnonzero(alarm)
        ends = self.time[rows] + self.seconds[rows]
        pause_s = self.time[rows] - np.concatenate([[-np.inf], ends[:-1]])
        is_start = pause_s > merge_s + 1e-9
        return int(np.sum(is_start & (self.label[rows] == 0)))


@dataclass(frozen=True)
class ScoredSubject:
    timelines: dict[str, Timeline]
    """Each recording has a timeline under its name."""
    perfect: dict[str, Timeline]
    """These are the timelines that a classifier which knows the labels would give."""
    smoothing: int
    method: Method
    step_s: float
    """This is the time from one sample to the next, or 0 if a sample is one beat."""
    rule: Rule
    mean_rr_s: float
    unusable_events: int
    seed: int = 0
    """The seed decides the random order of equal scores."""

    @classmethod
    def of(
        cls,
        scores: pd.DataFrame,
        method: Method,
        smoothing: int,
        protocols: Mapping[str, Protocol],
        rule: Rule | None = None,
        mean_rr_s: float = np.nan,
        unusable: Mapping[str, list[Span]] | None = None,
        seed: int = 0,
    ) -> "ScoredSubject":
        """`unusable` has, by recording, the events in which there was no signal."""
        unusable = unusable or {}
        timelines = {}
        perfect = {}
        for key, rows in scores.groupby("recording", sort=False):
            recording = str(key)
            scored_from = float(rows["scored_from"].iloc[0])
            lost = unusable.get(recording, [])
            events = [
                span
                for span in protocols[recording].spans("stress")
                if span[0] >= scored_from and span not in lost
            ]
            time = rows["time"].to_numpy()
            label = rows["label"].to_numpy()
            segment = rows["segment"].to_numpy()
            score = rows["score"].to_numpy()
            timelines[recording] = Timeline.of(
                time, label, segment, score, events, smoothing, method.reach_s, lost
            )
            perfect[recording] = Timeline.of(
                time, label, segment, label.astype(float), events, smoothing, method.reach_s, lost
            )
        return cls(
            timelines,
            perfect,
            smoothing,
            method,
            step_s=method.step_between(scores["time"].to_numpy()),
            rule=rule or AnyRule(),
            mean_rr_s=mean_rr_s,
            unusable_events=sum(len(spans) for spans in unusable.values()),
            seed=seed,
        )

    def column(self, name: str) -> Any:
        """Give one field of all the timelines, end to end."""
        return np.concatenate([getattr(line, name) for line in self.timelines.values()])

    def latest(self, recording: str, instants: Floats, max_gap_s: float) -> Floats:
        """Give the score that stands at each instant, or NaN where the last one is too old."""
        if recording not in self.timelines:
            return np.full(len(instants), np.nan)
        line = self.timelines[recording]
        last = np.searchsorted(line.time, instants, "right") - 1
        is_current = (last >= 0) & (instants - line.time[last] <= max_gap_s + self.step_s)
        return np.where(is_current, line.score[last], np.nan)


def on_common_instants(
    variants: list[ScoredSubject], protocols: Mapping[str, Protocol], max_gap_s: float
) -> tuple[Any, Floats]:
    """Compare methods on the seconds at which all have a verdict, each by its latest one.

    Returns the labels of those seconds, and a row of scores for each of the `variants`.
    """
    labels = []
    scores = []
    for recording, protocol in protocols.items():
        instants = np.arange(1.0, protocol.duration)
        label = protocol.labels_at(instants)
        latest = np.array([variant.latest(recording, instants, max_gap_s) for variant in variants])
        common = (label != IGNORED) & np.isfinite(latest).all(axis=0)
        labels.append(label[common])
        scores.append(latest[:, common])
    return np.concatenate(labels), np.concatenate(scores, axis=1)


def even_shifts(length: int, count: int) -> Ints:
    """Give `count` shifts, spread evenly round a circle of `length` samples."""
    return (2 * np.arange(count) + 1) * length // (2 * count)


def shifted_blocks(scores: Floats, shifts: Ints) -> Iterator[Floats]:
    """Shift the scores round in a circle, a row for each shift, in blocks that bound memory."""
    circle = sliding_window_view(np.tile(scores, 2), len(scores))
    rows = max(1, _MOST_VALUES_IN_A_BLOCK // len(scores))
    for first in range(0, len(shifts), rows):
        yield circle[shifts[first : first + rows]]
