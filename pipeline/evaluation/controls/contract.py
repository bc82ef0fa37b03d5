"""What every control is: a method that sees too little to be a detector of stress."""

from abc import abstractmethod
from dataclasses import dataclass

import pandas as pd

from pipeline.arrays import Floats
from pipeline.classifiers.boosted import BoostedFamily
from pipeline.ecg.table import Beats
from pipeline.methods.method import Extractor, Method, Samples, Span

RECENT_BEATS = 16
"""As many as HBM's scores are smoothed over."""


@dataclass(frozen=True, kw_only=True)
class Control(Method):
    """It gives a sample at each beat. It never runs live, so it takes whole recordings."""

    classifier: str = BoostedFamily.kind

    @abstractmethod
    def samples(self, beats: Beats, duration: float, calibration: Span = (0.0, 0.0)) -> Samples:
        """None at all if the recording lacks what it needs."""

    def start(self, calibration: Span) -> Extractor:
        raise NotImplementedError


def recent_mean(values: Floats) -> Floats:
    return pd.Series(values).rolling(RECENT_BEATS, min_periods=1).mean().to_numpy()
