"""The options of the command `export`."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Gt, Le

from pipeline.cohort.datasets import Text
from pipeline.live.verdicts import Judging


@dataclass(frozen=True, kw_only=True)
class ExportSettings(Judging):
    model: Text
    """This model is exported. It is a file from `beatstress train`, or `general`."""
    sampling_rate: float
    """The device samples its ECG at this rate, in Hz."""
    output: Text
    """The library is written to this folder, which is new, empty or an earlier export."""
    flash_kb: Annotated[float, Gt(0), Le(1e6)] = 128.0
    """The export is refused if the library and its model would need more flash memory than this."""
    ram_kb: Annotated[float, Gt(0), Le(1e6)] = 8.0
    """The export is refused if the library's state and stack would need more RAM than this."""
