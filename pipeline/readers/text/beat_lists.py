"""Tables of text whose rows are beats: intervals, the times of R peaks, or both."""

import datetime as dt
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.readers import beat_times, intervals
from pipeline.readers.channels import is_beat_times, is_ecg, is_intervals, plain
from pipeline.readers.recording import Recording
from pipeline.readers.source import Source
from pipeline.readers.spelling import clock_at, seconds_of
from pipeline.readers.stamped_beats import find_units, is_even, stamped_beats
from pipeline.readers.text.body import Body, read_body
from pipeline.readers.text.layout import Column, Layout
from pipeline.readers.text.names import is_time, time_unit_s
from pipeline.readers.text.roles import Roles, is_counter

_FASTEST_TACHOGRAM_HZ = 20


def times_column(columns: tuple[Column, ...], channel: str | None) -> Column | None:
    """The column with the times of the beats, in a table that has no ECG and no intervals."""
    numeric = [c for c in columns if c.kind == "number" and not is_counter(c)]
    rising = [c for c in numeric if beat_times.look_like_times(c.values)]
    others = [c for c in numeric if c not in rising]
    if channel is not None and plain(channel) != intervals.CHANNEL:
        return next((c for c in rising if plain(c.name) == plain(channel)), None)
    if any(is_ecg(c.name) or is_intervals(c.name) for c in others):
        return None
    rising = [c for c in rising if not others or is_beat_times(c.name)]
    return max(rising, key=lambda c: (bool(_unit_s(c)), -np.ptp(c.values)), default=None)


def read_times(file: Source, layout: Layout, column: Column, rate: float | None) -> Recording:
    body = read_body(file.blocks(), layout, [column], None, evenly=False, skip=layout.start)
    recording = beat_times.beats_at(body.values[0], body.place, _unit_s(column), rate)
    return replace(recording, channel=column.name, notes=body.notes + recording.notes)


def are_intervals(roles: Roles, body: Body, rate: float | None) -> bool:
    """Untitled values are, if the time stamps bear that out or, without any, by their look."""
    if roles.named_intervals:
        return True
    if rate or is_ecg(roles.signal.name):
        return False
    values = body.values[0]
    if not (time := _stamps_column(roles, body)):
        return not roles.time and intervals.look_like_intervals(values)
    if np.mean(values[:20_000] <= 0) > 0.1 or is_even(body.values[-1]):
        return False
    return find_units(values, body.values[-1], None, _unit_s(time)) is not None


def refuse_unread_stamps(columns: tuple[Column, ...]) -> None:
    """Without them, the beats would lose their clock and their gaps."""
    for column in columns:
        if column.kind == "text" and is_time(column.name) and "".join(column.sample)[:1].isdigit():
            raise InputError(
                f"the column '{column.name}' holds no times that can be read. Write them as plain "
                "numbers or as in 2024-03-05 14:05:00.250, or remove the column."
            )


def as_intervals(
    roles: Roles, body: Body, start: dt.time | None, stated: float | None, given: float | None
) -> Recording:
    """`stated` and `given` are sampling rates, of the file and of the user."""
    if stated and stated <= _FASTEST_TACHOGRAM_HZ:
        raise InputError(f"its rows come at {stated:g} Hz, so {intervals.RESAMPLED}")
    values, unit_s = body.values[0], _unit_s(roles.signal)
    if "samples" in plain(f"{roles.signal.name} {roles.signal.unit}").split():
        if not (rate := given or stated):
            raise InputError("its intervals count samples. Give their rate as sampling_rate.")
        unit_s = 1 / rate
    if time := _stamps_column(roles, body):
        units, elapsed = (unit_s, _unit_s(time)), not (time.kind == "clock" and start)
        recording, times = stamped_beats(values, body.values[-1], body.place, *units, elapsed)
        if start and roles.clock:  # It is the time of day of the first row.
            start = clock_at(seconds_of(start) - times[0])
    else:
        recording = intervals.bare_list(values, body.place, unit_s)
        assert recording.rr_ms is not None
        times = np.concatenate([[0.0], np.cumsum(recording.rr_ms)]) / 1000
    return replace(
        recording,
        channel=roles.signal.name,
        start_time=start,
        markers=tuple(body.markers(times[body.label_rows], recording.duration)),
        notes=body.notes + recording.notes,
    )


def _unit_s(column: Column) -> float | None:
    return 1.0 if column.kind == "clock" else time_unit_s(f"{column.name} {column.unit}")


def _stamps_column(roles: Roles, body: Body) -> Column | None:
    """A column that rises by one, and is not titled as time, numbers the beats."""
    time = roles.time
    if time and time.kind != "clock" and not is_time(time.name):
        return None if np.mean(np.diff(body.values[-1]) == 1) > 0.8 else time
    return time
