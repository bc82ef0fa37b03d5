"""A few seconds from anywhere in an ECG, as the beat finder sees them, and the beats in them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.ecg import t_wave, table
from pipeline.ecg.conditioning import GAP, RATE, Conditioner
from pipeline.ecg.finder import as_samples
from pipeline.ecg.marking import mark_waves
from pipeline.ecg.settings import BeatSettings
from pipeline.ecg.table import Beats

_MARGIN_S = 2.0  # For the filter to settle, and because compiled code checks no index.
_FLANK_SAMPLES = 8  # A peak's height is taken over the trace 32 ms to each side of it.
_AGAINST_LEAD = 2.0  # A peak that points the other way must be so many times as high.
_AIM_S = 0.05  # A peak this far off counts half, so that a careful click can choose among several.


class Signal(Protocol):
    @property
    def rate(self) -> float: ...
    @property
    def length(self) -> int: ...
    @property
    def read(self) -> Callable[[int, int], Floats]: ...


@dataclass(frozen=True)
class Excerpt:
    start_s: float
    trace: Floats
    flags: Flags

    @classmethod
    def of(cls, ecg: Signal, start_s: float, end_s: float) -> "Excerpt":
        """With a margin on each side. What lies outside the recording is a gap."""
        first = math.floor((start_s - _MARGIN_S) * ecg.rate)
        samples = np.full(math.ceil((end_s + _MARGIN_S) * ecg.rate) - first, np.nan)
        low, high = max(first, 0), min(first + len(samples), ecg.length)
        if low < high:
            samples[low - first : high - first] = as_samples(ecg.read(low, high))
        return cls(first / ecg.rate, *Conditioner(ecg.rate).push(samples))

    @property
    def time(self) -> Floats:
        return self.start_s + np.arange(len(self.trace)) / RATE

    @property
    def values(self) -> Floats:
        """NaN in gaps."""
        return np.where(self.flags & GAP, np.nan, self.trace)


def nearest_peak(ecg: Signal, time: float, reach_s: float, polarity: float) -> tuple[float, float]:
    """The time and polarity of the sharpest peak within reach; those given if there is none."""
    excerpt = Excerpt.of(ecg, time, time)
    values, near = excerpt.values, np.flatnonzero(abs(excerpt.time - time) <= reach_s)
    left, top, right = values[near - 1], values[near], values[near + 1]
    flanks = (excerpt.trace[near - _FLANK_SAMPLES] + excerpt.trace[near + _FLANK_SAMPLES]) / 2
    sign = np.sign(top - left) * ((top - left) * (top - right) > 0)
    heights = np.nan_to_num(sign * (top - flanks))
    if heights.max() <= 0:
        return time, polarity
    side = sign[(heights / np.where(sign == polarity, 1, _AGAINST_LEAD)).argmax()]
    k = (heights * (sign == side) / (1 + ((excerpt.time[near] - time) / _AIM_S) ** 2)).argmax()
    shift = 0.5 * (left[k] - right[k]) / (left[k] - 2 * top[k] + right[k])
    return float(excerpt.time[near[k]] + shift / RATE), float(sign[k])


def mark_last(ecg: Signal, run: Beats, next_r: float, settings: BeatSettings) -> Beats:
    """The last of consecutive beats, marked anew. The others teach what its T wave is like."""
    excerpt, local = Excerpt.of(ecg, run["r"][0], run["r"][-1]), run.copy()
    local["r"] -= excerpt.start_s
    local["rr"] = np.diff(run["r"], prepend=np.nan)
    following = np.append(local["r"][1:], next_r - excerpt.start_s)
    local["horizon"] = np.minimum(
        following * RATE - table.HORIZON_MARGIN_SAMPLES,
        local["r"] * RATE + table.LOOK_AHEAD_SAMPLES,
    )
    mark_waves(excerpt.trace, excerpt.flags, 0, local, np.zeros(1, t_wave.STATE), settings)
    last = local[-1:]
    times: tuple[table.FloatField, ...] = (*table.POINTS, "qrs_end")
    for name in times:
        last[name] += excerpt.start_s
    last["r"] = run["r"][-1]
    last["horizon"] += round(excerpt.start_s * RATE)
    return last
