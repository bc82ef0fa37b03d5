"""RR lists: how to know one, and its unit."""

from collections.abc import Callable

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError

FORMAT = "RR list"
CHANNEL = "rr"
"""The channel to name in order to have an untitled column read as intervals."""

_PLAUSIBLE_S = (0.25, 2.5)
_LOST_S = 2.0


def unit_ms(values: Floats) -> float | None:
    """1 or 1000, if the values are typical of heartbeats in milliseconds or in seconds."""
    if not len(known := values[np.isfinite(values)]):
        return None
    median = float(np.median(known))
    for unit in (1.0, 1000.0):
        if _PLAUSIBLE_S[0] <= median * unit / 1000 <= _PLAUSIBLE_S[1]:
            return unit
    return None


def look_like_intervals(values: Floats) -> bool:
    """Whether untitled values are RR intervals, and not an ECG in counts of the same size."""
    some = values[:200_000]
    some = some[np.isfinite(some)]
    if unit_ms(some) is None or np.mean(some <= 0) > 0.05 + 1 / len(some):
        return False
    if len(some) < 100:
        return True
    # Sampling is so fast that most steps of an ECG are tiny, and the rest are the slopes of QRS.
    return not any(_has_steep_runs(some, pooled) for pooled in (1, 2, 4, 8)) and not _hums(some)


def to_milliseconds(
    values: Floats, place: Callable[[int], str], stamps_s: Floats | None = None
) -> tuple[Floats, tuple[str, ...]]:
    """The checked intervals, and notes. Time that `stamps_s` show as lost becomes one interval."""
    if (unit := unit_ms(values)) is None:
        raise InputError(
            "the RR intervals are neither milliseconds nor seconds between heartbeats. "
            "Give each beat's interval, not its time or a heart rate."
        )
    rr_ms = values * unit
    valid = (rr_ms >= 10) & (rr_ms < 1000 * _PLAUSIBLE_S[0] * 1000 if unit > 1 else True)
    # A first interval may be missing, as nothing comes before it; stamps bridge any other.
    excused = np.nan_to_num(rr_ms) == 0
    excused[1:] &= stamps_s is not None
    if len(bad := np.flatnonzero(~valid & ~excused)):
        raise InputError(
            f"{place(int(bad[0]))}: {values[bad[0]]:g} is not an RR interval in "
            f"{'seconds' if unit > 1 else 'milliseconds'}, as the others are. Correct it; give a "
            "gap as one long interval, so that later beats keep their time."
        )
    notes = [f"The values are read as RR intervals in {'seconds' if unit > 1 else 'ms'}."]
    if stamps_s is None:
        return rr_ms[valid], tuple(notes)
    bridged = _bridge(rr_ms[valid], stamps_s[valid])
    if lost := len(bridged) - int(valid.sum()):
        notes.append(f"The time stamps show {lost} gaps; each is kept as one long interval.")
    return bridged, tuple(notes)


def _bridge(rr_ms: Floats, stamps_s: Floats) -> Floats:
    """Insert an interval wherever the stamps move ahead of the beats for good."""
    late = stamps_s - np.cumsum(rr_ms) / 1000
    ahead = np.lib.stride_tricks.sliding_window_view(np.pad(late, (0, 7), "edge"), 8).min(axis=1)
    exact = len(late) > 1 and np.median(np.abs(np.diff(late))) < 0.002
    least_s = _PLAUSIBLE_S[0] if exact else _LOST_S
    reached, rows, lengths = float(ahead[0]), [], []
    for row in np.flatnonzero(np.diff(ahead) > least_s / 4) + 1:
        if ahead[row] - reached > least_s:
            rows.append(row)
            lengths.append(1000 * (ahead[row] - reached))
            reached = float(ahead[row])
    return np.insert(rr_ms, np.array(rows, np.int64), lengths)


def _has_steep_runs(values: Floats, pooled: int) -> bool:
    """Whether rare large steps go the same way as their neighbours. A missed beat's steps don't."""
    steps = np.diff(values[: len(values) // pooled * pooled].reshape(-1, pooled).mean(axis=1))
    power = float(np.mean(steps**2))
    if len(steps) < 100 or power == 0:
        return False
    return bool(np.mean(steps**4) > 6 * power**2 and np.mean(steps[1:] * steps[:-1]) > 0.1 * power)


def _hums(values: Floats) -> bool:
    """Whether the values are flat or smooth for longer than any heart rhythm is."""
    steps = np.abs(np.diff(values))
    return len(values) > 5000 and bool(np.median(steps) < 0.0015 * np.median(values))
