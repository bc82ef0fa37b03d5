"""The options of the commands that take one recording: extract and monitor."""

from dataclasses import dataclass, field
from typing import Annotated

from annotated_types import Ge

from pipeline.cohort.baseline import Calibration
from pipeline.cohort.datasets import Text
from pipeline.methods.all_methods import AnyMethod, check_one_method

Seconds = Annotated[float, Ge(0)]


@dataclass(frozen=True, kw_only=True)
class Calibrated:
    calibration: tuple[Seconds, Seconds] = (0.0, Calibration.fallback_s)
    """A calibrated method takes the rest between these two times, in seconds, as its baseline."""

    def __post_init__(self) -> None:
        if self.calibration[0] >= self.calibration[1]:
            raise ValueError("calibration must be [start, end] in seconds, such as [0, 300]")


@dataclass(frozen=True, kw_only=True)
class InputOptions(Calibrated):
    input: Text
    """This recording is read."""
    channel: Text | None = None
    """This channel is the ECG. It is needed only where the names do not single one out."""
    sampling_rate: float | None = None
    """The signal has this rate, in Hz. It is needed only where the input gives none."""
    method: dict[str, AnyMethod] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_one_method(self.method)
