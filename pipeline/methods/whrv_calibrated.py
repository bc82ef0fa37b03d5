"""W-HRV with the baseline and the classifier of `hbm_context`, for a fair comparison."""

from dataclasses import dataclass
from typing import Literal

from pipeline.methods.whrv import Whrv


@dataclass(frozen=True, kw_only=True)
class CalibratedWhrv(Whrv):
    """W-HRV relative to the person's baseline."""

    title = "Calibrated W-HRV"
    order = 4
    colour = "#56B4E9"
    published_role = None  # type: ignore[assignment]

    kind: Literal["whrv_calibrated"] = "whrv_calibrated"  # type: ignore[assignment]
    classifier: str = "boosted"
    calibrate: bool = True
