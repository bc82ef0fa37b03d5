"""How soon stress is found when every method may raise equally many false alarms.

Delay and D reward a detector that fires often. So each subject's threshold is the lowest that keeps
the minutes with a false alarm within a budget, and scores shifted in time show what luck gets.

A forest gives few distinct scores, and its highest one recurs in calm minutes. No score would lie
above such a threshold, so a coarse score would miss every event. Equal scores are therefore put in
a random order, as in a randomised test: each score becomes its rank plus a random fraction.
"""

import math
from collections.abc import Sequence

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.cohort.protocol import Span
from pipeline.evaluation.measures.detection_options import DetectionOptions
from pipeline.evaluation.measures.scored_subject import (
    Row,
    ScoredSubject,
    Timeline,
    even_shifts,
    shifted_blocks,
)
from pipeline.evaluation.metrics import ratio

# The last axis of a result holds these two figures.
_DELAY = 0
_CAUGHT = 1


def delay_at_budget(subject: ScoredSubject, options: DetectionOptions) -> Row:
    """Give a value for each of `BUDGET_COLUMNS`."""
    return delays_at_budgets(subject, options, [options.budget_percent])[0]


def delays_at_budgets(
    subject: ScoredSubject, options: DetectionOptions, percents: Sequence[float]
) -> list[Row]:
    """Give such a row for each of these budgets."""
    random = np.random.default_rng(subject.seed)
    minute_s = options.budget_minute_s
    ranks = _ranks(subject.column("score"))

    def mean_over(shifts: Ints) -> Floats:
        """Each shift of the scores gets its own random order of ties."""
        found = []
        for shifted in shifted_blocks(ranks, shifts):
            drawn = shifted + random.random(shifted.shape)
            found.append(_detect(subject, shifted, drawn, percents, minute_s))
        # Delays that are equal must stay so, or a test by ranks would count their rounding errors.
        return np.asarray(np.round(np.concatenate(found).mean(axis=0), 9))

    has_ties = ranks.max() < len(ranks) - 1
    draws = options.tie_draws if has_ties else 1
    real = mean_over(np.zeros(draws, int))
    chance = mean_over(even_shifts(len(ranks), options.chance_shifts))

    # The perfect classifier takes no draw: a score that equals the threshold stays below it.
    known = _ranks(np.concatenate([line.score for line in subject.perfect.values()]))[None]
    perfect = _detect(subject, known, known + 1, percents, minute_s)[0]

    minutes = sum(len(_calm_minutes(line, minute_s)) for line in subject.timelines.values())
    return [
        {
            "budget_delay_s": real[k, _DELAY],
            "chance_delay_s": chance[k, _DELAY],
            "budget_perfect_delay_s": perfect[k, _DELAY],
            "budget_caught_percent": real[k, _CAUGHT],
            "chance_caught_percent": chance[k, _CAUGHT],
            "budget_used_percent": ratio(100 * _allowed_minutes(minutes, percent), minutes),
        }
        for k, percent in enumerate(percents)
    ]


def _detect(
    subject: ScoredSubject, ranks: Floats, drawn: Floats, percents: Sequence[float], minute_s: float
) -> Floats:
    """Give the mean delay and the percentage caught, for each row of `ranks` and each budget.

    `drawn` holds the `ranks` with their random fractions.
    """
    minute_peaks = []
    events = []
    first = 0
    for line in subject.timelines.values():
        samples = slice(first, first + len(line.time))
        first += len(line.time)
        minute_starts = _calm_minutes(line, minute_s)
        if minute_starts:
            calm = drawn[:, samples][:, line.label == 0]
            minute_peaks.append(np.maximum.reduceat(calm, minute_starts, axis=1))
        events += [(line, samples, event) for event in line.events]
    if not minute_peaks or not events:
        return np.full((len(ranks), len(percents), 2), np.nan)

    # If k minutes may hold a false alarm, the threshold is the peak that k others lie above.
    highest_first = -np.sort(-np.hstack(minute_peaks), axis=1)
    allowed = [_allowed_minutes(highest_first.shape[1], percent) for percent in percents]
    thresholds = highest_first[:, allowed, None]
    found = [
        _wait_for_alarm(line, event, ranks[:, samples], drawn[:, samples], thresholds)
        for line, samples, event in events
    ]
    return np.asarray(np.mean(found, axis=0))


def _calm_minutes(line: Timeline, minute_s: float) -> list[int]:
    """Say where each minute starts among a recording's non-stress samples."""
    minutes = line.time[line.label == 0] // minute_s
    return list(np.unique(minutes, return_index=True)[1])


def _ranks(scores: Floats) -> Floats:
    """Give 0 for the lowest score, 1 for the next, and so on. Equal scores share a rank."""
    return np.unique(scores, return_inverse=True)[1].astype(float)


def _allowed_minutes(minutes: int, percent: float) -> int:
    return math.floor(percent * minutes / 100)


def _wait_for_alarm(
    line: Timeline, event: Span, ranks: Floats, drawn: Floats, thresholds: Floats
) -> Floats:
    """Give the expected delay and the percentage caught, for each row and threshold."""
    onset, end = event
    inside = slice(*np.searchsorted(line.time, event))
    waits = np.append(line.time[inside], end) - onset

    # A stress sample played no part in the threshold, so its fraction need not be drawn: the
    # chance that it stays below is known. A window that is still labelled non-stress keeps its own.
    stays_below = thresholds - ranks[:, None, inside]
    np.clip(stays_below, 0, 1, out=stays_below)
    calm = line.label[inside] == 0
    stays_below[..., calm] = drawn[:, None, inside][..., calm] <= thresholds

    still_waiting = np.cumprod(stays_below, axis=2, out=stays_below)
    delay = waits[0] + still_waiting @ np.diff(waits)
    missed = still_waiting[..., -1:].prod(axis=2)  # This is the last, or 1 if there is none.
    return np.stack([delay, 100 * (1 - missed)], axis=2)
