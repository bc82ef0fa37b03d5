"""The options of `pipeline.export`."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Gt, Le

from pipeline.cohort.datasets import Text
from pipeline.live.settings import Judging


@dataclass(frozen=True, kw_only=True)
class ExportSettings(Judging):
    model: Text
    """A file from `pipeline.train`, or `general`."""
    sampling_rate: float
    """Of the device's ECG, in Hz."""
    output: Text
    """The folder to write: a new one, or an earlier export."""
    flash_kb: Annotated[float, Gt(0), Le(1e6)] = 128.0
    """The most flash memory that the library and its model may take."""
    ram_kb: Annotated[float, Gt(0), Le(1e6)] = 8.0
    """The same for its state and stack."""
