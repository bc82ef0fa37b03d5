"""From time stamps to a sampling rate and gaps.

Stamps may be exact, rounded, jittered, or shared by all samples of a packet. Jitter moves a stamp
both ways, while lost samples only ever make later stamps late. So the steps that are too short
measure the jitter, and a step that is too long by more than that, and stays so, is a gap.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.errors import InputError
from pipeline.readers.delays import LEAST_DELAY_S, without_delays
from pipeline.readers.failures import naming
from pipeline.readers.limits import check_length
from pipeline.readers.placement import Placement

_MOST_BACKWARD_S = 0.5
_MOST_DRIFT_S = 0.05
_MOST_WANDER_S = 2.0
_NEAR_NOMINAL = 0.02
_CATCH_UP = 8
"""Stamps within which a late one must be made up for, to count as a delay and not a gap."""
_STANDING_STILL = (
    "its time stamps do not advance, so they give no sampling rate. Sort the rows by time, or "
    "remove the stamps and give sampling_rate."
)


@dataclass(frozen=True)
class Timeline:
    placement: Placement
    origin: float
    """The stamp that the recording's time 0 stands for."""
    notes: tuple[str, ...] = ()


def typical_step(stamps: Floats) -> float:
    """The usual time from one sample to the next, whatever the gaps and the rounding."""
    every = max(1, len(stamps) // 20_000)
    steps = stamps[1::every] - stamps[:-1:every]
    step = float(np.median(steps))
    if np.mean(np.abs(steps - step) < 0.05 * step) > 0.8:
        return step
    # Measured from one new stamp to another, since many samples may share each.
    rows = np.flatnonzero(np.diff(stamps[:2_000_000]))
    if len(rows) > 1:
        lag = max(1, min(len(rows) // 8, 2048 * len(rows) // int(rows[-1])))
        first, last = rows[:-lag], rows[lag:]
        step = float(np.median((stamps[last] - stamps[first]) / (last - first)))
    return step if step > 0 else float(stamps[-1] - stamps[0]) / (len(stamps) - 1)


def follow_stamps(stamps: Floats, nominal: float | None, place: Callable[[int], str]) -> Timeline:
    """Lay samples with these `stamps` (s) on an even clock. `place` names a sample in messages.

    The `nominal` rate is kept if the stamps nearly agree with it.
    """
    steps = np.diff(stamps)
    notes, period = list[str](), typical_step(stamps) if len(steps) else 0.0
    if period > 1e-6 and max(steps.max(), -steps.min()) > LEAST_DELAY_S + period:
        stamps, notes = without_delays(stamps, period)
        steps = np.diff(stamps)
    notes += _check_order(stamps, steps, place)
    odd = np.flatnonzero((steps < 0.75 * period) | (steps > 1.25 * period))
    if np.all(steps[odd] > 2.5 * period):  # Exact stamps: the gaps are plain, and a few suffice.
        some = np.arange(0, len(stamps), 1 + len(stamps) // 20_000)
        rows = np.unique(np.concatenate([some, odd, odd + 1]))
        gaps, tolerance = np.searchsorted(rows, odd), period / 2
        period, offsets, wander = _fit(rows, stamps[rows] - stamps[0], gaps, period)
    else:
        rows = _anchors(steps, period)
        times = stamps[rows] - stamps[0]
        for _ in range(2):
            gaps, tolerance = _find_gaps(rows, times, period)
            period, offsets, wander = _fit(rows, times, gaps, period)
    if not period > 1e-9:
        raise InputError(_STANDING_STILL)
    if wander.max() > _MOST_WANDER_S + 2 * tolerance:
        raise InputError(
            f"{place(int(rows[wander.argmax()]))}: the time stamps are {wander.max():.1f} s off "
            "an even sampling rate. If the rate changes within the file, split it there."
        )
    bounds = np.concatenate([[0], rows[gaps] + 1, [len(stamps)]])
    onsets = offsets + bounds[:-1] * period
    longest_s = float(np.diff(bounds).max()) * period
    rate = _choose_rate(1 / period, nominal or _stepped_rate(steps), longest_s, tolerance)
    if nominal and rate != nominal:
        notes.append(f"The header says {nominal:g} Hz; the time stamps' {rate:g} Hz is used.")
    stride = 1 / (rate * period)
    if abs(stride - 1) * longest_s <= max(_MOST_DRIFT_S, tolerance):
        stride = 1.0
    else:
        notes.append(
            f"By the time stamps the sensor ran at {1 / period:.3f} Hz. The signal is "
            f"interpolated to {rate:g} Hz, so that it keeps step with them."
        )
    placement = Placement(rate, bounds, onsets - onsets[0], stride)
    return Timeline(placement, float(stamps[0] + onsets[0]), tuple(notes))


def follow_counter(counter: Floats, rate: float, modulus: int | None = None) -> Timeline:
    """Numbers that a sample counter skips are gaps. It may wrap around at `modulus`."""
    steps = np.diff(counter) if modulus is None else np.diff(counter) % modulus
    gaps = np.flatnonzero(steps > 1)
    bounds = np.concatenate([[0], gaps + 1, [len(counter)]])
    lost = np.concatenate([[0], np.cumsum(steps[gaps] - 1)])
    return Timeline(Placement(rate, bounds, (bounds[:-1] + lost) / rate), 0.0)


def _check_order(stamps: Floats, steps: Floats, place: Callable[[int], str]) -> list[str]:
    if len(back := np.flatnonzero(steps < -_MOST_BACKWARD_S)):
        raise InputError(
            f"{place(int(back[0]) + 1)}: time runs backwards by {-steps[back[0]]:g} s. "
            "Sort the rows by time, or split the file where a new recording starts."
        )
    if len(stamps) < 2 or not stamps[-1] > stamps[0]:
        raise InputError(_STANDING_STILL)
    with naming(place(int(steps.argmax()) + 1) + ", where time jumps furthest"):
        check_length(float(stamps[-1] - stamps[0]))
    if not len(back := np.flatnonzero(steps < 0)):
        return []
    return [
        f"The time stamps step back a little in {len(back)} places, first at "
        f"{place(int(back[0]) + 1)}. The samples are kept in the file's order."
    ]


def _anchors(steps: Floats, period: float) -> Ints:
    """The last sample of each burst with one stamp: every sample, if all have their own."""
    rows = np.flatnonzero(np.append(np.abs(steps) > 0.25 * period, True))
    sizes = np.diff(rows[-10:])
    if len(rows) > 2 and sizes[-1] < sizes[:-1].min():  # The last packet was cut off.
        return rows[:-1]
    return rows


def _find_gaps(rows: Ints, times: Floats, period: float) -> tuple[Ints, float]:
    """The anchors that a gap follows, and the lateness in seconds that is mere jitter."""
    late = times - rows * period
    excess = np.diff(late)
    if not len(excess):
        return rows[:0], period
    early = -excess[excess < -0.25 * period]
    rank = 1 + int(rows[-1] * period / 60)  # Jitter is what comes about once a minute.
    jitter = float(np.partition(early, -rank)[-rank]) if len(early) >= rank else 0.0
    in_packets = rows[-1] > 2 * len(rows)
    tolerance = max(2 * jitter, (2.0 if in_packets else 0.5) * period)
    gaps = np.flatnonzero(excess > tolerance)
    ahead = np.minimum(gaps[:, None] + np.arange(1, _CATCH_UP + 1), len(late) - 1)
    gaps = gaps[late[ahead].min(axis=1) - late[gaps] > tolerance / 2]
    small = gaps[excess[gaps] < 1.1 * period]
    if len(small) > 20:  # One tick more at even distances comes from rounding, not from loss.
        distances = np.diff(small)
        if np.mean(np.abs(distances - np.median(distances)) <= 1) > 0.9:
            return np.setdiff1d(gaps, small), 1.1 * period
    return gaps, tolerance


def _fit(rows: Ints, times: Floats, gaps: Ints, period: float) -> tuple[float, Floats, Floats]:
    """Parallel lines through the runs: their slope, their offsets, and each anchor's distance."""
    firsts = np.concatenate([[0], gaps + 1])
    sizes = np.diff(firsts, append=len(rows))
    mean_rows = np.add.reduceat(rows, firsts) / sizes
    mean_times = np.add.reduceat(times, firsts) / sizes
    across = rows.astype(float) - np.repeat(mean_rows, sizes)
    up = times - np.repeat(mean_times, sizes)
    if (covariance := float(np.einsum("i,i", across, up))) > 0:
        period = covariance / float(np.einsum("i,i", across, across))
    across *= period
    up -= across
    return period, mean_times - mean_rows * period, np.abs(up, out=up)


def _stepped_rate(steps: Floats) -> float | None:
    """The whole rate at which a device stamps the samples within a packet, if it does."""
    some = steps[:20_000]
    step = float(np.median(some))
    rate = round(1 / step) if step > 1e-6 else 0
    return float(rate) if np.mean(np.abs(some * rate - 1) < 1e-3) > 0.8 else None


def _choose_rate(measured: float, nominal: float | None, span_s: float, noise_s: float) -> float:
    """The nominal rate if it is near, else the roundest one that the stamps cannot tell apart."""
    if nominal and abs(nominal / measured - 1) < max(_NEAR_NOMINAL, noise_s / span_s):
        return nominal
    for digits in range(6):
        if abs(round(measured, digits) / measured - 1) * span_s < noise_s:
            return round(measured, digits)
    return measured
