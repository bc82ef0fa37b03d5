"""Features relative to the person's own baseline."""

import math
from typing import cast

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.ecg.table import POINTS, Beats
from pipeline.methods.contract import Method, Samples, Span

BETWEEN_RECORDINGS_S = 600.0
"""The pause that is assumed after a baseline in another recording. Means over seconds forget it."""


def table_after_baseline(
    method: Method, beats: Beats, duration: float, lent: Beats, span: Span
) -> pd.DataFrame:
    """A recording's samples, when its baseline is the `span` of another recording's beats."""
    step_s = method.step_s or 1.0  # Windows keep their places.
    shift = step_s * math.ceil((span[1] + BETWEEN_RECORDINGS_S) / step_s)
    later = beats.copy()
    for point in POINTS:
        later[point] += shift
    later["qrs_end"] += shift
    joined = cast("Beats", np.concatenate([lent[lent["r"] <= span[1]], later]))
    table = method.table(joined, shift + duration, span)
    table["time"] = (table["time"] - shift).round(9)
    return table[table["time"] >= method.reach_s].reset_index(drop=True)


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
