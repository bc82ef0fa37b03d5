"""The first half of Pan-Tompkins: band-pass, square and integrate, and describe each peak.

Nothing here depends on earlier decisions. Which peaks are heartbeats is for `picking`. The energy
is counted in steps of two trace samples (8 ms). The values were tuned on annotated records.
"""

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Flags, Floats, Ints
from pipeline.compiled import compiled
from pipeline.ecg.conditioning import FLAT, GAP, RATE
from pipeline.ecg.sharpness import is_tall_t

REFRACTORY_SAMPLES = 48  # 192 ms, within which a heart does not beat twice.
REFRACTORY_STEPS = REFRACTORY_SAMPLES // 2

_BAND_CENTRE_HZ = 12.0  # The band-pass is a cosine of this frequency
_BAND_SD_S = 0.024  # under a Gaussian of this width,
_BAND_TAPS = 17  # cut off at about 3 SD.
_INTEGRATOR_TAPS = 15  # 120 ms, so that a QRS complex gives one peak.

_FLANK_STEPS = 12  # A wave whose flank reaches into that period has its top this near to it.
_NEAREST_T_STEPS = 13  # A T wave peaks at least 100 ms from a QRS complex,
_LEAST_QRS_SHARE = 0.2  # which has at least this share of its energy.

_FLOOR_BEFORE_STEPS = 200  # The noise floor is taken from about 2 s around a peak,
_FLOOR_AFTER_STEPS = 56  # of which this much fits into the look-ahead.
_FLOOR_STRIDE_STEPS = 4  # The energy is smooth, so every fourth value will do.
_SPIKE_RATIO = 2  # Energy above this many times the peak's is left out of the floor at once.
_MIN_FLOOR_SHARE = 1e-3  # Of the peak, so that a noise-free signal has a finite contrast.

_BASELINE_SAMPLES = (-34, -22, 22)  # Outside the QRS: the baseline is taken from these.
_R_REACH_SAMPLES = 16  # R lies within 64 ms of the energy's peak.
_EARLIER_RATIO = 1.5  # Of two like deflections, the earlier is R.

_CUT_SAMPLES = 5  # A deflection this near a gap is the gap's work.
_NEAR_GAP_SAMPLES = 20  # A peak this near one may have lost a part of its QRS.
_FLAT_BEFORE_SAMPLES = 20  # A flat stretch is looked for from here
_FLAT_AFTER_SAMPLES = 45  # to here: further, since it is flagged 25 samples after it starts.
_JUMP_REACH_SAMPLES = 25  # A deflection is a jump if, between this far before and after it,
_JUMP_SHARE = 0.6  # the level changes by more than this share of the range.

PEAK = np.dtype(
    [
        ("step", "i8"),  # Its index in the energy.
        ("contrast", "f8"),  # Its height over the noise floor.
        ("at", "i8", 2),  # The trace's largest deflection near it: downwards, upwards.
        ("polarity", "f8"),  # From -1, if R is surely the downward one, to 1. NaN without either.
        ("cut", "u1", 2),  # Whether a gap or a jump made that deflection.
        ("near_gap", "?"),
    ],
    align=True,
)
Peaks = NDArray[np.void]
"""An array of dtype `PEAK`, in the order of time."""
Peak = np.void


def _band_pass() -> Floats:
    """A wavelet that passes about 6 to 19 Hz: QRS complexes, but little of T waves and muscle."""
    lag = (np.arange(_BAND_TAPS) - _BAND_TAPS // 2) * 2 / RATE
    window = np.exp(-0.5 * (lag / _BAND_SD_S) ** 2)
    wave = window * np.cos(2 * np.pi * _BAND_CENTRE_HZ * lag)
    return np.asarray(wave - window * wave.sum() / window.sum())


_BAND_PASS = _band_pass()
_INTEGRATOR = np.hanning(_INTEGRATOR_TAPS + 2)[1:-1]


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
def _noise_floor(energy: Floats, flags: Flags, k: int) -> float:
    """The energy between the beats: the mean of the quieter half of the last two seconds."""
    start = k - _FLOOR_BEFORE_STEPS
    around, gaps = energy[start:], flags[2 * start :]
    mean = _SPIKE_RATIO * energy[k]
    for _ in range(2):
        total, count = 0.0, 0
        for j in range((_FLOOR_BEFORE_STEPS + _FLOOR_AFTER_STEPS) // _FLOOR_STRIDE_STEPS):
            step = _FLOOR_STRIDE_STEPS * j
            quiet = (around[step] <= mean) & (gaps[2 * step] & GAP == 0)
            total += around[step] * quiet
            count += quiet
        mean = total / max(count, 1)
    return float(mean)


@compiled
def _deflections(trace: Floats, i: int) -> tuple[int, int, float]:
    """The deepest trough and the highest tip near sample `i`, and the polarity that they give."""
    early, before, after = _BASELINE_SAMPLES
    a, c = trace[i + early], trace[i + after]
    b = (trace[i + before] + c) / 2  # On a slope, such as a settling amplifier's, this is right.
    base = max(min(a, b), min(max(a, b), c))
    up, down, up_at, down_at = 0.0, 0.0, i, i
    for j in range(i - _R_REACH_SAMPLES, i + _R_REACH_SAMPLES + 1):
        value = trace[j]
        if value - base > up and trace[j - 1] < value >= trace[j + 1]:
            up, up_at = value - base, j
        if base - value > down and trace[j - 1] > value <= trace[j + 1]:
            down, down_at = base - value, j
    up, down = (_EARLIER_RATIO * up, down) if up_at < down_at else (up, _EARLIER_RATIO * down)
    return down_at, up_at, (up - down) / (up + down) if up + down > 0 else np.nan


@compiled
def _flags_in(flags: Flags, start: int, stop: int) -> int:
    found, part = 0, flags[start:stop]
    for j in range(len(part)):
        found |= part[j]
    return found


@compiled
def _is_cut(trace: Floats, flags: Flags, at: int) -> bool:
    """Whether a gap, or the jump into or out of a flat stretch, made this deflection."""
    if _flags_in(flags, at - _CUT_SAMPLES, at + _CUT_SAMPLES + 1) & GAP:
        return True
    if _flags_in(flags, at - _FLAT_BEFORE_SAMPLES, at + _FLAT_AFTER_SAMPLES) & FLAT == 0:
        return False
    span = trace[at - _JUMP_REACH_SAMPLES : at + _JUMP_REACH_SAMPLES + 1]
    return bool(abs(span[-1] - span[0]) > _JUMP_SHARE * (span.max() - span.min()))


@compiled
def _maxima(energy: Floats) -> Ints:
    steps, count = np.empty(len(energy), np.int64), 0
    for k in range(1, len(energy) - 1):
        steps[count] = k
        count += (energy[k] > energy[k - 1]) & (energy[k] >= energy[k + 1])
    return steps[:count]


@compiled
def _peak_steps(trace: Floats, energy: Floats, stop: int) -> Ints:
    """The maxima that no wave outranks which reaches into their refractory period.

    Of two, the higher outranks the other, unless it is the tall T wave of a fast heart.
    """
    maxima = _maxima(energy)
    steps, count = np.empty(len(maxima), np.int64), 0
    for n in range(np.searchsorted(maxima, _FLOOR_BEFORE_STEPS), np.searchsorted(maxima, stop)):
        k, outranked = maxima[n], False
        for direction in (-1, 1):
            m, flank = n + direction, energy[k + direction * REFRACTORY_STEPS] > energy[k]
            reach = REFRACTORY_STEPS + flank * _FLANK_STEPS
            while not outranked and 0 <= m < len(maxima) and abs(maxima[m] - k) <= reach:
                other = maxima[m]
                outranked = energy[other] > energy[k] or (energy[other] == energy[k] and other < k)
                high, low = (other, k) if outranked else (k, other)
                if (
                    abs(high - low) >= _NEAREST_T_STEPS
                    and energy[low] > _LEAST_QRS_SHARE * energy[high]
                ):
                    outranked ^= is_tall_t(trace, 2 * high, 2 * low)
                flank &= energy[other] <= energy[k]
                m += direction
            outranked |= flank
        steps[count] = k
        count += not outranked
    return steps[:count]


@compiled
def qrs_energy(trace: Floats, flags: Flags) -> tuple[Floats, Peaks]:
    """The QRS band's amplitude at every second sample of the trace, and its peaks.

    The last row of the peaks is none: it stands past the end, so that a search for one stops.
    """
    energy = _band_amplitude(trace)
    peaks = np.zeros(len(trace) // REFRACTORY_SAMPLES + 2, PEAK)
    count = 0
    for k in _peak_steps(trace, energy, len(energy) - _FLOOR_AFTER_STEPS):
        peak = peaks[count]
        count += 1
        down_at, up_at, polarity = _deflections(trace, 2 * k)
        peak["step"], peak["polarity"] = k, polarity
        peak["at"][0], peak["at"][1] = down_at, up_at
        floor = max(_noise_floor(energy, flags, k), _MIN_FLOOR_SHARE * energy[k])
        peak["contrast"] = energy[k] / floor
        earliest, latest = 2 * k - _R_REACH_SAMPLES, 2 * k + _R_REACH_SAMPLES
        if _flags_in(flags, earliest - _FLAT_BEFORE_SAMPLES, latest + _FLAT_AFTER_SAMPLES):
            for side in range(2):
                peak["cut"][side] = _is_cut(trace, flags, peak["at"][side])
            near = _flags_in(flags, 2 * k - _NEAR_GAP_SAMPLES, 2 * k + _NEAR_GAP_SAMPLES + 1)
            peak["near_gap"] = near & GAP > 0
    peaks[count]["step"] = len(energy)
    return energy, peaks[: count + 1]
