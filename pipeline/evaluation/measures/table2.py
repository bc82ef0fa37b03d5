"""Table II: how well one subject's scores tell their stress samples from the others."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from pipeline.cohort.protocol import Protocol
from pipeline.evaluation.measures.scored_subject import Row, ScoredSubject
from pipeline.evaluation.metrics import auroc_of, balanced_accuracy_of, five_metrics, roc_curve

_FALSE_POSITIVE_RATES = np.linspace(0, 1, 51)


def table2_row(subject: ScoredSubject) -> Row:
    """Give a value for each of `TABLE2_COLUMNS`. One that is undefined is NaN."""
    label = subject.column("label")
    score = subject.column("score")
    row: Row = five_metrics(label, score)
    row["balanced_accuracy"] = balanced_accuracy_of(label, score)
    return row


def roc_rows(subject: ScoredSubject) -> Iterator[Row]:
    """Give the ROC curve at fixed false positive rates, so that subjects can be averaged."""
    rates = roc_curve(subject.column("label"), subject.column("score"), _FALSE_POSITIVE_RATES)
    for false, true in zip(_FALSE_POSITIVE_RATES, rates, strict=True):
        yield {"false_positive_rate": false, "true_positive_rate": true}


def stressor_rows(subject: ScoredSubject, protocols: Mapping[str, Protocol]) -> Iterator[Row]:
    """Give the AUROC of each kind of stress stage, since a method may find speech and not stress.

    The samples of the stages of one name are held against all non-stress samples.
    """
    scores_by_stressor = defaultdict(list)
    for recording, line in subject.timelines.items():
        stages = [stage for stage in protocols[recording].stages if stage.label == "stress"]
        borders = [(one.end + other.start) / 2 for one, other in pairwise(stages)]
        nearest_stage = np.searchsorted(borders, line.centre, "right")
        for number, stage in enumerate(stages):
            inside = (line.label == 1) & (nearest_stage == number)
            scores_by_stressor[stage.name or "stress"].append(line.score[inside])

    calm = subject.column("score")[subject.column("label") == 0]
    for name, parts in scores_by_stressor.items():
        stress = np.concatenate(parts)
        if len(stress):
            label = np.repeat([0, 1], [len(calm), len(stress)])
            yield {"stressor": name, "auroc": auroc_of(label, np.concatenate([calm, stress]))}
