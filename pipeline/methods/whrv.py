"""W-HRV: eleven heart-rate-variability features of a window (Cunha and Paiva, EP 3 449 828 A1).

Six are powers in frequency bands, and five are statistics of the normal-to-normal (NN) intervals.
The calibrated form, which is not in the sources, takes each relative to the person's baseline.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le, MinLen

from pipeline.arrays import Floats
from pipeline.ecg.table import Beats
from pipeline.methods.lomb_scargle import band_powers, fill_holes
from pipeline.methods.method import Extractor, Samples, Span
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
    """The power between each two of these frequencies is one feature."""
    bin_hz: Annotated[float, Ge(1e-5), Le(0.05)] = 0.0025
    """The periodogram is evaluated at frequencies that lie this far apart."""
    pnn_ms: Annotated[float, Gt(0)] = 50.0
    """pNN50 counts the neighbouring intervals that differ by more than this."""
    nn50: bool = False
    """If true, pNN50 is a count, as in the patent, and not a percentage."""
    periodogram: Literal["compiled", "astropy"] = "compiled"
    """Our compiled code or Astropy computes the Lomb-Scargle periodogram, with equal values."""
    fill_holes: bool = True
    """If true, short holes left by rejected beats are interpolated, for the band powers alone."""
    calibrate: bool = False
    """If true, each feature is taken relative to the person's baseline."""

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

    def _measure(self, window: Window) -> list[float]:
        """The features of one window, in the order of `columns`."""
        time, series_ms = window.time, window.nn_ms
        if self.fill_holes:
            time, series_ms = fill_holes(time, series_ms)
        use_astropy = self.periodogram == "astropy"
        powers = band_powers(time, series_ms, self.edges_hz, self.bin_hz, use_astropy)

        nn_ms = window.nn_ms
        differences_ms = window.later_ms - window.earlier_ms
        avnn = nn_ms.mean()
        sdnn = math.sqrt((nn_ms - avnn) @ (nn_ms - avnn) / (len(nn_ms) - 1))
        rmssd = math.sqrt(differences_ms @ differences_ms / len(differences_ms))
        rms = math.sqrt(nn_ms @ nn_ms / len(nn_ms))
        nn50 = int(np.count_nonzero(np.abs(differences_ms) > self.pnn_ms + _ROUNDING_MS))
        pnn50 = 100 * nn50 / len(differences_ms)
        return [*powers, avnn, sdnn, rmssd, rms, nn50 if self.nn50 else pnn50]

    def sentence(self) -> str:
        edges = ", ".join(f"{edge:g}" for edge in self.edges_hz)
        sentence = (
            f"{super().sentence()}, from intervals between normal beats that filled at least "
            f"{100 * self.min_coverage:g}% of the window; the powers were those of the "
            f"Lomb-Scargle periodogram between {edges} Hz"
        )
        if self.fill_holes:
            sentence += ", with short holes filled by autoregressive interpolation"
        if self.calibrate:
            sentence += ", and each feature was taken as the log of its ratio to the baseline"
        return sentence

    def departures(self) -> list[str]:
        if self.calibrate:
            return ["W-HRV relative to a baseline is not in the sources"]
        departures = []
        if self.fill_holes:
            departures.append("holes were filled before the periodogram")
        if not self.nn50:
            departures.append("pNN50 was a percentage, not a count")
        published = ("window_s", "overlap", "edges_hz", "pnn_ms")
        changed = [name for name in published if getattr(self, name) != getattr(Whrv, name)]
        if changed:
            departures.append(f"W-HRV did not have the published {', '.join(changed)}")
        return departures


@dataclass(frozen=True, kw_only=True)
class CalibratedWhrv(Whrv):
    """W-HRV relative to the person's baseline.

    It has the baseline and the classifier of `hbm_context`, so that the two compare fairly.
    """

    title = "Calibrated W-HRV"
    order = 4
    colour = "#56B4E9"
    published_role = None  # type: ignore[assignment]

    kind: Literal["whrv_calibrated"] = "whrv_calibrated"  # type: ignore[assignment]
    classifier: str = "boosted"
    calibrate: bool = True


class _Calibrated:
    """Gives each feature as the log of its ratio to the baseline, with 1 added as it may be 0."""

    def __init__(self, windows: Windows, baseline: "Baseline") -> None:
        self._windows = windows
        self._baseline = baseline

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        raw = self._windows.push(beats, known_until)
        logs, reference = self._baseline.push(Samples(raw.time, np.log1p(raw.features)))
        return Samples(logs.time, logs.features - reference)


class Baseline:
    """The mean of each feature over a span. It accumulates during the span, then freezes."""

    def __init__(self, span: Span, feature_count: int) -> None:
        self._span = span
        self._total = np.zeros((1, feature_count))
        self._count = 0

    def push(self, samples: Samples) -> tuple[Samples, Floats]:
        """Return the samples that have a baseline, and for each the mean as it stood then."""
        samples = samples.select(samples.time >= self._span[0])
        in_span = int(np.searchsorted(samples.time, self._span[1], side="right"))

        # Row k holds the baseline after k of the new samples.
        totals = np.cumsum(np.concatenate([self._total, samples.features[:in_span]]), axis=0)
        counts = self._count + np.arange(in_span + 1)
        self._total = totals[-1:]
        self._count = int(counts[-1])

        rows = np.minimum(np.arange(1, len(samples.time) + 1), in_span)
        has_baseline = counts[rows] > 0
        rows = rows[has_baseline]
        return samples.select(has_baseline), totals[rows] / counts[rows, None]
