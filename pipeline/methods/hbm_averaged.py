"""HBM with "a linear moving average filter" on its features (Axman et al. 2017)."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from pipeline.ecg.table import Beats
from pipeline.methods.contract import MAX_GAP_S, Extractor, Samples, Smoothing, Span
from pipeline.methods.hbm import Hbm


@dataclass(frozen=True, kw_only=True)
class AveragedHbm(Hbm):
    """HBM with each feature averaged over the last 16 beats, as in the conference paper."""

    title = "Averaged HBM"
    order = 2
    colour = "#882255"
    published_role = None  # type: ignore[assignment]

    kind: Literal["hbm_averaged"] = "hbm_averaged"  # type: ignore[assignment]
    smoothing: Smoothing = (1,)
    beats: Annotated[int, Ge(1), Le(100)] = 16
    """How many kept beats each feature is averaged over. A pause starts the mean anew."""

    @property
    def memory_samples(self) -> float:
        return self.beats

    def start(self, calibration: Span) -> Extractor:
        return _TrailingMean(self)

    def sentence(self) -> str:
        return f"{super().sentence()}, each averaged over the last {self.beats} kept beats"


class _TrailingMean:
    def __init__(self, method: AveragedHbm) -> None:
        self._method = method
        self._held = Samples(np.empty(0), np.empty((0, len(method.columns))))

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        new, count, old = self._method.push(beats), self._method.beats, len(self._held.time)
        time = np.concatenate([self._held.time, new.time])
        features = np.concatenate([self._held.features, new.features])
        self._held = Samples(time[-count:], features[-count:])
        run = np.cumsum(np.diff(time, prepend=time[:1]) > MAX_GAP_S)
        available = np.minimum(np.arange(len(time)) - np.searchsorted(run, run) + 1, count)[:, None]
        total = features.copy()
        for back in range(1, min(count, len(time))):
            total[back:] += features[:-back] * (available[back:] > back)
        return Samples(new.time, (total / available)[old:])
