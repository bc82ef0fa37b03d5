"""The published measures of how near to an event's onset the verdicts come: D and trigger time."""

from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Bools, Floats
from pipeline.classifiers.family import BOUNDARY
from pipeline.evaluation.measures.contract import ANY, PERCENT, Column, Measure
from pipeline.evaluation.metrics import mean_of
from pipeline.evaluation.timeline import even_shifts, shifted_blocks
from pipeline.evaluation.trial import Row, Trial

_PERFECT = "The same for a classifier that knows the labels"
_CHANCE_SHIFTS = 200


@dataclass(frozen=True)
class Onset(Measure):
    kind = "onset"
    order = 3
    columns = (
        Column("events", "Events", "Stress events measured", 0, counted=True, shown="aside"),
        Column(
            "unusable_events", "Unusable events",
            "Events with no usable signal, which every measure of this table leaves out", 0,
            counted=True, shown="aside",
        ),
        Column(
            "d_percent", "D (%)",
            "From an event's onset to the nearest stress verdict, in % of the event's length",
            2, compared=True, headline=True,
        ),
        Column(
            "chance_d_percent", "Chance D (%)",
            "The same for the verdicts shifted in time. It is small for a method with many "
            "verdicts, however little they know",
            2, shown="plain",
        ),
        Column("d_perfect_percent", "Perfect D (%)", _PERFECT, 2, shown="aside"),
        Column(
            "trigger_percent", "Trigger (%)",
            "From the onset to the first stress verdict since the last event, likewise",
            limits=ANY, compared=True,
        ),
        Column("trigger_perfect_percent", "Perfect trigger (%)", _PERFECT, 1, ANY, shown="aside"),
        Column(
            "missed_events", "Missed events", "Events without a trigger", 0,
            counted=True, shown="aside",
        ),
        Column(
            "feasible_percent", "Feasible trigger (%)",
            "Events whose trigger lies within `detection.feasible_percent`",
            1, PERCENT, shown="aside",
        ),
    )  # fmt: skip

    feasible_percent: tuple[float, float] = (-10.0, 20.0)
    """The earliest and the latest feasible trigger, in % of the event's length."""

    def __post_init__(self) -> None:
        if self.feasible_percent[0] >= self.feasible_percent[1]:
            raise ValueError("feasible_percent must be [earliest, latest], such as [-10, 20]")

    def of(self, trial: Trial) -> Row:
        real, perfect = trial.timelines.values(), trial.perfect.values()
        triggers = self.triggers(trial, BOUNDARY)
        return {
            "events": len(triggers),
            "unusable_events": trial.unusable_events,
            "d_percent": mean_of([line.d_percent() for line in real]),
            "chance_d_percent": _chance_d_percent(trial),
            "d_perfect_percent": mean_of([line.d_percent() for line in perfect]),
            "trigger_percent": mean_of([triggers]),
            "trigger_perfect_percent": mean_of([p.trigger_percent(BOUNDARY) for p in perfect]),
            "missed_events": int(np.isnan(triggers).sum()),
            "feasible_percent": mean_of([100.0 * self.is_feasible(triggers)]),
        }

    def triggers(self, trial: Trial, threshold: float) -> Floats:
        lines = trial.timelines.values()
        return np.concatenate([line.trigger_percent(threshold) for line in lines])

    def is_feasible(self, triggers: Floats) -> Bools:
        earliest, latest = self.feasible_percent
        return (triggers >= earliest) & (triggers <= latest)

    def note(self) -> str:
        earliest, latest = (f"{bound:g}%".replace("-", "−") for bound in self.feasible_percent)
        return (
            "D is the distance from an event's onset to the nearest stress verdict, and the "
            "trigger is the first such verdict since the last event (negative: before the onset), "
            f"both in percent of the event's length; from {earliest} to {latest} it is feasible."
        )

    def sentence(self) -> str:
        return (
            "As published, D was the distance from an event's onset to the nearest stress verdict, "
            "and the trigger time that to the first one since the last event, both in percent of "
            "the event's length."
        )


def _chance_d_percent(trial: Trial) -> float:
    """The mean D of the subject's own verdicts, shifted round in a circle within each recording."""
    found = []
    for line in trial.timelines.values():
        shifts = even_shifts(len(line.score), _CHANCE_SHIFTS)
        found += [line.d_percent_of(block).ravel() for block in shifted_blocks(line.score, shifts)]
    return mean_of(found)
