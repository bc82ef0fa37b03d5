"""One subject's measures as the threshold moves."""

from collections.abc import Iterator

import numpy as np

from pipeline.classifiers.family import logistic
from pipeline.evaluation.measures.alarming import Alarming
from pipeline.evaluation.measures.budget import Budget
from pipeline.evaluation.measures.catalogue import Detection
from pipeline.evaluation.measures.onset import Onset
from pipeline.evaluation.metrics import roc_curve
from pipeline.evaluation.trial import Row, Trial

_FALSE_POSITIVE_RATES = np.linspace(0, 1, 51)


def roc(trial: Trial) -> Iterator[Row]:
    rates = roc_curve(trial.column("label"), trial.column("score"), _FALSE_POSITIVE_RATES)
    for false, true in zip(_FALSE_POSITIVE_RATES, rates, strict=True):
        yield {"false_positive_rate": false, "true_positive_rate": true}


def triggers(trial: Trial, detection: Detection) -> Iterator[Row]:
    """A row for each threshold and event."""
    onset = detection.measure(Onset)
    for log_odds, threshold in _thresholds(detection):
        times = onset.triggers(trial, threshold)
        for trigger, feasible in zip(times, onset.is_feasible(times), strict=True):
            yield {"threshold": log_odds, "trigger_percent": trigger, "feasible": feasible}


def tradeoff(trial: Trial, detection: Detection) -> Iterator[Row]:
    """A row for each rule and threshold."""
    for rule in dict.fromkeys([trial.rule, *detection.compared_rules]):
        for log_odds, threshold in _thresholds(detection):
            figures = detection.measure(Alarming).at(trial, rule, threshold)
            yield {"rule": str(rule), "threshold": log_odds, **figures}


def budgets(trial: Trial, detection: Detection) -> Iterator[Row]:
    """A row for each budget of false alarms."""
    budget = detection.measure(Budget)
    percents = sorted({budget.budget_percent, *detection.compared_budgets})
    for percent, row in zip(percents, budget.at(trial, percents), strict=True):
        yield {"budget_percent": percent, **row}


def _thresholds(detection: Detection) -> Iterator[tuple[float, float]]:
    log_odds = sorted(set(detection.thresholds))
    return zip(log_odds, logistic(np.array(log_odds)), strict=True)
