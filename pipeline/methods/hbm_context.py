"""HBM in context: each beat against the person's baseline and against their last minutes.

It still gives one verdict a beat, at constant cost. It sees neither the clock nor the
accelerometer, and none of the beat finder's measures of noise, since those reveal the task instead
of the stress.

Each beat gives ten channels, which are its intervals and the heights of its waves. Heights are in
units of the baseline's QRS height, times are in seconds, and RR is a logarithm. Each channel gives
seven levels. The three channels that swing with each breath also give their spreads and their
autocorrelations.

The running means are exponentially weighted (EWMA). A mean over N beats gives a new beat the
weight 1 / N.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.arrays import Bools, Floats
from pipeline.compiled import State, StateRow, compiled
from pipeline.ecg.table import OK, Beats
from pipeline.methods.hbm import intervals
from pipeline.methods.method import Extractor, Method, Samples, Span

_CHANNELS = ("rr", "r_height", "s_height", "p_height", "st_height", "t_height",
             "rt", "qt_interval", "t_fall", "rtc")  # fmt: skip
_CHANNEL_COUNT = len(_CHANNELS)
_BREATHING_COUNT = 3
"""So many of the first channels swing with each breath."""
_IS_HEIGHT = np.array([name.endswith("_height") for name in _CHANNELS])
_R_HEIGHT = _CHANNELS.index("r_height")
_S_HEIGHT = _CHANNELS.index("s_height")

_LEVELS = ("beat", "mean_8", "mean_32", "8_vs_400", "32_vs_400", "16_vs_100", "z")
_LEVEL_COUNT = len(_LEVELS)
_SPREADS = ("step", "ripple", "wave")
"""These are the spreads from beat to beat, within a breath, and over several breaths."""
_SPREAD_COUNT = len(_SPREADS)
_MAX_LAG_BEATS = 4
"""The autocorrelations reach over about one breath."""

_EWMA_BEATS = np.array([4.0, 8.0, 16.0, 32.0, 100.0, 400.0, 1000.0])
"""The means span from a breath to 15 minutes. A short one less a long one is free of slow drift."""
_M4, _M8, _M16, _M32, _M100, _M400, _M1000 = range(len(_EWMA_BEATS))

# Every divisor has a floor, so that a channel that hardly varies does not give huge features.
_VARIANCE_FLOOR_SHARE = 0.01
"""A variance has this share of the baseline's variance added to it."""
_SPREAD_FLOOR_SHARE = 0.05
"""A spread has this share of the baseline's spread added to it."""
_RESOLUTION_SHARE = 1e-4
"""This share of the channel's unit is the floor where the baseline does not vary at all."""
_LEAST_QRS_HEIGHT = 1e-300
"""The signal may have any unit, so this floor only keeps the QRS height from being 0."""

_STATE = np.dtype(
    [
        # The beats so far have this weight in each EWMA, which grows from 0 to 1.
        ("weight", "f8", len(_EWMA_BEATS)),
        ("mean", "f8", (len(_EWMA_BEATS), _CHANNEL_COUNT)),
        # This is the variance of the 16-beat mean about the 1000-beat mean.
        ("variance", "f8", _CHANNEL_COUNT),
        ("last", "f8", _CHANNEL_COUNT),
        ("spread_32", "f8", (_BREATHING_COUNT, _SPREAD_COUNT)),
        ("spread_400", "f8", (_BREATHING_COUNT, _SPREAD_COUNT)),
        ("spread_baseline", "f8", (_BREATHING_COUNT, _SPREAD_COUNT)),
        # These are the last successive differences, newest first, and their running moments.
        ("differences", "f8", (_BREATHING_COUNT, _MAX_LAG_BEATS)),
        ("autocovariance_32", "f8", (_BREATHING_COUNT, _MAX_LAG_BEATS)),
        ("power_32", "f8", (_BREATHING_COUNT, _MAX_LAG_BEATS)),
        ("autocorrelation_400", "f8", (_BREATHING_COUNT, _MAX_LAG_BEATS)),
        # Welford's method keeps the baseline as a count, a mean and a sum of squares.
        ("baseline_beats", "f8"),
        ("baseline", "f8", _CHANNEL_COUNT),
        ("baseline_squares", "f8", _CHANNEL_COUNT),
    ],
    align=True,
)


def _column_names() -> tuple[str, ...]:
    names = []
    for channel in _CHANNELS:
        names += [f"{channel}_{level}" for level in _LEVELS]
    lags = [f"lag_{lag}" for lag in range(1, _MAX_LAG_BEATS + 1)]
    for channel in _CHANNELS[:_BREATHING_COUNT]:
        for statistic in (*_SPREADS, *lags):
            names += [f"{channel}_{statistic}", f"{channel}_{statistic}_vs_400"]
    return tuple(names)


_COLUMNS = _column_names()


@dataclass(frozen=True, kw_only=True)
class HbmContext(Method):
    """HBM in context: each beat against the person's baseline and their last minutes."""

    title = "HBM in context"
    order = 3
    colour = "#009E73"
    needs_waves = True
    remembers_minutes = True

    kind: Literal["hbm_context"] = "hbm_context"
    classifier: str = "boosted"

    @property
    def columns(self) -> tuple[str, ...]:
        return _COLUMNS

    @property
    def calibrated(self) -> bool:
        return True

    @property
    def memory_samples(self) -> float:
        return float(_EWMA_BEATS.max())

    def sentence(self) -> str:
        return (
            f"{super().sentence()}: its intervals and wave heights against the baseline, their "
            f"running means over up to {self.memory_samples:.0f} beats, and their variation"
        )

    def start(self, calibration: Span) -> Extractor:
        return _Context(calibration)


class _Context:
    def __init__(self, calibration: Span) -> None:
        self._span = calibration
        self._state = np.zeros(1, _STATE)

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        timing = intervals(beats)
        channels = {
            "rr": np.log(timing["rr"]),
            "r_height": beats["r_amplitude"],
            "s_height": beats["s_amplitude"],
            "p_height": beats["p_amplitude"],
            "st_height": beats["st_amplitude"],
            "t_height": beats["t_amplitude"],
            "rt": timing["rt"],
            "qt_interval": timing["qt_interval"],
            "t_fall": beats["t_end"] - beats["t_peak"],
            "rtc": timing["rt"] / np.cbrt(timing["rr"]),  # This is Fridericia's correction.
        }
        values = np.array([channels[name] for name in _CHANNELS]).T
        time = beats["r"]
        kept = (beats["status"] == OK) & (time >= self._span[0]) & np.isfinite(values).all(axis=1)
        calibrating = time <= self._span[1]
        has_baseline = self._state["baseline_beats"][0] > 0 or (kept & calibrating).any()
        if not has_baseline:
            kept[:] = False
        features = np.empty((int(kept.sum()), len(_COLUMNS)))
        _update_features(
            np.ascontiguousarray(values[kept]), calibrating[kept], self._state, features
        )
        return Samples(time[kept], features)


@compiled
def _update_features(values: Floats, calibrating: Bools, states: State, features: Floats) -> None:
    """Take in a row of `_CHANNELS` for each beat, and fill its row of `_COLUMNS`.

    `alpha` holds the weight of the new beat in each EWMA, and `baseline_alpha` its weight in the
    baseline. The three functions below each write their features to the start of `out`.
    """
    state = states[0]
    for beat in range(len(values)):
        now, row = values[beat], features[beat]
        if state["baseline_beats"] == 0:
            state["last"][:] = now
        baseline_alpha = 0.0
        if calibrating[beat]:
            state["baseline_beats"] += 1
            baseline_alpha = 1 / state["baseline_beats"]
            for c in range(_CHANNEL_COUNT):
                before = now[c] - state["baseline"][c]
                state["baseline"][c] += baseline_alpha * before
                state["baseline_squares"][c] += before * (now[c] - state["baseline"][c])

        # Dividing by the weight so far makes each mean unbiased from the first beat on.
        state["weight"][:] += (1 - state["weight"]) / _EWMA_BEATS
        alpha = 1 / (_EWMA_BEATS * state["weight"])
        for c in range(_CHANNEL_COUNT):
            state["mean"][:, c] += alpha * (now[c] - state["mean"][:, c])

        qrs_height = abs(state["baseline"][_R_HEIGHT] - state["baseline"][_S_HEIGHT])
        column = _CHANNEL_COUNT * _LEVEL_COUNT
        for c in range(_CHANNEL_COUNT):
            unit = max(qrs_height, _LEAST_QRS_HEIGHT) if _IS_HEIGHT[c] else 1.0
            _levels(state, c, now[c], unit, alpha, row[c * _LEVEL_COUNT :])
            if c < _BREATHING_COUNT:
                _spreads(state, c, now[c], unit, alpha, baseline_alpha, row[column:])
                column += 2 * _SPREAD_COUNT
                _autocorrelations(state, c, now[c], unit, alpha, row[column:])
                column += 2 * _MAX_LAG_BEATS
        state["last"][:] = now


@compiled
def _levels(state: StateRow, c: int, value: float, unit: float, alpha: Floats, out: Floats) -> None:
    """Where channel `c` stands against the baseline, and against what came lately."""
    mean = state["mean"][:, c]
    baseline = state["baseline"][c]
    out[0] = (value - baseline) / unit
    out[1] = (mean[_M8] - baseline) / unit
    out[2] = (mean[_M32] - baseline) / unit
    out[3] = (mean[_M8] - mean[_M400]) / unit
    out[4] = (mean[_M32] - mean[_M400]) / unit
    out[5] = (mean[_M16] - mean[_M100]) / unit
    deviation = mean[_M16] - mean[_M1000]
    state["variance"][c] += alpha[_M1000] * (deviation * deviation - state["variance"][c])
    floor = (
        _VARIANCE_FLOOR_SHARE * state["baseline_squares"][c] / state["baseline_beats"]
        + (_RESOLUTION_SHARE * unit) ** 2
    )
    out[6] = deviation / np.sqrt(state["variance"][c] + floor)


@compiled
def _spreads(
    state: StateRow,
    c: int,
    value: float,
    unit: float,
    alpha: Floats,
    baseline_alpha: float,
    out: Floats,
) -> None:
    """Three mean absolute deviations of channel `c`, against the baseline and the last minutes."""
    mean = state["mean"][:, c]
    step = abs(value - state["last"][c])
    ripple = abs(value - mean[_M8])
    wave = abs(mean[_M4] - mean[_M32])
    sizes = (step, ripple, wave)
    short = state["spread_32"]
    long = state["spread_400"]
    baseline = state["spread_baseline"]
    for k in range(_SPREAD_COUNT):
        short[c, k] += alpha[_M32] * (sizes[k] - short[c, k])
        long[c, k] += alpha[_M400] * (sizes[k] - long[c, k])
        baseline[c, k] += baseline_alpha * (sizes[k] - baseline[c, k])
        floor = _SPREAD_FLOOR_SHARE * baseline[c, k] + _RESOLUTION_SHARE * unit
        out[2 * k] = np.log((short[c, k] + floor) / (baseline[c, k] + floor))
        out[2 * k + 1] = np.log((short[c, k] + floor) / (long[c, k] + floor))


@compiled
def _autocorrelations(
    state: StateRow, c: int, value: float, unit: float, alpha: Floats, out: Floats
) -> None:
    """The autocorrelations of the successive differences of channel `c`.

    They follow how fast and how evenly the person breathes.
    """
    now = value - state["last"][c]
    earlier = state["differences"][c]
    covariance = state["autocovariance_32"]
    power = state["power_32"]
    long = state["autocorrelation_400"]
    for lag in range(_MAX_LAG_BEATS):
        covariance[c, lag] += alpha[_M32] * (now * earlier[lag] - covariance[c, lag])
        power[c, lag] += alpha[_M32] * ((now * now + earlier[lag] ** 2) / 2 - power[c, lag])
        correlation = covariance[c, lag] / (power[c, lag] + (_RESOLUTION_SHARE * unit) ** 2)
        long[c, lag] += alpha[_M400] * (correlation - long[c, lag])
        out[2 * lag] = correlation
        out[2 * lag + 1] = correlation - long[c, lag]
    for lag in range(_MAX_LAG_BEATS - 1, 0, -1):
        earlier[lag] = earlier[lag - 1]
    earlier[0] = now
