"""Table III: how soon one subject's stress is detected, and at what cost in false alarms.

The table has four parts. The delay at the budget, in `budget.py`, is the only one that says which
method is sooner. D and the trigger time are the published measures. The alarms are what a wearer
would notice. The window and the resolution are properties of the method.
"""

from collections.abc import Iterator

import numpy as np

from pipeline.arrays import Bools, Floats
from pipeline.classifiers.family import BOUNDARY, logistic
from pipeline.evaluation.alarms import Rule
from pipeline.evaluation.measures.budget import delay_at_budget, delays_at_budgets
from pipeline.evaluation.measures.detection_options import DetectionOptions
from pipeline.evaluation.measures.scored_subject import (
    Row,
    ScoredSubject,
    even_shifts,
    shifted_blocks,
)
from pipeline.evaluation.metrics import mean_of, ratio

_SHIFTS_FOR_CHANCE_D = 200


def table3_row(subject: ScoredSubject, options: DetectionOptions) -> Row:
    """Give a value for each of `TABLE3_COLUMNS`. One that is undefined is NaN."""
    row = delay_at_budget(subject, options)
    row |= nearness_to_onset(subject, options)
    row |= alarms(subject, options, subject.rule, BOUNDARY)
    row |= window_and_resolution(subject)
    return row


def nearness_to_onset(subject: ScoredSubject, options: DetectionOptions) -> Row:
    """Give D and the trigger time, also for chance and for a classifier that knows the labels."""
    real = subject.timelines.values()
    perfect = subject.perfect.values()
    triggers = _triggers(subject, BOUNDARY)
    return {
        "events": len(triggers),
        "unusable_events": subject.unusable_events,
        "d_percent": mean_of([line.d_percent() for line in real]),
        "chance_d_percent": _chance_d_percent(subject),
        "d_perfect_percent": mean_of([line.d_percent() for line in perfect]),
        "trigger_percent": mean_of([triggers]),
        "trigger_perfect_percent": mean_of([line.trigger_percent(BOUNDARY) for line in perfect]),
        "missed_events": int(np.isnan(triggers).sum()),
        "feasible_percent": mean_of([100.0 * _is_feasible(triggers, options)]),
    }


def _triggers(subject: ScoredSubject, threshold: float) -> Floats:
    return np.concatenate([line.trigger_percent(threshold) for line in subject.timelines.values()])


def _is_feasible(triggers: Floats, options: DetectionOptions) -> Bools:
    earliest, latest = options.feasible_percent
    return (triggers >= earliest) & (triggers <= latest)


def _chance_d_percent(subject: ScoredSubject) -> float:
    """Give the mean D of the verdicts, when they are shifted round within each recording."""
    found = []
    for line in subject.timelines.values():
        shifts = even_shifts(len(line.score), _SHIFTS_FOR_CHANCE_D)
        for block in shifted_blocks(line.score, shifts):
            found.append(line.d_percent_of(block).ravel())
    return mean_of(found)


def alarms(subject: ScoredSubject, options: DetectionOptions, rule: Rule, threshold: float) -> Row:
    """Say what the alarms of this rule catch, and what they cost."""
    delays_by_recording = []
    alarm_by_recording = []
    false_alarms = 0
    for line in subject.timelines.values():
        alarm = line.alarm(rule, threshold)
        alarm_by_recording.append(alarm)
        delays_by_recording.append(line.delays_s(alarm))
        false_alarms += line.false_alarms(alarm, options.merge_s)

    delays_s = np.concatenate(delays_by_recording)
    in_alarm = np.concatenate(alarm_by_recording)
    calm_s = np.where(subject.column("label") == 0, subject.column("seconds"), 0.0)
    return {
        "delay_s": mean_of([delays_s]),
        "caught_percent": mean_of([100.0 * np.isfinite(delays_s)]),
        "caught_in_time_percent": mean_of([100.0 * (delays_s <= options.within_s)]),
        "false_alarms_per_hour": ratio(3600 * false_alarms, calm_s.sum()),
        "time_in_alarm_percent": ratio(100 * calm_s[in_alarm].sum(), calm_s.sum()),
    }


def window_and_resolution(subject: ScoredSubject) -> Row:
    """Say how much signal a verdict stands on, and how often one comes."""
    method = subject.method
    # A method with no window gives one sample for each heartbeat.
    step_s = subject.step_s or subject.mean_rr_s
    sample_s = method.reach_s or subject.mean_rr_s
    smoothed_s = (subject.smoothing - 1) * step_s
    memory_s = max(sample_s, method.memory_samples * step_s, method.memory_s)
    return {
        "window_s": sample_s + smoothed_s,
        "memory_s": memory_s + smoothed_s,
        "resolution_s": step_s,
    }


# The rows below are for the figures, in which the threshold or the budget moves.


def trigger_rows(subject: ScoredSubject, options: DetectionOptions) -> Iterator[Row]:
    """Give a row for each threshold and event."""
    for log_odds, threshold in _thresholds(options):
        triggers = _triggers(subject, threshold)
        for trigger, feasible in zip(triggers, _is_feasible(triggers, options), strict=True):
            yield {"threshold": log_odds, "trigger_percent": trigger, "feasible": feasible}


def tradeoff_rows(subject: ScoredSubject, options: DetectionOptions) -> Iterator[Row]:
    """Give a row for each alarm rule and threshold."""
    for rule in dict.fromkeys([subject.rule, *options.compared_rules]):
        for log_odds, threshold in _thresholds(options):
            figures = alarms(subject, options, rule, threshold)
            yield {"rule": str(rule), "threshold": log_odds, **figures}


def budget_rows(subject: ScoredSubject, options: DetectionOptions) -> Iterator[Row]:
    """Give a row for each budget of false alarms."""
    percents = sorted({options.budget_percent, *options.compared_budgets})
    rows = delays_at_budgets(subject, options, percents)
    for percent, row in zip(percents, rows, strict=True):
        yield {"budget_percent": percent, **row}


def _thresholds(options: DetectionOptions) -> Iterator[tuple[float, float]]:
    """Give each threshold as log-odds, and as a score from 0 to 1."""
    log_odds = sorted(set(options.thresholds))
    return zip(log_odds, logistic(np.array(log_odds)), strict=True)
