"""Features relative to the person's own baseline."""

import numpy as np

from pipeline.arrays import Floats
from pipeline.methods.contract import Samples, Span


class Baseline:
    """The mean of each feature over a span. It accumulates during the span, then freezes."""

    def __init__(self, span: Span, width: int) -> None:
        self._span = span
        self._total = np.zeros((1, width))
        self._count = 0

    def push(self, samples: Samples) -> tuple[Samples, Floats]:
        """The samples that have a reference, and for each the mean as it stood at that time."""
        samples = samples.select(samples.time >= self._span[0])
        inside = int(np.searchsorted(samples.time, self._span[1], side="right"))
        totals = np.cumsum(np.concatenate([self._total, samples.features[:inside]]), axis=0)
        counts = self._count + np.arange(inside + 1)
        self._total, self._count = totals[-1:], int(counts[-1])
        rows = np.minimum(np.arange(1, len(samples.time) + 1), inside)
        known = counts[rows] > 0
        return samples.select(known), totals[rows[known]] / counts[rows[known], None]
