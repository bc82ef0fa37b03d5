"""Whether a T wave can be timed. The values were tuned on annotated records.

The time from R to T changes slowly. Marks that scatter from beat to beat are those of noise, which
has humps too where the T wave is low or absent.
"""

from pipeline.compiled import StateRow, compiled_exactly
from pipeline.ecg.levels import median_of

RECENT_BEATS = 5  # A mark is held against the median of so many, whether or not they were kept.
_MOST_JUMP_S = 0.038  # One that is further from it is on another hump.

_SCATTER_ALPHA = 0.15  # Scatter is the EWMA of those distances,
_FARTHEST_S = 0.045  # up to this, so that one stray mark does not cost the next ones.

LOW_SHARE = 0.04  # Of the QRS height. A lower wave may be noise: it starts in doubt,
_MOST_SCATTER_S = 0.015  # and must scatter less than this.
_TALL_SHARE = 0.12  # A wave that is taller than this
_STEADY_S = 0.003  # and has scattered less than this is believed even if it jumps.


@compiled_exactly
def is_steady(rt_s: float, share: float, s: StateRow) -> bool:
    """Take in a beat's time from R to the peak of a wave with this `share` of the QRS height."""
    recent, count = s["recent_rt"], min(int(s["timed_beats"]), RECENT_BEATS)
    jump = abs(rt_s - median_of(recent[:count])) if count else _FARTHEST_S * (share < LOW_SHARE)
    if share > _TALL_SHARE and s["scatter"] < _STEADY_S:
        jump = min(jump, 2 * _STEADY_S)
    recent[s["timed_beats"] % RECENT_BEATS] = rt_s
    s["timed_beats"] += 1
    alpha = max(_SCATTER_ALPHA, 1 / s["timed_beats"])
    s["scatter"] += alpha * (min(jump, _FARTHEST_S) - s["scatter"])
    return bool(jump < _MOST_JUMP_S and (share >= LOW_SHARE or s["scatter"] < _MOST_SCATTER_S))
