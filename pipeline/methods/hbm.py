"""HBM: nine timing features of each single heartbeat (Cunha and Paiva, EP 3 449 828 A1)."""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

import numpy as np
from annotated_types import MinLen

from pipeline.arrays import Floats
from pipeline.ecg.table import OK, Beats
from pipeline.methods.method import Extractor, Method, Samples, Smoothing, Span

Feature = Literal["rr", "qr", "rt", "qrs", "st", "st_interval", "qt_interval", "stc", "qtc"]
FEATURES: tuple[Feature, ...] = get_args(Feature)


def intervals(beats: Beats) -> dict[str, Floats]:
    """The nine features, in seconds."""
    st_interval = beats["t_end"] - beats["s"]
    qt_interval = beats["t_end"] - beats["qt_start"]
    root_rr = np.sqrt(beats["rr"])
    return {
        "rr": beats["rr"],
        "qr": beats["r"] - beats["q"],
        "rt": beats["t_peak"] - beats["r"],
        "qrs": beats["s"] - beats["q"],
        "st": beats["t_peak"] - beats["s"],
        "st_interval": st_interval,
        "qt_interval": qt_interval,
        "stc": st_interval / root_rr,
        "qtc": qt_interval / root_rr,
    }


@dataclass(frozen=True, kw_only=True)
class Hbm(Method):
    """Heartbeat morphology (HBM): nine timing features of each single beat."""

    title = "HBM"
    order = 1
    colour = "#D55E00"
    needs_waves = True
    published_role = "challenger"

    kind: Literal["hbm"] = "hbm"
    features: Annotated[tuple[Feature, ...], MinLen(1)] = FEATURES
    """Only these of the nine features are used, such as `[rt,qt_interval]`."""
    smoothing: Smoothing = (1, 16)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.features))

    def start(self, calibration: Span) -> Extractor:
        return self  # A beat's features need no memory.

    def departures(self) -> list[str]:
        departures = []
        if set(self.features) != set(FEATURES):
            departures.append(f"{self.title} used only some of the nine features")
        if max(self.smoothing) > 1:
            departures.append(
                f"{self.title} was smoothed in its scores, where the paper averages features"
            )
        return departures

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        values = intervals(beats)
        features = np.array([values[name] for name in self.columns]).T
        kept = (beats["status"] == OK) & np.isfinite(features).all(axis=1)
        return Samples(beats["r"], features).select(kept)
