"""Tables of text whose rows are beats: RR intervals, the times of R peaks, or both.

This module picks their columns and their units from the titles. `rr_lists` and `stamped_beats` then
make the recording, as they do for every other format.
"""

import datetime as dt
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.readers import rr_lists
from pipeline.readers.channels import is_beat_times, is_ecg, is_intervals, is_time
from pipeline.readers.input_file import InputFile
from pipeline.readers.recording import Recording
from pipeline.readers.spelling import clock_at, plain_words, seconds_since_midnight, time_unit_s
from pipeline.readers.stamped_beats import are_evenly_spaced, find_units, stamped_beats
from pipeline.readers.text.column_roles import Roles, is_counter
from pipeline.readers.text.data_rows import DataRows, read_rows
from pipeline.readers.text.table_layout import Column, Layout

_FASTEST_TACHOGRAM_HZ = 20


def beat_times_column(columns: tuple[Column, ...], channel: str | None) -> Column | None:
    """Find the column with the times of the beats, in a table with no ECG and no intervals."""
    numeric = [c for c in columns if c.kind == "number" and not is_counter(c)]
    rising = [c for c in numeric if rr_lists.look_like_beat_times(c.values)]
    if channel is not None and not rr_lists.asks_for_intervals(channel):
        return next((c for c in rising if plain_words(c.name) == plain_words(channel)), None)
    others = [c for c in numeric if c not in rising]
    if any(is_ecg(c.name) or is_intervals(c.name) for c in others):
        return None
    if others:
        # Beside a column that may be a signal, a rising one may be its time axis.
        rising = [c for c in rising if is_beat_times(c.name)]
    # A column with a unit goes first. Then the smallest numbers do, which are likely seconds.
    return max(rising, key=lambda c: (bool(stated_unit_s(c)), -np.ptp(c.values)), default=None)


def read_beat_times(
    file: InputFile, layout: Layout, column: Column, rate: float | None
) -> Recording:
    rows = read_rows(file.blocks(), layout, [column], evenly=False, skip=layout.start)
    recording = rr_lists.from_beat_times(rows.values[0], rows.place, stated_unit_s(column), rate)
    return replace(recording, channel=column.name, notes=rows.notes + recording.notes)


def are_intervals(roles: Roles, rows: DataRows, rate: float | None) -> bool:
    """Tell whether the signal's column holds RR intervals.

    Untitled values do if the time stamps bear that out or, without any, if they look so.
    """
    if roles.named_intervals:
        return True
    if rate or is_ecg(roles.signal.name):
        return False
    values = rows.values[0]
    if roles.time is None:
        return rr_lists.look_like_intervals(values)
    if _numbers_the_beats(roles.time, rows):
        return False
    if np.mean(values[:20_000] <= 0) > 0.1 or are_evenly_spaced(rows.stamps):
        return False
    return find_units(values, rows.stamps, None, stated_unit_s(roles.time)) is not None


def refuse_unreadable_stamps(columns: tuple[Column, ...]) -> None:
    """If such stamps were passed over, the beats would lose their clock and their gaps."""
    for column in columns:
        if column.kind == "text" and is_time(column.name) and "".join(column.sample)[:1].isdigit():
            raise InputError(
                f"the column '{column.name}' holds no times that can be read. Write them as plain "
                "numbers or as in 2024-03-05 14:05:00.250, or remove the column."
            )


def as_intervals(
    roles: Roles,
    rows: DataRows,
    start_time: dt.time | None,
    stated_rate: float | None,
    given_rate: float | None,
) -> Recording:
    """Make the RR list. The file states one sampling rate, and the user gives the other."""
    if stated_rate and stated_rate <= _FASTEST_TACHOGRAM_HZ:
        raise InputError(f"its rows come at {stated_rate:g} Hz, so {rr_lists.RESAMPLED}")
    values = rows.values[0]
    unit_s = _interval_unit_s(roles.signal, given_rate or stated_rate)
    if roles.time and not _numbers_the_beats(roles.time, rows):
        is_time_of_day = roles.time.kind == "clock" and start_time is not None
        stamp_unit_s = stated_unit_s(roles.time)
        recording, times_s = stamped_beats(
            values,
            rows.stamps,
            rows.place,
            unit_s,
            stamp_unit_s,
            elapsed=not is_time_of_day,
            outliers=rows.values[-2] == 1 if roles.outliers else None,
        )
        if start_time and roles.clock:
            # So far this is the time of day of the first row, which may lie after time 0.
            start_time = clock_at(seconds_since_midnight(start_time) - times_s[0])
    else:
        recording = rr_lists.from_intervals(values, rows.place, unit_s)
        assert recording.rr_ms is not None
        times_s = np.concatenate([[0.0], np.cumsum(recording.rr_ms)]) / 1000
    return replace(
        recording,
        channel=roles.signal.name,
        start_time=start_time,
        markers=tuple(rows.markers(times_s[rows.label_rows], recording.duration)),
        notes=rows.notes + recording.notes,
    )


def stated_unit_s(column: Column) -> float | None:
    """Return the seconds in a unit of the column, if its title or its form says so."""
    if column.kind == "clock":
        return 1.0
    return time_unit_s(f"{column.name} {column.unit}")


def _interval_unit_s(column: Column, rate: float | None) -> float | None:
    if "samples" not in plain_words(f"{column.name} {column.unit}").split():
        return stated_unit_s(column)
    if not rate:
        raise InputError("its intervals count samples. Give their rate as sampling_rate.")
    return 1 / rate


def _numbers_the_beats(time: Column, rows: DataRows) -> bool:
    """A column that rises by one, and is not titled as time, holds no time stamps."""
    if time.kind == "clock" or is_time(time.name):
        return False
    return bool(np.mean(np.diff(rows.stamps) == 1) > 0.8)
