"""QRS templates: running means of the few shapes that a person's beats take.

A shape is the trace's slope around R, which drift hardly changes. Each template has a weight that
grows with its beats and fades without them; the heaviest is the person's normal beat. The values
were tuned on annotated records.
"""

import numpy as np

from pipeline.arrays import Floats
from pipeline.compiled import StateRow, compiled

TEMPLATE_COUNT = 3  # The normal beat, and two others such as ectopic beats or noise.
TEMPLATE_SAMPLES = 48  # 192 ms, centred on R: room for a wide QRS complex.

_SLOPE_LAG_SAMPLES = 2  # The slope is the difference between this far after and this far before.
_LEAST_POWER = 1e-30  # An empty template correlates by 0, not by NaN.
_MATCH_CORRELATION = 0.8  # A beat that matches no template this well replaces the lightest.
_MEMORY_BEATS = 9.0  # A template counts for at most this many beats against a new one.
_WEIGHT_DECAY_PER_BEAT = 0.97  # A shape that has stopped coming gives way.
_PREMATURE_WEIGHT_BEATS = 0.4  # Less than 1, so that frequent ectopic beats do not become normal.
_ESTABLISHED_WEIGHT_BEATS = 1.5  # More than one beat: a shape seen once may be noise.

_ALIGNED_CORRELATION = 0.9  # A wave that matches the normal beat less may be another of its waves.
_REALIGNED_CORRELATION = 0.75  # R moves to a wave at which the match is at least this good,
_REALIGN_SAMPLES = 20  # and that lies within 80 ms of the energy's peak.


@compiled
def correlate(trace: Floats, at: int, shape: Floats, correlations: Floats, s: StateRow) -> float:
    """Fill `shape` for the wave at `at`, and `correlations` with its match to each template.

    Returns the best correlation with an established template, or 0.
    """
    start, templates = at - TEMPLATE_SAMPLES // 2, s["templates"]
    before, after = trace[start - _SLOPE_LAG_SAMPLES :], trace[start + _SLOPE_LAG_SAMPLES :]
    power = 0.0
    for j in range(len(shape)):
        shape[j] = after[j] - before[j]
        power += shape[j] ** 2
    shape *= 1 / np.sqrt(power)
    best = 0.0
    for m in range(TEMPLATE_COUNT):
        product, power = 0.0, _LEAST_POWER
        for j in range(len(shape)):
            product += shape[j] * templates[m, j]
            power += templates[m, j] ** 2
        correlations[m] = product / np.sqrt(power)
        if s["weights"][m] > _ESTABLISHED_WEIGHT_BEATS:
            best = max(best, correlations[m])
    return best


@compiled
def align(trace: Floats, i: int, at: int, shape: Floats, correlations: Floats, s: StateRow) -> int:
    """The wave near sample `i` that is the normal beat's R, where that is not the one at `at`.

    The largest wave of a QRS complex may change from beat to beat. Its shape as a whole does not.
    """
    usual = s["weights"].argmax()
    sign, best = s["template_polarities"][usual], max(correlations[usual], _REALIGNED_CORRELATION)
    if s["beats"] == 0 or best >= _ALIGNED_CORRELATION:
        return at
    first, tried = at, at
    for j in range(i - _REALIGN_SAMPLES, i + _REALIGN_SAMPLES + 1):
        if j != first and sign * trace[j - 1] < sign * trace[j] >= sign * trace[j + 1]:
            correlate(trace, tried := j, shape, correlations, s)
            if correlations[usual] > best:
                at, best = j, correlations[usual]
    if tried != at:
        correlate(trace, at, shape, correlations, s)
    return at


@compiled
def update_templates(
    shape: Floats, correlations: Floats, polarity: float, on_time: bool, s: StateRow
) -> None:
    """Average a beat into the template that it matches, or start a new one with it."""
    weights, templates = s["weights"], s["templates"]
    m = correlations.argmax()
    if correlations[m] < _MATCH_CORRELATION:
        m = weights.argmin()
        weights[m], s["template_polarities"][m] = 0.0, polarity
    alpha = 1 / (1 + min(weights[m], _MEMORY_BEATS))
    for j in range(len(shape)):
        templates[m, j] += alpha * (shape[j] - templates[m, j])
    for j in range(TEMPLATE_COUNT):
        weights[j] *= _WEIGHT_DECAY_PER_BEAT
    weights[m] += 1.0 if on_time else _PREMATURE_WEIGHT_BEATS
