"""Options that several steps read."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Lt

from pipeline.cohort.baseline import Calibration
from pipeline.cohort.datasets import Text


@dataclass(frozen=True, kw_only=True)
class SeedOptions:
    seed: Annotated[int, Ge(0), Lt(2**32)] = 0
    """Of folds, classifiers and intervals."""


@dataclass(frozen=True, kw_only=True)
class CalibrationOptions:
    calibration: Calibration = Calibration()


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    model: Text | None = None
    """A file from `pipeline.train`, or `general`, to score in place of training any method."""
