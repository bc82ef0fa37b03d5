"""Scores → verdicts, with the study's own smoothing and alarm rules and a bounded memory."""

from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats
from pipeline.evaluation.alarms import smooth
from pipeline.live.settings import Judging


@dataclass(frozen=True)
class Verdict:
    """Times are seconds from the first sample."""

    time: float
    score: float
    stressed: bool
    alarm: bool
    alarm_start: float | None
    """When the alarm that is on began."""
    alarm_end: float | None
    """On the first verdict after an alarm, when that alarm ended."""


class Judge:
    def __init__(self, judging: Judging, pause_s: float) -> None:
        """Nothing reaches across more than `pause_s` without a score."""
        self._judging, self._pause_s = judging, pause_s
        self._time, self._score, self._stressed = np.empty(0), np.empty(0), np.empty(0, bool)
        self._alarm_start: float | None = None

    def push(self, new_time: Floats, new_score: Floats) -> list[Verdict]:
        judging, old = self._judging, len(self._time)
        time = np.concatenate([self._time, new_time])
        score = np.concatenate([self._score, new_score])
        paused = np.concatenate([[False], time[1:] - time[:-1] > self._pause_s])
        segment = np.cumsum(paused)
        smoothed = smooth(score, segment, judging.smoothing)
        stressed = np.concatenate([self._stressed, smoothed[old:] > judging.threshold])
        alarm = judging.rule.holds(stressed, time, segment)
        verdicts = []
        for k in range(old, len(time)):
            now, ended = float(time[k]), None
            if self._alarm_start is not None and (paused[k] or not alarm[k]):
                self._alarm_start, ended = None, float(time[k - 1]) if paused[k] else now
            if alarm[k] and self._alarm_start is None:
                self._alarm_start = now
            facts = (float(smoothed[k]), bool(stressed[k]), bool(alarm[k]))
            verdicts.append(Verdict(now, *facts, self._alarm_start, ended))
        kept = max(judging.smoothing, judging.rule.needed(time))
        self._time, self._score, self._stressed = time[-kept:], score[-kept:], stressed[-kept:]
        return verdicts
