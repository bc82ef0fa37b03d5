"""AUROC for each kind of stress stage, since a detector may find speech and not stress."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from pipeline.cohort.protocol import Protocol
from pipeline.evaluation.metrics import auroc_of
from pipeline.evaluation.trial import Row, Trial


def by_stressor(trial: Trial, protocols: Mapping[str, Protocol]) -> Iterator[Row]:
    """The samples of the stages of one name, against all non-stress samples."""
    scores = defaultdict(list)
    for recording, line in trial.timelines.items():
        stages = [stage for stage in protocols[recording].stages if stage.label == "stress"]
        borders = [(one.end + other.start) / 2 for one, other in pairwise(stages)]
        nearest = np.searchsorted(borders, line.centre, "right")
        for k, stage in enumerate(stages):
            scores[stage.name or "stress"].append(line.score[(line.label == 1) & (nearest == k)])
    calm = trial.column("score")[trial.column("label") == 0]
    for name, parts in scores.items():
        if len(stress := np.concatenate(parts)):
            label = np.repeat([0, 1], [len(calm), len(stress)])
            yield {"stressor": name, "auroc": auroc_of(label, np.concatenate([calm, stress]))}
