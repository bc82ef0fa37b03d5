"""How far noise puts a peak in doubt. The values were tuned on annotated records.

In noise, a peak of no known shape is more often the noise's than the heart's. It is then judged by
the rhythm, and moves neither the mean RR nor the signal level much.
"""

from pipeline.arrays import Floats
from pipeline.compiled import StateRow, compiled
from pipeline.ecg.energy import Peak
from pipeline.ecg.sharpness import curvature_contrast

_NOISY_SHARES = (0.08, 0.18)  # The noise floor over the signal level, from quiet to noisy.
_MATCH_CORRELATIONS = (0.7, 0.97)  # With a QRS template, from no match to a full one.
_DISTINCT_CONTRASTS = (
    9.5,
    19.5,
)  # Wide ectopic beats raise that floor too, but not the curvature's.


@compiled
def ramp(value: float, ends: tuple[float, float]) -> float:
    """From 0 at the first end to 1 at the second, and level beyond them."""
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)


@compiled
def match_of(correlation: float) -> float:
    return ramp(correlation, _MATCH_CORRELATIONS)


@compiled
def doubt_of(trace: Floats, peak: Peak, height: float, correlation: float, s: StateRow) -> float:
    """From 0, for a peak in a quiet signal or of a known shape, to 1."""
    noise = ramp(height / peak["contrast"] / s["signal_level"], _NOISY_SHARES)
    doubt = noise * (1 - match_of(correlation))
    if doubt > 0:
        doubt *= 1 - ramp(curvature_contrast(trace, 2 * peak["step"]), _DISTINCT_CONTRASTS)
    return doubt
