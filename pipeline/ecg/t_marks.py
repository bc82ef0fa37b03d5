"""The peak and the end of one lobe of a T wave, timed between the segment's steps of 8 ms.

The values were tuned on annotated records.
"""

import numpy as np

from pipeline.arrays import Floats
from pipeline.compiled import compiled_exactly

_ASCENT_STEPS = 12  # The steepest ascent is sought this far before the tip,
_DESCENT_STEPS = 16  # the steepest descent this far after it, and the end this far after that.
_HALF_WEIGHT_STEPS = 20  # A descent this far from the tip counts half: it may be another wave's.
_SKEW_SHARE = 0.25  # Of descent less ascent: the tilt that moves the peak towards the shoulder.
_END_SLOPE_SHARE = 0.24  # T ends where its slope has eased to this share of the steepest,
_PEAK_TO_END_STEPS = 11  # if that is this far from the peak. The later, the larger the share.


@compiled_exactly
def _vertex(left: float, top: float, right: float) -> float:
    """Where, from -0.5 to 0.5, a parabola through three points peaks."""
    return 0.5 * (left - right) / (left - 2 * top + right) if left < top > right else 0.0


@compiled_exactly
def _end_score(wave: Floats, j: int, peak: float, end_slope: float) -> float:
    """How low step `j` lies, less a cubic cost of lateness with `end_slope` at the expected end."""
    lateness = (j - peak) / _PEAK_TO_END_STEPS
    return float(-wave[j] - end_slope * _PEAK_TO_END_STEPS / 3 * lateness**3)


@compiled_exactly
def peak_and_end(wave: Floats, tip: int, first: int, end: int) -> tuple[float, float]:
    """The marks of an upright lobe, in a wave that is valid from step `first` to step `end`."""
    steepest, best = tip + 1, -np.inf
    for j in range(tip + 1, min(tip + _DESCENT_STEPS, end) + 1):
        fall = (wave[j - 1] - wave[j + 1]) / (1 + ((j - tip) / _HALF_WEIGHT_STEPS) ** 2)
        if fall > best:
            steepest, best = j, fall
    descent, ascent = (wave[steepest - 1] - wave[steepest + 1]) / 2, 0.0
    for j in range(max(first + 1, tip - _ASCENT_STEPS), tip):
        ascent = max(ascent, (wave[j + 1] - wave[j - 1]) / 2)

    # A slow rise with a fast fall has a long, ill-defined top: its shoulder is the steadier mark.
    tilt = _SKEW_SHARE * max(descent - ascent, 0.0)
    at = tip
    for j in range(tip + 1, steepest + 1):
        if wave[j] + tilt * j > wave[at] + tilt * at:
            at = j
    peak = at + _vertex(wave[at - 1] - tilt, wave[at], wave[at + 1] + tilt)

    slope, best = _END_SLOPE_SHARE * descent, -np.inf
    for j in range(steepest, min(steepest + _DESCENT_STEPS, end + 2)):
        if _end_score(wave, j, peak, slope) > best:
            at, best = j, _end_score(wave, j, peak, slope)
    before, after = _end_score(wave, at - 1, peak, slope), _end_score(wave, at + 1, peak, slope)
    return peak, max(at + _vertex(before, best, after), peak + 1)
