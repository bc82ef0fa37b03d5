"""The options of the commands that take one recording: extract and monitor."""

from dataclasses import dataclass, field
from typing import Annotated

from annotated_types import Ge

from pipeline.cohort.baseline import Calibration
from pipeline.cohort.datasets import Text
from pipeline.methods.catalogue import AnyMethod, check_one_method

Seconds = Annotated[float, Ge(0)]


@dataclass(frozen=True, kw_only=True)
class Calibrated:
    calibration: tuple[Seconds, Seconds] = (0.0, Calibration.fallback_s)
    """The start and end, in seconds, of the rest that a calibrated method takes as baseline."""

    def __post_init__(self) -> None:
        if self.calibration[0] >= self.calibration[1]:
            raise ValueError("calibration must be [start, end] in seconds, such as [0, 300]")


@dataclass(frozen=True, kw_only=True)
class InputOptions(Calibrated):
    input: Text
    """The recording."""
    channel: Text | None = None
    """The ECG's channel, where the names do not single it out."""
    sampling_rate: float | None = None
    """In Hz, where the input gives none."""
    method: dict[str, AnyMethod] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_one_method(self.method)
