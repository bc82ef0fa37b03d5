"""The spread of the Poincaré cloud over a window.

After Scherz, Ortega, Seepold and Martínez Madrid, "Stress Determent via QRS Complex Detection,
Analysis and Pre-processing". They take a wider cloud as stress; here a classifier learns the
direction, and the report gives it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.methods.method import Extractor, Span
from pipeline.methods.windows import Window, WindowedMethod, Windows


@dataclass(frozen=True, kw_only=True)
class Poincare(WindowedMethod):
    """The widths of the cloud that each RR interval against the next forms in a window."""

    title = "Poincaré"
    order = 5
    colour = "#CC79A7"
    measures_cloud = True

    kind: Literal["poincare"] = "poincare"

    @property
    def columns(self) -> tuple[str, ...]:
        return ("sd1", "sd2", "sd1_sd2", "sigma")

    def start(self, calibration: Span) -> Extractor:
        return Windows(self, _measure)


def _measure(window: Window) -> list[float]:
    """SD1 is the spread across the cloud's diagonal, and SD2 the spread along it."""
    sd1 = np.std(window.earlier_ms - window.later_ms, ddof=1) / np.sqrt(2)
    sd2 = np.std(window.earlier_ms + window.later_ms, ddof=1) / np.sqrt(2)
    return [sd1, sd2, sd1 * sd2, float(np.std(window.nn_ms, ddof=1))]
