"""How soon stress is found when every method may raise equally many false alarms.

Delay and D reward a detector that fires often. So each subject's threshold is the lowest that keeps
the minutes with a false alarm within a budget, and scores shifted in time show what luck gets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le, Lt
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.arrays import Floats
from pipeline.evaluation.measures.contract import PERCENT, Column, Measure
from pipeline.evaluation.trial import Row, Trial

Percent = Annotated[float, Ge(0), Lt(100)]
_MOST_VALUES = 4_000_000
"""Shifted scores are made in blocks of this many, which bounds the memory."""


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
    )  # fmt: skip

    budget_percent: Percent = 10.0
    """The budget: the largest share of non-stress minutes that may hold a false alarm."""
    budget_minute_s: Annotated[float, Ge(1)] = 60.0
    """The length of those minutes."""
    chance_shifts: Annotated[int, Ge(10), Le(10_000)] = 200
    """How many evenly spread shifts of the scores give the chance level."""

    def of(self, trial: Trial) -> Row:
        return next(self.at(trial, [self.budget_percent]))

    def at(self, trial: Trial, percents: Sequence[float]) -> Iterator[Row]:
        """A row for each of these budgets."""
        score = trial.column("score")
        perfect = np.concatenate([line.score for line in trial.perfect.values()])
        real, best = (self._find(trial, own[None], percents)[0] for own in (score, perfect))
        shifts = (2 * np.arange(self.chance_shifts) + 1) * len(score) // (2 * self.chance_shifts)
        circle = sliding_window_view(np.tile(score, 2), len(score))
        blocks = np.array_split(
            shifts, min(len(shifts), len(shifts) * len(score) // _MOST_VALUES + 1)
        )
        chance = np.concatenate([self._find(trial, circle[b], percents) for b in blocks]).mean(
            axis=0
        )
        for k in range(len(percents)):
            yield {
                "budget_delay_s": real[k, 0],
                "chance_delay_s": chance[k, 0],
                "budget_perfect_delay_s": best[k, 0],
                "budget_caught_percent": real[k, 1],
                "chance_caught_percent": chance[k, 1],
            }

    def _find(self, trial: Trial, scores: Floats, percents: Sequence[float]) -> Floats:
        """For each row of scores and each budget: the mean delay, and the percentage caught."""
        peaks, events, first = [], [], 0
        for line in trial.timelines.values():
            own, first = scores[:, first : first + len(line.time)], first + len(line.time)
            if (calm := line.label == 0).any():
                starts = np.unique(line.time[calm] // self.budget_minute_s, return_index=True)[1]
                peaks.append(np.maximum.reduceat(own[:, calm], starts, axis=1))
            for onset, end in line.events:
                inside = slice(*np.searchsorted(line.time, [onset, end]))
                events.append((own[:, inside], np.append(line.time[inside], end) - onset))
        if not (peaks and events):
            return np.full((len(scores), len(percents), 2), np.nan)
        falling = -np.sort(-np.hstack(peaks), axis=1)
        allowed = np.floor(np.multiply(percents, falling.shape[1]) / 100).astype(int)
        thresholds, found = falling[:, allowed, None], []
        for inside_event, delays in events:
            waited = (np.maximum.accumulate(inside_event, axis=1)[:, None] <= thresholds).sum(
                axis=2
            )
            found.append(np.stack([delays[waited], 100.0 * (waited < len(delays) - 1)], axis=2))
        return np.asarray(np.mean(found, axis=0))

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
            "specificity, this operating point was read off the test scores. A missed event "
            "counted as its length, and the chance level was the mean over "
            f"{self.chance_shifts} circular shifts of the scores."
        )
