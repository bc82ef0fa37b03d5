"""The beats that VU-DAMS exports as text, from a recording of a VU-AMS.

A row gives a beat's time of day, its ms since the first beat (`ibi_cumulative`), and the interval
that it ends (`ibi`). After an artefact, that interval is empty. VU-DAMS fills a short artefact with
beats of its own, which have `I` in the column `interpolated`. They were not measured, so they
become a gap here. The columns `LabelCode1`, … give the label that a beat lies in.

If events were exported, each has a row of its own, with a negative code for "missing" as its `ibi`.
If they were not, the beat after each event is written twice.
"""

from dataclasses import replace

import numpy as np

from pipeline.arrays import Bools, Floats
from pipeline.errors import InputError
from pipeline.readers.input_file import InputFile
from pipeline.readers.recording import Marker, Recording, markers_from_labels
from pipeline.readers.spelling import (
    DAY_S,
    clock_at,
    parse_clock,
    parse_number,
    plain_words,
)
from pipeline.readers.stamped_beats import stamped_beats
from pipeline.readers.text.data_rows import DataRows, read_rows
from pipeline.readers.text.table_layout import Column, Layout, find_layout


def recognises(file: InputFile) -> bool:
    lines = (_letters(line) for line in file.top[:10])
    return any("rpeaktime" in line and "ibicumulative" in line for line in lines)


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    layout = find_layout(file.lines)
    columns = {_letters(column.name): column for column in layout.columns}
    for title in ("ibi_cumulative", "ibi"):
        if _letters(title) not in columns or columns[_letters(title)].kind != "number":
            raise InputError(f"it has no column '{title}' of numbers. Export the beats again.")
    labels = [column for title, column in columns.items() if title.startswith("labelcode")]
    wanted = [columns["ibicumulative"], columns["ibi"], *labels]
    rows = _read(file, layout, wanted, columns.get("interpolated"))
    stamps_ms, rr_ms, *codes = rows.values
    without_time = np.flatnonzero(np.isnan(stamps_ms))
    if len(without_time):
        place = rows.place(int(without_time[0]))
        raise InputError(f"{place} has no ibi_cumulative. Correct or remove the line.")

    is_event = rr_ms < 0
    is_repeat = np.append(False, (np.diff(stamps_ms) == 0) & ~is_event[:-1])
    is_interpolated = _is_interpolated(rows)
    kept = np.flatnonzero(~(is_event | is_repeat | is_interpolated))
    if len(kept) < 2:
        raise InputError("it holds no measured interval. Export the beats again.")
    recording, times_s = stamped_beats(
        rr_ms[kept], stamps_ms[kept], lambda at: rows.place(int(kept[at])), 1e-3, 1e-3
    )
    notes = rows.notes + recording.notes
    if is_interpolated.any():
        notes += (f"{is_interpolated.sum()} intervals that VU-DAMS interpolated are left out.",)
    markers = _label_markers([code[kept] for code in codes], times_s)
    recording = replace(recording, channel="ibi", markers=tuple(markers), notes=notes)

    clock = columns.get("rpeaktime")
    if clock is None or not _is_time_of_day(clock):
        note = "Its R-peak time holds no times of day, so its start and events are not read."
        return replace(recording, notes=(*notes, note))
    clock_rows = _read(file, layout, [clock], columns.get("eventmessage"))
    clock_s = clock_rows.values[0]
    if len(clock_s) != len(stamps_ms) or np.isnan(clock_s).any():
        raise InputError("not all its rows have an R-peak time. Export the beats again.")
    # An event's own ibi_cumulative counts from another zero, so its time of day is used.
    beats_before = np.maximum(np.searchsorted(kept, np.arange(len(clock_s))) - 1, 0)
    since_beat_s = (clock_s - clock_s[kept[beats_before]] + DAY_S / 2) % DAY_S - DAY_S / 2
    markers += _event_markers(clock_rows, is_event, times_s[beats_before] + since_beat_s)
    start_time = clock_at(round(float(clock_s[kept[0]] - times_s[0]), 3))
    return replace(recording, start_time=start_time, markers=tuple(markers))


def _letters(title: str) -> str:
    return plain_words(title).replace(" ", "")


def _read(file: InputFile, layout: Layout, wanted: list[Column], text: Column | None) -> DataRows:
    label_at = text.at if text else None
    return read_rows(
        file.blocks(), layout, wanted, evenly=False, label_at=label_at, skip=layout.start
    )


def _is_time_of_day(column: Column) -> bool:
    """A spreadsheet may have cut the times down to minutes and seconds, or hours and minutes."""
    if column.kind != "clock" or not column.sample:
        return False
    return column.sample[0].count(":") > 1 and parse_clock(column.sample[0]) is not None


def _is_interpolated(rows: DataRows) -> Bools:
    if not rows.labels:
        return np.zeros(len(rows.values[0]), bool)
    says_so = np.array([text.strip().upper() == "I" for _, text in rows.labels])
    last_change = np.searchsorted(rows.label_rows, np.arange(len(rows.values[0])), "right") - 1
    return np.asarray(says_so[last_change])


def _label_markers(codes: list[Floats], times_s: Floats) -> list[Marker]:
    """A label is named by its codes, of which it has one in each category."""
    if not codes:
        return []
    table = np.column_stack(codes)
    table[~(table >= 0)] = -1
    changes = np.flatnonzero(np.append(True, np.diff(table, axis=0).any(axis=1)))
    labels = []
    for row in changes:
        text = " ".join(f"{code:.0f}" for code in table[row] if code >= 0)
        labels.append((float(times_s[row]), text))
    return markers_from_labels(labels, float(times_s[-1]))


def _event_markers(rows: DataRows, is_event: Bools, times_s: Floats) -> list[Marker]:
    """An event is named by its message, or else by its number."""
    messages = dict(rows.labels)
    markers = []
    for number, row in enumerate(np.flatnonzero(is_event).tolist(), 1):
        text = messages.get(row, "").strip()
        if not text or (parse_number(text) or 0) < 0:
            text = f"event {number}"
        markers.append(Marker(round(float(times_s[row]), 3), text))
    return markers
