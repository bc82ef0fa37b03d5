"""Raw samples at any rate → a hum-free trace at 250 Hz, with its gaps and flat stretches flagged.

One symmetric kernel both low-passes and resamples, so nothing is delayed or skewed, and all later
steps work at a single rate.
"""

from functools import lru_cache

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.compiled import State, StateRow, compiled

RATE = 250
"""The trace has this sampling rate in Hz. A length in `_SAMPLES` counts its samples, of 4 ms."""
FLAT = 1
"""This flag says that the value has not changed for `_FLAT_S`, as in clean synthetic ECG too."""
GAP = 2
"""This flag marks what is not a number, a spike, or flat for longer than this signal rests."""

_FLAT_S = 0.1  # A recorded ECG seldom repeats one value for so long.
STUCK_S = 0.2  # A signal that is flat for this long has a gap, unless it rests between its beats.
_RESTING_S = 3  # A signal rests between its beats if it was also flat within this time before.
_DEAD_S = 1.6  # A signal that rests between its beats has a gap when it is flat for this long.
_SPIKE_RATIO = 8.0  # No wave of the heart jumps this many times as far as the recent largest step.
_SPIKE_LEARNING_S = 2  # Nothing is a spike until the signal has moved for this long.
_STEP_DECAY_PER_S = 0.95  # The recent largest step fades, to follow a signal that shrinks.
_HUGE_VALUE = 1e100  # Anything larger is a gap, so that squares stay finite.
_REJOIN_S = 0.1  # After a longer gap the baseline may have moved, and the jump is taken out.

CUTOFF_HZ = 34.0  # The cutoff lies above most of the QRS complex's power, and below the mains.
_HALF_KERNEL_S = 0.044  # The filter reaches this far to each side, and adds as much latency.
_MAINS_HZ = (50.0, 60.0)
_LOWEST_ALIAS_HZ = 47  # A hum that folds below this gets no null, which would distort the QRS.
_SINGULAR_SHARE = 1e-3  # Below this share of the largest singular value, two nulls count as one.
_PHASES = 128  # So many kernels between two raw samples time the trace to 40 µs, even at 100 Hz.
_VECTOR_TAPS = 16  # Kernels are padded to a multiple, so that vector instructions leave no taps.

# Lengths and places in the state are in raw samples. A step is the change from one to the next.
_STATE = np.dtype(
    [
        ("started", "?"),
        ("offset", "f8"),  # This is taken off the raw values, so that they rejoin after a gap.
        ("held", "f8"),  # This is the last value that was put out.
        ("previous", "f8"),  # This is the last sound raw value.
        ("repeats", "i8"),  # That value has been repeated so often.
        ("missing", "i8"),  # So many samples have been missing since.
        ("count", "i8"),
        ("last_flat", "i8"),
        ("most_repeats", "i8"),  # After more repeats than these, a flat stretch is a gap.
        ("moving_seconds", "i8"),  # The signal has moved in so many seconds.
        ("largest_step", "f8"),  # This is the largest step in the current second.
        ("recent_step", "f8"),  # This is the largest step of the last seconds, fading.
    ],
    align=True,
)


class Conditioner:
    """Turns chunks of raw samples into chunks of trace. Trace sample k stands at k / 250 s."""

    def __init__(self, sampling_rate: float) -> None:
        self._rate = sampling_rate
        self._kernels = _kernels(sampling_rate)
        self._state = np.zeros(1, _STATE)
        self._state["most_repeats"] = _DEAD_S * sampling_rate
        self._ahead = _half_kernel(sampling_rate)
        self._behind = self._kernels.shape[1] - self._ahead
        # These are the raw samples that the filter still needs, from sample `_first` on.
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
        self._values = values[first - self._first :]
        self._flags = flags[first - self._first :]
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
    mains_hz = [hz for hz in _MAINS_HZ if sampling_rate - hz > _LOWEST_ALIAS_HZ]
    hum_waves = []
    for hz in mains_hz:
        hum_waves += [np.cos(2 * np.pi * hz * lag), np.sin(2 * np.pi * hz * lag)]
    hum = np.stack(hum_waves, axis=1)

    # Take from each kernel the blend of windowed hums that leaves it with no response to any.
    tapered = hum * window[:, None, :]
    # A hum at half the rate, or folded onto the other, makes two of the rows coincide.
    inverse = np.linalg.pinv(hum @ tapered.transpose(0, 2, 1), _SINGULAR_SHARE, hermitian=True)
    kernels = kernels - (inverse @ hum @ kernels[:, :, None] * tapered).sum(axis=1)
    return np.ascontiguousarray(kernels / kernels.sum(axis=1, keepdims=True))


@compiled
def _bridge_gaps(
    samples: Floats, rate: float, state_array: State, out: Floats, flags: Flags
) -> None:
    """Copy `samples` to `out` second by second, without their gaps and spikes, and fill `flags`."""
    state = state_array[0]
    second = int(rate)
    at = 0
    while at < len(samples):
        stop = min(at + second - state["count"] % second, len(samples))
        if not _pass_if_sound(samples[at:stop], rate, state, out[at:stop]):
            _bridge_second(samples[at:stop], rate, state, out[at:stop], flags[at:stop])
        state["count"] += stop - at
        at = stop
        if state["count"] % second == 0 and state["largest_step"] > 0:
            step = state["largest_step"]
            if state["moving_seconds"] >= _SPIKE_LEARNING_S:
                step = min(step, _SPIKE_RATIO * state["recent_step"])
            state["recent_step"] = max(step, _STEP_DECAY_PER_S * state["recent_step"])
            state["largest_step"] = 0.0
            state["moving_seconds"] += 1


@compiled
def _bridge_second(
    samples: Floats, rate: float, state: StateRow, out: Floats, flags: Flags
) -> None:
    """Hold the last value through a gap or a spike, and rejoin without a step after a long one."""
    flat_repeats, rejoin_after = int(_FLAT_S * rate), int(_REJOIN_S * rate)
    spike_step = np.inf
    if state["moving_seconds"] >= _SPIKE_LEARNING_S:
        spike_step = _SPIKE_RATIO * state["recent_step"]
    # The loop is faster on local copies of the state, which are written back below.
    started, offset = bool(state["started"]), state["offset"]
    held, previous = state["held"], state["previous"]
    repeats, most_repeats = int(state["repeats"]), int(state["most_repeats"])
    missing, largest_step = int(state["missing"]), state["largest_step"]

    for i in range(len(samples)):
        value = samples[i]
        step = abs(value - previous)
        revives = repeats > most_repeats and step > 0
        resumes = not started or missing > rejoin_after or revives
        if largest_step < step < _HUGE_VALUE and not resumes:
            largest_step = step
        is_number = abs(value) < _HUGE_VALUE  # NaN fails this comparison too.
        if not is_number or (step > spike_step and not resumes):
            missing += 1
            flags[i] = GAP
            out[i] = held
            continue

        if resumes:
            offset = value - held
            started = True
        repeats = repeats + 1 if step == 0 else 0
        if repeats >= flat_repeats:
            now = state["count"] + i
            if repeats == flat_repeats:
                rests = now - state["last_flat"] < _RESTING_S * rate
                most_repeats = int((_DEAD_S if rests else STUCK_S) * rate)
            state["last_flat"] = now
            flags[i] = FLAT | GAP if repeats > most_repeats else FLAT
        previous = value
        missing = 0
        held = value - offset
        out[i] = held

    state["started"], state["offset"] = started, offset
    state["held"], state["previous"] = held, previous
    state["repeats"], state["most_repeats"] = repeats, most_repeats
    state["missing"], state["largest_step"] = missing, largest_step


@compiled
def _pass_if_sound(samples: Floats, rate: float, state: StateRow, out: Floats) -> bool:
    """Do what `_bridge_second` would, with vector instructions, if there is nothing to flag."""
    stride = int(_FLAT_S * rate) // 2
    learning = state["moving_seconds"] < _SPIKE_LEARNING_S
    if learning or state["missing"] or state["repeats"] >= stride:
        return False

    # Look for a spike or a NaN. The steps borrow `out`, and their order does not matter.
    steps, later = out, samples[1:]
    steps[-1] = abs(samples[0] - state["previous"])
    for i in range(len(later)):
        steps[i] = abs(later[i] - samples[i])
    bits = steps.view(np.int64)  # Positive floats sort as their bits do, with NaN above all.
    largest_bits = 0
    for i in range(len(bits)):
        largest_bits = max(largest_bits, bits[i])
    largest_step = np.int64(largest_bits).view(np.float64)
    if np.isnan(largest_step) or largest_step > _SPIKE_RATIO * state["recent_step"]:
        return False

    # Look for a flat stretch. Any such stretch holds one whole stride of equal values.
    for start in range(0, len(samples) - stride + 1, stride):
        i = start + 1
        while i < start + stride and samples[i] == samples[start]:
            i += 1
        if i == start + stride:
            return False

    # Count how often the last value is repeated, perhaps since before these samples.
    i = len(samples) - 1
    while i > 0 and samples[i - 1] == samples[i]:
        i -= 1
    repeats = len(samples) - 1 - i
    if i == 0 and samples[0] == state["previous"]:
        repeats += state["repeats"] + 1

    offset = state["offset"]
    for i in range(len(samples)):
        out[i] = samples[i] - offset
    state["repeats"] = repeats
    state["largest_step"] = max(state["largest_step"], largest_step)
    state["previous"] = samples[-1]
    state["held"] = out[-1]
    return True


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
    """The trace from its sample `produced` on, as far as `values` reach.

    `values[0]` is raw sample `first`, trace samples lie `step` raw samples apart, and a kernel
    looks `ahead` raw samples forward.
    """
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
    if flags_in(flags):
        for k in range(count):
            whole = int((produced + k) * step) - first
            for j in range(whole, whole + int(step) + 1):
                trace_flags[k] |= flags[j]
    return trace, trace_flags


@compiled
def flags_in(flags: Flags) -> int:
    """Every flag that is set anywhere in `flags`."""
    found = 0
    for j in range(len(flags)):
        found |= flags[j]
    return found
