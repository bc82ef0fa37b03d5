"""The first half of Pan-Tompkins: band-pass, square and integrate, and describe each peak.

Nothing here depends on earlier decisions. Which peaks are heartbeats is for `decisions`.
"""

import numpy as np

from pipeline.arrays import Flags, Floats, Records
from pipeline.compiled import compiled
from pipeline.ecg.conditioning import FLAT, GAP, RATE

REFRACTORY = 48
"""Trace samples, of 4 ms, within which a heart does not beat twice."""

PEAK = np.dtype(
    [
        ("k", "i8"),  # Its index in the energy.
        ("contrast", "f8"),  # Its height over the energy between the beats.
        ("at", "i8", 2),  # The trace's largest deflection near it: downwards, upwards.
        ("vote", "f8"),  # From -1 to 1: how much the upward one looks like R. NaN without either.
        ("cut", "u1", 2),  # Whether a gap or a step made that deflection.
        ("near_gap", "?"),
    ],
    align=True,
)

_FLOOR_BEFORE, _FLOOR_AFTER = 200, 56


def _band_pass() -> Floats:
    """A wavelet that passes about 7 to 21 Hz: QRS complexes, but little of T waves and drift."""
    lag = np.arange(-8, 9) * 2 / RATE
    window = np.exp(-0.5 * (lag / 0.022) ** 2)
    wave = window * np.cos(2 * np.pi * 14.0 * lag)
    return np.asarray(wave - window * wave.sum() / window.sum())


_BAND_PASS = _band_pass()
_INTEGRATOR = np.hanning(17)[1:-1]
_BAND_TAPS, _INTEGRATOR_TAPS = len(_BAND_PASS), len(_INTEGRATOR)


@compiled
def _band_amplitude(trace: Floats) -> Floats:
    """The filters' loops have constant lengths, so that the compiler unrolls them."""
    values, power = trace[::2].copy(), np.zeros((len(trace) + 1) // 2)
    centred = power[_BAND_TAPS // 2 :]
    for i in range(len(values) - _BAND_TAPS + 1):
        total = 0.0
        for j in range(_BAND_TAPS):
            total += _BAND_PASS[j] * values[i + j]
        centred[i] = total * total
    amplitude = np.zeros(len(power))
    centred = amplitude[_INTEGRATOR_TAPS // 2 :]
    for i in range(len(power) - _INTEGRATOR_TAPS + 1):
        total = 0.0
        for j in range(_INTEGRATOR_TAPS):
            total += _INTEGRATOR[j] * power[i + j]
        centred[i] = np.sqrt(total)
    return amplitude


@compiled
def _floor(energy: Floats, flags: Flags, k: int) -> float:
    """The energy between the beats: the mean of the quieter half of the last two seconds."""
    around, gaps = energy[k - _FLOOR_BEFORE :], flags[2 * (k - _FLOOR_BEFORE) :]
    mean = 2 * energy[k]  # A spike nearby is left out from the start.
    for _ in range(2):
        total, count = 0.0, 0
        for j in range((_FLOOR_BEFORE + _FLOOR_AFTER) // 4):
            quiet = (around[4 * j] <= mean) & (gaps[8 * j] & GAP == 0)
            total += around[4 * j] * quiet
            count += quiet
        mean = total / max(count, 1)
    return float(mean)


@compiled
def _deflections(trace: Floats, i: int) -> tuple[int, int, float]:
    """The deepest trough and the highest tip near sample `i`, and the vote between them."""
    a, b, c = trace[i - 34], trace[i - 22], trace[i + 22]
    base = max(min(a, b), min(max(a, b), c))
    up, down, up_at, down_at = 0.0, 0.0, i, i
    for j in range(i - 16, i + 17):
        value = trace[j]
        if value - base > up and trace[j - 1] < value >= trace[j + 1]:
            up, up_at = value - base, j
        if base - value > down and trace[j - 1] > value <= trace[j + 1]:
            down, down_at = base - value, j
    # Of two like deflections the earlier is R.
    up, down = (1.25 * up, down) if up_at < down_at else (up, 1.25 * down)
    return down_at, up_at, (up - down) / (up + down) if up + down > 0 else np.nan


@compiled
def _flags_in(flags: Flags, start: int, stop: int) -> int:
    found, part = 0, flags[start:stop]
    for j in range(len(part)):
        found |= part[j]
    return found


@compiled
def _is_cut(trace: Floats, flags: Flags, at: int) -> bool:
    """Whether a gap, or the step into or out of a flat stretch, made this deflection."""
    if _flags_in(flags, at - 5, at + 6) & GAP:
        return True
    if _flags_in(flags, at - 20, at + 45) & FLAT == 0:
        return False
    span = trace[at - 25 : at + 26]
    return bool(abs(span[-1] - span[0]) > 0.6 * (span.max() - span.min()))


@compiled
def _next_summit(energy: Floats, k: int, stop: int) -> int:
    """The first index from `k` on with nothing higher within the refractory time, or `stop`."""
    reach = REFRACTORY // 2
    while k < stop:
        step = 1
        while step <= reach and energy[k + step] <= energy[k]:
            step += 1
        if step > reach:
            back = 1
            while back <= reach and energy[k - back] < energy[k]:
                back += 1
            if back > reach:
                return k
        k += step
    return stop


@compiled
def qrs_energy(trace: Floats, flags: Flags) -> tuple[Floats, Records]:
    """The QRS band's amplitude at every second sample of the trace, and its peaks.

    The last row of the peaks is none: it stands past the end, so that a search for one stops.
    """
    energy = _band_amplitude(trace)
    peaks = np.zeros(len(trace) // REFRACTORY + 2, PEAK)
    count, stop = 0, len(energy) - _FLOOR_AFTER
    k = _next_summit(energy, _FLOOR_BEFORE, stop)
    while k < stop:
        peak = peaks[count]
        count += 1
        down_at, up_at, vote = _deflections(trace, 2 * k)
        peak["k"], peak["vote"], peak["at"][0], peak["at"][1] = k, vote, down_at, up_at
        peak["contrast"] = energy[k] / max(_floor(energy, flags, k), 1e-3 * energy[k])
        if _flags_in(flags, 2 * k - 36, 2 * k + 61):
            for side in range(2):
                peak["cut"][side] = _is_cut(trace, flags, peak["at"][side])
            peak["near_gap"] = _flags_in(flags, 2 * k - 20, 2 * k + 21) & GAP > 0
        k = _next_summit(energy, k + REFRACTORY // 2 + 1, stop)
    peaks[count]["k"] = len(energy)
    return energy, peaks[: count + 1]
