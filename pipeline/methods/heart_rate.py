"""The simplest method: the RR interval alone, at every normal beat."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.ecg.table import Beats
from pipeline.methods.method import Extractor, Method, NormalIntervals, Samples, Smoothing, Span


@dataclass(frozen=True, kw_only=True)
class HeartRate(Method):
    """The RR interval alone. A method that does no better adds nothing."""

    title = "Heart rate"
    order = 7
    colour = "#000000"

    kind: Literal["heart_rate"] = "heart_rate"
    smoothing: Smoothing = (1, 16)

    @property
    def columns(self) -> tuple[str, ...]:
        return ("rr",)

    def start(self, calibration: Span) -> Extractor:
        return _Intervals()


class _Intervals:
    def __init__(self) -> None:
        self._normal = NormalIntervals()

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        rr = self._normal.push(beats)
        return Samples(beats["r"], rr[:, None]).select(np.isfinite(rr))
