"""One subject's scores under one method, split and smoothing: what every measure looks at."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.cohort.protocol import IGNORED, Protocol, Span
from pipeline.evaluation.alarms import AnyRule, Rule
from pipeline.evaluation.timeline import Timeline
from pipeline.methods.method import Method

Row = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    timelines: dict[str, Timeline]
    """By recording."""
    perfect: dict[str, Timeline]
    """What a classifier that knows the labels would give."""
    smoothing: int
    method: Method
    step_s: float
    """From one sample to the next, or 0 if a sample is one beat."""
    rule: Rule
    mean_rr_s: float
    unusable_events: int
    seed: int = 0
    """It decides the random order of equal scores."""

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
    ) -> "Trial":
        """`unusable` has, by recording, the events in which there was no signal."""
        unusable = unusable or {}
        timelines, perfect = {}, {}
        for name, rows in scores.groupby("recording", sort=False):
            time, label, segment, score = (
                rows[column].to_numpy() for column in ("time", "label", "segment", "score")
            )
            start = float(rows["scored_from"].iloc[0])
            lost, spans = unusable.get(str(name), []), protocols[str(name)].spans("stress")
            events = [span for span in spans if span[0] >= start and span not in lost]
            timelines[str(name)], perfect[str(name)] = (
                Timeline.of(time, label, segment, values, events, smoothing, method.reach_s, lost)
                for values in (score, label.astype(float))
            )
        step_s = method.step_between(scores["time"].to_numpy())
        count = sum(map(len, unusable.values()))
        rule = rule or AnyRule()
        return cls(timelines, perfect, smoothing, method, step_s, rule, mean_rr_s, count, seed)

    def column(self, name: str) -> Any:
        """A field of the timelines, end to end."""
        return np.concatenate([getattr(line, name) for line in self.timelines.values()])

    def latest(self, recording: str, instants: Floats, max_gap_s: float) -> Floats:
        """The score that stands at each instant, or NaN where the last one is too old."""
        if (line := self.timelines.get(recording)) is None:
            return np.full(len(instants), np.nan)
        last = np.searchsorted(line.time, instants, "right") - 1
        current = (last >= 0) & (instants - line.time[last] <= max_gap_s + self.step_s)
        return np.where(current, line.score[last], np.nan)


def on_common_instants(
    trials: list[Trial], protocols: Mapping[str, Protocol], max_gap_s: float
) -> tuple[Any, Floats]:
    """The labels, and a row of scores a trial, of the seconds at which all have a verdict."""
    labels, scores = [], []
    for name, protocol in protocols.items():
        instants = np.arange(1.0, protocol.duration)
        label = protocol.labels_at(instants)
        latest = np.array([trial.latest(name, instants, max_gap_s) for trial in trials])
        common = (label != IGNORED) & np.isfinite(latest).all(axis=0)
        labels.append(label[common])
        scores.append(latest[:, common])
    return np.concatenate(labels), np.concatenate(scores, axis=1)
