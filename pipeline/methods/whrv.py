"""W-HRV: eleven heart-rate-variability features of a window (Cunha and Paiva, EP 3 449 828 A1)."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le, MinLen

from pipeline.ecg.table import Beats
from pipeline.methods.calibration import Baseline
from pipeline.methods.contract import Extractor, Samples, Span
from pipeline.methods.holes import fill_holes
from pipeline.methods.spectrum import band_powers
from pipeline.methods.windows import Window, WindowedMethod, Windows

_ROUNDING_MS = 1e-4
"""A difference of exactly 50 ms is not above 50 ms, whatever rounding made of it."""


@dataclass(frozen=True, kw_only=True)
class Whrv(WindowedMethod):
    """Windowed heart-rate variability (W-HRV): eleven features of 80 s windows."""

    title = "W-HRV"
    order = 2
    colour = "#0072B2"
    published_role = "reference"

    kind: Literal["whrv"] = "whrv"
    edges_hz: Annotated[tuple[Annotated[float, Ge(0), Le(2)], ...], MinLen(2)] = (
        0.0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4,
    )  # fmt: skip
    """The edges of the frequency bands."""
    bin_hz: Annotated[float, Ge(1e-5), Le(0.05)] = 0.0025
    """The step between the frequencies of the periodogram."""
    pnn_ms: Annotated[float, Gt(0)] = 50.0
    """The difference between neighbouring intervals that pNN50 counts."""
    nn50: bool = False
    """Give the number of such pairs, as the patent does, in place of their percentage."""
    periodogram: Literal["compiled", "astropy"] = "compiled"
    """Who computes the Lomb-Scargle periodogram. The values are the same."""
    fill_holes: bool = True
    """For the powers alone, stand in for rejected intervals, through which slow swings leak."""
    calibrate: bool = False
    """Take each feature relative to the baseline."""

    def __post_init__(self) -> None:
        if any(high - low < 0.999 * self.bin_hz for low, high in pairwise(self.edges_hz)):
            raise ValueError("edges_hz must rise, by at least bin_hz from one edge to the next")

    @property
    def columns(self) -> tuple[str, ...]:
        powers = (f"power_{band}" for band in range(1, len(self.edges_hz)))
        return (*powers, "avnn", "sdnn", "rmssd", "rms", "nn50" if self.nn50 else "pnn50")

    @property
    def calibrated(self) -> bool:
        return self.calibrate

    def start(self, calibration: Span) -> Extractor:
        windows = Windows(self, self._measure)
        if self.calibrate:
            return _Calibrated(windows, Baseline(calibration, len(self.columns)))
        return windows

    def sentence(self) -> str:
        edges = ", ".join(f"{edge:g}" for edge in self.edges_hz)
        return (
            f"{super().sentence()}, from intervals between normal beats that filled at least "
            f"{100 * self.min_coverage:g}% of the window; the powers were those of the "
            f"Lomb-Scargle periodogram between {edges} Hz"
            + ", with short holes filled by autoregressive interpolation" * self.fill_holes
            + ", and each feature was taken as the log of its ratio to the baseline"
            * self.calibrate
        )

    def departures(self) -> list[str]:
        if self.calibrate:
            return ["W-HRV relative to a baseline is not in the sources"]
        published = ("window_s", "overlap", "edges_hz", "pnn_ms")
        changed = [name for name in published if getattr(self, name) != getattr(Whrv, name)]
        return [
            *["holes were filled before the periodogram"] * self.fill_holes,
            *["pNN50 was a percentage, not a count"] * (not self.nn50),
            *[f"W-HRV did not have the published {', '.join(changed)}"] * bool(changed),
        ]

    def _measure(self, window: Window) -> list[float]:
        nn, steps = window.nn_ms, window.later_ms - window.earlier_ms
        astropy = self.periodogram == "astropy"
        series = fill_holes(window.time, nn) if self.fill_holes else (window.time, nn)
        mean, squares = nn.mean(), nn @ nn
        large = int(np.count_nonzero(np.abs(steps) > self.pnn_ms + _ROUNDING_MS))
        return [
            *band_powers(*series, self.edges_hz, self.bin_hz, astropy),
            mean,
            math.sqrt((nn - mean) @ (nn - mean) / (len(nn) - 1)),
            math.sqrt(steps @ steps / len(steps)),
            math.sqrt(squares / len(nn)),
            large if self.nn50 else 100 * large / len(steps),
        ]


class _Calibrated:
    """Each feature as the log of its ratio to the baseline. Adding 1 lets it be zero."""

    def __init__(self, windows: Windows, baseline: Baseline) -> None:
        self._windows, self._baseline = windows, baseline

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        raw = self._windows.push(beats, known_until)
        logs, reference = self._baseline.push(Samples(raw.time, np.log1p(raw.features)))
        return Samples(logs.time, logs.features - reference)
