"""HBM: nine timing features of each single heartbeat (Cunha and Paiva, EP 3 449 828 A1)."""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

import numpy as np
from annotated_types import MinLen

from pipeline.arrays import Floats, Records
from pipeline.ecg.table import OK
from pipeline.methods.contract import Method, Samples, Span

Feature = Literal["rr", "qr", "rt", "qrs", "st", "st_interval", "qt_interval", "stc", "qtc"]
FEATURES: tuple[Feature, ...] = get_args(Feature)


def intervals(beats: Records) -> dict[str, Floats]:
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
    title = "HBM"
    needs_waves = True

    kind: Literal["hbm"] = "hbm"
    features: Annotated[tuple[Feature, ...], MinLen(1)] = FEATURES

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.features))

    def start(self, calibration: Span) -> "Hbm":
        return self  # A beat's features need no memory.

    def push(self, beats: Records, known_until: float = 0.0) -> Samples:
        values = intervals(beats)
        features = np.array([values[name] for name in self.columns]).T
        kept = (beats["status"] == OK) & np.isfinite(features).all(axis=1)
        return Samples(beats["r"], features).select(kept)
