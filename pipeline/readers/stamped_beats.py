"""RR intervals with time stamps. The two must tell the same story, and the stamps keep the clock.

Stamps are of two kinds. Exact ones are the times of the beats, so they show every lost beat. Rough
ones say when a phone received each interval, so they show only a loss of a few seconds. Either way,
a loss becomes one long interval, and the later beats keep their time.

Where a file does not state its units, they are the ones in which intervals and stamps agree.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.arrays import Floats, Ints
from pipeline.errors import InputError
from pipeline.readers.failures import Place
from pipeline.readers.limits import check_length
from pipeline.readers.recording import Recording
from pipeline.readers.rr_lists import (
    IMPLAUSIBLE,
    RESAMPLED,
    RR_CHANNEL,
    RR_FORMAT,
    are_plausible,
    unit_note,
    with_gaps,
)
from pipeline.readers.spelling import DAY_S

Units = tuple[float, float]
"""These are the seconds in one unit of the intervals, and in one unit of the stamps."""

_INTERVAL_UNITS_S = (1e-3, 1.0, 1 / 1024, 1 / 256, 1e-6)
"""Bluetooth belts count intervals in 1/1024 s, and Hexoskin counts them in 1/256 s."""
_STAMP_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, 60.0)
_EXACT_S = 0.002
"""A stamp is exact if the step that leads to it is within this of its interval."""
_SHORTEST_EXACT_GAP_S = 0.05
_SHORTEST_ROUGH_GAP_S = 2.0
_CATCH_UP_BEATS = 40
"""A late stamp is no gap if its lateness is made up for within this many beats."""
_MOST_CLOCK_DRIFT = 0.002
"""The sensor's clock may run faster than the stamps' clock by this share."""


def stamped_beats(
    values: Floats,
    stamps: Floats,
    place: Place,
    unit_s: float | None = None,
    stamp_unit_s: float | None = None,
    elapsed: bool = True,
) -> tuple[Recording, Floats]:
    """Return the RR list, and the time in it of each row's beat.

    Stamps that may be `elapsed` time keep their zero. Other stamps count from the first beat.
    """
    _check_rows(values, stamps, stamp_unit_s, place)
    units = find_units(values, stamps, unit_s, stamp_unit_s)
    if units is None:
        raise InputError(_explain_disagreement(values, stamps, stamp_unit_s))
    unit_s, stamp_unit_s = units
    rr_s = np.nan_to_num(values) * unit_s
    times_s = (stamps - stamps[0]) * stamp_unit_s
    check_length(float(times_s[-1]))
    if _exact_share(rr_s[:-1], times_s) > _exact_share(rr_s[1:], times_s):
        # Each interval is stamped with its start, and the code below wants its end.
        times_s = times_s + rr_s
    first_beat_s = float(times_s[0] - rr_s[0])

    notes = [unit_note(unit_s)]
    if _exact_share(rr_s[1:], times_s) > 0.5:
        rr_s, gaps = _fit_to_exact_stamps(rr_s, times_s, place)
    else:
        rr_s, gaps = _fit_to_rough_stamps(rr_s, times_s, place, notes)
    empty_rows = int(np.sum(~(values[1:] > 0)))
    if empty_rows:
        notes.append(f"{empty_rows} rows have no interval, so only their time stamps count.")

    first_stamp_s = float(stamps[0] * stamp_unit_s)
    keeps_its_zero = elapsed and 0 <= first_stamp_s < DAY_S
    shift_s = first_stamp_s if keeps_its_zero else -first_beat_s
    recording = Recording(
        RR_FORMAT,
        RR_CHANNEL,
        rr_ms=np.round(1000 * rr_s, 6),
        notes=tuple(notes),
        first_beat_s=round(shift_s + first_beat_s, 9),
    )
    return with_gaps(recording, gaps), shift_s + times_s


def _check_rows(values: Floats, stamps: Floats, stamp_unit_s: float | None, place: Place) -> None:
    negative = np.flatnonzero(values < 0)
    if len(negative):
        row = int(negative[0])
        raise InputError(f"{place(row)}: {values[row]:g} is not an RR interval. Correct it.")
    steps_s = np.diff(stamps) * (stamp_unit_s or 1e-3)
    backward = np.flatnonzero(steps_s < -_SHORTEST_ROUGH_GAP_S)
    if len(backward):
        raise InputError(
            f"{place(int(backward[0]) + 1)}: time runs backwards. Sort the rows by time, or split "
            "the file where a new recording starts."
        )


def _exact_share(rr_s: Floats, times_s: Floats) -> float:
    """Return the share of the steps between stamps that equal their interval."""
    if len(rr_s) == 0:
        return 1.0
    return float(np.mean(np.abs(np.diff(times_s) - rr_s) <= _EXACT_S))


def _fit_to_exact_stamps(rr_s: Floats, times_s: Floats, place: Place) -> tuple[Floats, Ints]:
    """Every stamp is a beat, and so is the start of every interval. Time between them is a gap."""
    lost_s = np.diff(times_s, prepend=times_s[0] - rr_s[0]) - rr_s
    too_early = np.flatnonzero(lost_s < -_SHORTEST_EXACT_GAP_S)
    if len(too_early):
        row = int(too_early[0])
        raise InputError(
            f"{place(row)}: its interval is {rr_s[row]:.3f} s, but its time stamp is only "
            f"{rr_s[row] + lost_s[row]:.3f} s after the last. Correct or remove the row."
        )
    is_gap = lost_s > _SHORTEST_EXACT_GAP_S
    rounding_s = np.where(is_gap, 0.0, lost_s)
    if np.abs(np.cumsum(rounding_s)).max() > _SHORTEST_EXACT_GAP_S:
        # The rounding of the intervals adds up, so they are taken from the stamps instead.
        rr_s = np.where(rr_s > 0, rr_s + rounding_s, rr_s)
    return _insert_gaps(rr_s, np.flatnonzero(is_gap), lost_s[is_gap])


def _fit_to_rough_stamps(
    rr_s: Floats, times_s: Floats, place: Place, notes: list[str]
) -> tuple[Floats, Ints]:
    """The stamps say when each interval was received. Lateness that stays is a gap.

    If the intervals have to be scaled, a note on that is added to `notes`.
    """
    beat_times_s = np.cumsum(rr_s)
    padded = np.pad(times_s - beat_times_s, (0, _CATCH_UP_BEATS - 1), "edge")
    late_s = sliding_window_view(padded, _CATCH_UP_BEATS).min(axis=1)

    # Where the lateness falls again, the intervals have run ahead of the stamps.
    ahead_s = np.maximum.accumulate(late_s) - late_s
    too_far = np.flatnonzero(ahead_s > _SHORTEST_ROUGH_GAP_S + _MOST_CLOCK_DRIFT * beat_times_s)
    if len(too_far):
        near = min(int(too_far[0]) + _CATCH_UP_BEATS, len(rr_s)) - 1
        raise InputError(
            f"near {place(near)}, the intervals have added up to {ahead_s[too_far[0]]:.0f} s more "
            "than the time stamps. Remove rows that are there twice, or else the column that is "
            "wrong."
        )
    if ahead_s.max() > _SHORTEST_ROUGH_GAP_S:
        drift = float(ahead_s.max() / beat_times_s[ahead_s.argmax()])
        rr_s = rr_s * (1 - drift)
        late_s = late_s + drift * beat_times_s
        notes.append("The sensor's clock ran fast, so the intervals are scaled to the time stamps.")

    gap_rows = []
    gap_lengths_s = []
    explained_s = float(late_s[0])
    for row in np.flatnonzero(np.diff(late_s) > 0) + 1:
        # After a row without an interval, a beat is known to be lost, so a short gap counts too.
        shortest_s = _SHORTEST_ROUGH_GAP_S if rr_s[row - 1] else _SHORTEST_EXACT_GAP_S
        if late_s[row] - explained_s > shortest_s:
            gap_rows.append(row)
            gap_lengths_s.append(late_s[row] - explained_s)
            explained_s = float(late_s[row])
    return _insert_gaps(rr_s, np.array(gap_rows, int), np.array(gap_lengths_s))


def _insert_gaps(rr_s: Floats, rows: Ints, lengths_s: Floats) -> tuple[Floats, Ints]:
    """Put a gap before each of these rows. Return the intervals, and where the gaps then are."""
    is_gap = np.insert(np.zeros(len(rr_s), bool), rows, True)
    rr_s = np.insert(rr_s, rows, lengths_s)
    is_interval = rr_s > 0
    return rr_s[is_interval], np.flatnonzero(is_gap[is_interval])


def find_units(
    values: Floats, stamps: Floats, unit_s: float | None, stamp_unit_s: float | None
) -> Units | None:
    """Return the units in which the intervals and the stamps agree, if there are any.

    A stated unit of the intervals is tried first. A stated unit of the stamps is taken as certain.
    """
    values = np.nan_to_num(values[:20_000])
    stamps = stamps[:20_000] - stamps[0]
    candidates = _plausible_units(values, unit_s, stamp_unit_s)
    if not candidates:
        return None
    if len(values) < 2:
        return candidates[0]
    in_samples = []
    if not stamp_unit_s and not are_evenly_spaced(stamps):
        in_samples = _units_of_sample_numbers(values, stamps, candidates[0][0])
    for units in candidates + in_samples:
        rr_s = values * units[0]
        times_s = stamps * units[1]
        if max(_exact_share(rr_s[1:], times_s), _exact_share(rr_s[:-1], times_s)) > 0.5:
            return units
    if are_evenly_spaced(stamps) and len(values) >= 20:
        return None
    return _roughly_fitting_units(values, stamps, candidates)


def are_evenly_spaced(stamps: Floats) -> bool:
    """Tell whether rows follow each other as samples do, and not as beats."""
    steps = np.diff(stamps[:20_000])
    if len(steps) < 2:
        return False
    usual = float(np.median(steps))
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < 0.005 * usual) > 0.99)


def _plausible_units(
    values: Floats, stated_s: float | None, stated_for_stamps_s: float | None
) -> list[Units]:
    interval_units_s = list(_INTERVAL_UNITS_S)
    if stated_s:
        interval_units_s = [stated_s, *(unit for unit in _INTERVAL_UNITS_S if unit != stated_s)]
    stamp_units_s = (stated_for_stamps_s,) if stated_for_stamps_s else _STAMP_UNITS_S
    candidates = []
    for unit_s in interval_units_s:
        if are_plausible(values, unit_s):
            candidates += [(unit_s, stamp_unit_s) for stamp_unit_s in stamp_units_s]
    return candidates


def _units_of_sample_numbers(values: Floats, stamps: Floats, unit_s: float) -> list[Units]:
    """The stamps may count samples at a rate that is not stated. The intervals then give it."""
    steps = np.diff(stamps)
    candidates = []
    # A stamp may mark the end of its interval, or the start.
    for intervals in (values[1:], values[:-1]):
        usable = (steps > 0) & (intervals > 0)
        if usable.any():
            ratio = float(np.median(intervals[usable] / steps[usable]))
            candidates.append((unit_s, unit_s * ratio))
    return candidates


def _roughly_fitting_units(values: Floats, stamps: Floats, candidates: list[Units]) -> Units | None:
    """Choose the units in which stretches of beats last as long as their stamps say, within 15%.

    Jitter matters less over many beats, and gaps matter less over few, so both are tried. Small
    penalties favour the long stretches, and the likeliest unit of the intervals.
    """
    many = max(1, min(len(values) // 4, 200))
    few = min(many, 8)
    totals = np.cumsum(values)
    by_misfit = {}
    for unit_s, stamp_unit_s in candidates:
        for beats in {many, few}:
            by_intervals_s = (totals[beats:] - totals[:-beats]) * unit_s
            by_stamps_s = (stamps[beats:] - stamps[:-beats]) * stamp_unit_s
            ratios = by_stamps_s / np.maximum(by_intervals_s, 1e-9)
            misfit = abs(float(np.median(ratios)) - 1)
            if beats < many:
                misfit += 0.03
            if unit_s != candidates[0][0]:
                misfit += 0.005
            by_misfit[misfit] = (unit_s, stamp_unit_s)
    least_misfit = min(by_misfit)
    return by_misfit[least_misfit] if least_misfit < 0.15 else None


def _explain_disagreement(values: Floats, stamps: Floats, stamp_unit_s: float | None) -> str:
    if not any(are_plausible(values, unit_s) for unit_s in _INTERVAL_UNITS_S):
        return IMPLAUSIBLE
    usual_step = np.median(np.diff(stamps))
    step = f"{usual_step * stamp_unit_s:g} s" if stamp_unit_s else f"{usual_step:g}"
    if are_evenly_spaced(stamps):
        return f"its rows are all {step} apart, so {RESAMPLED}"
    return (
        f"its time stamps and its intervals disagree: the rows are about {step} apart, and a usual "
        f"interval is {np.nanmedian(values):g}, which no known unit reconciles. Correct the units "
        "in the titles, or remove the column that is wrong."
    )
