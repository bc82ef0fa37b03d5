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
_SHORTEST_ECG = 500
"""Samples: five seconds at the lowest rate."""


def unit_ms(values: Floats) -> float | None:
    """1 or 1000, if the values are typical of heartbeats in milliseconds or in seconds."""
    values = values[:: 1 + len(values) // 20_000]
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
    return len(some) < _SHORTEST_ECG or not _look_sampled(some)


def weigh_as_ecg(values: Floats, given_rate: float | None) -> tuple[str, ...]:
    """Notes on untitled values that are taken as an ECG, though they may be RR intervals."""
    if given_rate and len(values) >= _SHORTEST_ECG and look_like_intervals(values):
        return ("The values look like RR intervals. If they are, leave sampling_rate out.",)
    if not given_rate and unit_ms(values):
        raise InputError(
            "it states no sampling rate, and its values look like an ECG. Give the rate in Hz as "
            f"sampling_rate, or channel={CHANNEL} if they are RR intervals."
        )
    return ()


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


def _look_sampled(values: Floats) -> bool:
    """Most steps of an ECG are tiny, and the rest are the slopes of QRS, which come regularly."""
    usual_step = float(np.median(np.abs(np.diff(values))) / np.median(values))
    if len(values) > 5000 and usual_step < 0.0015:
        return True
    for pooled in (1, 4):  # Means of four show the slopes of a fast and noisy signal.
        steps = np.diff(values[: len(values) // pooled * pooled].reshape(-1, pooled).mean(axis=1))
        common, rare = np.quantile(np.abs(steps), [0.6, 0.99])
        if len(steps) < _SHORTEST_ECG - 1 or rare <= 2.9 * common:
            continue
        steps = steps.clip(-2 * rare, 2 * rare)  # One jump of the heart rate must not decide.
        # The steps of a slope go the same way; those around a missed or early beat do not.
        alike = float(np.mean(steps[1:] * steps[:-1]) / np.mean(steps**2))
        bursts = np.minimum(np.abs(steps[:20_000]), rare)
        if alike > 0.55 or (alike > -0.3 and (usual_step < 0.007 or _recurrence(bursts) > 0.75)):
            return True
    return False


def _recurrence(values: Floats) -> float:
    """How far the autocorrelation rises again after it has fallen: near 1 for regular bursts."""
    smooth = np.convolve(values - values.mean(), np.ones(9), "same")
    lags = np.fft.irfft(np.abs(np.fft.rfft(smooth, 2 * len(smooth))) ** 2)[: len(smooth) // 3]
    return float((lags - np.minimum.accumulate(lags))[25:1500].max() / (lags[0] or 1))
