"""RR intervals with time stamps. The two must tell the same story, and the stamps keep the clock.

Stamps are of two kinds. Exact ones are the times of the beats, so they show every lost beat. Rough
ones say when a phone received each interval, and `lost_packets` finds the losses in those. Either
way, a loss becomes one long interval, and the later beats keep their time.

Where a file does not state its units, they are the ones in which intervals and stamps agree.
"""

import numpy as np

from pipeline.arrays import Bools, Floats, Ints
from pipeline.errors import InputError
from pipeline.readers import lost_packets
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

_TICK_S = 1 / 1024
_INTERVAL_UNITS_S = (1e-3, 1.0, _TICK_S, 1 / 256, 1e-6)
"""Bluetooth belts count intervals in 1/1024 s, and Hexoskin counts them in 1/256 s."""
_STAMP_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, 60.0)
_EXACT_S = 0.002
"""A stamp is exact if the step that leads to it is within this of its interval."""
_SHORTEST_EXACT_GAP_S = 0.05
_MOST_AHEAD_S = 2.0
"""Rough stamps may step back by this much, and the intervals may run this far ahead of them."""
_MANY_GAPS = 3
_MOST_REPEATED_SHARE = 0.12
"""By chance, fewer intervals than this are equal to the one before."""
_MOST_CLOCK_DRIFT = 0.002
"""The sensor's clock may run faster than the stamps' clock by this share."""


def stamped_beats(
    values: Floats,
    stamps: Floats,
    place: Place,
    unit_s: float | None = None,
    stamp_unit_s: float | None = None,
    elapsed: bool = True,
    outliers: Bools | None = None,
) -> tuple[Recording, Floats]:
    """Return the RR list, and the time in it of each row's stamp.

    Stamps that may be `elapsed` time keep their zero. Other stamps count from the first beat.
    A table of R peaks may flag `outliers`, whose intervals another program has replaced.
    """
    _check_rows(values, stamps, stamp_unit_s, place)
    units = find_units(values, stamps, unit_s, stamp_unit_s)
    if units is None:
        raise InputError(_explain_disagreement(values, stamps, stamp_unit_s))
    is_guessed_as_ms = unit_s is None and units[0] == 1e-3
    unit_s, stamp_unit_s = units
    rr_s = np.nan_to_num(values) * unit_s
    stamps_s = (stamps - stamps[0]) * stamp_unit_s
    times_s = stamps_s
    check_length(float(times_s[-1]))
    notes = [unit_note(unit_s)]
    stamps_the_start = _exact_share(rr_s[:-1], times_s) > _exact_share(rr_s[1:], times_s)
    if outliers is not None and _are_exact(rr_s, times_s):
        rr_s = _between_peaks(rr_s, times_s, outliers, stamps_the_start)
        if outliers.any():
            notes.append(
                f"{outliers.sum()} R peaks are flagged as outliers. Their intervals are taken from "
                "their times, and they are judged like any other beat."
            )
    if stamps_the_start:
        # Each interval is stamped with its start, and the code below wants its end.
        times_s = times_s + rr_s
    first_beat_s = float(times_s[0] - rr_s[0])

    if _exact_share(rr_s[1:], times_s) > 0.5:
        rr_s, gaps = _fit_to_exact_stamps(rr_s, times_s, place)
    else:
        rr_s, gaps = _fit_to_rough_stamps(rr_s, times_s, place, notes)
        if is_guessed_as_ms and len(gaps) >= _MANY_GAPS:
            notes.append(
                "With many beats lost, 1/1024 s can pass for ms. If that is the device's unit, "
                "title the column 'RR (1/1024 s)'."
            )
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
    return with_gaps(recording, gaps), shift_s + stamps_s


def _check_rows(values: Floats, stamps: Floats, stamp_unit_s: float | None, place: Place) -> None:
    negative = np.flatnonzero(values < 0)
    if len(negative):
        row = int(negative[0])
        raise InputError(f"{place(row)}: {values[row]:g} is not an RR interval. Correct it.")
    steps_s = np.diff(stamps) * (stamp_unit_s or 1e-3)
    backward = np.flatnonzero(steps_s < -_MOST_AHEAD_S)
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


def _are_exact(rr_s: Floats, times_s: Floats) -> bool:
    """Tell whether most stamps are those of their interval's end, or most those of its start."""
    return max(_exact_share(rr_s[1:], times_s), _exact_share(rr_s[:-1], times_s)) > 0.5


def _between_peaks(
    rr_s: Floats, times_s: Floats, outliers: Bools, stamps_the_start: bool
) -> Floats:
    """Return the intervals, taken from the times where either of their R peaks is an outlier.

    If each row has the interval that its peak starts, the last row's is made up, and becomes 0.
    """
    given_s = rr_s[:-1] if stamps_the_start else rr_s[1:]
    between_s = np.where(outliers[1:] | outliers[:-1], np.diff(times_s), given_s)
    if stamps_the_start:
        return np.append(between_s, 0.0)
    return np.append(rr_s[0], between_s)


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
    late_s = times_s - beat_times_s
    ahead_s = _ahead_s(late_s)
    too_far = np.flatnonzero(_too_far_ahead(late_s, beat_times_s))
    if len(too_far):
        near = min(int(too_far[0]) + lost_packets.CATCH_UP_BEATS, len(rr_s)) - 1
        raise InputError(
            f"near {place(near)}, the intervals have added up to {ahead_s[too_far[0]]:.0f} s more "
            "than the time stamps. Remove rows that are there twice, or else the column that is "
            "wrong."
        )
    if ahead_s.max() > _MOST_AHEAD_S:
        drift = float(ahead_s.max() / beat_times_s[ahead_s.argmax()])
        rr_s = rr_s * (1 - drift)
        late_s = late_s + drift * beat_times_s
        notes.append("The sensor's clock ran fast, so the intervals are scaled to the time stamps.")
    return _insert_gaps(rr_s, *lost_packets.find_losses(rr_s, late_s))


def _ahead_s(late_s: Floats) -> Floats:
    """Where the lateness falls again, the intervals have run ahead of the stamps."""
    floor_s = lost_packets.floor_of(late_s)
    return np.asarray(np.maximum.accumulate(floor_s) - floor_s)


def _too_far_ahead(late_s: Floats, beat_times_s: Floats) -> Bools:
    return _ahead_s(late_s) > _MOST_AHEAD_S + _MOST_CLOCK_DRIFT * beat_times_s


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
        if _are_exact(values * units[0], stamps * units[1]):
            return units
    if are_evenly_spaced(stamps) and len(values) >= 20:
        return None
    rough = _roughly_fitting_units(values, stamps, candidates)
    if rough is None or rough[0] != 1e-3:
        return rough
    if unit_s == _TICK_S or _are_ticks(values, stamps * rough[1]):
        return _TICK_S, rough[1]
    return rough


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


def _are_ticks(values: Floats, times_s: Floats) -> bool:
    """Tell whether values that add up as if they were ms are in 1/1024 s, with some lost.

    Read as ms, such intervals are 2.4% too long, so they gain on the stamps between the losses.
    """
    beat_times_s = np.cumsum(values) / 1000
    if _too_far_ahead(times_s - beat_times_s, beat_times_s).any():
        ticks_s = np.cumsum(values) * _TICK_S
        return not _too_far_ahead(times_s - ticks_s, ticks_s).any()
    if lost_packets.fit_their_packets(values / 1000, times_s):
        return False
    if lost_packets.fit_their_packets(values * _TICK_S, times_s) is False:
        return False  # The stamps wander in either unit, so they cannot tell.
    drift, error = lost_packets.drift_between_losses(values * _TICK_S, times_s)
    drift_of_ms = 1e-3 / _TICK_S - 1
    return drift + 2 * error < drift_of_ms / 2


def _explain_disagreement(values: Floats, stamps: Floats, stamp_unit_s: float | None) -> str:
    if not any(are_plausible(values, unit_s) for unit_s in _INTERVAL_UNITS_S):
        return IMPLAUSIBLE
    usual_step = np.median(np.diff(stamps))
    step = f"{usual_step * stamp_unit_s:g} s" if stamp_unit_s else f"{usual_step:g}"
    if are_evenly_spaced(stamps):
        return f"its rows are all {step} apart, so {RESAMPLED}"
    repeated_share = np.mean(np.diff(values) == 0)
    if repeated_share > _MOST_REPEATED_SHARE:
        return (
            f"{repeated_share:.0%} of its rows repeat the interval before them, as when each "
            "packet repeats the last interval until the next beat. Export each interval once."
        )
    return (
        f"its time stamps and its intervals disagree: the rows are about {step} apart, and a usual "
        f"interval is {np.nanmedian(values):g}, which no known unit reconciles. Correct the units "
        "in the titles, or remove the column that is wrong."
    )
