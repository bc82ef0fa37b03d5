"""The shape of a wave, by which Pan-Tompkins tells a QRS complex from a T wave and from noise.

Sharpness is curvature over height. It has no unit, so a T wave may be taller than R: a wave that
follows a QRS complex closely and is much blunter is its T.

Templates are running means of the few shapes that a person's beats take. A shape is the trace's
slope around R, which drift hardly changes. Each template has a weight that grows with its beats and
fades without them, and the heaviest is the person's normal beat.
"""

import numpy as np

from pipeline.arrays import Floats
from pipeline.compiled import StateRow, compiled
from pipeline.ecg.conditioning import RATE

# Sharpness ----------------------------------------------------------------------------------------

_HEIGHT_REACH_SAMPLES = 25  # A wave's height is the trace's range within 100 ms of it.
_CURVATURE_REACH_SAMPLES = 16  # A wave's curvature is the largest within 64 ms of it.
_CURVATURE_LAG_SAMPLES = 3  # Curvature is a second difference over 24 ms.
# The curvature between the waves is taken from about a second around a wave.
_QUIET_BEFORE_SAMPLES = 150
_QUIET_AFTER_SAMPLES = 100

_BLUNT_SHARPNESS = 0.13  # Even the widest QRS complexes are sharper, and most T waves are not.
QRS_SHARPNESS = 2 * _BLUNT_SHARPNESS  # Of all T waves, only a very early one is sharper.

# A T wave that comes this soon, as at a fast rate, may be as sharp as this, if it has less than
# this share of the sharpness of its QRS complex.
_FAST_T_S = 0.26
_TALL_T_SHARPNESS = 0.4
_TALL_T_SHARPNESS_SHARE = 0.5
_TALL_T_CURVATURE_SHARE = 0.7  # A tall T gives way only with less than this of a QRS's curvature.

_QTC_S = 0.4  # By Bazett's formula, T is expected within this times √RR of the QRS.
_T_SHARPNESS_SHARE = 0.36  # A T wave in that time has less than this of the QRS's sharpness.
_LATE_T_S = 0.5  # A later wave may still be T, up to this time.
_LATE_T_SHARPNESS_SHARE = 0.25  # A late T wave has less than this of the QRS's sharpness.


@compiled
def is_t_wave(sharpness: float, since: float, qrs_sharpness: float, rr: float) -> bool:
    """Whether a wave that comes `since` after a QRS complex is its T. Times are in samples."""
    if since < _FAST_T_S * RATE:
        return sharpness < min(_TALL_T_SHARPNESS, _TALL_T_SHARPNESS_SHARE * qrs_sharpness)
    if since < _QTC_S * np.sqrt(rr * RATE):
        return sharpness < min(QRS_SHARPNESS, _T_SHARPNESS_SHARE * qrs_sharpness)
    limit = min(_BLUNT_SHARPNESS, _LATE_T_SHARPNESS_SHARE * qrs_sharpness)
    return since < _LATE_T_S * RATE and sharpness < limit


@compiled
def is_tall_t(trace: Floats, i: int, qrs: int) -> bool:
    """Whether the wave at `i` is a T wave, although its energy rivals that of the one at `qrs`."""
    if curvature_at(trace, i) >= _TALL_T_CURVATURE_SHARE * curvature_at(trace, qrs):
        return False
    limit = min(_TALL_T_SHARPNESS, _TALL_T_SHARPNESS_SHARE * sharpness_at(trace, qrs))
    return sharpness_at(trace, i) < limit


@compiled
def sharpness_at(trace: Floats, i: int) -> float:
    """The largest curvature near sample `i`, as a share of the wave's height."""
    around = trace[i - _HEIGHT_REACH_SAMPLES :]
    low = high = around[0]
    for j in range(0, 2 * _HEIGHT_REACH_SAMPLES + 1, 2):
        low = min(low, around[j])
        high = max(high, around[j])
    return float(curvature_at(trace, i) / (high - low)) if high > low else 0.0


@compiled
def curvature_contrast(trace: Floats, i: int) -> float:
    """The curvature near sample `i` over that between the waves, to which a tall T adds little."""
    lag = _CURVATURE_LAG_SAMPLES
    around = trace[i - _QUIET_BEFORE_SAMPLES - lag :]
    quiet = np.inf
    for _ in range(2):  # The first pass takes the mean, and the second the mean of what is below.
        total, count = 0.0, 0
        for j in range(lag, lag + _QUIET_BEFORE_SAMPLES + _QUIET_AFTER_SAMPLES, 2):
            curvature = abs(around[j - lag] - 2 * around[j] + around[j + lag])
            is_quiet = curvature <= quiet
            total += curvature * is_quiet  # A product is faster here than an `if`.
            count += is_quiet
        quiet = total / count
    return curvature_at(trace, i) / quiet


@compiled
def curvature_at(trace: Floats, i: int) -> float:
    """The largest curvature near sample `i`."""
    lag = _CURVATURE_LAG_SAMPLES
    # The slice gives the loop constant bounds, so that the compiler unrolls it.
    around = trace[i - _CURVATURE_REACH_SAMPLES - lag :]
    curvature = 0.0
    for j in range(lag, lag + 2 * _CURVATURE_REACH_SAMPLES + 1):
        curvature = max(curvature, abs(around[j - lag] - 2 * around[j] + around[j + lag]))
    return curvature


# Templates ----------------------------------------------------------------------------------------

TEMPLATE_COUNT = 3  # One is for the normal beat, and two are for ectopic beats or noise.
TEMPLATE_SAMPLES = 48  # These 192 ms, centred on R, have room for a wide QRS complex.

_SLOPE_LAG_SAMPLES = 2  # The slope is the difference between this far after and this far before.
_LEAST_POWER = 1e-30  # With this, an empty template correlates by 0 and not by NaN.
_MATCH_CORRELATION = 0.8  # A beat that matches no template this well replaces the lightest.
_EARLY_MATCH_CORRELATION = 0.93  # An early beat needs this to join the normal beat's template.
_MEMORY_BEATS = 9.0  # A template counts for at most this many beats against a new one.
_WEIGHT_DECAY_PER_BEAT = 0.97  # A shape that has stopped coming gives way.
_PREMATURE_WEIGHT_BEATS = 0.4  # Early beats weigh less, so that frequent ones do not become normal.
_ESTABLISHED_WEIGHT_BEATS = 1.5  # A lighter template has been seen only once, and may be noise.

_ALIGNED_CORRELATION = 0.9  # A wave that matches the normal beat less may be another of its waves.
_REALIGNED_CORRELATION = 0.75  # R moves only to a wave at which the match is better than this.
_REALIGN_SAMPLES = 20  # R moves only to a wave within 80 ms of the energy's peak.


@compiled
def correlate(
    trace: Floats, at: int, shape: Floats, correlations: Floats, state: StateRow
) -> float:
    """Fill `shape` for the wave at `at`, and `correlations` with its match to each template.

    Returns the best correlation with an established template, or 0.
    """
    start = at - TEMPLATE_SAMPLES // 2
    before, after = trace[start - _SLOPE_LAG_SAMPLES :], trace[start + _SLOPE_LAG_SAMPLES :]
    power = 0.0
    for j in range(len(shape)):
        shape[j] = after[j] - before[j]
        power += shape[j] ** 2
    scale = 1 / np.sqrt(power)
    for j in range(len(shape)):
        shape[j] *= scale

    templates = state["templates"]
    best = 0.0
    for m in range(TEMPLATE_COUNT):
        product, power = 0.0, _LEAST_POWER
        for j in range(len(shape)):
            product += shape[j] * templates[m, j]
            power += templates[m, j] ** 2
        correlations[m] = product / np.sqrt(power)
        if state["weights"][m] > _ESTABLISHED_WEIGHT_BEATS:
            best = max(best, correlations[m])
    return best


@compiled
def usual_template(state: StateRow) -> int:
    """The heaviest template, which is the person's normal beat."""
    usual = 0
    for m in range(TEMPLATE_COUNT):
        if state["weights"][m] > state["weights"][usual]:
            usual = m
    return usual


@compiled
def align(
    trace: Floats, i: int, at: int, shape: Floats, correlations: Floats, state: StateRow
) -> int:
    """The wave near sample `i` that is the normal beat's R. Mostly that is the one at `at`.

    The largest wave of a QRS complex may change from beat to beat, but its shape as a whole does
    not. `shape` and `correlations` are left filled for the wave that is returned.
    """
    usual = usual_template(state)
    sign = state["template_polarities"][usual]
    best_correlation = max(correlations[usual], _REALIGNED_CORRELATION)
    if state["beats"] == 0 or best_correlation >= _ALIGNED_CORRELATION:
        return at
    best = last_tried = at
    for j in range(i - _REALIGN_SAMPLES, i + _REALIGN_SAMPLES + 1):
        if j != at and sign * trace[j - 1] < sign * trace[j] >= sign * trace[j + 1]:
            correlate(trace, j, shape, correlations, state)
            last_tried = j
            if correlations[usual] > best_correlation:
                best, best_correlation = j, correlations[usual]
    if last_tried != best:
        correlate(trace, best, shape, correlations, state)
    return best


@compiled
def update_templates(
    shape: Floats, correlations: Floats, polarity: float, on_time: bool, state: StateRow
) -> None:
    """Average a beat into the template that it matches, or start a new one with it."""
    weights, templates = state["weights"], state["templates"]
    m = lightest = 0
    for j in range(TEMPLATE_COUNT):
        if correlations[j] > correlations[m]:
            m = j
        if weights[j] < weights[lightest]:
            lightest = j
    if correlations[m] < _MATCH_CORRELATION:
        m = lightest
        weights[m] = 0.0
        state["template_polarities"][m] = polarity
    elif not on_time and m == usual_template(state) and correlations[m] < _EARLY_MATCH_CORRELATION:
        return  # Frequent ectopic beats of a like shape would blur the normal beat's template.
    alpha = 1 / (1 + min(weights[m], _MEMORY_BEATS))
    for j in range(len(shape)):
        templates[m, j] += alpha * (shape[j] - templates[m, j])
    for j in range(TEMPLATE_COUNT):
        weights[j] *= _WEIGHT_DECAY_PER_BEAT
    weights[m] += 1.0 if on_time else _PREMATURE_WEIGHT_BEATS
