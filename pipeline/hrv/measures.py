"""The beats of one stage → its measures, or why one is missing.

After the Task Force of the European Society of Cardiology and the North American Society of Pacing
and Electrophysiology, "Heart rate variability", Circulation 93(5), 1996.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.cohort.protocol import Span
from pipeline.ecg.table import OK, Beats
from pipeline.hrv import columns
from pipeline.hrv.breathing import breathing_rate
from pipeline.hrv.settings import Band, HrvSettings
from pipeline.hrv.spectrum import band_power, stretches
from pipeline.methods.contract import NormalIntervals

_ROUNDING_MS = 1e-4  # A difference of exactly 50 ms is not over 50 ms.
_FEWEST_PAIRS = 10
_NO_POWER_MS2 = 1e-6  # What rounding leaves of a rhythm that does not vary.


class MissingError(Exception):
    """Why a stage cannot give a measure."""


class StageMeasures:
    """An interval belongs to the stage if both its beats do."""

    def __init__(self, beats: Beats, span: Span, has_ecg: bool, settings: HrvSettings) -> None:
        self._settings, self._has_ecg, self._length_s = settings, has_ecg, span[1] - span[0]
        first, stop = np.searchsorted(beats["r"], [span[0] - 1e-6, span[1] + 1e-6])
        nn_s = NormalIntervals().push(own := beats[first:stop])
        self._beats, self._nn_ms = own[np.isfinite(nn_s)], 1000 * nn_s[np.isfinite(nn_s)]
        pairs = 1000 * np.stack([nn_s[:-1], nn_s[1:]])
        self._pairs: Floats = pairs[:, np.isfinite(pairs).all(axis=0)]

    def all(self) -> tuple[dict[str, float], dict[str, str]]:
        """Every measure, NaN where it is missing, and the reason for each of those."""
        values, reasons = dict.fromkeys(columns.NAMES, np.nan), dict[str, str]()
        lf, hf, ratio = ((column,) for column in columns.SPECTRUM)
        groups: list[tuple[Sequence[columns.Column], Callable[[], Sequence[float]]]] = [
            (columns.RATE, self.rate),
            (columns.VARIABILITY, self.variability),
            (lf, lambda: [self._lf]),
            (hf, lambda: [self._hf]),
            (ratio, self._ratio),
            (columns.BREATHING, self._breathing),
            (columns.WAVES[:-1], self._times),
            (columns.WAVES[-1:], self._t_amplitude),
        ]
        for group, measure in groups:
            names = [column.name for column in group]
            try:
                self._require(self._beats, self._settings.min_rate_s)
                values |= dict(zip(names, map(float, measure()), strict=True))
            except MissingError as reason:
                reasons |= dict.fromkeys(names, str(reason))
        return values, reasons

    def rate(self) -> list[float]:
        self._require(self._beats, self._settings.min_rate_s)
        return [60_000 / self._nn_ms.mean(), self._nn_ms.mean()]

    def variability(self) -> list[float]:
        self._require(self._beats, self._settings.min_variability_s)
        earlier, later = self._pairs
        if len(steps := later - earlier) < _FEWEST_PAIRS:
            raise MissingError(f"fewer than {_FEWEST_PAIRS} normal intervals follow another")
        return [
            self._nn_ms.std(ddof=1),
            np.sqrt(np.mean(steps**2)),
            100 * np.mean(abs(steps) > 50 + _ROUNDING_MS),
            steps.std(ddof=1) / np.sqrt(2),
            (later + earlier).std(ddof=1) / np.sqrt(2),
        ]

    @cached_property
    def _lf(self) -> float:
        return self._power(self._settings.lf_hz, self._settings.min_lf_s)

    @cached_property
    def _hf(self) -> float:
        return self._power(self._settings.hf_hz, self._settings.min_hf_s)

    def _ratio(self) -> list[float]:
        lf, hf = self._lf, self._hf
        if hf < _NO_POWER_MS2:
            raise MissingError("there is no power in the high-frequency band")
        return [lf / hf]

    def _power(self, band: Band, least_s: float) -> float:
        """The mean over the stretches, weighted by their lengths."""
        found = self._stretches(self._beats, least_s)
        time, nn_ms = self._beats["r"], self._nn_ms
        powers = [band_power(time[rows], nn_ms[rows], band, self._settings) for rows, _ in found]
        return float(np.average(powers, weights=[seconds for _, seconds in found]))

    def _breathing(self) -> list[float]:
        beats = self._ecg_beats()
        heights = beats["r_amplitude"] - beats["s_amplitude"]
        beats, heights = beats[np.isfinite(heights)], heights[np.isfinite(heights)]
        found = self._stretches(beats, self._settings.min_hf_s)
        rate = breathing_rate([(beats["r"][rows], heights[rows]) for rows, _ in found])
        if np.isnan(rate):
            raise MissingError("the QRS complex shows no steady breathing rhythm")
        return [rate]

    def _times(self) -> list[float]:
        beats = self._with_waves()
        qt, rt, rr = beats["t_end"] - beats["qt_start"], beats["t_peak"] - beats["r"], beats["rr"]
        return [1000 * np.median(each) for each in (qt, qt / np.sqrt(rr), qt / np.cbrt(rr), rt)]

    def _t_amplitude(self) -> list[float]:
        beats = self._with_waves()
        beats = beats[np.isfinite(beats["t_amplitude"])]
        self._require(beats, self._settings.min_rate_s, "beats with a clear T wave")
        return [float(np.median(beats["t_amplitude"]))]

    def _with_waves(self) -> Beats:
        beats: Beats = self._ecg_beats()[self._beats["status"] == OK]
        self._require(beats, self._settings.min_rate_s, "beats with six sound points")
        return beats

    def _ecg_beats(self) -> Beats:
        if not self._has_ecg:
            raise MissingError("an RR list has no waves")
        return self._beats

    def _require(self, beats: Beats, least_s: float, what: str = "normal intervals") -> None:
        filled_s, least = beats["rr"].sum(), self._settings.min_usable_percent
        if (percent := 100 * filled_s / self._length_s) + 1e-6 < least:
            raise MissingError(
                f"{what} fill {int(percent)}% of the stage, and {least:g}% is needed"
            )
        if filled_s < least_s:
            raise MissingError(f"{what} fill {int(filled_s)} s, and {least_s:g} s are needed")

    def _stretches(self, beats: Beats, least_s: float) -> list[tuple[Ints, float]]:
        found = list(stretches(beats["r"], beats["rr"], self._settings))
        if (longest := max((seconds for _, seconds in found), default=0.0)) < least_s:
            raise MissingError(
                f"the longest unbroken stretch lasts {int(longest)} s, and {least_s:g} s are needed"
            )
        return [(rows, seconds) for rows, seconds in found if seconds >= least_s]
