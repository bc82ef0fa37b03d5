"""RR intervals with time stamps: both must tell the same story, and the stamps keep the clock."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.errors import InputError
from pipeline.readers import intervals
from pipeline.readers.limits import check_length
from pipeline.readers.recording import Recording
from pipeline.readers.spelling import DAY_S

Place = Callable[[int], str]
_UNITS_S = (1e-3, 1.0, 1 / 1024, 1 / 256, 1e-6)
"""Of intervals. Bluetooth belts count 1/1024 s, and Hexoskin 1/256 s."""
_STAMP_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, 60.0)
_EXACT_S = 0.002
_LEAST_GAP_S = 0.05
"""Of exact stamps. Those of a phone that receives the beats show only a loss of `LOST_S`."""
LOST_S = 2.0
_CATCH_UP = 40
"""Beats within which a late stamp must be made up for, to count as a delay and not a gap."""
_CLOCK_DRIFT = 0.002


def stamped_beats(
    values: Floats,
    stamps: Floats,
    place: Place,
    unit_s: float | None = None,
    stamp_unit_s: float | None = None,
    elapsed: bool = True,
) -> tuple[Recording, Floats]:
    """The RR list, and each row's time in it. Units that are not stated are found by agreement.

    Stamps that may be `elapsed` time keep their zero. Others count from the first beat.
    """
    intervals.refuse_negative(values, place)
    if len(back := np.flatnonzero(np.diff(stamps) * (stamp_unit_s or 1e-3) < -LOST_S)):
        raise InputError(
            f"{place(int(back[0]) + 1)}: time runs backwards. Sort the rows by time, or split the "
            "file where a new recording starts."
        )
    if (units := find_units(values, stamps, unit_s, stamp_unit_s)) is None:
        raise InputError(_explain_disagreement(values, stamps, stamp_unit_s))
    rr_s, time = np.nan_to_num(values) * units[0], (stamps - stamps[0]) * units[1]
    check_length(float(time[-1]))
    if _exact_share(rr_s[:-1], time) > _exact_share(rr_s[1:], time):
        time = time + rr_s  # Each is stamped with its start.
    fit = _exactly if _exact_share(rr_s[1:], time) > 0.5 else _roughly
    rr_s, gaps, notes = fit(rr_s, time, place)
    first_beat_s = float(time[0] - np.nan_to_num(values[0]) * units[0])
    origin = -first_beat_s
    if elapsed and 0 <= stamps[0] * units[1] < DAY_S:
        origin = float(stamps[0] * units[1])
    notes.insert(0, intervals.unit_note(units[0]))
    if count := int(np.sum(~(values[1:] > 0))):
        notes.append(f"{count} rows have no interval, so only their time stamps count.")
    recording = Recording(
        intervals.FORMAT, intervals.CHANNEL, rr_ms=np.round(1000 * rr_s, 6), notes=tuple(notes),
        first_beat_s=round(origin + first_beat_s, 9),
    )  # fmt: skip
    return with_gaps(recording, gaps), origin + time


def with_gaps(recording: Recording, gaps: Ints) -> Recording:
    note = "Its time stamps show gaps; each is kept as one long interval."
    return replace(
        recording, gaps=tuple(gaps.tolist()), notes=recording.notes + (note,) * bool(len(gaps))
    )


def find_units(
    values: Floats, stamps: Floats, unit_s: float | None, stamp_unit_s: float | None
) -> tuple[float, float] | None:
    """The seconds in a unit of the values and of the stamps, if some make the two agree."""
    values, stamps = np.nan_to_num(values[:20_000]), stamps[:20_000] - stamps[0]
    pairs = list(_unit_pairs(values, unit_s, [stamp_unit_s] if stamp_unit_s else _STAMP_UNITS_S))
    if len(values) < 2:
        return next(iter(pairs), None)
    proportional = [] if stamp_unit_s else list(_in_proportion(values, stamps, pairs))
    for unit, stamp_unit in (*pairs, *proportional):
        rr_s, time = values * unit, stamps * stamp_unit
        if max(_exact_share(rr_s[1:], time), _exact_share(rr_s[:-1], time)) > 0.5:
            return unit, stamp_unit
    lag = max(1, min(len(values) // 4, 200))
    totals, misfits = np.cumsum(values), {}
    for unit, stamp_unit in pairs if not is_even(stamps) or len(values) < 20 else ():
        for own in {lag, min(lag, 8)}:  # Over few beats the gaps matter less, over many the jitter.
            beating = (totals[own:] - totals[:-own]) * unit
            ratios = (stamps[own:] - stamps[:-own]) * stamp_unit / np.maximum(beating, 1e-9)
            misfit = abs(float(np.median(ratios)) - 1) + (own < lag) * 0.03
            misfits[misfit + 0.005 * (unit != pairs[0][0])] = unit, stamp_unit
    return misfits[min(misfits)] if misfits and min(misfits) < 0.15 else None


def is_even(stamps: Floats) -> bool:
    """Whether rows follow each other as samples do, and not as beats."""
    steps = np.diff(stamps[:20_000])
    usual = float(np.median(steps)) if len(steps) > 1 else 0.0
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < 0.005 * usual) > 0.99)


def _unit_pairs(
    values: Floats, stated: float | None, stamp_units: Sequence[float]
) -> Iterator[tuple[float, float]]:
    for unit in dict.fromkeys(filter(None, (stated, *_UNITS_S))):
        if intervals.are_plausible(values, unit):
            yield from ((unit, stamp_unit) for stamp_unit in stamp_units)


def _in_proportion(
    values: Floats, stamps: Floats, pairs: list[tuple[float, float]]
) -> Iterator[tuple[float, float]]:
    """Stamps that count samples at a rate that is not stated."""
    steps = np.diff(stamps)
    for own in (values[1:], values[:-1]) if pairs and not is_even(stamps) else ():
        if (known := (steps > 0) & (own > 0)).any():
            yield pairs[0][0], pairs[0][0] * float(np.median(own[known] / steps[known]))


def _exact_share(rr_s: Floats, time: Floats) -> float:
    return float(np.mean(np.abs(np.diff(time) - rr_s) <= _EXACT_S)) if len(rr_s) else 1.0


def _exactly(rr_s: Floats, time: Floats, place: Place) -> tuple[Floats, Ints, list[str]]:
    """Every stamp is a beat, and so is the start of every interval."""
    lost = np.diff(time, prepend=time[0] - rr_s[0]) - rr_s
    if len(bad := np.flatnonzero(lost < -_LEAST_GAP_S)):
        raise InputError(
            f"{place(int(bad[0]))}: its interval is {rr_s[bad[0]]:.3f} s, but its time stamp is "
            f"only {rr_s[bad[0]] + lost[bad[0]]:.3f} s after the last. Correct or remove the row."
        )
    is_gap = lost > _LEAST_GAP_S
    if np.abs(np.cumsum(lost * ~is_gap)).max() > _LEAST_GAP_S:  # Rounding must not add up.
        rr_s = rr_s + lost * (~is_gap & (rr_s > 0))
    return *_with_inserted(rr_s, np.flatnonzero(is_gap), lost[is_gap]), []


def _roughly(rr_s: Floats, time: Floats, place: Place) -> tuple[Floats, Ints, list[str]]:
    """The stamps say when each interval was received. Lateness that stays is a gap."""
    beating = np.cumsum(rr_s)
    padded = np.pad(time - beating, (0, _CATCH_UP - 1), "edge")
    late = np.lib.stride_tricks.sliding_window_view(padded, _CATCH_UP).min(axis=1)
    ahead, notes = np.maximum.accumulate(late) - late, []
    if len(bad := np.flatnonzero(ahead > LOST_S + _CLOCK_DRIFT * beating)):
        raise InputError(
            f"near {place(min(int(bad[0]) + _CATCH_UP, len(rr_s)) - 1)}, the intervals have added "
            f"up to {ahead[bad[0]]:.0f} s more than the time stamps. Remove rows that are there "
            "twice, or else the column that is wrong."
        )
    if ahead.max() > LOST_S:
        drift = float(ahead.max() / beating[ahead.argmax()])
        rr_s, late = rr_s * (1 - drift), late + drift * beating
        notes.append("The sensor's clock ran fast, so the intervals are scaled to the time stamps.")
    reached, rows, lengths = float(late[0]), [], []
    for row in np.flatnonzero(np.diff(late) > 0) + 1:
        if late[row] - reached > (LOST_S if rr_s[row - 1] else _LEAST_GAP_S):
            rows.append(row)
            lengths.append(late[row] - reached)
            reached = float(late[row])
    return *_with_inserted(rr_s, np.array(rows, int), np.array(lengths)), notes


def _with_inserted(rr_s: Floats, rows: Ints, lengths: Floats) -> tuple[Floats, Ints]:
    """The intervals with a gap before each of these rows, and where the gaps then are."""
    is_gap = np.insert(np.zeros(len(rr_s), bool), rows, True)
    rr_s = np.insert(rr_s, rows, lengths)
    return rr_s[rr_s > 0], np.flatnonzero(is_gap[rr_s > 0])


def _explain_disagreement(values: Floats, stamps: Floats, stamp_unit_s: float | None) -> str:
    if not any(intervals.are_plausible(values, unit) for unit in _UNITS_S):
        return intervals.IMPLAUSIBLE
    step = f"{np.median(np.diff(stamps)) * (stamp_unit_s or 1):g}{' s' * bool(stamp_unit_s)}"
    if is_even(stamps):
        return f"its rows are all {step} apart, so {intervals.RESAMPLED}"
    return (
        f"its time stamps and its intervals disagree: the rows are about {step} apart, and a usual "
        f"interval is {np.nanmedian(values):g}, which no known unit reconciles. Correct the units "
        "in the titles, or remove the column that is wrong."
    )
