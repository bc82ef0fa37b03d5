"""HBM in context: each beat against the person's baseline and against their last minutes.

Still one verdict a beat, at constant cost. It sees neither the clock nor the accelerometer, and
none of the beat finder's measures of noise, since those reveal the task instead of the stress.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.arrays import Floats, Records
from pipeline.compiled import compiled
from pipeline.ecg.table import OK
from pipeline.methods.contract import Extractor, Method, Samples, Span
from pipeline.methods.hbm import intervals

# The first three swing with each breath, so their spread and rhythm are features as well.
_CHANNELS = ("rr", "r_height", "s_height", "p_height", "st_height", "t_height",
             "rt", "qt_interval", "t_fall", "rtc")  # fmt: skip
_BREATHING = 3
_HEIGHTS = np.array([name.endswith("_height") for name in _CHANNELS])
_LEVELS = ("beat", "mean_8", "mean_32", "8_vs_400", "32_vs_400", "16_vs_100", "z")
_SPREADS = ("step", "ripple", "wave")
_LAGS = 4

# Rows of the running means, with how many beats each remembers.
_M4, _M8, _M16, _M32, _M100, _M400, _M1000 = range(7)
_BEATS = np.array([4.0, 8.0, 16.0, 32.0, 100.0, 400.0, 1000.0])
_WIDTH, _SPREAD_COUNT = len(_CHANNELS), len(_SPREADS)
_STATE = np.dtype(
    [
        ("weight", "f8", len(_BEATS)),
        ("mean", "f8", (len(_BEATS), _WIDTH)),
        ("variance", "f8", _WIDTH),  # Of the 16-beat mean about the 1000-beat mean.
        ("last", "f8", _WIDTH),
        ("steps", "f8", (_BREATHING, _LAGS)),
        ("spread", "f8", (3, _BREATHING, _SPREAD_COUNT)),  # Over 32 beats, 400, and the baseline.
        ("echo", "f8", (3, _BREATHING, _LAGS)),  # Covariance, variance, their 400-beat ratio.
        ("baseline_beats", "f8"),
        ("baseline", "f8", _WIDTH),
        ("baseline_squares", "f8", _WIDTH),
    ],
    align=True,
)
_COLUMNS = (
    *(f"{channel}_{level}" for channel in _CHANNELS for level in _LEVELS),
    *(
        f"{channel}_{name}{against}"
        for channel in _CHANNELS[:_BREATHING]
        for name in (*_SPREADS, *(f"lag_{lag + 1}" for lag in range(_LAGS)))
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

    def start(self, calibration: Span) -> Extractor:
        return _Context(calibration)


class _Context:
    def __init__(self, calibration: Span) -> None:
        self._span = calibration
        self._state = np.zeros(1, _STATE)

    def push(self, beats: Records, known_until: float = 0.0) -> Samples:
        timing = intervals(beats)
        values = np.array(
            [
                np.log(timing["rr"]),
                *(beats[f"{wave}_amplitude"] for wave in ("r", "s", "p", "st", "t")),
                timing["rt"],
                timing["qt_interval"],
                beats["t_end"] - beats["t_peak"],
                timing["rt"] / np.cbrt(timing["rr"]),
            ]
        ).T
        time = beats["r"]
        kept = (beats["status"] == OK) & (time >= self._span[0]) & np.isfinite(values).all(axis=1)
        calibrating = time <= self._span[1]
        if not (self._state["baseline_beats"][0] or (kept & calibrating).any()):
            kept[:] = False  # Without a baseline there is nothing to compare with.
        features = np.empty((int(kept.sum()), len(_COLUMNS)))
        _follow(np.ascontiguousarray(values[kept]), calibrating[kept], self._state, features)
        return Samples(time[kept], features)


@compiled
def _follow(values: Floats, calibrating: Records, state: Records, features: Floats) -> None:
    s = state[0]
    for n in range(len(values)):
        x, row = values[n], features[n]
        if s["baseline_beats"] == 0:
            s["last"][:] = x
        s["baseline_beats"] += calibrating[n]
        into_baseline = calibrating[n] / s["baseline_beats"]
        # Dividing by the weight so far makes each mean true from the first beat on.
        s["weight"][:] += (1 - s["weight"]) / _BEATS
        rate = 1 / (_BEATS * s["weight"])
        for c in range(_WIDTH):
            s["mean"][:, c] += rate * (x[c] - s["mean"][:, c])
            before = x[c] - s["baseline"][c]
            s["baseline"][c] += into_baseline * before
            s["baseline_squares"][c] += calibrating[n] * before * (x[c] - s["baseline"][c])
        qrs_height = max(abs(s["baseline"][1] - s["baseline"][2]), 1e-300)
        at = _WIDTH * len(_LEVELS)
        for c in range(_WIDTH):
            unit = qrs_height if _HEIGHTS[c] else 1.0
            _levels(s, c, x[c], unit, rate, row[c * len(_LEVELS) :])
            if c < _BREATHING:
                _spreads(s, c, x[c], unit, rate, into_baseline, row[at:])
                _rhythm(s, c, x[c], unit, rate, row[at + 2 * _SPREAD_COUNT :])
                at += 2 * (_SPREAD_COUNT + _LAGS)
        s["last"][:] = x


@compiled
def _levels(s: Records, c: int, x: float, unit: float, rate: Floats, out: Floats) -> None:
    """Where the channel stands: against the baseline, and against what came lately."""
    mean, baseline = s["mean"][:, c], s["baseline"][c]
    out[0] = (x - baseline) / unit
    out[1] = (mean[_M8] - baseline) / unit
    out[2] = (mean[_M32] - baseline) / unit
    out[3] = (mean[_M8] - mean[_M400]) / unit
    out[4] = (mean[_M32] - mean[_M400]) / unit
    out[5] = (mean[_M16] - mean[_M100]) / unit
    away = mean[_M16] - mean[_M1000]
    s["variance"][c] += rate[_M1000] * (away * away - s["variance"][c])
    least = 0.01 * s["baseline_squares"][c] / s["baseline_beats"] + (1e-4 * unit) ** 2
    out[6] = away / np.sqrt(s["variance"][c] + least)


@compiled
def _spreads(
    s: Records, c: int, x: float, unit: float, rate: Floats, into_baseline: float, out: Floats
) -> None:
    """How much it varies from beat to beat, within a breath, and over several breaths."""
    mean = s["mean"][:, c]
    sizes = (abs(x - s["last"][c]), abs(x - mean[_M8]), abs(mean[_M4] - mean[_M32]))
    for k in range(_SPREAD_COUNT):
        spread = s["spread"][:, c, k]
        spread[0] += rate[_M32] * (sizes[k] - spread[0])
        spread[1] += rate[_M400] * (sizes[k] - spread[1])
        spread[2] += into_baseline * (sizes[k] - spread[2])
        least = 0.05 * spread[2] + 1e-4 * unit
        out[2 * k] = np.log((spread[0] + least) / (spread[2] + least))
        out[2 * k + 1] = np.log((spread[0] + least) / (spread[1] + least))


@compiled
def _rhythm(s: Records, c: int, x: float, unit: float, rate: Floats, out: Floats) -> None:
    """The autocorrelation of its steps, which follows how fast and evenly the person breathes."""
    step, earlier = x - s["last"][c], s["steps"][c]
    for lag in range(_LAGS):
        echo = s["echo"][:, c, lag]
        echo[0] += rate[_M32] * (step * earlier[lag] - echo[0])
        echo[1] += rate[_M32] * ((step * step + earlier[lag] ** 2) / 2 - echo[1])
        correlation = echo[0] / (echo[1] + (1e-4 * unit) ** 2)
        echo[2] += rate[_M400] * (correlation - echo[2])
        out[2 * lag] = correlation
        out[2 * lag + 1] = correlation - echo[2]
    for lag in range(_LAGS - 1, 0, -1):
        earlier[lag] = earlier[lag - 1]
    earlier[0] = step
