"""One subject's scores → that subject's rows of every result table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Records
from pipeline.methods.contract import Method
from pipeline.study.alarms import Rule
from pipeline.study.classifiers.predictors import logistic
from pipeline.study.detection import Detection, Timeline
from pipeline.study.metrics import BOUNDARY, five_metrics, ratio, roc_curve
from pipeline.study.protocol import IGNORED, Protocol

Row = dict[str, Any]
ROC_RATES = np.linspace(0, 1, 51)


@dataclass(frozen=True)
class Trial:
    """One subject's scores under one method, split and smoothing."""

    method: Method
    smoothing: int
    timelines: dict[str, Timeline]
    perfect: dict[str, Timeline]
    """What a classifier that knows the labels would give."""

    @classmethod
    def of(
        cls, scores: pd.DataFrame, method: Method, smoothing: int, protocols: Mapping[str, Protocol]
    ) -> "Trial":
        timelines, perfect = {}, {}
        for name, rows in scores.groupby("recording", sort=False):
            time, label, segment, score = (
                rows[column].to_numpy() for column in ("time", "label", "segment", "score")
            )
            start = float(rows["scored_from"].iloc[0])
            events = [span for span in protocols[str(name)].spans("stress") if span[0] >= start]
            timelines[str(name)], perfect[str(name)] = (
                Timeline.of(time, label, segment, values, events, smoothing, method.reach_s)
                for values in (score, label.astype(float))
            )
        return cls(method, smoothing, timelines, perfect)

    def column(self, name: str) -> Any:
        return np.concatenate([getattr(line, name) for line in self.timelines.values()])

    def metrics(self) -> Row:
        return {"samples": len(self.column("time"))} | five_metrics(
            self.column("label"), self.column("score")
        )

    def roc(self) -> Iterator[Row]:
        rates = roc_curve(self.column("label"), self.column("score"), ROC_RATES)
        for false, true in zip(ROC_RATES, rates, strict=True):
            yield {"false_positive_rate": false, "true_positive_rate": true}

    def detection(self, rule: Rule, settings: Detection, mean_rr_s: float) -> Row:
        """The subject's figures of Table III, at the boundary of 0.5."""
        step_s = self.method.step_s or mean_rr_s
        real, perfect = self.timelines.values(), self.perfect.values()
        triggers = self._triggers(BOUNDARY)
        return {
            "events": len(triggers),
            "d_percent": mean_of([line.d_percent() for line in real]),
            "d_perfect_percent": mean_of([line.d_percent() for line in perfect]),
            "trigger_percent": mean_of([triggers]),
            "trigger_perfect_percent": mean_of([p.trigger_percent(BOUNDARY) for p in perfect]),
            "missed_events": int(np.isnan(triggers).sum()),
            "feasible_percent": mean_of([100.0 * _feasible(triggers, settings)]),
            **self.alarms(rule, BOUNDARY, settings),
            "window_s": (self.method.reach_s or mean_rr_s) + (self.smoothing - 1) * step_s,
            "resolution_s": step_s,
        }

    def sweep(self, settings: Detection) -> Iterator[Row]:
        """A row for each threshold and event."""
        for log_odds, threshold in _thresholds(settings):
            triggers = self._triggers(threshold)
            for trigger, feasible in zip(triggers, _feasible(triggers, settings), strict=True):
                yield {"threshold": log_odds, "trigger_percent": trigger, "feasible": feasible}

    def tradeoff(self, rules: list[Rule], settings: Detection) -> Iterator[Row]:
        for rule in rules:
            for log_odds, threshold in _thresholds(settings):
                figures = self.alarms(rule, threshold, settings)
                yield {"rule": str(rule), "threshold": log_odds, **figures}

    def alarms(self, rule: Rule, threshold: float, settings: Detection) -> Row:
        lines = [(line, line.alarm(rule, threshold)) for line in self.timelines.values()]
        delays = np.concatenate([line.delays_s(alarm) for line, alarm in lines])
        false_alarms = sum(line.false_alarms(alarm, settings.merge_s) for line, alarm in lines)
        calm_s = self.column("seconds") * (self.column("label") == 0)
        ringing = np.concatenate([alarm for _, alarm in lines])
        return {
            "delay_s": mean_of([delays]),
            "caught_percent": mean_of([100.0 * np.isfinite(delays)]),
            "caught_in_time_percent": mean_of([100.0 * (delays <= settings.within_s)]),
            "false_alarms_per_hour": ratio(3600 * false_alarms, calm_s.sum()),
            "time_in_alarm_percent": ratio(100 * calm_s[ringing].sum(), calm_s.sum()),
        }

    def _triggers(self, threshold: float) -> Floats:
        return np.concatenate([line.trigger_percent(threshold) for line in self.timelines.values()])


def on_common_instants(
    trials: list[Trial], protocols: Mapping[str, Protocol], max_gap_s: float
) -> list[Row]:
    """Each trial's metrics on the scored seconds at which all of them have a current verdict."""
    labels, scores = [], []
    for name, protocol in protocols.items():
        instants = np.arange(1.0, protocol.duration)
        label = protocol.labels_at(instants)
        latest = np.array([_latest(trial, name, instants, max_gap_s) for trial in trials])
        common = (label != IGNORED) & np.isfinite(latest).all(axis=0)
        labels.append(label[common])
        scores.append(latest[:, common])
    label = np.concatenate(labels)
    return [five_metrics(label, score) for score in np.concatenate(scores, axis=1)]


def mean_of(parts: list[Records]) -> float:
    """The mean of the values that exist; NaN if none does."""
    values = np.concatenate(parts)
    return ratio(np.nansum(values), np.isfinite(values).sum())


def _latest(trial: Trial, recording: str, instants: Floats, max_gap_s: float) -> Floats:
    if (line := trial.timelines.get(recording)) is None:
        return np.full(len(instants), np.nan)
    last = np.searchsorted(line.time, instants, "right") - 1
    current = (last >= 0) & (instants - line.time[last] <= max_gap_s + trial.method.step_s)
    return np.where(current, line.score[last], np.nan)


def _thresholds(settings: Detection) -> Iterator[tuple[float, float]]:
    log_odds = sorted(set(settings.thresholds))
    return zip(log_odds, logistic(np.array(log_odds)), strict=True)


def _feasible(triggers: Floats, settings: Detection) -> Any:
    earliest, latest = settings.feasible_percent
    return (triggers >= earliest) & (triggers <= latest)
