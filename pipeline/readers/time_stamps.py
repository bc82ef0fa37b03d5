"""From the time stamps of a signal's samples to its sampling rate and its gaps.

Stamps may be exact, rounded, jittered, or shared by all samples of a packet. Jitter moves a stamp
both ways, while lost samples only ever make later stamps late. So the steps that are too short
measure the jitter, and a step that is too long by more than that, and stays so, is a gap.

`follow_stamps` takes four steps:

1. It takes out delays, in which samples came late but none was lost.
2. It finds the gaps, and so the unbroken runs of samples between them.
3. It fits parallel lines of time against sample number to the runs. Their slope is the period.
4. It chooses a round rate. If the stamps drift away from that rate, the signal is interpolated.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.errors import InputError
from pipeline.readers.failures import Place, naming
from pipeline.readers.limits import check_length
from pipeline.readers.placement import Placement

_SHORTEST_DELAY_S = 0.3
_LONGEST_DELAY_S = 30.0
_FIRST_PACKETS_S = 2.0
_MOST_BACKWARD_S = 0.5
_MOST_DRIFT_S = 0.05
"""A signal that drifts further than this from its chosen rate within one run is interpolated."""
_MOST_WANDER_S = 2.0
"""Stamps that lie further than this from the fitted lines do not have one sampling rate."""
_NEAR_NOMINAL = 0.02
"""A header's rate is kept if the measured rate differs from it by less than this share."""
_CATCH_UP_STAMPS = 8
"""A late stamp is no gap if its lateness is made up for within this many stamps."""
_STANDING_STILL = (
    "its time stamps do not advance, so they give no sampling rate. Sort the rows by time, or "
    "remove the stamps and give sampling_rate."
)


@dataclass(frozen=True)
class Timeline:
    placement: Placement
    origin: float
    """The recording's time 0 stands for this stamp."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Lines:
    """Parallel lines of time against sample number, one for each run of samples."""

    period_s: float
    offsets_s: Floats
    """Each line has this time at sample 0."""
    wander_s: Floats
    """Each stamp that was fitted lies this far from its line."""


def follow_stamps(stamps: Floats, nominal: float | None, place: Place) -> Timeline:
    """Lay samples with these `stamps`, which are in seconds, on an even clock.

    The `nominal` rate, which a header states, is kept if the stamps nearly agree with it.
    """
    steps = np.diff(stamps)
    period_s = typical_step(stamps) if len(steps) else 0.0
    notes: list[str] = []
    if period_s > 1e-6 and max(steps.max(), -steps.min()) > _SHORTEST_DELAY_S + period_s:
        stamps, notes = _without_delays(stamps, period_s)
        steps = np.diff(stamps)
    notes += _check_order(stamps, steps, place)

    rows, gaps, tolerance_s, lines = _find_runs(stamps, steps, period_s)
    period_s = lines.period_s
    if not period_s > 1e-9:
        raise InputError(_STANDING_STILL)
    if lines.wander_s.max() > _MOST_WANDER_S + 2 * tolerance_s:
        worst_row = int(rows[lines.wander_s.argmax()])
        raise InputError(
            f"{place(worst_row)}: the time stamps are {lines.wander_s.max():.1f} s off an even "
            "sampling rate. If the rate changes within the file, split it there."
        )
    bounds = np.concatenate([[0], rows[gaps] + 1, [len(stamps)]])
    onsets_s = lines.offsets_s + bounds[:-1] * period_s

    longest_run_s = float(np.diff(bounds).max()) * period_s
    expected_rate = nominal or _rate_within_packets(steps)
    rate = _choose_rate(1 / period_s, expected_rate, longest_run_s, tolerance_s)
    if nominal and rate != nominal:
        notes.append(f"The header says {nominal:g} Hz; the time stamps' {rate:g} Hz is used.")
    stride = 1 / (rate * period_s)
    if abs(stride - 1) * longest_run_s <= max(_MOST_DRIFT_S, tolerance_s):
        stride = 1.0
    else:
        notes.append(
            f"By the time stamps the sensor ran at {1 / period_s:.3f} Hz. The signal is "
            f"interpolated to {rate:g} Hz, so that it keeps step with them."
        )
    placement = Placement(rate, bounds, onsets_s - onsets_s[0], stride)
    return Timeline(placement, float(stamps[0] + onsets_s[0]), tuple(notes))


def follow_counter(counter: Floats, rate: float, modulus: int | None = None) -> Timeline:
    """The numbers that a sample counter skips are gaps. It may wrap around at `modulus`."""
    steps = np.diff(counter)
    if modulus is not None:
        steps = steps % modulus
    gaps = np.flatnonzero(steps > 1)
    bounds = np.concatenate([[0], gaps + 1, [len(counter)]])
    lost_before = np.concatenate([[0], np.cumsum(steps[gaps] - 1)])
    return Timeline(Placement(rate, bounds, (bounds[:-1] + lost_before) / rate), 0.0)


def typical_step(stamps: Floats) -> float:
    """Return the usual time from one sample to the next, whatever the gaps and the rounding."""
    every = max(1, len(stamps) // 20_000)
    steps = stamps[1::every] - stamps[:-1:every]
    step = float(np.median(steps))
    if np.mean(np.abs(steps - step) < 0.05 * step) > 0.8:
        return step
    # Many samples may share a stamp, so the step is measured between rows at which the stamp
    # changes. They lie up to about 2,048 samples apart, which averages out the rounding.
    changes = np.flatnonzero(np.diff(stamps[:2_000_000]))
    if len(changes) > 1:
        lag = max(1, min(len(changes) // 8, 2048 * len(changes) // int(changes[-1])))
        earlier, later = changes[:-lag], changes[lag:]
        step = float(np.median((stamps[later] - stamps[earlier]) / (later - earlier)))
    if step > 0:
        return step
    return float(stamps[-1] - stamps[0]) / (len(stamps) - 1)


def _without_delays(stamps: Floats, period_s: float) -> tuple[Floats, list[str]]:
    """Take out each lateness that is made up for again, as after a Bluetooth stall, with a note.

    Lateness that stays is a gap, and a fall below the earlier level is time running backwards. A
    morphological opening keeps both, and removes what rises and falls again.
    """
    from scipy import ndimage

    on_time_s = np.arange(len(stamps)) * period_s
    late_s = stamps - stamps[0] - on_time_s
    width = min(int(2 * _LONGEST_DELAY_S / period_s), len(stamps))
    if width % 2 == 0:
        width += 1
    late_at_first_s = late_s[: 1 + int(_FIRST_PACKETS_S / period_s)].min()
    padded = np.pad(late_s, width, constant_values=(late_at_first_s, late_s[-1]))
    delay_s = late_s - ndimage.grey_opening(padded, width)[width:-width]

    # The usual delay is the jitter, or half a packet whose samples share a stamp.
    usual_s = float(np.median(delay_s))
    # Each stretch of delayed samples gets a number from 1, and all other samples get 0.
    stretches, _ = ndimage.label(delay_s > 2 * usual_s + period_s / 2)
    long_enough = np.unique(stretches[delay_s > 4 * usual_s + _SHORTEST_DELAY_S])
    too_long = stretches[delay_s > _LONGEST_DELAY_S]
    stalls = np.setdiff1d(long_enough, [0, *too_long])
    if len(stalls) == 0:
        return stamps, []
    is_delayed = np.isin(stretches, stalls)
    places = "1 place" if len(stalls) == 1 else f"{len(stalls)} places"
    note = (
        f"Samples arrived up to {delay_s[is_delayed].max():.1f} s late in {places}, and then "
        "caught up. They are kept in step with the others."
    )
    return stamps - delay_s * is_delayed, [note]


def _check_order(stamps: Floats, steps: Floats, place: Place) -> list[str]:
    """Refuse stamps that run backwards, stand still or jump too far. Note small steps back."""
    far_back = np.flatnonzero(steps < -_MOST_BACKWARD_S)
    if len(far_back):
        raise InputError(
            f"{place(int(far_back[0]) + 1)}: time runs backwards by {-steps[far_back[0]]:g} s. "
            "Sort the rows by time, or split the file where a new recording starts."
        )
    if len(stamps) < 2 or not stamps[-1] > stamps[0]:
        raise InputError(_STANDING_STILL)
    with naming(place(int(steps.argmax()) + 1) + ", where time jumps furthest"):
        check_length(float(stamps[-1] - stamps[0]))
    back = np.flatnonzero(steps < 0)
    if len(back) == 0:
        return []
    return [
        f"The time stamps step back a little in {len(back)} places, first at "
        f"{place(int(back[0]) + 1)}. The samples are kept in the file's order."
    ]


def _find_runs(stamps: Floats, steps: Floats, period_s: float) -> tuple[Ints, Ints, float, _Lines]:
    """Find the gaps, and fit a line to each run of samples between them.

    Return the rows that were fitted, the positions among them that a gap follows, the lateness in
    seconds that is mere jitter, and the lines.
    """
    uneven = np.flatnonzero((steps < 0.75 * period_s) | (steps > 1.25 * period_s))
    if np.all(steps[uneven] > 2.5 * period_s):
        # The stamps are exact. So every uneven step is a gap, and a few rows suffice for the fit.
        spread = np.arange(0, len(stamps), 1 + len(stamps) // 20_000)
        rows = np.unique(np.concatenate([spread, uneven, uneven + 1]))
        gaps = np.searchsorted(rows, uneven)
        return rows, gaps, period_s / 2, _fit_lines(rows, stamps[rows] - stamps[0], gaps, period_s)
    rows = _packet_ends(steps, period_s)
    times_s = stamps[rows] - stamps[0]
    # The second round looks for the gaps with the better period that the first one fitted.
    for _ in range(2):
        gaps, tolerance_s = _find_gaps(rows, times_s, period_s)
        lines = _fit_lines(rows, times_s, gaps, period_s)
        period_s = lines.period_s
    return rows, gaps, tolerance_s, lines


def _packet_ends(steps: Floats, period_s: float) -> Ints:
    """Return the last row of each packet with one stamp. That is every row, if each has its own."""
    rows = np.flatnonzero(np.append(np.abs(steps) > 0.25 * period_s, True))
    sizes = np.diff(rows[-10:])
    last_is_cut_off = len(rows) > 2 and sizes[-1] < sizes[:-1].min()
    return rows[:-1] if last_is_cut_off else rows


def _find_gaps(rows: Ints, times_s: Floats, period_s: float) -> tuple[Ints, float]:
    """Return the positions in `rows` that a gap follows, and the lateness that is mere jitter."""
    late_s = times_s - rows * period_s
    excess_s = np.diff(late_s)
    if len(excess_s) == 0:
        return rows[:0], period_s

    # The jitter is the size of a too short step that comes about once a minute.
    early_s = -excess_s[excess_s < -0.25 * period_s]
    minutes = 1 + int(rows[-1] * period_s / 60)
    jitter_s = 0.0
    if len(early_s) >= minutes:
        jitter_s = float(np.partition(early_s, -minutes)[-minutes])
    in_packets = rows[-1] > 2 * len(rows)
    least_periods = 2.0 if in_packets else 0.5
    tolerance_s = max(2 * jitter_s, least_periods * period_s)

    gaps = np.flatnonzero(excess_s > tolerance_s)
    following = np.minimum(gaps[:, None] + np.arange(1, _CATCH_UP_STAMPS + 1), len(late_s) - 1)
    stays_late = late_s[following].min(axis=1) - late_s[gaps] > tolerance_s / 2
    gaps = gaps[stays_late]

    # One tick too many at even distances comes from rounding, and not from lost samples.
    single_ticks = gaps[excess_s[gaps] < 1.1 * period_s]
    if len(single_ticks) > 20:
        distances = np.diff(single_ticks)
        if np.mean(np.abs(distances - np.median(distances)) <= 1) > 0.9:
            return np.setdiff1d(gaps, single_ticks), 1.1 * period_s
    return gaps, tolerance_s


def _fit_lines(rows: Ints, times_s: Floats, gaps: Ints, period_s: float) -> _Lines:
    """Fit by least squares. If the runs give no rising slope, `period_s` is kept."""
    run_starts = np.concatenate([[0], gaps + 1])
    sizes = np.diff(run_starts, append=len(rows))
    mean_rows = np.add.reduceat(rows, run_starts) / sizes
    mean_times_s = np.add.reduceat(times_s, run_starts) / sizes
    x = rows.astype(float) - np.repeat(mean_rows, sizes)
    y = times_s - np.repeat(mean_times_s, sizes)
    covariance = float(np.einsum("i,i", x, y))
    if covariance > 0:
        period_s = covariance / float(np.einsum("i,i", x, x))
    # The residuals are worked out in place, since the arrays may be as long as the recording.
    x *= period_s
    y -= x
    return _Lines(period_s, mean_times_s - mean_rows * period_s, np.abs(y, out=y))


def _rate_within_packets(steps: Floats) -> float | None:
    """Return the whole rate at which a device stamps the samples within a packet, if it does."""
    first_steps = steps[:20_000]
    step_s = float(np.median(first_steps))
    rate = round(1 / step_s) if step_s > 1e-6 else 0
    if np.mean(np.abs(first_steps * rate - 1) < 1e-3) > 0.8:
        return float(rate)
    return None


def _choose_rate(measured: float, nominal: float | None, span_s: float, noise_s: float) -> float:
    """Keep the nominal rate if it is near. Else round the rate as far as the stamps allow."""
    if nominal and abs(nominal / measured - 1) < max(_NEAR_NOMINAL, noise_s / span_s):
        return nominal
    for digits in range(6):
        rounded = round(measured, digits)
        if abs(rounded / measured - 1) * span_s < noise_s:
            return rounded
    return measured
