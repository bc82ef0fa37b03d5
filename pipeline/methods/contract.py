"""What every method is: frozen options that start a stream from beats to samples."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Protocol

import numpy as np
import pandas as pd
from annotated_types import Ge, Le, MinLen

from pipeline.arrays import Bools, Floats
from pipeline.ecg.table import Beats
from pipeline.parts import Part

Span = tuple[float, float]
Smoothing = Annotated[tuple[Annotated[int, Ge(1), Le(1000)], ...], MinLen(1)]
MAX_GAP_S = 5.0
"""By default a longer pause between samples restarts smoothing: a few rejected beats do not."""
_FEATURES_NAMED = 12
WAVES_NEEDED = (
    "it times the waves inside each heartbeat, and an RR list has none "
    "(methods such as whrv need only R peaks)"
)


@dataclass(frozen=True)
class Samples:
    """One row of `features` for each `time` at which a verdict can be known."""

    time: Floats
    features: Floats

    def select(self, rows: Bools) -> "Samples":
        return Samples(self.time[rows], self.features[rows])

    def to_frame(self, columns: tuple[str, ...]) -> pd.DataFrame:
        values = np.column_stack([self.time, self.features])
        return pd.DataFrame(values, columns=["time", *columns])


class Extractor(Protocol):
    """Samples come in time order, use no later beat, and do not depend on the chunking."""

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        """The samples that `beats` complete. No beat up to `known_until` is still to come."""


@dataclass(frozen=True, kw_only=True)
class Method(Part, ABC):
    colour: ClassVar[str | None] = None
    """In figures; best one of Okabe and Ito's palette. Without one, it gets a spare colour."""
    needs_waves: ClassVar[bool] = False
    """Whether it needs the ECG itself, and not just R peaks."""
    needs_labels: ClassVar[bool] = True
    """If not, its only feature is a level from 0 to 100, and that is its verdict."""
    remembers_minutes: ClassVar[bool] = False
    """If so, its features reach across the folds of one recording, and the report warns."""
    published_role: ClassVar[Literal["challenger", "reference"] | None] = None
    """Its side in the published comparison, if it has one."""
    measures_cloud: ClassVar[bool] = False
    """Whether its features are widths of the Poincaré cloud, which the report then draws."""

    kind: str
    classifier: str = "auto"
    """What `classifier=auto` means for this method."""
    smoothing: Smoothing = (1,)
    """Lengths of the trailing mean of scores to report; 1 always is."""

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
    def uses_baseline(self) -> bool:
        """A control may, and yet not be `calibrated`: it does without if it must."""
        return self.calibrated

    @property
    def reach_s(self) -> float:
        """The length of a sample's window, or 0 if a sample is one beat."""
        return 0.0

    @property
    def step_s(self) -> float:
        """The time from one window to the next, or 0 if a sample is one beat."""
        return 0.0

    @property
    def memory_samples(self) -> float:
        """How many of its own steps back it looks, where that is further than its window."""
        return 0.0

    @property
    def memory_s(self) -> float:
        """The same, for a method that forgets by the second."""
        return 0.0

    def step_between(self, time: Floats) -> float:
        """`step_s`, for the samples at these times."""
        return self.step_s

    def samples(self, beats: Beats, duration: float, calibration: Span = (0.0, 0.0)) -> Samples:
        """All samples of a whole recording."""
        return self.start(calibration).push(beats, duration)

    def table(self, beats: Beats, duration: float, calibration: Span = (0.0, 0.0)) -> pd.DataFrame:
        """The same as a table: `time`, and a column a feature."""
        return self.samples(beats, duration, calibration).to_frame(self.columns)

    def sentence(self) -> str:
        """What follows its title in the methods paragraph."""
        count = len(self.columns)
        listed = f" ({', '.join(self.columns)})" if count <= _FEATURES_NAMED else ""
        windows = f"{self.reach_s:g} s windows, one every {self.step_s:g} s"
        sample = windows if self.reach_s else "each beat"
        return f"used {count} feature{'s' * (count > 1)}{listed} of {sample}"

    def departures(self) -> list[str]:
        return [f"{self.title} is not part of the published comparison"]


class NormalIntervals:
    """Each beat's RR interval if both its ends are normal beats, else NaN."""

    def __init__(self) -> None:
        self._last_normal = False

    def push(self, beats: Beats) -> Floats:
        normal = np.concatenate([[self._last_normal], beats["normal"]])
        self._last_normal = bool(normal[-1])
        return np.where(normal[1:] & normal[:-1], beats["rr"], np.nan)
