"""Any table of text: an ECG with or without time stamps, or a list of beats."""

from dataclasses import replace

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers import beat_times, intervals
from pipeline.readers.channels import is_ecg
from pipeline.readers.limits import settle_rate
from pipeline.readers.placement import Placement
from pipeline.readers.recording import Recording, Track
from pipeline.readers.source import Source
from pipeline.readers.spelling import parse_clock, parse_number
from pipeline.readers.text import beat_lists
from pipeline.readers.text.body import Body, read_body
from pipeline.readers.text.clocks import past_midnight
from pipeline.readers.text.events import event_markers
from pipeline.readers.text.events import sidecars as sidecars
from pipeline.readers.text.layout import Layout, find_layout
from pipeline.readers.text.preamble import Facts, has_decimal_comma, read_preamble
from pipeline.readers.text.roles import Roles, assign_roles
from pipeline.readers.text.stamps import check_guessed_unit, stamp_unit_s
from pipeline.readers.timeline import Timeline, follow_counter, follow_stamps


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """Find the layout from the first lines, and then read the columns that are needed."""
    if (row := _lone_row(file.lines)) is not None:
        if beat_times.look_like_times(row):
            return beat_times.beats_at(row, lambda at: f"value {at + 1}", None, sampling_rate)
        if not sampling_rate and intervals.look_like_intervals(row):
            return replace(intervals.bare_list(row, lambda at: f"value {at + 1}"), channel="1")
    layout = find_layout(file.lines, has_decimal_comma(file.lines))
    facts = read_preamble(file.lines[: layout.start])
    if facts.titles is None and (column := beat_lists.times_column(layout.columns, channel)):
        recording = beat_lists.read_times(file, layout, column, sampling_rate or facts.rate)
    else:
        recording = read_columns(file, layout, facts, channel, sampling_rate)
    return replace(recording, notes=layout.notes * (facts.titles is None) + recording.notes)


def read_columns(
    file: Source, layout: Layout, facts: Facts, channel: str | None, sampling_rate: float | None
) -> Recording:
    """The recording in a file whose `layout` and `facts` are known."""
    if facts.titles is not None:
        layout = _retitled(layout, facts)
    roles = assign_roles(layout.columns, facts, channel)
    if facts.rate and not roles.time and not roles.named_intervals:
        settle_rate(facts.rate, sampling_rate)
    timing = roles.time or roles.counter
    wanted = [roles.signal, *roles.motion, *([timing] if timing else [])]
    label, evenly = roles.label.at if roles.label else None, not (timing or roles.named_intervals)
    body = read_body(file.blocks(), layout, wanted, label, evenly=evenly, skip=layout.start)
    if timing:
        body = _timed_rows(body, timing.kind == "clock")
    start = parse_clock(roles.clock.sample[0]) if roles.clock else facts.start_time
    values, notes = body.values[0], body.notes
    if np.isnan(values).all():
        raise InputError(
            f"its column '{roles.signal.name}' holds no values. Give the file with the samples, "
            "or name another channel."
        )
    if beat_lists.are_intervals(roles, body, facts.rate or sampling_rate):
        if not roles.time:
            beat_lists.refuse_unread_stamps(layout.columns)
        return beat_lists.as_intervals(roles, body, start, facts.rate, sampling_rate)
    unnamed = not (facts.rate or is_ecg(roles.signal.name))
    if unnamed and not roles.time:
        notes += intervals.weigh_as_ecg(values, sampling_rate)
    timeline, unit_s = _timeline(roles, body, facts, sampling_rate)
    placement = timeline.placement
    ecg = placement.track(Track.of(values, placement.rate))
    if roles.time and unnamed and not sampling_rate and facts.format == "text":
        check_guessed_unit(roles.time, body.values[-1], unit_s, ecg)
    markers = body.markers(placement.time_of(body.label_rows), ecg.duration)
    if facts.format == "Movesense":
        markers += event_markers(file.path, timeline.origin, ecg.duration)
    return Recording(
        facts.format,
        roles.signal.name,
        ecg,
        _motion(body.values[1 : 1 + len(roles.motion)], placement),
        start_time=start,
        markers=tuple(markers),
        notes=notes + timeline.notes,
    )


def _lone_row(lines: list[str]) -> Floats | None:
    """The beats of a file that lists them all on one line."""
    if len(filled := [line.strip(" \t,;[]") for line in lines if line.strip()]) != 1:
        return None
    separator = next((mark for mark in (";", "\t", ", ", " ") if mark in filled[0]), ",")
    cells = filled[0].split(separator)
    values = np.array([parse_number(cell) for cell in cells], float)
    return values if len(values) > 9 and not np.isnan(values).any() else None


def _retitled(layout: Layout, facts: Facts) -> Layout:
    titles = facts.titles or ()
    if not layout.needed <= len(titles) <= len(layout.columns):
        raise InputError(
            f"line {layout.start + 1} has {layout.needed} columns, but {len(titles)} are "
            f"described. Export the {facts.format} recording again."
        )
    columns = [replace(column, title=None, unit="") for column in layout.columns]
    columns[: len(titles)] = [replace(c, title=t) for c, t in zip(columns, titles, strict=False)]
    return replace(layout, columns=tuple(columns))


def _timed_rows(body: Body, of_day: bool) -> Body:
    """Give rows without a stamp the one before them, as logs stamp a packet's first row only."""
    stamps = body.values[-1]
    if (missing := np.isnan(stamps)).any():
        if missing.all():
            raise InputError("its time column is empty. Remove it, and give sampling_rate.")
        known = np.where(missing, missing.argmin(), np.arange(len(stamps)))
        stamps = stamps[np.maximum.accumulate(known)]
    return replace(body, values=[*body.values[:-1], past_midnight(stamps) if of_day else stamps])


def _timeline(
    roles: Roles, body: Body, facts: Facts, given: float | None
) -> tuple[Timeline, float]:
    """Also the seconds in a unit of the time stamps."""
    stamps = body.values[-1]
    if roles.time:
        if unit_s := stamp_unit_s(roles.time, stamps, facts.rate or given):
            origin = stamps[0]
            timeline = follow_stamps((stamps - origin) * unit_s, facts.rate, body.place)
            settle_rate(timeline.placement.rate, given)
            return replace(timeline, origin=timeline.origin + origin * unit_s), unit_s
        if not (facts.rate or given):
            raise InputError(
                f"the column '{roles.time.name}' counts in ones, which may be milliseconds or "
                "samples. Give sampling_rate, or write the unit in its title, as in 'time (ms)'."
            )
    rate = settle_rate(facts.rate, given)
    if roles.time or roles.counter:
        return follow_counter(stamps, rate, facts.modulus), 1.0
    return Timeline(Placement(rate, np.array([0, len(stamps)]), np.zeros(1)), 0.0), 1.0


def _motion(axes: list[Floats], placement: Placement) -> Track | None:
    """A slower accelerometer fills only some rows; its values hold for up to a second."""
    if not axes:
        return None
    values = np.column_stack(axes)
    if (missing := np.isnan(values[:, 0])).any():
        rows = np.arange(len(values))
        held = np.maximum.accumulate(np.where(missing, 0, rows))
        values = np.where((rows - held <= placement.rate)[:, None], values[held], np.nan)
    return placement.track(Track.of(values, placement.rate))
