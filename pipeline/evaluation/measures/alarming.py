"""What the alarms of a rule catch, and what they cost."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt

from pipeline.classifiers.family import BOUNDARY
from pipeline.evaluation.alarms import Rule
from pipeline.evaluation.measures.contract import PERCENT, Column, Measure
from pipeline.evaluation.metrics import mean_of, ratio
from pipeline.evaluation.trial import Row, Trial


@dataclass(frozen=True)
class Alarming(Measure):
    kind = "alarming"
    order = 4
    columns = (
        Column(
            "delay_s", "Delay (s)", "From the onset of a caught event to its first moment in alarm",
            compared=True,
        ),
        Column("caught_percent", "Caught (%)", "Events with an alarm", 1, PERCENT, shown="aside"),
        Column(
            "caught_in_time_percent", "Caught in time (%)",
            "Events whose delay is at most `detection.within_s`", 1, PERCENT, shown="aside",
        ),
        Column(
            "false_alarms_per_hour", "False alarms (/h)",
            "Alarms that start in non-stress time, for each hour of it",
            compared=True, headline=True,
        ),
        Column(
            "time_in_alarm_percent", "In alarm (%)", "The share of non-stress time in alarm",
            1, PERCENT, headline=True,
        ),
    )  # fmt: skip

    merge_s: Annotated[float, Ge(0)] = 60.0
    """An alarm this soon after the last continues it."""
    within_s: Annotated[float, Gt(0)] = 60.0
    """An event with no longer a delay is caught in time."""

    def of(self, trial: Trial) -> Row:
        return self.at(trial, trial.rule, BOUNDARY)

    def at(self, trial: Trial, rule: Rule, threshold: float) -> Row:
        lines = [(line, line.alarm(rule, threshold)) for line in trial.timelines.values()]
        delays = np.concatenate([line.delays_s(alarm) for line, alarm in lines])
        false_alarms = sum(line.false_alarms(alarm, self.merge_s) for line, alarm in lines)
        calm_s = trial.column("seconds") * (trial.column("label") == 0)
        ringing = np.concatenate([alarm for _, alarm in lines])
        return {
            "delay_s": mean_of([delays]),
            "caught_percent": mean_of([100.0 * np.isfinite(delays)]),
            "caught_in_time_percent": mean_of([100.0 * (delays <= self.within_s)]),
            "false_alarms_per_hour": ratio(3600 * false_alarms, calm_s.sum()),
            "time_in_alarm_percent": ratio(100 * calm_s[ringing].sum(), calm_s.sum()),
        }

    def note(self) -> str:
        return (
            f"The plain delay is of caught events only, and in time is within {self.within_s:g} s. "
            "False alarms and time in alarm are of non-stress time. D, the trigger and the plain "
            "delay reward firing often, so they do not show which method is sooner."
        )

    def sentence(self) -> str:
        return f"An alarm within {self.merge_s:g} s of the last continued it."
