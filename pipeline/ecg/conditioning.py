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
"""Flag: not a number, a spike, or flat for longer than this signal rests."""

_FLAT_S = 0.1
STUCK_S = 0.2
_DEAD_S = 1.6
"""A signal that is flat between its beats is dead after this long; any other after `STUCK_S`."""
_SPIKE = 8.0
"""No wave of the heart moves this many times faster than the last seconds' fastest."""
_HUGE = 1e100
_REJOIN_S = 0.1
_HALF_KERNEL_S = 0.044
_CUTOFF_HZ = 34.0
_PHASES = 128

_STATE = np.dtype(
    [("started", "?"), ("offset", "f8"), ("held", "f8"), ("previous", "f8"),
     ("repeats", "i8"), ("missing", "i8"), ("count", "i8"), ("last_flat", "i8"), ("dead", "i8"),
     ("seconds", "i8"), ("step", "f8"), ("usual_step", "f8")],
    align=True,
)  # fmt: skip


class Conditioner:
    """Turns chunks of raw samples into chunks of trace. Trace sample k stands at k / 250 s."""

    def __init__(self, sampling_rate: float) -> None:
        self._rate = sampling_rate
        self._kernels = _kernels(sampling_rate)
        self._state = np.zeros(1, _STATE)
        self._state["dead"] = _DEAD_S * sampling_rate
        self._ahead = _half_kernel(sampling_rate)
        self._behind = self._kernels.shape[1] - self._ahead
        self._values = np.zeros(self._behind)
        self._flags = np.zeros(self._behind, np.uint8)
        self._first = -self._behind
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
            values, flags, self._first, self._produced, step, self._kernels, self._ahead
        )
        self._produced += len(trace)
        first = int(self._produced * step) - self._behind
        self._values, self._flags = values[first - self._first :], flags[first - self._first :]
        self._first = first
        return trace, trace_flags


def _half_kernel(sampling_rate: float) -> int:
    return int(np.ceil(_HALF_KERNEL_S * sampling_rate))


@lru_cache(maxsize=8)
def _kernels(sampling_rate: float) -> Floats:
    """A windowed sinc for each sub-sample phase, with exact nulls at 50 and 60 Hz."""
    half = _half_kernel(sampling_rate)
    padding = -2 * half % 16  # Zeros, so that vector instructions leave no taps over.
    phases = np.arange(_PHASES + 1)[:, None] / _PHASES
    lag = (np.arange(-half - padding + 1, half + 1) - phases) / sampling_rate
    window = np.cos(np.pi / 2 * lag / _HALF_KERNEL_S) ** 2 * (np.abs(lag) < _HALF_KERNEL_S)
    kernels = np.sinc(2 * _CUTOFF_HZ * lag) * window
    # At about 100 Hz, a hum of 60 Hz folds down towards the QRS band, where a null would distort.
    mains = [hz for hz in (50.0, 60.0) if sampling_rate - hz > 47]
    hum = np.stack([f(2 * np.pi * hz * lag) for hz in mains for f in (np.cos, np.sin)], axis=1)
    tapered = hum * window[:, None, :]
    # A hum at half the rate, or folded onto the other, makes two of the rows coincide.
    inverse = np.linalg.pinv(hum @ tapered.transpose(0, 2, 1), 1e-3, hermitian=True)
    kernels = kernels - (inverse @ hum @ kernels[:, :, None] * tapered).sum(axis=1)
    return np.ascontiguousarray(kernels / kernels.sum(axis=1, keepdims=True))


@compiled
def _bridge_gaps(samples: Floats, rate: float, state: Records, out: Floats, flags: Flags) -> None:
    """Hold the last value through a gap or a spike, and rejoin without a step after a long one."""
    s, second, at = state[0], int(rate), 0
    while at < len(samples):
        stop = min(at + second - s["count"] % second, len(samples))
        if not _pass_if_sound(samples[at:stop], rate, s, out[at:stop]):
            _bridge_second(samples[at:stop], rate, s, out[at:stop], flags[at:stop])
        s["count"] += stop - at
        at = stop
        if s["count"] % second == 0 and s["step"] > 0:
            step = min(s["step"], _SPIKE * s["usual_step"]) if s["seconds"] >= 2 else s["step"]
            s["usual_step"], s["step"] = max(step, 0.95 * s["usual_step"]), 0.0
            s["seconds"] += 1


@compiled
def _pass_if_sound(samples: Floats, rate: float, s: Records, out: Floats) -> bool:
    """Do what `_bridge_second` would, with vector instructions, if there is nothing to flag."""
    stride = int(_FLAT_S * rate) // 2
    if s["seconds"] < 2 or s["missing"] or s["repeats"] >= stride:
        return False
    steps, later = out, samples[1:]
    steps[-1] = abs(samples[0] - s["previous"])
    for i in range(len(later)):
        steps[i] = abs(later[i] - samples[i])
    bits, largest = steps.view(np.int64), 0
    for i in range(len(bits)):  # Positive floats sort as their bits do, with NaN above all.
        largest = max(largest, bits[i])
    fastest = np.int64(largest).view(np.float64)
    if not fastest <= _SPIKE * s["usual_step"]:
        return False
    for start in range(0, len(samples) - stride + 1, stride):
        i = start + 1
        while i < start + stride and samples[i] == samples[start]:
            i += 1
        if i == start + stride:  # Any flat stretch holds one whole stride of equal values.
            return False
    i = len(samples) - 1
    while i > 0 and samples[i - 1] == samples[i]:
        i -= 1
    carried = s["repeats"] + 1 if i == 0 and samples[0] == s["previous"] else 0
    s["repeats"], s["step"] = carried + len(samples) - 1 - i, max(s["step"], fastest)
    offset = s["offset"]
    for i in range(len(samples)):
        out[i] = samples[i] - offset
    s["previous"], s["held"] = samples[-1], out[-1]
    return True


@compiled
def _bridge_second(samples: Floats, rate: float, s: Records, out: Floats, flags: Flags) -> None:
    flat, rejoin = int(_FLAT_S * rate), int(_REJOIN_S * rate)
    spike = _SPIKE * s["usual_step"] if s["seconds"] >= 2 else np.inf
    started, offset, held, previous = bool(s["started"]), s["offset"], s["held"], s["previous"]
    repeats, missing, dead, fastest = s["repeats"], int(s["missing"]), int(s["dead"]), s["step"]
    for i in range(len(samples)):
        value = samples[i]
        step = abs(value - previous)
        resumes = not started or missing > rejoin or (repeats > dead and step > 0)
        if step > fastest and step < _HUGE and not resumes:
            fastest = step
        if not abs(value) < _HUGE or (step > spike and not resumes):
            missing += 1
            flags[i] = GAP
        else:
            if resumes:
                offset, started = value - held, True
            repeats = (repeats + 1) * (step == 0)
            if repeats >= flat:
                now = s["count"] + i
                if repeats == flat:
                    rests = now - s["last_flat"] < 3 * rate
                    dead = int((_DEAD_S if rests else STUCK_S) * rate)
                s["last_flat"] = now
                flags[i] = FLAT | GAP if repeats > dead else FLAT
            previous, held, missing = value, value - offset, 0
        out[i] = held
    s["started"], s["offset"], s["held"], s["previous"] = started, offset, held, previous
    s["repeats"], s["missing"], s["dead"], s["step"] = repeats, missing, dead, fastest


@compiled
def _resample(
    values: Floats,
    flags: Flags,
    first: int,
    produced: int,
    step: float,
    kernels: Floats,
    ahead: int,
) -> tuple[Floats, Flags]:
    taps = kernels.shape[1]
    end = first + len(values) - ahead
    count = max(0, int(end / step) - produced + 2)
    while count > 0 and int((produced + count - 1) * step) >= end:
        count -= 1
    trace = np.empty(count)
    trace_flags = np.zeros(count, np.uint8)
    for k in range(count):
        position = (produced + k) * step
        whole = int(position)
        phase = np.uint64(int((position - whole) * _PHASES + 0.5))
        start = np.uint64(whole - first + ahead + 1 - taps)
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
