"""How soon stress is found when every method may raise equally many false alarms.

Delay and D reward a detector that fires often. So each subject's threshold is the lowest that keeps
the minutes with a false alarm within a budget, and scores shifted in time show what luck gets.

A forest gives few distinct scores, and its highest one recurs in calm minutes. No score would lie
above such a threshold, so a coarse score would miss every event. Equal scores are therefore put in
a random order, as in a randomised test: each score becomes its rank plus a random fraction.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le, Lt

from pipeline.arrays import Floats, Ints
from pipeline.cohort.protocol import Span
from pipeline.evaluation.measures.contract import PERCENT, Column, Measure
from pipeline.evaluation.metrics import ratio
from pipeline.evaluation.timeline import Timeline, even_shifts, shifted_blocks
from pipeline.evaluation.trial import Row, Trial

Percent = Annotated[float, Ge(0), Lt(100)]


@dataclass(frozen=True)
class Budget(Measure):
    kind = "budget"
    order = 2
    columns = (
        Column(
            "budget_delay_s", "Delay at budget (s)",
            "From an event's onset to its first score above the subject's threshold at the budget "
            "of false alarms. A miss counts as the event's length",
            0, compared=True, headline=True,
        ),
        Column(
            "chance_delay_s", "Chance delay (s)", "The same for the scores shifted in time",
            0, headline=True, shown="plain",
        ),
        Column(
            "budget_perfect_delay_s", "Perfect delay (s)",
            "The same for a classifier that knows the labels: what the window imposes",
            0, shown="plain",
        ),
        Column(
            "budget_caught_percent", "Caught at budget (%)", "Events caught at the budget",
            0, PERCENT, headline=True,
        ),
        Column(
            "chance_caught_percent", "Chance caught (%)", "The same for the scores shifted in time",
            0, PERCENT, headline=True, shown="plain",
        ),
        Column(
            "budget_used_percent", "Budget used (%)",
            "The non-stress minutes that do hold a false alarm. Minutes are whole, so this falls "
            "short of the budget where there are few",
            1, PERCENT, shown="plain",
        ),
    )  # fmt: skip

    budget_percent: Percent = 10.0
    """The budget: the largest share of non-stress minutes that may hold a false alarm."""
    budget_minute_s: Annotated[float, Ge(1)] = 60.0
    """The length of those minutes."""
    chance_shifts: Annotated[int, Ge(10), Le(10_000)] = 200
    """How many evenly spread shifts of the scores give the chance level."""
    tie_draws: Annotated[int, Ge(200), Le(100_000)] = 200
    """The delay at the budget is a mean over this many random orders of equal scores."""

    def of(self, trial: Trial) -> Row:
        return self.at(trial, [self.budget_percent])[0]

    def at(self, trial: Trial, percents: Sequence[float]) -> list[Row]:
        """A row for each of these budgets."""
        random = np.random.default_rng(trial.seed)
        ranks = _ranks(trial.column("score"))
        has_ties = ranks.max() < len(ranks) - 1
        unshifted = np.zeros(self.tie_draws if has_ties else 1, int)
        shifts = even_shifts(len(ranks), self.chance_shifts)
        real = self._in_random_orders(trial, ranks, unshifted, percents, random)
        chance = self._in_random_orders(trial, ranks, shifts, percents, random)

        # The perfect classifier takes no draw: a score that equals the threshold stays below it.
        known = _ranks(np.concatenate([line.score for line in trial.perfect.values()]))[None]
        perfect = self._detect(trial, known, known + 1, percents)[0]
        return [
            {
                "budget_delay_s": real[k, 0],
                "chance_delay_s": chance[k, 0],
                "budget_perfect_delay_s": perfect[k, 0],
                "budget_caught_percent": real[k, 1],
                "chance_caught_percent": chance[k, 1],
                "budget_used_percent": self._used_percent(trial, percent),
            }
            for k, percent in enumerate(percents)
        ]

    def _in_random_orders(
        self,
        trial: Trial,
        ranks: Floats,
        shifts: Ints,
        percents: Sequence[float],
        random: np.random.Generator,
    ) -> Floats:
        """The mean of `_detect` over shifts of the scores, each with its own order of ties."""
        found = []
        for shifted in shifted_blocks(ranks, shifts):
            drawn = shifted + random.random(shifted.shape)
            found.append(self._detect(trial, shifted, drawn, percents))
        # Delays that are equal must stay so, or a test by ranks would count their rounding errors.
        return np.asarray(np.round(np.concatenate(found).mean(axis=0), 9))

    def _detect(
        self, trial: Trial, ranks: Floats, drawn: Floats, percents: Sequence[float]
    ) -> Floats:
        """For each row of scores and each budget: the mean delay, and the percentage caught.

        `drawn` holds the `ranks` with their random fractions.
        """
        peaks, events = [], []
        first = 0
        for line in trial.timelines.values():
            own = slice(first, first + len(line.time))
            first += len(line.time)
            if starts := self._calm_minutes(line):
                calm = drawn[:, own][:, line.label == 0]
                peaks.append(np.maximum.reduceat(calm, starts, axis=1))
            events += [(line, own, event) for event in line.events]
        if not peaks or not events:
            return np.full((len(ranks), len(percents), 2), np.nan)

        falling = -np.sort(-np.hstack(peaks), axis=1)
        allowed = [_allowed_minutes(falling.shape[1], percent) for percent in percents]
        thresholds = falling[:, allowed, None]
        found = [
            _wait_for_alarm(line, event, ranks[:, own], drawn[:, own], thresholds)
            for line, own, event in events
        ]
        return np.asarray(np.mean(found, axis=0))

    def _calm_minutes(self, line: Timeline) -> list[int]:
        """Where each minute starts among a recording's non-stress samples."""
        minutes = line.time[line.label == 0] // self.budget_minute_s
        return list(np.unique(minutes, return_index=True)[1])

    def _used_percent(self, trial: Trial, percent: float) -> float:
        minutes = sum(len(self._calm_minutes(line)) for line in trial.timelines.values())
        return ratio(100 * _allowed_minutes(minutes, percent), minutes)

    def note(self) -> str:
        return (
            f"At the budget, at most {self.budget_percent:g}% of a subject's non-stress minutes "
            "hold a false alarm; that threshold is read off the test scores, and a miss counts as "
            "the event's length. Chance is what the same scores get when shifted in time, and "
            "perfect what knowing the labels gets."
        )

    def sentence(self) -> str:
        return (
            "For the delay at an equal budget of false alarms, each subject's threshold was the "
            f"lowest at which at most {self.budget_percent:g}% of their {self.budget_minute_s:g} s "
            "stretches of non-stress time held a score above it; like sensitivity at a fixed "
            "specificity, this operating point was read off the test scores. Equal scores were "
            f"put in a random order, and we give the mean over {self.tie_draws} orders. A missed "
            "event counted as its length, and the chance level was the mean over "
            f"{self.chance_shifts} circular shifts of the scores."
        )


def _ranks(scores: Floats) -> Floats:
    """0 for the lowest score, 1 for the next, and so on. Equal scores share a rank."""
    return np.unique(scores, return_inverse=True)[1].astype(float)


def _allowed_minutes(minutes: int, percent: float) -> int:
    return math.floor(percent * minutes / 100)


def _wait_for_alarm(
    line: Timeline, event: Span, ranks: Floats, drawn: Floats, thresholds: Floats
) -> Floats:
    """For each row of scores and each of its thresholds: the expected delay, and the % caught."""
    onset, end = event
    inside = slice(*np.searchsorted(line.time, event))
    waits = np.append(line.time[inside], end) - onset

    # A stress sample played no part in the threshold, so its fraction need not be drawn: the
    # chance that it stays below is known. A window that is still labelled non-stress keeps its own.
    stays_below = np.clip(thresholds - ranks[:, None, inside], 0, 1)
    calm = line.label[inside] == 0
    stays_below[..., calm] = drawn[:, None, inside][..., calm] <= thresholds

    still_waiting = np.cumprod(stays_below, axis=2)
    delay = waits[0] + still_waiting @ np.diff(waits)
    missed = stays_below.prod(axis=2)
    return np.stack([delay, 100 * (1 - missed)], axis=2)
