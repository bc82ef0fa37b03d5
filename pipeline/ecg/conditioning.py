"""Raw samples at any rate → a hum-free trace at 250 Hz, with its gaps and flat stretches flagged.

One symmetric kernel both low-passes and resamples, so nothing is delayed or skewed, and all later
steps work at a single rate.
"""

from functools import lru_cache

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.compiled import State, StateRow, compiled

RATE = 250
"""The trace's sampling rate in Hz. A length in `_SAMPLES` counts its samples, of 4 ms."""
FLAT = 1
"""Flag: the value has not changed for `_FLAT_S`. Clean synthetic ECG does that too."""
GAP = 2
"""Flag: not a number, a spike, or flat for longer than this signal rests."""

_FLAT_S = 0.1  # A recorded ECG seldom repeats one value for so long.
STUCK_S = 0.2  # A signal that is flat for this long has a gap,
_DEAD_S = 1.6  # or for this long, if it is flat between its beats:
_RESTING_S = 3  # that is, if it was also flat within this time before.
_SPIKE_RATIO = 8.0  # No wave of the heart jumps this many times as far as the recent largest step.
_SPIKE_LEARNING_S = 2  # Until then that step is not known, and nothing is a spike.
_STEP_DECAY_PER_S = 0.95  # The recent largest step fades, to follow a signal that shrinks.
_HUGE_VALUE = 1e100  # Anything larger is a gap, so that squares stay finite.
_REJOIN_S = 0.1  # After a longer gap the baseline may have moved, and the jump is taken out.

CUTOFF_HZ = 34.0  # Above most of the QRS complex's power, and below the mains.
_HALF_KERNEL_S = 0.044  # The filter's reach to each side, and so its share of the latency.
_MAINS_HZ = (50.0, 60.0)
_LOWEST_ALIAS_HZ = 47  # A hum that folds below this gets no null, which would distort the QRS.
_SINGULAR_SHARE = 1e-3  # Of the largest singular value: below it, two nulls count as one.
_PHASES = 128  # Kernels between two raw samples, which time the trace to 40 µs even at 100 Hz.
_VECTOR_TAPS = 16  # Kernels are padded to a multiple, so that vector instructions leave no taps.

_STATE = np.dtype(
    [
        ("started", "?"),
        ("offset", "f8"),  # What is taken off the raw values, so that they rejoin after a gap.
        ("held", "f8"),  # The last value put out.
        ("previous", "f8"),  # The last sound raw value.
        ("repeats", "i8"),  # This and the next four are in raw samples.
        ("missing", "i8"),
        ("count", "i8"),
        ("last_flat", "i8"),
        ("dead", "i8"),  # The repeats after which a flat stretch is a gap.
        ("seconds", "i8"),  # Those in which the signal has moved.
        ("step", "f8"),  # The largest step from one sample to the next, in this second.
        ("recent_step", "f8"),  # The same over the last seconds.
    ],
    align=True,
)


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
    padding = -2 * half % _VECTOR_TAPS
    phases = np.arange(_PHASES + 1)[:, None] / _PHASES
    lag = (np.arange(-half - padding + 1, half + 1) - phases) / sampling_rate
    window = np.cos(np.pi / 2 * lag / _HALF_KERNEL_S) ** 2 * (np.abs(lag) < _HALF_KERNEL_S)
    kernels = np.sinc(2 * CUTOFF_HZ * lag) * window
    mains = [hz for hz in _MAINS_HZ if sampling_rate - hz > _LOWEST_ALIAS_HZ]
    hum = np.stack([f(2 * np.pi * hz * lag) for hz in mains for f in (np.cos, np.sin)], axis=1)
    tapered = hum * window[:, None, :]
    # A hum at half the rate, or folded onto the other, makes two of the rows coincide.
    inverse = np.linalg.pinv(hum @ tapered.transpose(0, 2, 1), _SINGULAR_SHARE, hermitian=True)
    kernels = kernels - (inverse @ hum @ kernels[:, :, None] * tapered).sum(axis=1)
    return np.ascontiguousarray(kernels / kernels.sum(axis=1, keepdims=True))


@compiled
def _bridge_gaps(samples: Floats, rate: float, state: State, out: Floats, flags: Flags) -> None:
    """Hold the last value through a gap or a spike, and rejoin without a step after a long one."""
    s, second, at = state[0], int(rate), 0
    while at < len(samples):
        stop = min(at + second - s["count"] % second, len(samples))
        if not _pass_if_sound(samples[at:stop], rate, s, out[at:stop]):
            _bridge_second(samples[at:stop], rate, s, out[at:stop], flags[at:stop])
        s["count"] += stop - at
        at = stop
        if s["count"] % second == 0 and s["step"] > 0:
            step = s["step"]
            if s["seconds"] >= _SPIKE_LEARNING_S:
                step = min(step, _SPIKE_RATIO * s["recent_step"])
            s["recent_step"], s["step"] = max(step, _STEP_DECAY_PER_S * s["recent_step"]), 0.0
            s["seconds"] += 1


@compiled
def _pass_if_sound(samples: Floats, rate: float, s: StateRow, out: Floats) -> bool:
    """Do what `_bridge_second` would, with vector instructions, if there is nothing to flag."""
    stride = int(_FLAT_S * rate) // 2
    if s["seconds"] < _SPIKE_LEARNING_S or s["missing"] or s["repeats"] >= stride:
        return False
    steps, later = out, samples[1:]
    steps[-1] = abs(samples[0] - s["previous"])
    for i in range(len(later)):
        steps[i] = abs(later[i] - samples[i])
    bits, largest = steps.view(np.int64), 0
    for i in range(len(bits)):  # Positive floats sort as their bits do, with NaN above all.
        largest = max(largest, bits[i])
    fastest = np.int64(largest).view(np.float64)
    if not fastest <= _SPIKE_RATIO * s["recent_step"]:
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
def _bridge_second(samples: Floats, rate: float, s: StateRow, out: Floats, flags: Flags) -> None:
    flat, rejoin = int(_FLAT_S * rate), int(_REJOIN_S * rate)
    spike = _SPIKE_RATIO * s["recent_step"] if s["seconds"] >= _SPIKE_LEARNING_S else np.inf
    started, offset, held, previous = bool(s["started"]), s["offset"], s["held"], s["previous"]
    repeats, missing, dead, fastest = s["repeats"], int(s["missing"]), int(s["dead"]), s["step"]
    for i in range(len(samples)):
        value = samples[i]
        step = abs(value - previous)
        resumes = not started or missing > rejoin or (repeats > dead and step > 0)
        if step > fastest and step < _HUGE_VALUE and not resumes:
            fastest = step
        if not abs(value) < _HUGE_VALUE or (step > spike and not resumes):
            missing += 1
            flags[i] = GAP
        else:
            if resumes:
                offset, started = value - held, True
            repeats = (repeats + 1) * (step == 0)
            if repeats >= flat:
                now = s["count"] + i
                if repeats == flat:
                    rests = now - s["last_flat"] < _RESTING_S * rate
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
