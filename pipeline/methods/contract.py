"""What every method is: frozen options that start a stream from beats to samples."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Protocol

import numpy as np
import pandas as pd
from annotated_types import Ge, Le, MinLen

from pipeline.arrays import Floats, Records

Span = tuple[float, float]
ClassifierName = Literal["auto", "search", "forest", "linear_svm", "kernel_svm", "knn", "boosted"]
WAVES_NEEDED = (
    "it times the waves inside each heartbeat, and an RR list has none "
    "(whrv, poincare, stress_level and heart_rate need only R peaks)"
)


@dataclass(frozen=True)
class Samples:
    """One row of `features` for each `time` at which a verdict can be known."""

    time: Floats
    features: Floats

    def select(self, rows: Records) -> "Samples":
        return Samples(self.time[rows], self.features[rows])

    def to_frame(self, columns: tuple[str, ...]) -> pd.DataFrame:
        values = np.column_stack([self.time, self.features])
        return pd.DataFrame(values, columns=["time", *columns])


class Extractor(Protocol):
    """Samples come in time order, use no later beat, and do not depend on the chunking."""

    def push(self, beats: Records, known_until: float = 0.0) -> Samples:
        """The samples that `beats` complete. No beat up to `known_until` is still to come."""


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    title: ClassVar[str]
    needs_waves: ClassVar[bool] = False
    """Whether it needs the ECG itself, and not just R peaks."""
    needs_labels: ClassVar[bool] = True
    """If not, its only feature is a level from 0 to 100, and that is its verdict."""
    remembers_minutes: ClassVar[bool] = False

    kind: str
    classifier: ClassifierName = "auto"
    smoothing: Annotated[tuple[Annotated[int, Ge(1), Le(1000)], ...], MinLen(1)] = (1,)

    @property
    @abstractmethod
    def columns(self) -> tuple[str, ...]:
        """The names of the features."""

    @abstractmethod
    def start(self, calibration: Span) -> Extractor:
        """A new stream. Only a `calibrated` method looks at the span."""

    @property
    def calibrated(self) -> bool:
        return False

    @property
    def reach_s(self) -> float:
        """The length of a sample's window, or 0 if a sample is one beat."""
        return 0.0

    @property
    def step_s(self) -> float:
        """The time from one window to the next, or 0 if a sample is one beat."""
        return 0.0

    def samples(self, beats: Records, duration: float, calibration: Span = (0.0, 0.0)) -> Samples:
        """All samples of a whole recording."""
        return self.start(calibration).push(beats, duration)


class NormalIntervals:
    """Each beat's RR interval if both its ends are normal beats, else NaN."""

    def __init__(self) -> None:
        self._last_normal = False

    def push(self, beats: Records) -> Floats:
        normal = np.concatenate([[self._last_normal], beats["normal"]])
        self._last_normal = bool(normal[-1])
        return np.where(normal[1:] & normal[:-1], beats["rr"], np.nan)
