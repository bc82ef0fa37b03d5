"""Lists of the times of R peaks, or of their sample numbers."""

from collections.abc import Callable

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers import intervals
from pipeline.readers.recording import Recording
from pipeline.readers.spelling import DAY_S

_FEWEST = 5
_LEAST_SAMPLES = 25
"""From beat to beat, at the lowest sampling rate."""
_MOST_SAMPLES = 50_000


def look_like_times(values: Floats) -> bool:
    """Whether they rise as beats do, in seconds, milliseconds or samples, and not as a counter."""
    steps = np.diff(values[:20_000])
    if len(values) < _FEWEST or not np.mean(steps > 0) > 0.9:
        return False
    in_seconds = intervals.are_plausible(steps, 1.0) and bool((steps != steps.round()).any())
    return in_seconds or _LEAST_SAMPLES <= float(np.nanmedian(steps)) <= _MOST_SAMPLES


def beats_at(
    values: Floats, place: Callable[[int], str], unit_s: float | None, rate: float | None
) -> Recording:
    """`unit_s` is what a title states. Sample numbers count from 0."""
    steps = np.diff(values)
    if len(bad := np.flatnonzero(~(steps > 0))):
        raise InputError(
            f"{place(int(bad[0]) + 1)}: the beat does not come after the one before it. Sort the "
            "beats by time, and remove empty and repeated rows."
        )
    if unit_s is None and intervals.are_plausible(steps, 1.0):
        unit_s = 1.0
    elif unit_s is None and rate is None:
        raise InputError(
            "its values rise like the times of beats, but may be samples or milliseconds. Give "
            "the ECG's rate in Hz as sampling_rate, or sampling_rate=1000 for milliseconds."
        )
    unit_s = unit_s or 1 / (rate or 1)
    if not intervals.are_plausible(steps, unit_s):
        raise InputError(
            f"as times of beats, its values would be {np.median(steps) * unit_s:.3g} s apart, "
            "which is no heart's rhythm. Check sampling_rate, and the unit in the title."
        )
    if len(steps) > 20 and np.ptp(steps) * unit_s < 1e-6:
        raise InputError(
            "its values rise in equal steps, so they are a time axis and not beats. Give the file "
            "that has the ECG or the beats."
        )
    first_s = float(values[0] * unit_s)
    return Recording(
        intervals.FORMAT,
        intervals.CHANNEL,
        rr_ms=np.round(1000 * unit_s * steps, 6),
        first_beat_s=first_s if abs(first_s) < DAY_S else 0.0,  # Else it is a date.
        notes=(f"The values are read as the times of beats, in {intervals.unit_name(unit_s)}.",),
    )
