"""What a person's corrections need of the ECG itself: a peak to snap to, and a beat's marks.

All is done on an `Excerpt`: a few seconds, filtered as the finder filters them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.ecg import finder, table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.conditioning import GAP, RATE, Conditioner
from pipeline.ecg.table import Beat, Beats
from pipeline.ecg.waves.t_wave import SMOOTHER, new_t_wave_state

REACH_S = 0.1
"""A correction means the beat, or the peak, that lies this near to its time."""

_MARGIN_S = 2.0  # An excerpt's margin lets the filter settle, and keeps compiled code in bounds.
_FLANK_SAMPLES = 8  # A peak's height is taken over the trace 32 ms to each side of it.
_AGAINST_LEAD = 2.0  # A peak that points the other way must be so many times as high.
_AIM_S = 0.05  # A peak this far off counts half, so that a careful click can choose among several.
_ST_LEVEL_S = 0.04  # The ST level is read this long after the QRS complex.


class Signal(Protocol):
    """An ECG of which any part can be read."""

    @property
    def rate(self) -> float: ...
    @property
    def length(self) -> int: ...
    @property
    def read(self) -> Callable[[int, int], Floats]: ...


@dataclass(frozen=True)
class Excerpt:
    """A few seconds from anywhere in an ECG, as the beat finder sees them."""

    start_s: float
    trace: Floats
    flags: Flags

    @classmethod
    def of(cls, ecg: Signal, start_s: float, end_s: float) -> "Excerpt":
        """This span, with a margin on each side. What lies outside the recording is a gap."""
        first = math.floor((start_s - _MARGIN_S) * ecg.rate)
        stop = math.ceil((end_s + _MARGIN_S) * ecg.rate)
        samples = np.full(stop - first, np.nan)
        low, high = max(first, 0), min(stop, ecg.length)
        if low < high:
            samples[low - first : high - first] = finder.as_samples(ecg.read(low, high))
        trace, flags = Conditioner(ecg.rate).push(samples)
        return cls(first / ecg.rate, trace, flags)

    @property
    def time(self) -> Floats:
        return self.start_s + np.arange(len(self.trace)) / RATE

    @property
    def values(self) -> Floats:
        """The trace, with NaN in its gaps."""
        return np.where(self.flags & GAP, np.nan, self.trace)


def nearest_peak(ecg: Signal, time: float, polarity: float) -> tuple[float, float]:
    """The time and polarity of the sharpest peak within reach, or those given if there is none."""
    excerpt = Excerpt.of(ecg, time, time)
    near = np.flatnonzero(abs(excerpt.time - time) <= REACH_S)
    values = excerpt.values
    left, top, right = values[near - 1], values[near], values[near + 1]
    turns = (top - left) * (top - right) > 0
    sign = np.where(turns, np.sign(top - left), 0.0)
    flanks = (excerpt.trace[near - _FLANK_SAMPLES] + excerpt.trace[near + _FLANK_SAMPLES]) / 2
    heights = np.nan_to_num(sign * (top - flanks))
    if heights.max() <= 0:
        return time, polarity

    # The highest peak says which way R points. Of the peaks that way, a near one is preferred.
    handicap = np.where(sign == polarity, 1, _AGAINST_LEAD)
    side = sign[(heights / handicap).argmax()]
    distance = (excerpt.time[near] - time) / _AIM_S
    k = np.where(sign == side, heights / (1 + distance**2), 0.0).argmax()
    shift = 0.5 * (left[k] - right[k]) / (left[k] - 2 * top[k] + right[k])
    return float(excerpt.time[near[k]] + shift / RATE), float(sign[k])


def mark_last(ecg: Signal, run: Beats, next_r: float, settings: BeatSettings) -> Beats:
    """The last of consecutive beats, marked anew. The others teach what its T wave is like."""
    excerpt = Excerpt.of(ecg, run["r"][0], run["r"][-1])
    local = run.copy()  # Its times count from the start of the excerpt.
    local["r"] -= excerpt.start_s
    local["rr"] = np.diff(run["r"], prepend=np.nan)
    following = np.append(local["r"][1:], next_r - excerpt.start_s)
    local["horizon"] = np.minimum(
        following * RATE - table.HORIZON_MARGIN_SAMPLES,
        local["r"] * RATE + table.LOOK_AHEAD_SAMPLES,
    )
    finder.mark_waves(excerpt.trace, excerpt.flags, 0, local, new_t_wave_state(), settings)

    last = local[-1:]
    times: tuple[table.FloatField, ...] = (*table.POINTS, "qrs_end")
    for name in times:
        last[name] += excerpt.start_s
    last["r"] = run["r"][-1]  # Adding the start back may have rounded it.
    last["horizon"] += round(excerpt.start_s * RATE)
    return last


def measure_t_wave(ecg: Signal, beat: Beat) -> None:
    """Read the amplitude of a T peak that a person has placed, and the ST level if it has none."""
    excerpt = Excerpt.of(ecg, beat["r"], beat["t_peak"])
    heights = beat["polarity"] * (excerpt.values - beat["isoelectric_level"])
    # The finder reads them from a wave that is smoothed over every second sample, after the QRS.
    around_s = 2 / RATE * (np.arange(len(SMOOTHER)) - len(SMOOTHER) // 2)

    def height_at(time: float) -> float:
        times = np.fmax(time + around_s, beat["qrs_end"])
        return float(np.dot(SMOOTHER, np.interp(times, excerpt.time, heights)))

    beat["t_amplitude"] = height_at(beat["t_peak"])
    if np.isnan(beat["st_amplitude"]):
        beat["st_amplitude"] = height_at(min(beat["qrs_end"] + _ST_LEVEL_S, beat["t_peak"]))
