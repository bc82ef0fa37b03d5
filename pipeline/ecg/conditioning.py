"""Raw samples at any rate → a hum-free trace at 250 Hz, with its gaps and flat stretches flagged.

One symmetric kernel both low-passes and resamples, so nothing is delayed or skewed, and all later
steps work at a single rate.
"""

from functools import lru_cache

import numpy as np

from pipeline.arrays import Flags, Floats, Records
from pipeline.compiled import compiled

RATE = 250
FLAT = 1
"""Flag: the value has not changed for `_FLAT_S`. Clean synthetic ECG does that too."""
GAP = 2
"""Flag: not a number, or flat for longer than any heart rests."""

_FLAT_S = 0.1
_DEAD_S = 1.6
_REJOIN_S = 0.1
_HALF_KERNEL_S = 0.044
_CUTOFF_HZ = 34.0
_PHASES = 128

_STATE = np.dtype(
    [("started", "?"), ("offset", "f8"), ("held", "f8"), ("previous", "f8"),
     ("repeats", "i8"), ("missing", "i8")],
    align=True,
)  # fmt: skip


class Conditioner:
    """Turns chunks of raw samples into chunks of trace. Trace sample k stands at k / 250 s."""

    def __init__(self, sampling_rate: float) -> None:
        self._rate = sampling_rate
        self._kernels = _kernels(sampling_rate)
        self._state = np.zeros(1, _STATE)
        self._half = self._kernels.shape[1] // 2
        self._values = np.zeros(self._half)
        self._flags = np.zeros(self._half, np.uint8)
        self._first = -self._half
        self._produced = 0

    def push(self, samples: Floats) -> tuple[Floats, Flags]:
        """The trace and its flags, as far as `samples` complete them."""
        kept = len(self._values)
        values = np.empty(kept + len(samples))
        flags = np.zeros(len(values), np.uint8)
        values[:kept], flags[:kept] = self._values, self._flags
        _bridge_gaps(samples, self._rate, self._state, values[kept:], flags[kept:])

        step = self._rate / RATE
        trace, trace_flags = _resample(
            values, flags, self._first, self._produced, step, self._kernels
        )
        self._produced += len(trace)
        first = int(self._produced * step) - self._half
        self._values, self._flags = values[first - self._first :], flags[first - self._first :]
        self._first = first
        return trace, trace_flags


@lru_cache(maxsize=8)
def _kernels(sampling_rate: float) -> Floats:
    """A windowed sinc for each sub-sample phase, with exact nulls at 50 and 60 Hz."""
    half = int(np.ceil(_HALF_KERNEL_S * sampling_rate))
    phases = np.arange(_PHASES + 1)[:, None] / _PHASES
    lag = (np.arange(-half + 1, half + 1) - phases) / sampling_rate
    window = np.cos(np.pi / 2 * np.clip(lag / _HALF_KERNEL_S, -1, 1)) ** 2
    kernels = np.sinc(2 * _CUTOFF_HZ * lag) * window
    # Sampled below 130 Hz, hum folds down towards the QRS band, where a null would distort.
    mains = [hz for hz in (50.0, 60.0) if sampling_rate >= 2 * hz + 8]
    if mains:
        hum = np.stack([f(2 * np.pi * hz * lag) for hz in mains for f in (np.cos, np.sin)], axis=1)
        tapered = hum * window[:, None, :]
        leak = np.linalg.solve(hum @ tapered.transpose(0, 2, 1), hum @ kernels[:, :, None])
        kernels = kernels - (leak * tapered).sum(axis=1)
    return np.ascontiguousarray(kernels / kernels.sum(axis=1, keepdims=True))


@compiled
def _bridge_gaps(samples: Floats, rate: float, state: Records, out: Floats, flags: Flags) -> None:
    """Hold the last value through a gap, and rejoin without a step after a long one."""
    s = state[0]
    flat, dead, rejoin = int(_FLAT_S * rate), int(_DEAD_S * rate), int(_REJOIN_S * rate)
    started, offset, held, previous = s["started"], s["offset"], s["held"], s["previous"]
    repeats, missing = s["repeats"], s["missing"]
    for i in range(len(samples)):
        value = samples[i]
        if not abs(value) < 1e100:
            missing += 1
            flags[i] = GAP
        else:
            if not started or missing > rejoin or (repeats > dead and value != previous):
                offset, started = value - held, True
            repeats = (repeats + 1) * (value == previous)
            if repeats >= flat:
                flags[i] = GAP if repeats > dead else FLAT
            previous, held, missing = value, value - offset, 0
        out[i] = held
    s["started"], s["offset"], s["held"], s["previous"] = started, offset, held, previous
    s["repeats"], s["missing"] = repeats, missing


@compiled
def _resample(
    values: Floats, flags: Flags, first: int, produced: int, step: float, kernels: Floats
) -> tuple[Floats, Flags]:
    taps = kernels.shape[1]
    half = taps // 2
    end = first + len(values) - half
    count = max(0, int(end / step) - produced + 2)
    while count > 0 and int((produced + count - 1) * step) >= end:
        count -= 1
    trace = np.empty(count)
    trace_flags = np.zeros(count, np.uint8)
    for k in range(count):
        position = (produced + k) * step
        whole = int(position)
        phase = np.uint64(int((position - whole) * _PHASES + 0.5))
        start = np.uint64(whole - first - half + 1)
        total = 0.0
        for j in range(np.uint64(taps)):  # Unsigned indices spare the check for negative ones.
            total += kernels[phase, j] * values[start + j]
        trace[k] = total
    if flags.max() > 0:
        for k in range(count):
            whole = int((produced + k) * step) - first
            for j in range(whole, whole + int(step) + 1):
                trace_flags[k] |= flags[j]
    return trace, trace_flags
