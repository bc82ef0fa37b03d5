"""HBM with "a linear moving average filter" on its features (Axman et al. 2017)."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from pipeline.ecg.table import Beats
from pipeline.methods.hbm import Hbm
from pipeline.methods.method import MAX_GAP_S, Extractor, Samples, Smoothing, Span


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
    """Each feature is averaged over so many kept beats. A pause starts the mean anew."""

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
        new = self._method.push(beats)
        length = self._method.beats
        held_count = len(self._held.time)
        time = np.concatenate([self._held.time, new.time])
        features = np.concatenate([self._held.features, new.features])
        self._held = Samples(time[-length:], features[-length:])

        # A run is a series of beats with no pause, and a mean reaches back only to its start.
        run = np.cumsum(np.diff(time, prepend=time[:1]) > MAX_GAP_S)
        place_in_run = np.arange(len(time)) - np.searchsorted(run, run)
        averaged_count = np.minimum(place_in_run + 1, length)[:, None]
        total = features.copy()
        for back in range(1, min(length, len(time))):
            total[back:] += np.where(averaged_count[back:] > back, features[:-back], 0.0)
        return Samples(new.time, (total / averaged_count)[held_count:])
