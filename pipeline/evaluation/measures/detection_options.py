"""The options of Table III, and what the report says of the measures that they shape."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Gt, Le, Lt, MinLen

from pipeline.classifiers.family import BOUNDARY
from pipeline.evaluation.alarms import AnyRule, ConsecutiveRule, MajorityRule, Rule

Percent = Annotated[float, Ge(0), Lt(100)]


@dataclass(frozen=True)
class DetectionOptions:
    thresholds: Annotated[tuple[float, ...], MinLen(1)] = tuple(k / 2 for k in range(-4, 9))
    """Triggers and alarms are also given at these thresholds, which are log-odds."""
    compared_rules: tuple[Rule, ...] = (AnyRule(), ConsecutiveRule(), MajorityRule())
    """The figure of delay against false alarms shows these alarm rules."""
    compared_budgets: Annotated[tuple[Percent, ...], MinLen(1)] = (0.0, 5.0, 10.0, 20.0, 30.0, 50.0)
    """The trade-off figure shows these budgets of false alarms, in percent."""
    min_usable_percent: Annotated[float, Ge(0), Le(100)] = 10.0
    """An event is left out if normal intervals fill less than this percentage of it."""
    budget_percent: Percent = 10.0
    """At the budget, at most this percentage of the non-stress minutes may hold a false alarm."""
    budget_minute_s: Annotated[float, Ge(1)] = 60.0
    """For the budget, non-stress time is cut into "minutes" of this many seconds."""
    chance_shifts: Annotated[int, Ge(10), Le(10_000)] = 200
    """The chance level of the delay is a mean over this many shifts of the scores in time."""
    tie_draws: Annotated[int, Ge(200), Le(100_000)] = 200
    """The delay at the budget is a mean over this many random orders of equal scores."""
    feasible_percent: tuple[float, float] = (-10.0, 20.0)
    """A trigger is feasible between these two times, in percent of the event's length."""
    merge_s: Annotated[float, Ge(0)] = 60.0
    """An alarm that starts within this many seconds of the last one continues it."""
    within_s: Annotated[float, Gt(0)] = 60.0
    """An event is caught in time if its delay is at most this many seconds."""

    def __post_init__(self) -> None:
        earliest, latest = self.feasible_percent
        if earliest >= latest:
            raise ValueError("feasible_percent must be [earliest, latest], such as [-10, 20]")

    def budget_note(self) -> str:
        return (
            f"At the budget, at most {self.budget_percent:g}% of a subject's non-stress minutes "
            "hold a false alarm; that threshold is read off the test scores, and a miss counts as "
            "the event's length. Chance is what the same scores get when shifted in time, and "
            "perfect what knowing the labels gets."
        )

    def onset_note(self) -> str:
        earliest, latest = (f"{bound:g}%".replace("-", "−") for bound in self.feasible_percent)
        return (
            "D is the distance from an event's onset to the nearest stress verdict, and the "
            "trigger is the first such verdict since the last event (negative: before the onset), "
            f"both in percent of the event's length; from {earliest} to {latest} it is feasible."
        )

    def alarms_note(self) -> str:
        return (
            f"The plain delay is of caught events only, and in time is within {self.within_s:g} s. "
            "False alarms and time in alarm are of non-stress time. D, the trigger and the plain "
            "delay reward firing often, so they do not show which method is sooner. Memory is how "
            "far back a method looks, and resolution the time between verdicts."
        )

    def sentences(self) -> list[str]:
        """Say how the measures were taken, for the methods paragraph."""
        return [
            f"A score above {BOUNDARY:g} counted as stress.",
            "For the delay at an equal budget of false alarms, each subject's threshold was the "
            f"lowest at which at most {self.budget_percent:g}% of their {self.budget_minute_s:g} s "
            "stretches of non-stress time held a score above it; like sensitivity at a fixed "
            "specificity, this operating point was read off the test scores. Equal scores were "
            f"put in a random order, and we give the mean over {self.tie_draws} orders. A missed "
            "event counted as its length, and the chance level was the mean over "
            f"{self.chance_shifts} circular shifts of the scores.",
            "As published, D was the distance from an event's onset to the nearest stress verdict, "
            "and the trigger time that to the first one since the last event, both in percent of "
            "the event's length.",
            f"An alarm within {self.merge_s:g} s of the last continued it.",
        ]
