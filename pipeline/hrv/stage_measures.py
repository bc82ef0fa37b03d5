"""The HRV measures of one stage, or the reason why one of them is missing.

They follow the Task Force of the European Society of Cardiology and the North American Society of
Pacing and Electrophysiology, "Heart rate variability", Circulation 93(5), 1996. Only NN intervals
count, which are those between two normal beats. Each measure needs a least amount of them.

To add a measure, describe it in `hrv_columns.py`, and name what computes it in `StageMeasures.all`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Gt, Le

from pipeline.arrays import Floats, Ints
from pipeline.cohort.protocol import Span
from pipeline.ecg.table import OK, Beats
from pipeline.hrv import hrv_columns
from pipeline.hrv.frequency_domain import band_power, breathing_rate
from pipeline.methods.method import NormalIntervals

Seconds = Annotated[float, Ge(5)]
Percent = Annotated[float, Ge(0), Le(100)]
Hertz = Annotated[float, Gt(0), Le(1)]
Band = tuple[Hertz, Hertz]

_ROUNDING = 1e-6
"""A time in seconds or a percentage that misses a limit by less than this has met it."""
_ROUNDING_MS = 1e-4
"""A difference of exactly 50 ms is not above 50 ms, whatever rounding made of it."""
_FEWEST_PAIRS = 10
"""The measures of variability need so many pairs of neighbouring NN intervals."""
_NO_POWER_MS2 = 1e-6
"""A rhythm that does not vary has less power than this, all of it from rounding."""


@dataclass(frozen=True)
class HrvSettings:
    """The options of HRV by stage."""

    lf_hz: Band = (0.04, 0.15)
    """LF is the power between these two frequencies."""
    hf_hz: Band = (0.15, 0.40)
    """HF is the power between these two frequencies. Raise them for children, who breathe fast."""
    resampling_hz: Annotated[float, Ge(2), Le(16)] = 4.0
    """For the spectrum, a cubic spline resamples the intervals at this rate."""
    segment_s: Annotated[float, Ge(30), Le(3600)] = 256.0
    """Welch's method averages the spectra of segments that last at most so many seconds."""
    max_gap_s: Annotated[float, Ge(0)] = 3.0
    """A longer time with no normal interval is a hole, which a line crosses and no spline."""
    min_stretch_percent: Percent = 75.0
    """For a spectrum, a stage is cut at holes until normal intervals fill this much of a part."""
    min_usable_percent: Percent = 30.0
    """A stage gives measures only if normal intervals fill this percentage of it."""
    min_rate_s: Seconds = 8.0
    """Heart rate and the measures of the waves need so many seconds of normal intervals."""
    min_variability_s: Seconds = 25.0
    """SDNN, RMSSD, pNN50, SD1 and SD2 need so many seconds of normal intervals."""
    min_hf_s: Seconds = 55.0
    """HF needs a stretch of so many seconds, and the breathing rate one without a hole."""
    min_lf_s: Seconds = 110.0
    """LF needs a stretch of so many seconds."""

    def __post_init__(self) -> None:
        if any(low >= high for low, high in (self.lf_hz, self.hf_hz)):
            raise ValueError("a band must be [low, high] in Hz, such as [0.15, 0.4]")


class MissingError(Exception):
    """A stage cannot give a measure, and the text says why."""


class StageMeasures:
    """Measures the beats within `span`. An interval belongs to it if both its beats do."""

    def __init__(self, beats: Beats, span: Span, has_ecg: bool, settings: HrvSettings) -> None:
        self._settings = settings
        self._has_ecg = has_ecg
        self._length_s = span[1] - span[0]
        first, stop = np.searchsorted(beats["r"], [span[0] - _ROUNDING, span[1] + _ROUNDING])
        in_stage = beats[first:stop]
        nn_ms = 1000 * NormalIntervals().push(in_stage)
        is_nn = np.isfinite(nn_ms)
        # Each of these beats ends an NN interval.
        self._beats = in_stage[is_nn]
        self._nn_ms = nn_ms[is_nn]
        # Two intervals are a pair only if no rejected beat lies between them.
        is_pair = is_nn[:-1] & is_nn[1:]
        self._earlier_ms: Floats = nn_ms[:-1][is_pair]
        self._later_ms: Floats = nn_ms[1:][is_pair]

    def all(self) -> tuple[dict[str, float], dict[str, str]]:
        """Every measure by name, NaN if it is missing, and the reason for each that is missing."""
        # The measures of one line are given together, or are missing together.
        groups: dict[tuple[str, ...], Callable[[], list[float]]] = {
            ("heart_rate_bpm", "avnn"): self.rate,
            ("sdnn", "rmssd", "pnn50", "sd1", "sd2"): self.variability,
            ("lf",): lambda: [self._lf],
            ("hf",): lambda: [self._hf],
            ("lf_hf",): self._lf_over_hf,
            ("breaths_per_minute",): self._breathing,
            ("qt", "qtc", "qtc_fridericia", "rt"): self._wave_times,
            ("t_amplitude",): self._t_amplitude,
        }
        values = dict.fromkeys(hrv_columns.NAMES, np.nan)
        reasons: dict[str, str] = {}
        for names, measure in groups.items():
            try:
                self._require(self._beats, self._settings.min_rate_s)
                for name, value in zip(names, measure(), strict=True):
                    values[name] = float(value)
            except MissingError as reason:
                reasons |= dict.fromkeys(names, str(reason))
        return values, reasons

    def rate(self) -> list[float]:
        self._require(self._beats, self._settings.min_rate_s)
        avnn = self._nn_ms.mean()
        heart_rate_bpm = 60_000 / avnn
        return [heart_rate_bpm, avnn]

    def variability(self) -> list[float]:
        self._require(self._beats, self._settings.min_variability_s)
        differences_ms = self._later_ms - self._earlier_ms
        if len(differences_ms) < _FEWEST_PAIRS:
            raise MissingError(f"fewer than {_FEWEST_PAIRS} normal intervals follow another")
        sdnn = self._nn_ms.std(ddof=1)
        rmssd = np.sqrt(np.mean(differences_ms**2))
        pnn50 = 100 * np.mean(abs(differences_ms) > 50 + _ROUNDING_MS)
        sd1 = differences_ms.std(ddof=1) / np.sqrt(2)
        sd2 = (self._later_ms + self._earlier_ms).std(ddof=1) / np.sqrt(2)
        return [sdnn, rmssd, pnn50, sd1, sd2]

    @cached_property
    def _lf(self) -> float:
        return self._power(self._settings.lf_hz, self._settings.min_lf_s)

    @cached_property
    def _hf(self) -> float:
        return self._power(self._settings.hf_hz, self._settings.min_hf_s)

    def _lf_over_hf(self) -> list[float]:
        lf, hf = self._lf, self._hf
        if hf < _NO_POWER_MS2:
            raise MissingError("there is no power in the high-frequency band")
        return [lf / hf]

    def _power(self, band: Band, least_s: float) -> float:
        """The mean power of the stretches, weighted by their lengths."""
        rate_hz, segment_s = self._settings.resampling_hz, self._settings.segment_s
        powers, lengths_s = [], []
        for rows, length_s in self._long_stretches(self._beats, least_s, may_have_holes=True):
            time, nn_ms = self._beats["r"][rows], self._nn_ms[rows]
            holes, _ = _holes(time, nn_ms / 1000, self._settings)
            powers.append(band_power(time, nn_ms, holes, band, rate_hz, segment_s))
            lengths_s.append(length_s)
        return float(np.average(powers, weights=lengths_s))

    def _breathing(self) -> list[float]:
        self._require_ecg()
        heights = self._beats["r_amplitude"] - self._beats["s_amplitude"]
        has_height = np.isfinite(heights)
        beats, heights = self._beats[has_height], heights[has_height]
        stretches = self._long_stretches(beats, self._settings.min_hf_s, may_have_holes=False)
        rate = breathing_rate([(beats["r"][rows], heights[rows]) for rows, _ in stretches])
        if np.isnan(rate):
            raise MissingError("the QRS complex shows no steady breathing rhythm")
        return [rate]

    def _wave_times(self) -> list[float]:
        beats = self._beats_with_waves()
        qt_s = beats["t_end"] - beats["qt_start"]
        bazett_s = qt_s / np.sqrt(beats["rr"])
        fridericia_s = qt_s / np.cbrt(beats["rr"])
        rt_s = beats["t_peak"] - beats["r"]
        return [1000 * np.median(seconds) for seconds in (qt_s, bazett_s, fridericia_s, rt_s)]

    def _t_amplitude(self) -> list[float]:
        beats = self._beats_with_waves()
        beats = beats[np.isfinite(beats["t_amplitude"])]
        self._require(beats, self._settings.min_rate_s, "beats with a clear T wave")
        return [float(np.median(beats["t_amplitude"]))]

    def _beats_with_waves(self) -> Beats:
        self._require_ecg()
        beats: Beats = self._beats[self._beats["status"] == OK]
        self._require(beats, self._settings.min_rate_s, "beats with six sound points")
        return beats

    def _require_ecg(self) -> None:
        if not self._has_ecg:
            raise MissingError("an RR list has no waves")

    def _require(self, beats: Beats, least_s: float, what: str = "normal intervals") -> None:
        """Raise unless the intervals of `beats` fill enough of the stage, and `least_s` too."""
        filled_s = beats["rr"].sum()
        filled_percent = 100 * filled_s / self._length_s
        least_percent = self._settings.min_usable_percent
        if filled_percent + _ROUNDING < least_percent:
            raise MissingError(
                f"{what} fill {int(filled_percent)}% of the stage, and {least_percent:g}% is needed"
            )
        if filled_s < least_s:
            raise MissingError(f"{what} fill {int(filled_s)} s, and {least_s:g} s are needed")

    def _long_stretches(
        self, beats: Beats, least_s: float, may_have_holes: bool
    ) -> list["_Stretch"]:
        stretches = _stretches(beats["r"], beats["rr"], self._settings, may_have_holes)
        longest_s = max((stretch.length_s for stretch in stretches), default=0.0)
        if longest_s < least_s:
            kind = "usable" if may_have_holes else "unbroken"
            raise MissingError(
                f"the longest {kind} stretch lasts {int(longest_s)} s, and {least_s:g} s are needed"
            )
        return [stretch for stretch in stretches if stretch.length_s >= least_s]


class _Stretch(NamedTuple):
    rows: slice
    length_s: float


def _stretches(
    ends: Floats, nn_s: Floats, settings: HrvSettings, may_have_holes: bool
) -> list[_Stretch]:
    """The stretches that the intervals fill well enough, in order.

    One that they do not fill is cut at its longest hole, and both parts are tried. Cutting no
    sooner keeps a short hole from changing which seconds the spectrum describes.
    """
    stretches = []
    to_try = [slice(0, len(ends))] if len(ends) else []
    while to_try:
        rows = to_try.pop()
        length_s = float(ends[rows][-1] - ends[rows][0] + nn_s[rows][0])
        filled_percent = 100 * nn_s[rows].sum() / length_s
        is_filled = filled_percent + _ROUNDING >= settings.min_stretch_percent
        holes, holes_s = _holes(ends[rows], nn_s[rows], settings)
        if is_filled and (may_have_holes or len(holes) == 0):
            stretches.append(_Stretch(rows, length_s))
        elif len(holes):
            cut = rows.start + holes[holes_s.argmax()] + 1
            to_try += [slice(cut, rows.stop), slice(rows.start, cut)]
    return stretches


def _holes(ends: Floats, nn_s: Floats, settings: HrvSettings) -> tuple[Ints, Floats]:
    """The intervals that a hole follows, and how many seconds each of those holes lasts."""
    gaps_s = np.diff(ends) - nn_s[1:]
    holes = np.flatnonzero(gaps_s > settings.max_gap_s + _ROUNDING)
    return holes, gaps_s[holes]
