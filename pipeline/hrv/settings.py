"""The options of HRV by stage."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Gt, Le

Seconds = Annotated[float, Ge(5)]
Percent = Annotated[float, Ge(0), Le(100)]
Hertz = Annotated[float, Gt(0), Le(1)]
Band = tuple[Hertz, Hertz]


@dataclass(frozen=True)
class HrvSettings:
    lf_hz: Band = (0.04, 0.15)
    """The low-frequency band."""
    hf_hz: Band = (0.15, 0.40)
    """The high-frequency band. Children breathe faster, and need a higher one."""
    resampling_hz: Annotated[float, Ge(2), Le(16)] = 4.0
    """The rate at which a cubic spline resamples the intervals."""
    segment_s: Annotated[float, Ge(30), Le(3600)] = 256.0
    """The longest segment of Welch's method."""
    max_gap_s: Annotated[float, Ge(0)] = 3.0
    """A longer time with no normal interval ends a stretch. No spline crosses it."""
    min_stretch_percent: Percent = 75.0
    """A stretch that normal intervals fill less of gives no spectrum."""
    min_usable_percent: Percent = 30.0
    """A stage that they fill less of gives no measure at all."""
    min_rate_s: Seconds = 8.0
    """The usable time that heart rate and the waves' measures need."""
    min_variability_s: Seconds = 25.0
    """The usable time that SDNN, RMSSD, pNN50, SD1 and SD2 need."""
    min_hf_s: Seconds = 55.0
    """The unbroken stretch that HF and the breathing rate need: a minute, less its edges."""
    min_lf_s: Seconds = 110.0
    """The one that LF needs: two minutes, less their edges."""

    def __post_init__(self) -> None:
        if any(low >= high for low, high in (self.lf_hz, self.hf_hz)):
            raise ValueError("a band must be [low, high] in Hz, such as [0.15, 0.4]")
