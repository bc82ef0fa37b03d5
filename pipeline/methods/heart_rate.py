"""The control: RR alone, at every normal beat. A method that does no better adds nothing."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.arrays import Records
from pipeline.methods.contract import Extractor, Method, NormalIntervals, Samples, Span


@dataclass(frozen=True, kw_only=True)
class HeartRate(Method):
    title = "Heart rate"

    kind: Literal["heart_rate"] = "heart_rate"

    @property
    def columns(self) -> tuple[str, ...]:
        return ("rr",)

    def start(self, calibration: Span) -> Extractor:
        return _Intervals()


class _Intervals:
    def __init__(self) -> None:
        self._normal = NormalIntervals()

    def push(self, beats: Records, known_until: float = 0.0) -> Samples:
        rr = self._normal.push(beats)
        return Samples(beats["r"], rr[:, None]).select(np.isfinite(rr))
