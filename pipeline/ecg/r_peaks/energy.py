"""The first half of Pan-Tompkins: band-pass, square and integrate, and describe each peak.

Nothing here depends on earlier decisions. `pan_tompkins.py` decides which peaks are heartbeats.
The energy has one value for every two trace samples, and a step is one of these values (8 ms).
"""

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Flags, Floats, Ints
from pipeline.compiled import compiled
from pipeline.ecg.conditioning import FLAT, GAP, RATE, flags_in
from pipeline.ecg.r_peaks.qrs_shape import is_tall_t

REFRACTORY_SAMPLES = 48  # A heart does not beat twice within 192 ms.
REFRACTORY_STEPS = REFRACTORY_SAMPLES // 2

# The band-pass is a cosine of this frequency under a Gaussian of this width, cut at about 3 SD.
_BAND_CENTRE_HZ = 12.0
_BAND_SD_S = 0.024
_BAND_TAPS = 17
_INTEGRATOR_TAPS = 15  # The integrator spans 120 ms, so that a QRS complex gives one peak.

_FLANK_STEPS = 12  # A wave whose flank reaches into a refractory period has its top this near it.
_NEAREST_T_STEPS = 13  # A T wave peaks at least 100 ms from a QRS complex.
_LEAST_QRS_SHARE = 0.2  # A QRS complex has at least this share of the energy of its T wave.

# The noise floor is taken from about 2 s around a peak, as far ahead as the look-ahead allows.
_FLOOR_BEFORE_STEPS = 200
_FLOOR_AFTER_STEPS = 56
_FLOOR_STRIDE_STEPS = 4  # The energy is smooth, so every fourth value will do.
_SPIKE_RATIO = 2  # Energy above this many times the peak's is left out of the floor at once.
_MIN_FLOOR_SHARE = 1e-3  # The floor is at least this share of the peak, so contrasts are finite.

_BASELINE_SAMPLES = (-34, -22, 22)  # The baseline is taken from these places outside the QRS.
_R_REACH_SAMPLES = 16  # R lies within 64 ms of the energy's peak.
_EARLIER_RATIO = 1.5  # The earlier of two deflections counts for this much more, as it is mostly R.

_CUT_SAMPLES = 5  # A deflection this near a gap is the gap's work.
_NEAR_GAP_SAMPLES = 20  # A peak this near a gap may have lost a part of its QRS complex.
# A flat stretch is looked for further ahead than back, as it is flagged 25 samples after it starts.
_FLAT_BEFORE_SAMPLES = 20
_FLAT_AFTER_SAMPLES = 45
# A deflection is a jump if, within this reach, the level changes by this share of the range.
_JUMP_REACH_SAMPLES = 25
_JUMP_SHARE = 0.6

_PEAK = np.dtype(
    [
        ("step", "i8"),  # This is the peak's index in the energy.
        ("contrast", "f8"),  # This is its height over the noise floor.
        ("at", "i8", 2),  # The trace's largest deflections near it lie here: downwards, upwards.
        ("polarity", "f8"),  # It runs from -1 (R surely points down) to 1, or is NaN with neither.
        ("cut", "u1", 2),  # A gap or a jump made the downward or the upward deflection.
        ("near_gap", "?"),
    ],
    align=True,
)
Peaks = NDArray[np.void]
"""The peaks are an array of dtype `_PEAK`, in the order of time."""
Peak = np.void


@compiled
def qrs_energy(trace: Floats, flags: Flags) -> tuple[Floats, Peaks]:
    """The QRS band's amplitude at every second sample of the trace, and its peaks.

    The last row of the peaks is no peak. It stands past the end, so that a search for one stops.
    """
    energy = _band_amplitude(trace)
    peaks = np.zeros(len(trace) // REFRACTORY_SAMPLES + 2, _PEAK)
    count = 0
    for step in _peak_steps(trace, energy, len(energy) - _FLOOR_AFTER_STEPS):
        peak, i = peaks[count], 2 * step
        count += 1
        peak["step"] = step
        peak["at"][0], peak["at"][1], peak["polarity"] = _deflections(trace, i)
        floor = max(_noise_floor(energy, flags, step), _MIN_FLOOR_SHARE * energy[step])
        peak["contrast"] = energy[step] / floor
        earliest, latest = i - _R_REACH_SAMPLES, i + _R_REACH_SAMPLES
        if flags_in(flags[earliest - _FLAT_BEFORE_SAMPLES : latest + _FLAT_AFTER_SAMPLES]):
            for side in range(2):
                peak["cut"][side] = _is_cut(trace, flags, peak["at"][side])
            near = flags_in(flags[i - _NEAR_GAP_SAMPLES : i + _NEAR_GAP_SAMPLES + 1])
            peak["near_gap"] = near & GAP > 0
    peaks[count]["step"] = len(energy)
    return energy, peaks[: count + 1]


def _band_pass() -> Floats:
    """A wavelet that passes about 6 to 19 Hz: QRS complexes, but little of T waves and muscle."""
    lag_s = (np.arange(_BAND_TAPS) - _BAND_TAPS // 2) * 2 / RATE
    window = np.exp(-0.5 * (lag_s / _BAND_SD_S) ** 2)
    wave = window * np.cos(2 * np.pi * _BAND_CENTRE_HZ * lag_s)
    return np.asarray(wave - window * wave.sum() / window.sum())


_BAND_PASS = _band_pass()
_INTEGRATOR = np.hanning(_INTEGRATOR_TAPS + 2)[1:-1]


@compiled
def _band_amplitude(trace: Floats) -> Floats:
    """Band-pass, square, integrate, and take the root.

    The filters' loops have constant lengths, so that the compiler unrolls them.
    """
    values = np.zeros((len(trace) + 1) // 2)
    for i in range(len(values)):
        values[i] = trace[2 * i]
    power = np.zeros(len(values))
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
def _peak_steps(trace: Floats, energy: Floats, stop: int) -> Ints:
    """The maxima before step `stop` that no wave outranks which reaches their refractory period.

    Of two maxima the higher outranks the other, unless it is the tall T wave of a fast heart.
    """
    maxima = _maxima(energy)
    steps = np.empty(len(maxima), np.int64)
    count = 0
    for n in range(len(maxima)):
        step = maxima[n]
        if step < _FLOOR_BEFORE_STEPS or step >= stop:
            continue
        outranked = False
        for direction in (-1, 1):
            # Higher energy at the period's edge is a wave's flank, whose top may lie beyond it.
            on_flank = energy[step + direction * REFRACTORY_STEPS] > energy[step]
            reach = REFRACTORY_STEPS + _FLANK_STEPS if on_flank else REFRACTORY_STEPS
            m = n + direction
            while not outranked and 0 <= m < len(maxima) and abs(maxima[m] - step) <= reach:
                other = maxima[m]
                wins_tie = energy[other] == energy[step] and other < step
                outranked = energy[other] > energy[step] or wins_tie
                high, low = (other, step) if outranked else (step, other)
                if (
                    abs(high - low) >= _NEAREST_T_STEPS
                    and energy[low] > _LEAST_QRS_SHARE * energy[high]
                    and is_tall_t(trace, 2 * high, 2 * low)
                ):
                    outranked = not outranked
                if energy[other] > energy[step]:
                    on_flank = False  # The flank's top has been found, and judged.
                m += direction
            if on_flank:
                outranked = True
        if not outranked:
            steps[count] = step
            count += 1
    return steps[:count]


@compiled
def _maxima(energy: Floats) -> Ints:
    steps = np.empty(len(energy), np.int64)
    count = 0
    for step in range(1, len(energy) - 1):
        # Every step is written, and only a maximum is kept. That is faster than a branch.
        steps[count] = step
        count += (energy[step] > energy[step - 1]) & (energy[step] >= energy[step + 1])
    return steps[:count]


@compiled
def _deflections(trace: Floats, i: int) -> tuple[int, int, float]:
    """The deepest trough and the highest tip near sample `i`, and the polarity that they give."""
    early, before, after = _BASELINE_SAMPLES
    left, right = trace[i + early], trace[i + after]
    # The baseline is the median of three levels. On a slope, the middle one is right.
    middle = (trace[i + before] + right) / 2
    baseline = max(min(left, middle), min(max(left, middle), right))
    up, up_at = 0.0, i
    down, down_at = 0.0, i
    for j in range(i - _R_REACH_SAMPLES, i + _R_REACH_SAMPLES + 1):
        value = trace[j]
        if value - baseline > up and trace[j - 1] < value >= trace[j + 1]:
            up, up_at = value - baseline, j
        if baseline - value > down and trace[j - 1] > value <= trace[j + 1]:
            down, down_at = baseline - value, j
    if up_at < down_at:
        up = _EARLIER_RATIO * up
    else:
        down = _EARLIER_RATIO * down
    polarity = (up - down) / (up + down) if up + down > 0 else np.nan
    return down_at, up_at, polarity


@compiled
def _noise_floor(energy: Floats, flags: Flags, step: int) -> float:
    """The energy between the beats: the mean of the quieter half of the two seconds around."""
    start = step - _FLOOR_BEFORE_STEPS
    around, flags_around = energy[start:], flags[2 * start :]
    mean = _SPIKE_RATIO * energy[step]
    for _ in range(2):  # Each pass takes the mean of what lies below the last mean.
        total, count = 0.0, 0
        for j in range((_FLOOR_BEFORE_STEPS + _FLOOR_AFTER_STEPS) // _FLOOR_STRIDE_STEPS):
            k = _FLOOR_STRIDE_STEPS * j
            quiet = (around[k] <= mean) & (flags_around[2 * k] & GAP == 0)
            total += around[k] * quiet  # In noise, an `if` here slows the whole finder by a tenth.
            count += quiet
        mean = total / max(count, 1)
    return float(mean)


@compiled
def _is_cut(trace: Floats, flags: Flags, at: int) -> bool:
    """Whether a gap, or the jump into or out of a flat stretch, made this deflection."""
    if flags_in(flags[at - _CUT_SAMPLES : at + _CUT_SAMPLES + 1]) & GAP:
        return True
    if flags_in(flags[at - _FLAT_BEFORE_SAMPLES : at + _FLAT_AFTER_SAMPLES]) & FLAT == 0:
        return False
    first, last = at - _JUMP_REACH_SAMPLES, at + _JUMP_REACH_SAMPLES
    low = high = trace[first]
    for j in range(first, last + 1):
        low = min(low, trace[j])
        high = max(high, trace[j])
    return bool(abs(trace[last] - trace[first]) > _JUMP_SHARE * (high - low))
