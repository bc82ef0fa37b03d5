"""Turns scores into verdicts as they come, with the study's own smoothing and alarm rules."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from pipeline.arrays import Floats
from pipeline.classifiers.family import BOUNDARY
from pipeline.evaluation.alarms import AnyRule, Rule, smooth
from pipeline.live.states import State
from pipeline.study.one_recording import Calibrated

_MOST_RETURNS = 10_000  # This bounds the memory while the signal comes and goes with no verdict.


@dataclass(frozen=True, kw_only=True)
class Judging(Calibrated):
    """How the live detector turns scores into verdicts."""

    rule: Rule = AnyRule()
    smoothing: Annotated[int, Ge(1), Le(1000)] = 1
    """Each verdict rests on the mean of the last so many scores."""
    threshold: Annotated[float, Gt(0), Lt(1)] = BOUNDARY
    """A mean score above this is a verdict of stress."""


@dataclass(frozen=True)
class Verdict:
    """What the detector says of one beat or window. Times are seconds from the first sample."""

    time: float
    score: float
    stressed: bool
    alarm: bool
    alarm_start: float | None
    """While an alarm is on, this is when it began."""
    alarm_end: float | None
    """On the first verdict after an alarm, this is when that alarm ended."""
    state: State = "judging"
    """This is what the detector knew. In any other state than `judging` there is no alarm."""


class Judge:
    """Keeps only as many past scores as the smoothing and the rule can still look at.

    Neither they nor an alarm reach across a pause of more than `pause_s` without a score.
    """

    def __init__(self, judging: Judging, pause_s: float) -> None:
        self._judging = judging
        self._pause_s = pause_s
        self._time = np.empty(0)
        self._score = np.empty(0)
        self._stressed = np.empty(0, bool)
        self._alarm_start: float | None = None
        self._returns_s: deque[float] = deque(maxlen=_MOST_RETURNS)

    def note_return(self, time_s: float) -> None:
        """The signal was lost, and came back now. That ends an alarm even between two windows."""
        self._returns_s.append(time_s)

    def push(self, new_time: Floats, new_score: Floats, states: Sequence[State]) -> list[Verdict]:
        judging = self._judging
        first_new = len(self._time)
        time = np.concatenate([self._time, new_time])
        score = np.concatenate([self._score, new_score])
        after_pause = np.concatenate([[False], time[1:] - time[:-1] > self._pause_s])
        segment = np.cumsum(after_pause)
        smoothed = smooth(score, segment, judging.smoothing)
        stressed = np.concatenate([self._stressed, smoothed[first_new:] > judging.threshold])
        alarm = judging.rule.holds(stressed, time, segment)

        verdicts = []
        for k in range(first_new, len(time)):
            now = float(time[k])
            state = states[k - first_new]
            if state != "judging":
                alarm[k] = False
            is_cut = bool(after_pause[k])
            while self._returns_s and self._returns_s[0] <= now:
                self._returns_s.popleft()
                is_cut = True
            alarm_end = None
            if self._alarm_start is not None and (is_cut or not alarm[k]):
                # An alarm that was on before a pause ended with the last verdict before it.
                alarm_end = float(time[k - 1]) if is_cut else now
                self._alarm_start = None
            if alarm[k] and self._alarm_start is None:
                self._alarm_start = now
            verdict = Verdict(
                time=now,
                score=float(smoothed[k]),
                stressed=bool(stressed[k]),
                alarm=bool(alarm[k]),
                alarm_start=self._alarm_start,
                alarm_end=alarm_end,
                state=state,
            )
            verdicts.append(verdict)

        kept = max(judging.smoothing, judging.rule.needed(time))
        self._time = time[-kept:]
        self._score = score[-kept:]
        self._stressed = stressed[-kept:]
        return verdicts
