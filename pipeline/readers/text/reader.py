"""One reader for every recording in text: an ECG with or without time stamps, or an RR list."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.errors import InputError
from pipeline.readers import intervals
from pipeline.readers.channels import is_ecg
from pipeline.readers.limits import settle_rate
from pipeline.readers.placement import Placement
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.spelling import clock_at, parse_clock, parse_number, seconds_of
from pipeline.readers.text.body import Body, read_body
from pipeline.readers.text.clocks import past_midnight
from pipeline.readers.text.events import event_markers, label_markers
from pipeline.readers.text.layout import Layout, find_layout
from pipeline.readers.text.lines import first_lines
from pipeline.readers.text.preamble import Facts, has_decimal_comma, read_preamble
from pipeline.readers.text.roles import Roles, assign_roles
from pipeline.readers.text.stamps import beat_stamps_s, stamp_unit_s
from pipeline.readers.timeline import Timeline, follow_counter, follow_stamps


def read(path: Path, channel: str | None, sampling_rate: float | None) -> Recording:
    """Find the layout from the first lines, and then read the columns that are needed."""
    lines = first_lines(path)
    if not sampling_rate and (row := _lone_row(lines)) is not None:
        rr_ms, notes = intervals.to_milliseconds(row, lambda at: f"value {at + 1}")
        return Recording(intervals.FORMAT, "1", rr_ms=rr_ms, notes=notes)
    layout = find_layout(lines, has_decimal_comma(lines))
    facts = read_preamble(lines[: layout.start])
    return read_columns(path, layout, facts, channel, sampling_rate)


def read_columns(
    path: Path, layout: Layout, facts: Facts, channel: str | None, sampling_rate: float | None
) -> Recording:
    """The recording in a file whose `layout` and `facts` are known."""
    if facts.titles is not None:
        layout = _retitled(layout, facts)
    roles = assign_roles(layout.columns, facts, channel)
    if facts.rate and not roles.time and not roles.named_intervals:
        settle_rate(facts.rate, sampling_rate)
    timing = roles.time or roles.counter
    wanted = [roles.signal, *roles.motion, *([timing] if timing else [])]
    label = roles.label.at if roles.label else None
    body = read_body(path, layout, wanted, label, evenly=not (timing or roles.named_intervals))
    if timing:
        body = _timed_rows(body, timing.kind == "clock")
    start = parse_clock(roles.clock.sample[0]) if roles.clock else facts.start_time
    empty = Recording(facts.format, roles.signal.name, start_time=start, notes=body.notes)
    values = body.values[0]
    if np.isnan(values).all():
        raise InputError(
            f"its column '{roles.signal.name}' holds no values. Give the file with the samples, "
            "or name another channel."
        )
    beats_s = beat_stamps_s(roles.time, body.values[-1], values) if roles.time else None
    if roles.named_intervals or _untitled_intervals(roles, values, beats_s, facts, sampling_rate):
        return _as_intervals(empty, body, beats_s)
    notes = body.notes
    if not (roles.time or facts.rate or is_ecg(roles.signal.name)):
        notes += intervals.weigh_as_ecg(values, sampling_rate)
    timeline = _timeline(roles, body, facts, sampling_rate)
    placement = timeline.placement
    ecg = placement.track(Track.of(values, placement.rate))
    duration = ecg.length / ecg.rate
    markers = _label_markers(body, placement.time_of(_label_rows(body)), duration)
    if facts.format == "Movesense":
        markers += event_markers(path, timeline.origin, duration)
    return replace(
        empty,
        ecg=ecg,
        motion=_motion(body.values[1 : 1 + len(roles.motion)], placement),
        markers=tuple(markers),
        notes=notes + timeline.notes,
    )


def _lone_row(lines: list[str]) -> Floats | None:
    """The intervals of a file that lists them all on one line."""
    if len(filled := [line.strip(" \t,;[]") for line in lines if line.strip()]) != 1:
        return None
    separator = next((mark for mark in (";", "\t", ", ", " ") if mark in filled[0]), ",")
    cells = filled[0].split(separator)
    values = np.array([parse_number(cell) for cell in cells], float)
    whole = len(values) > 9 and not np.isnan(values).any()
    return values if whole and intervals.look_like_intervals(values) else None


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


def _untitled_intervals(
    roles: Roles, values: Floats, beats_s: Floats | None, facts: Facts, given: float | None
) -> bool:
    if facts.rate or given or is_ecg(roles.signal.name) or (roles.time and beats_s is None):
        return False
    return intervals.look_like_intervals(values)


def _as_intervals(empty: Recording, body: Body, beats_s: Floats | None) -> Recording:
    rr_ms, notes = intervals.to_milliseconds(body.values[0], body.place, beats_s)
    start = empty.start_time
    if start and beats_s is not None:  # A stamp is taken when its interval ends.
        start = clock_at(seconds_of(start) - rr_ms[0] / 1000)
    elapsed = beats_s - beats_s[0] if beats_s is not None else None
    if elapsed is None:
        elapsed = np.concatenate([[0.0], np.cumsum(rr_ms)]) / 1000
    markers = _label_markers(body, elapsed[_label_rows(body)], float(rr_ms.sum()) / 1000)
    return replace(
        empty,
        format=intervals.FORMAT,
        rr_ms=rr_ms,
        start_time=start,
        markers=tuple(markers),
        notes=empty.notes + notes,
    )


def _timeline(roles: Roles, body: Body, facts: Facts, given: float | None) -> Timeline:
    stamps = body.values[-1]
    if roles.time:
        if unit_s := stamp_unit_s(roles.time, stamps, facts.rate or given):
            origin = stamps[0]
            timeline = follow_stamps((stamps - origin) * unit_s, facts.rate, body.place)
            settle_rate(timeline.placement.rate, given)
            return replace(timeline, origin=timeline.origin + origin * unit_s)
        if not (facts.rate or given):
            raise InputError(
                f"the column '{roles.time.name}' counts in ones, which may be milliseconds or "
                "samples. Give sampling_rate, or write the unit in its title, as in 'time (ms)'."
            )
    rate = settle_rate(facts.rate, given)
    if roles.time or roles.counter:
        return follow_counter(stamps, rate, facts.modulus)
    return Timeline(Placement(rate, np.array([0, len(stamps)]), np.zeros(1)), 0.0)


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


def _label_rows(body: Body) -> Ints:
    return np.array([row for row, _ in body.labels], np.int64)


def _label_markers(body: Body, times: Floats, end_s: float) -> list[Marker]:
    texts = [text for _, text in body.labels]
    return label_markers(list(zip(times.tolist(), texts, strict=True)), end_s)
