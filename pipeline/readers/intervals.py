"""RR lists: how to know one, and its unit."""

from collections.abc import Callable

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.recording import Recording

FORMAT = "RR list"
CHANNEL = "rr"
"""The channel to name in order to have an untitled column read as intervals."""
IMPLAUSIBLE = (
    "the RR intervals are neither milliseconds nor seconds between heartbeats. Give each beat's "
    "interval, not a heart rate. If they count samples, title them so, and give sampling_rate."
)
RESAMPLED = (
    "they are a resampled tachogram and not beats, and would give wrong times and variability. "
    "Export the beats themselves. If each row is a beat, remove what gives them a rate."
)

_PLAUSIBLE_S = (0.25, 2.5)
_SHORTEST_ECG = 500
"""Samples: five seconds at the lowest rate."""


def are_plausible(values: Floats, unit_s: float) -> bool:
    """Whether, in this unit, they are typical of the times between heartbeats."""
    values = values[:: 1 + len(values) // 20_000]
    known = values[np.isfinite(values) & (values != 0)]
    return bool(len(known) and _PLAUSIBLE_S[0] <= np.median(known) * unit_s <= _PLAUSIBLE_S[1])


def unit_ms(values: Floats) -> float | None:
    """1 or 1000, if the values are typical of heartbeats in milliseconds or in seconds."""
    return next((unit for unit in (1.0, 1000.0) if are_plausible(values, unit / 1000)), None)


def look_like_intervals(values: Floats) -> bool:
    """Whether untitled values are RR intervals, and not an ECG in counts of the same size."""
    some = values[:200_000]
    some = some[np.isfinite(some)]
    if unit_ms(some) is None or np.mean(some <= 0) > 0.05 + 1 / len(some):
        return False
    if unit_ms(some) == 1000 and (some == some.round()).all():
        return False  # No heart beats in whole seconds.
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


def bare_list(
    values: Floats, place: Callable[[int], str], unit_s: float | None = None
) -> Recording:
    """Intervals without time stamps, which start at 0. `unit_s` is what a title states."""
    if not (unit_s and are_plausible(values, unit_s)):
        unit_s = (unit_ms(values) or 0) / 1000
    if not unit_s:
        raise InputError(IMPLAUSIBLE)
    rr_ms = values * (1000 * unit_s)
    valid = (rr_ms >= 10) & (rr_ms < 1000 * _PLAUSIBLE_S[0] * 1000 if unit_s == 1 else True)
    notes = [unit_note(unit_s)]
    if opens := int(not np.nan_to_num(rr_ms[0])):  # The first beat has none before it.
        notes.append("The first row holds no interval, and is left out.")
    if len(bad := opens + np.flatnonzero(~valid[opens:])):
        raise InputError(
            f"{place(int(bad[0]))}: {values[bad[0]]:g} is not an RR interval in "
            f"{unit_name(unit_s)}, as the others are. Correct it; give a gap as one long "
            "interval, so that later beats keep their time."
        )
    if _are_smooth(rr_ms[opens:]):
        notes.append("They vary very smoothly. If they were resampled, give the beats instead.")
    return Recording(FORMAT, CHANNEL, rr_ms=rr_ms[opens:], notes=tuple(notes))


def refuse_negative(values: Floats, place: Callable[[int], str]) -> None:
    if len(bad := np.flatnonzero(values < 0)):
        raise InputError(
            f"{place(int(bad[0]))}: {values[bad[0]]:g} is not an RR interval. Correct it."
        )


def unit_name(unit_s: float) -> str:
    return {1.0: "seconds", 1e-3: "ms", 1e-6: "µs", 60.0: "minutes"}.get(
        unit_s, f"1/{1 / unit_s:g} s"
    )


def unit_note(unit_s: float) -> str:
    return f"The values are read as RR intervals in {unit_name(unit_s)}."


def _are_smooth(rr_ms: Floats) -> bool:
    """A heart's steps turn with each breath. Slow, paced breathing can look like this too."""
    steps = np.diff(rr_ms[:20_000])
    return len(steps) > 50 and bool(np.mean(steps[1:] * steps[:-1] < 0) < 0.15 and steps.any())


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
