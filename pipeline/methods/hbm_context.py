"""HBM in context: each beat against the person's baseline and against their last minutes.

Still one verdict a beat, at constant cost. It sees neither the clock nor the accelerometer, and
none of the beat finder's measures of noise, since those reveal the task instead of the stress.

Means are exponentially weighted (EWMA): one over N beats gives a new beat the weight 1 / N. Heights
are in units of the baseline's QRS height, times in seconds, and RR is a logarithm.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.arrays import Bools, Floats
from pipeline.compiled import State, StateRow, compiled
from pipeline.ecg.table import OK, Beats
from pipeline.methods.contract import Extractor, Method, Samples, Span
from pipeline.methods.hbm import intervals

_CHANNELS = ("rr", "r_height", "s_height", "p_height", "st_height", "t_height",
             "rt", "qt_interval", "t_fall", "rtc")  # fmt: skip
_CHANNEL_COUNT = len(_CHANNELS)
_BREATHING_COUNT = 3  # The first three swing with each breath, so their variation counts as well.
_IS_HEIGHT = np.array([name.endswith("_height") for name in _CHANNELS])
_R_HEIGHT, _S_HEIGHT = _CHANNELS.index("r_height"), _CHANNELS.index("s_height")

_LEVELS = ("beat", "mean_8", "mean_32", "8_vs_400", "32_vs_400", "16_vs_100", "z")
_SPREADS = ("step", "ripple", "wave")  # From beat to beat, within a breath, over several breaths.
_LEVEL_COUNT, _SPREAD_COUNT = len(_LEVELS), len(_SPREADS)
_MAX_LAG_BEATS = 4  # About one breath.

# From about one breath to a quarter of an hour. Short means against long ones take out slow drift.
_EWMA_BEATS = np.array([4.0, 8.0, 16.0, 32.0, 100.0, 400.0, 1000.0])
_M4, _M8, _M16, _M32, _M100, _M400, _M1000 = range(len(_EWMA_BEATS))

# Floors under the divisors, so that a channel that hardly varies does not give huge features.
_VARIANCE_FLOOR_SHARE = 0.01  # Of the baseline's variance.
_SPREAD_FLOOR_SHARE = 0.05  # Of the baseline's spread.
_RESOLUTION_SHARE = 1e-4  # Of the channel's unit, for a baseline that does not vary at all.
_LEAST_QRS_HEIGHT = 1e-300  # In the signal's unit: anything but 0.

_STATE = np.dtype(
    [
        ("weight", "f8", len(_EWMA_BEATS)),  # Of the beats so far in each EWMA, from 0 to 1.
        ("mean", "f8", (len(_EWMA_BEATS), _CHANNEL_COUNT)),
        ("variance", "f8", _CHANNEL_COUNT),  # Of the 16-beat mean about the 1000-beat mean.
        ("last", "f8", _CHANNEL_COUNT),
        ("spread_32", "f8", (_BREATHING_COUNT, _SPREAD_COUNT)),
        ("spread_400", "f8", (_BREATHING_COUNT, _SPREAD_COUNT)),
        ("spread_baseline", "f8", (_BREATHING_COUNT, _SPREAD_COUNT)),
        ("differences", "f8", (_BREATHING_COUNT, _MAX_LAG_BEATS)),  # Successive; newest first.
        ("autocovariance_32", "f8", (_BREATHING_COUNT, _MAX_LAG_BEATS)),  # Of those differences.
        ("power_32", "f8", (_BREATHING_COUNT, _MAX_LAG_BEATS)),  # Their mean square.
        ("autocorrelation_400", "f8", (_BREATHING_COUNT, _MAX_LAG_BEATS)),
        ("baseline_beats", "f8"),
        ("baseline", "f8", _CHANNEL_COUNT),  # Its mean and its sum of squares, by Welford's method.
        ("baseline_squares", "f8", _CHANNEL_COUNT),
    ],
    align=True,
)
_COLUMNS = (
    *(f"{channel}_{level}" for channel in _CHANNELS for level in _LEVELS),
    *(
        f"{channel}_{name}{against}"
        for channel in _CHANNELS[:_BREATHING_COUNT]
        for name in (*_SPREADS, *(f"lag_{lag + 1}" for lag in range(_MAX_LAG_BEATS)))
        for against in ("", "_vs_400")
    ),
)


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
            "rtc": timing["rt"] / np.cbrt(timing["rr"]),  # Fridericia's correction.
        }
        values = np.array([channels[name] for name in _CHANNELS]).T
        time = beats["r"]
        kept = (beats["status"] == OK) & (time >= self._span[0]) & np.isfinite(values).all(axis=1)
        calibrating = time <= self._span[1]
        if not (self._state["baseline_beats"][0] or (kept & calibrating).any()):
            kept[:] = False  # Without a baseline there is nothing to compare with.
        features = np.empty((int(kept.sum()), len(_COLUMNS)))
        _update_features(
            np.ascontiguousarray(values[kept]), calibrating[kept], self._state, features
        )
        return Samples(time[kept], features)


@compiled
def _update_features(values: Floats, calibrating: Bools, state: State, features: Floats) -> None:
    """Take in a row of `_CHANNELS` for each beat, and fill its row of `_COLUMNS`."""
    s = state[0]
    for n in range(len(values)):
        x, row = values[n], features[n]
        if s["baseline_beats"] == 0:
            s["last"][:] = x
        s["baseline_beats"] += calibrating[n]
        baseline_alpha = calibrating[n] / s["baseline_beats"]
        # Dividing by the weight so far makes each mean unbiased from the first beat on.
        s["weight"][:] += (1 - s["weight"]) / _EWMA_BEATS
        alpha = 1 / (_EWMA_BEATS * s["weight"])
        for c in range(_CHANNEL_COUNT):
            s["mean"][:, c] += alpha * (x[c] - s["mean"][:, c])
            before = x[c] - s["baseline"][c]
            s["baseline"][c] += baseline_alpha * before
            s["baseline_squares"][c] += calibrating[n] * before * (x[c] - s["baseline"][c])
        qrs_height = abs(s["baseline"][_R_HEIGHT] - s["baseline"][_S_HEIGHT])
        at = _CHANNEL_COUNT * _LEVEL_COUNT
        for c in range(_CHANNEL_COUNT):
            unit = max(qrs_height, _LEAST_QRS_HEIGHT) if _IS_HEIGHT[c] else 1.0
            _levels(s, c, x[c], unit, alpha, row[c * _LEVEL_COUNT :])
            if c < _BREATHING_COUNT:
                _spreads(s, c, x[c], unit, alpha, baseline_alpha, row[at:])
                _autocorrelations(s, c, x[c], unit, alpha, row[at + 2 * _SPREAD_COUNT :])
                at += 2 * (_SPREAD_COUNT + _MAX_LAG_BEATS)
        s["last"][:] = x


@compiled
def _levels(s: StateRow, c: int, x: float, unit: float, alpha: Floats, out: Floats) -> None:
    """Where channel `c` stands: against the baseline, and against what came lately."""
    mean, baseline = s["mean"][:, c], s["baseline"][c]
    out[0] = (x - baseline) / unit
    out[1] = (mean[_M8] - baseline) / unit
    out[2] = (mean[_M32] - baseline) / unit
    out[3] = (mean[_M8] - mean[_M400]) / unit
    out[4] = (mean[_M32] - mean[_M400]) / unit
    out[5] = (mean[_M16] - mean[_M100]) / unit
    deviation = mean[_M16] - mean[_M1000]
    s["variance"][c] += alpha[_M1000] * (deviation * deviation - s["variance"][c])
    floor = (
        _VARIANCE_FLOOR_SHARE * s["baseline_squares"][c] / s["baseline_beats"]
        + (_RESOLUTION_SHARE * unit) ** 2
    )
    out[6] = deviation / np.sqrt(s["variance"][c] + floor)


@compiled
def _spreads(
    s: StateRow, c: int, x: float, unit: float, alpha: Floats, baseline_alpha: float, out: Floats
) -> None:
    """Its mean absolute deviation from beat to beat, within a breath, and over several breaths."""
    mean = s["mean"][:, c]
    sizes = (abs(x - s["last"][c]), abs(x - mean[_M8]), abs(mean[_M4] - mean[_M32]))
    short, long, baseline = s["spread_32"], s["spread_400"], s["spread_baseline"]
    for k in range(_SPREAD_COUNT):
        short[c, k] += alpha[_M32] * (sizes[k] - short[c, k])
        long[c, k] += alpha[_M400] * (sizes[k] - long[c, k])
        baseline[c, k] += baseline_alpha * (sizes[k] - baseline[c, k])
        floor = _SPREAD_FLOOR_SHARE * baseline[c, k] + _RESOLUTION_SHARE * unit
        out[2 * k] = np.log((short[c, k] + floor) / (baseline[c, k] + floor))
        out[2 * k + 1] = np.log((short[c, k] + floor) / (long[c, k] + floor))


@compiled
def _autocorrelations(
    s: StateRow, c: int, x: float, unit: float, alpha: Floats, out: Floats
) -> None:
    """Those of its successive differences, which follow how fast and evenly the person breathes."""
    now, earlier = x - s["last"][c], s["differences"][c]
    covariance, power, long = s["autocovariance_32"], s["power_32"], s["autocorrelation_400"]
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
