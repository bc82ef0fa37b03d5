"""What a method is: a set of options that turns beats into samples of features.

A sample is a row of features, with the time at which it can be known. It stands for one beat or
for one window. A method starts an `Extractor`, which takes beats in chunks of any size. A study
gives it a whole recording at once and the live detector a beat at a time, so both get the same
features from the same code.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Protocol, cast

import numpy as np
import pandas as pd
from annotated_types import Ge, Le, MinLen

from pipeline.arrays import Bools, Floats
from pipeline.ecg.table import POINTS, Beats
from pipeline.parts import Part

Span = tuple[float, float]
Smoothing = Annotated[tuple[Annotated[int, Ge(1), Le(1000)], ...], MinLen(1)]

MAX_GAP_S = 5.0
"""By default, a longer pause between samples restarts smoothing. A few rejected beats do not."""
BETWEEN_RECORDINGS_S = 600.0
"""This pause is assumed after a baseline in another recording, so that short means forget it."""
WAVES_NEEDED = (
    "it times the waves inside each heartbeat, and an RR list has none "
    "(methods such as whrv need only R peaks)"
)
_MOST_FEATURES_NAMED = 12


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
    """Its samples come in time order, use no later beat, and do not depend on the chunks."""

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        """Return the samples that `beats` complete. All beats up to `known_until` have come."""


@dataclass(frozen=True, kw_only=True)
class Method(Part, ABC):
    """A subclass gives `columns` and `start`, and overrides whatever else differs for it."""

    colour: ClassVar[str | None] = None
    """Figures draw it in this colour, best one of Okabe and Ito's, or else in a spare one."""
    needs_waves: ClassVar[bool] = False
    """A method that needs the waves of the ECG cannot use an RR list."""
    needs_labels: ClassVar[bool] = True
    """A method that needs no labels has one feature, a level from 0 to 100, as its score."""
    remembers_minutes: ClassVar[bool] = False
    """Features that remember minutes reach across the folds of a recording, so the report warns."""
    published_role: ClassVar[Literal["challenger", "reference"] | None] = None
    """In the published comparison, HBM is the challenger and W-HRV the reference."""
    measures_cloud: ClassVar[bool] = False
    """If its features are widths of the Poincaré cloud, the report draws that cloud."""

    kind: str
    classifier: str = "auto"
    """The method takes this classifier when the study has `classifier=auto`."""
    smoothing: Smoothing = (1,)
    """Results are also given for scores averaged over so many samples. 1 is always included."""

    @property
    @abstractmethod
    def columns(self) -> tuple[str, ...]:
        """The names of the features."""

    @abstractmethod
    def start(self, calibration: Span) -> Extractor:
        """Begin a new recording. A `calibrated` method takes this span as the baseline."""

    @property
    def calibrated(self) -> bool:
        """Whether its features are relative to a baseline, without which it gives none."""
        return False

    @property
    def uses_baseline(self) -> bool:
        """Whether it uses a baseline if there is one. A control may, and not be `calibrated`."""
        return self.calibrated

    @property
    def waits_for_baseline(self) -> bool:
        """Whether it gives no sample until the baseline is over."""
        return False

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
        """How many samples it looks back, where that is further than its window."""
        return 0.0

    @property
    def memory_s(self) -> float:
        """How many seconds it looks back, if it forgets by the second and not by the sample."""
        return 0.0

    def step_between(self, time: Floats) -> float:
        """The same as `step_s`, which a user's own method shows only by its samples' times."""
        return self.step_s

    def samples(self, beats: Beats, duration: float, calibration: Span = (0.0, 0.0)) -> Samples:
        """All samples of a whole recording."""
        return self.start(calibration).push(beats, duration)

    def table(self, beats: Beats, duration: float, calibration: Span = (0.0, 0.0)) -> pd.DataFrame:
        """All samples of a whole recording, with a column `time` and one for each feature."""
        return self.samples(beats, duration, calibration).to_frame(self.columns)

    def sentence(self) -> str:
        """The words that follow its title in the report's methods paragraph."""
        count = len(self.columns)
        features = f"{count} features" if count > 1 else f"{count} feature"
        if count <= _MOST_FEATURES_NAMED:
            features += f" ({', '.join(self.columns)})"
        if self.reach_s:
            return f"used {features} of {self.reach_s:g} s windows, one every {self.step_s:g} s"
        return f"used {features} of each beat"

    def departures(self) -> list[str]:
        return [f"{self.title} is not part of the published comparison"]


class NormalIntervals:
    """Gives each beat's RR interval if the beats at both its ends are normal, and else NaN."""

    def __init__(self) -> None:
        self._last_normal = False

    def push(self, beats: Beats) -> Floats:
        normal = np.concatenate([[self._last_normal], beats["normal"]])
        self._last_normal = bool(normal[-1])
        return np.where(normal[1:] & normal[:-1], beats["rr"], np.nan)


def table_after_baseline(
    method: Method, beats: Beats, duration: float, baseline_beats: Beats, span: Span
) -> pd.DataFrame:
    """A recording's samples, when its baseline is the `span` of another recording.

    The method sees the two as one recording, with a pause after the baseline.
    """
    # The shift is a whole number of steps, so that the windows keep their places.
    step_s = method.step_s or 1.0
    shift_s = step_s * math.ceil((span[1] + BETWEEN_RECORDINGS_S) / step_s)
    shifted = beats.copy()
    for point in POINTS:
        shifted[point] += shift_s
    shifted["qrs_end"] += shift_s

    before = baseline_beats[baseline_beats["r"] <= span[1]]
    joined = cast("Beats", np.concatenate([before, shifted]))
    table = method.table(joined, shift_s + duration, span)
    table["time"] = (table["time"] - shift_s).round(9)
    return table[table["time"] >= method.reach_s].reset_index(drop=True)
