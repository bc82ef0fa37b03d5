"""Read any table of text: an ECG with or without time stamps, or a list of beats.

Each step has a module beside this one:

1. `table_layout` finds the separator, the columns, and the line at which the data starts.
2. `preamble` reads the lines above the data, for the device and the sampling rate.
3. `column_roles` decides which column is the signal, the time, the accelerometer or the markers.
4. `data_rows` reads those columns, and no others.
5. If the rows are beats, `beat_rows` makes an RR list of them. If they are the samples of an ECG,
   this module lays them on a clock by their time stamps, their counter or the sampling rate.
"""

import csv
import datetime as dt
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.arrays import Floats
from pipeline.ecg.finder import as_samples, beats_of_signal, explain_no_heartbeat
from pipeline.errors import InputError
from pipeline.readers import rr_lists
from pipeline.readers.channels import is_ecg
from pipeline.readers.failures import place_in_list
from pipeline.readers.input_file import InputFile
from pipeline.readers.limits import settle_rate
from pipeline.readers.placement import Placement
from pipeline.readers.recording import Marker, Recording, Track, without_other_sessions
from pipeline.readers.sidecars import header_lines
from pipeline.readers.spelling import DAY_S, parse_clock, parse_number, time_unit_s
from pipeline.readers.text import beat_rows, heart_rates
from pipeline.readers.text.column_roles import Roles, assign_roles
from pipeline.readers.text.data_rows import DataRows, read_rows
from pipeline.readers.text.preamble import Preamble, has_decimal_comma, read_preamble
from pipeline.readers.text.table_layout import Column, Layout, find_layout
from pipeline.readers.time_stamps import Timeline, follow_counter, follow_stamps, typical_step

_STAMP_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
# The rates span a factor of a thousand, so exactly one unit of the stamps gives a rate in between.
_LOWEST_RATE_HZ, _HIGHEST_RATE_HZ = 5.0, 5000.0
# These are the years 1989 and 2096 in Unix time.
_EARLIEST_UNIX_S, _LATEST_UNIX_S = 6e8, 4e9
# Rows that lie so far apart may be beats, or the samples of a slow signal.
_SHORTEST_SLOW_STEP_S, _LONGEST_SLOW_STEP_S = 0.2, 2.5


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    """Find the layout from the first lines, and then read the columns that are needed."""
    values = _values_on_one_line(file.lines)
    if values is not None:
        if rr_lists.look_like_beat_times(values):
            return rr_lists.from_beat_times(values, place_in_list, None, sampling_rate)
        if not sampling_rate and rr_lists.look_like_intervals(values):
            return replace(rr_lists.from_intervals(values, place_in_list), channel="1")

    layout = find_layout(file.lines, has_decimal_comma(file.lines))
    preamble = read_preamble(file.lines[: layout.start])
    if preamble.titles is not None:
        return read_columns(file, layout, preamble, channel, sampling_rate)
    heart_rates.refuse_heart_rates_alone(layout.columns)
    if column := beat_rows.beat_times_column(layout.columns, channel):
        recording = beat_rows.read_beat_times(file, layout, column, sampling_rate or preamble.rate)
    else:
        recording = read_columns(file, layout, preamble, channel, sampling_rate)
    return replace(recording, notes=layout.notes + recording.notes)


def read_columns(
    file: InputFile,
    layout: Layout,
    preamble: Preamble,
    channel: str | None,
    sampling_rate: float | None,
) -> Recording:
    """Read the recording in a file whose `layout` and `preamble` are known."""
    if preamble.titles is not None:
        layout = _with_titles(layout, preamble.titles, preamble.format)
    roles = assign_roles(layout.columns, preamble, channel)
    heart_rates.refuse_as_signal(roles.signal)
    if preamble.rate and not roles.time and not roles.named_intervals:
        settle_rate(preamble.rate, sampling_rate)  # This refuses a wrong rate before a long read.
    rows = _read_needed_columns(file, layout, roles)
    start_time = parse_clock(roles.clock.sample[0]) if roles.clock else preamble.start_time
    if beat_rows.are_intervals(roles, rows, preamble.rate or sampling_rate):
        if not roles.time:
            beat_rows.refuse_unreadable_stamps(layout.columns)
        return beat_rows.as_intervals(roles, rows, start_time, preamble.rate, sampling_rate)
    return _as_ecg(file.path, roles, rows, preamble, start_time, sampling_rate)


def sidecars(path: Path) -> list[Path]:
    """Movesense writes its markers to `…events.csv`, beside `…ecg.csv`."""
    if found := re.fullmatch(r"(.*)ecg(\.csv)", path.name, re.IGNORECASE):
        for word in ("events", "Events"):
            events = path.with_name(f"{found[1]}{word}{found[2]}")
            if events.is_file():
                return [events]
    return []


def _values_on_one_line(lines: list[str]) -> Floats | None:
    """Return the numbers of a file that lists ten or more of them on its only line."""
    filled = [line.strip(" \t,;[]") for line in lines if line.strip()]
    if len(filled) != 1:
        return None
    line = filled[0]
    separator = next((mark for mark in (";", "\t", ", ", " ") if mark in line), ",")
    values = np.array([parse_number(cell) for cell in line.split(separator)], float)
    if len(values) < 10 or np.isnan(values).any():
        return None
    return values


def _with_titles(layout: Layout, titles: tuple[str | None, ...], format_name: str) -> Layout:
    if not layout.needed <= len(titles) <= len(layout.columns):
        raise InputError(
            f"line {layout.start + 1} has {layout.needed} columns, but {len(titles)} are "
            f"described. Export the {format_name} recording again."
        )
    columns = []
    for at, column in enumerate(layout.columns):
        title = titles[at] if at < len(titles) else None
        columns.append(replace(column, title=title, unit=""))
    return replace(layout, columns=tuple(columns))


def _read_needed_columns(file: InputFile, layout: Layout, roles: Roles) -> DataRows:
    """Read the signal, the accelerometer's axes, the outliers, and last the time or the counter."""
    timing = roles.time or roles.counter
    wanted = [roles.signal, *roles.motion]
    if roles.outliers:
        wanted.append(roles.outliers)
    if timing:
        wanted.append(timing)
    rows = read_rows(
        file.blocks(),
        layout,
        wanted,
        evenly=not timing and not roles.named_intervals,
        label_at=roles.label.at if roles.label else None,
        skip=layout.start,
    )
    if timing:
        stamps = _filled_forward(rows.stamps)
        if timing.kind == "clock":
            stamps = _past_midnight(stamps)
        rows = replace(rows, values=[*rows.values[:-1], stamps])
    if np.isnan(rows.values[0]).all():
        raise InputError(
            f"its column '{roles.signal.name}' holds no values. Give the file with the samples, "
            "or name another channel."
        )
    return rows


def _filled_forward(stamps: Floats) -> Floats:
    """Give rows without a stamp the one before them, as logs stamp a packet's first row only."""
    is_missing = np.isnan(stamps)
    if not is_missing.any():
        return stamps
    if is_missing.all():
        raise InputError("its time column is empty. Remove it, and give sampling_rate.")
    first_stamped = is_missing.argmin()
    stamped_rows = np.where(is_missing, first_stamped, np.arange(len(stamps)))
    return stamps[np.maximum.accumulate(stamped_rows)]


def _past_midnight(seconds: Floats) -> Floats:
    """Count times of day on where they start again from 0."""
    if seconds[0] >= DAY_S:
        return seconds
    steps = np.diff(seconds, prepend=seconds[:1])
    is_new_day = (steps < -DAY_S / 2) & (seconds < DAY_S)
    return seconds + DAY_S * np.cumsum(is_new_day)


def _as_ecg(
    path: Path,
    roles: Roles,
    rows: DataRows,
    preamble: Preamble,
    start_time: dt.time | None,
    given_rate: float | None,
) -> Recording:
    values = rows.values[0]
    notes = rows.notes
    is_a_guess = not preamble.rate and not is_ecg(roles.signal.name)
    if is_a_guess and not roles.time:
        notes += rr_lists.check_untitled_ecg(values, given_rate)
    timeline, stamp_unit_s = _find_timeline(roles, rows, preamble, given_rate)
    placement = timeline.placement
    ecg = placement.track(Track.of(values, placement.rate))
    if is_a_guess and roles.time and not given_rate and preamble.format == "text":
        _check_guessed_unit(roles.time, rows.stamps, stamp_unit_s, ecg)
    markers = rows.markers(placement.time_of(rows.label_rows), ecg.duration)
    if preamble.format == "Movesense":
        events = _movesense_markers(path, timeline.origin)
        near, event_notes = without_other_sessions(events, ecg.duration)
        markers += near
        notes += event_notes
    axes = rows.values[1 : 1 + len(roles.motion)]
    return Recording(
        preamble.format,
        roles.signal.name,
        ecg,
        _motion(axes, placement) if axes else None,
        start_time=start_time,
        markers=tuple(markers),
        notes=notes + timeline.notes,
    )


def _find_timeline(
    roles: Roles, rows: DataRows, preamble: Preamble, given_rate: float | None
) -> tuple[Timeline, float]:
    """Return the timeline, and the seconds in one unit of the time stamps."""
    if roles.time:
        unit_s = _stamp_unit_s(roles.time, rows.stamps, preamble.rate or given_rate)
        if unit_s is not None:
            origin = rows.stamps[0]
            timeline = follow_stamps((rows.stamps - origin) * unit_s, preamble.rate, rows.place)
            settle_rate(timeline.placement.rate, given_rate)
            return replace(timeline, origin=timeline.origin + origin * unit_s), unit_s
        if not preamble.rate and not given_rate:
            raise InputError(
                f"the column '{roles.time.name}' counts in ones, which may be milliseconds or "
                "samples. Give sampling_rate, or write the unit in its title, as in 'time (ms)'."
            )
    rate = settle_rate(preamble.rate, given_rate)
    if roles.time or roles.counter:
        return follow_counter(rows.stamps, rate, preamble.counter_modulus), 1.0
    one_run = Placement(rate, bounds=np.array([0, len(rows.values[0])]), onsets=np.zeros(1))
    return Timeline(one_run, origin=0.0), 1.0


def _stamp_unit_s(column: Column, stamps: Floats, rate: float | None) -> float | None:
    """Return the seconds in one unit of the stamps, or None if they may just number the samples."""
    if column.kind == "clock":
        return 1.0
    if stated_s := time_unit_s(column.unit) or time_unit_s(column.name):
        return stated_s
    if len(stamps) < 2:
        return 1.0
    step = typical_step(stamps)
    if step <= 0:
        return 1.0
    if rate:
        for unit_s in _STAMP_UNITS_S:
            if abs(step * unit_s * rate - 1) < 0.05:
                return unit_s
    fitting = [u for u in _STAMP_UNITS_S if _LOWEST_RATE_HZ < 1 / (step * u) <= _HIGHEST_RATE_HZ]
    if step == 1:
        # Stamps that rise by one are surely time only if they are as large as Unix time is.
        for unit_s in _STAMP_UNITS_S:
            if _EARLIEST_UNIX_S < stamps[0] * unit_s < _LATEST_UNIX_S:
                return unit_s
        return None
    if not fitting:
        raise InputError(
            f"the unit of the time column '{column.name}' is not clear. "
            "Write it in the title, as in 'time (s)' or 'time (ms)'."
        )
    return fitting[0]


def _check_guessed_unit(column: Column, stamps: Floats, unit_s: float, ecg: Track) -> None:
    """Stamps that would suit beats or a slow signal as seconds are ms only if a heart beats."""
    if beat_rows.stated_unit_s(column) or unit_s == 1:
        return
    if not _SHORTEST_SLOW_STEP_S <= typical_step(stamps) <= _LONGEST_SLOW_STEP_S:
        return
    samples = next(ecg.chunks())
    beats = beats_of_signal([as_samples(samples)], ecg.rate)
    if explain_no_heartbeat(beats, len(samples) / ecg.rate):
        raise InputError(
            f"the column '{column.name}' has no unit. In seconds, its rows are too far apart for "
            f"an ECG; in ms they give {ecg.rate:.0f} Hz, but no heartbeat. If it is an ECG, give "
            "sampling_rate. If the rows are beats, title the intervals 'RR'."
        )


def _motion(axes: list[Floats], placement: Placement) -> Track:
    """A slower accelerometer fills only some rows. Each of its values holds for up to a second."""
    values = np.column_stack(axes)
    is_missing = np.isnan(values[:, 0])
    if is_missing.any():
        rows = np.arange(len(values))
        last_filled = np.maximum.accumulate(np.where(is_missing, 0, rows))
        is_recent = rows - last_filled <= placement.rate
        values = np.where(is_recent[:, None], values[last_filled], np.nan)
    return placement.track(Track.of(values, placement.rate))


def _movesense_markers(path: Path, origin_s: float) -> list[Marker]:
    """Read the rows of `Timestamp,Type,Content`."""
    markers = []
    for file in sidecars(path):
        lines = header_lines(file)
        separator = max(",;\t", key="".join(lines).count)
        for line in lines:
            cells = next(csv.reader([line[:1000]], delimiter=separator), [])
            cells = [cell.strip() for cell in cells]
            stamp_s = parse_number(cells[0]) if len(cells) > 1 else None
            if stamp_s is not None:
                text = " ".join(cell for cell in cells[1:3] if cell)
                markers.append(Marker(float(stamp_s - origin_s), text))
    return markers
