"""Empatica's IBI.csv, with the tags and the accelerometer that lie beside it.

Line 1 of each of the device's files is the session's start in Unix time, or in some data sets as a
date and time. In IBI.csv, each later row is a beat's time since that start, and the interval that
the beat ends. The files of signals have their sampling rate in line 2.
"""

import datetime as dt
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.readers.failures import naming
from pipeline.readers.input_file import InputFile
from pipeline.readers.recording import Marker, Recording, Track, notes_on_markers_outside
from pipeline.readers.sidecars import beside, header_lines, is_file
from pipeline.readers.spelling import clock_at, parse_number
from pipeline.readers.stamped_beats import stamped_beats
from pipeline.readers.text.data_rows import DataRows, read_rows
from pipeline.readers.text.table_layout import Layout, columns_of, find_separator, split_cells

_DATE = r"\d{1,4}[-./]\d\d?[-./]\d{1,4}[ T]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M|Z|\+\d\d:\d\d)?"
_START = rf"(?P<start>1\d{{9}}|{_DATE})(?:[.,]\d+)?"
_IBI_HEADER = re.compile(rf"{_START}\W+IBI", re.IGNORECASE)
_SIGNAL_HEADER = re.compile(
    rf"{_START}(\W+(?P=start)([.,]\d+)?)*\n(?P<rate>1|4|32|64)([.,]0+\b|(\W+(?P=rate))*$)"
)
_LATEST_TAG_S = 3600
"""A tag that lies further than this after the last beat is of another session."""


def recognises(file: InputFile) -> bool:
    return bool(_ibi_header(file) or _signal_header(file))


def sidecars(path: Path) -> list[Path]:
    return [beside(path, "tags.csv"), beside(path, "ACC.csv")]


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    header = _ibi_header(file)
    if header is None:
        raise InputError("it is a signal of an Empatica, which has no ECG. Give its IBI.csv.")
    unquoted = (line.replace('"', "") for line in file.lines)
    header_line = next(at for at, line in enumerate(unquoted) if header["start"] in line)
    rows = _read_table(file, header_line + 1, ["time", "IBI"], evenly=False)
    times_s, rr_s = rows.values
    without_time = np.flatnonzero(np.isnan(times_s))
    if len(without_time):
        place = rows.place(int(without_time[0]))
        raise InputError(f"{place} has no time. Correct or remove the line.")
    recording, _ = stamped_beats(rr_s, times_s, rows.place, unit_s=1.0, stamp_unit_s=1.0)
    recording = replace(recording, channel="IBI", notes=rows.notes + recording.notes)

    start_s = _unix_time_s(header["start"])
    if start_s is None:
        note = (
            "Its tags and accelerometer are not read, since the date in its first row is unclear. "
            "Write it as in 2024-03-05 14:05:00."
        )
        return replace(recording, notes=(*recording.notes, note))
    notes = [
        f"It began at {clock_at(start_s):%H:%M:%S} UTC. For a protocol in times of day, give the "
        "local time as start_time."
    ]
    tags, motion = sidecars(file.path)
    markers = _read_tags(tags, start_s, recording.duration, notes) if is_file(tags) else ()
    return replace(
        recording,
        markers=markers,
        motion=_read_motion(InputFile(motion), start_s) if is_file(motion) else None,
        notes=(*recording.notes, *notes),
    )


def _unix_time_s(text: str) -> float | None:
    """Read Unix time, or a date that starts with its year and has seconds. It is in UTC."""
    if text.count(":") < 2:
        return parse_number(text)
    try:
        moment = dt.datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp()


def _ibi_header(file: InputFile) -> re.Match[str] | None:
    for line in file.top[:3]:
        if header := _IBI_HEADER.fullmatch(line):
            return header
    return None


def _signal_header(file: InputFile) -> re.Match[str] | None:
    return _SIGNAL_HEADER.match("\n".join(file.top[:2]))


def _read_table(file: InputFile, start: int, titles: list[str], evenly: bool) -> DataRows:
    separator = find_separator(file.lines[start:])
    cells = [split_cells(line, separator) for line in file.lines[start:]]
    layout = Layout(separator, start, columns_of(cells, titles), len(titles))
    return read_rows(file.blocks(), layout, layout.columns, evenly=evenly, skip=start)


def _read_tags(
    path: Path, start_s: float, duration_s: float, notes: list[str]
) -> tuple[Marker, ...]:
    """Each tag is a press of the device's button. Tags that are left out are added to `notes`."""
    cells = [cell for line in header_lines(path) if (cell := line.strip(' \t",;'))]
    times_s = []
    outside = []
    for cell in cells:
        stamp_s = _unix_time_s(cell)
        if stamp_s and 0 <= stamp_s - start_s < duration_s + _LATEST_TAG_S:
            times_s.append(stamp_s - start_s)
        elif stamp_s:
            outside.append(Marker(stamp_s - start_s, "tag"))
    notes += notes_on_markers_outside(outside, duration_s)
    unread = len(cells) - len(times_s) - len(outside)
    if unread:
        notes.append(
            f"{path.name} holds no time in {unread} of its {len(cells)} lines. Those are left out."
        )
    numbered = enumerate(sorted(times_s), 1)
    return tuple(Marker(round(time_s, 3), f"tag {number}") for number, time_s in numbered)


def _read_motion(file: InputFile, start_s: float) -> Track | None:
    header = _signal_header(file)
    if header is None or _unix_time_s(header["start"]) != start_s:
        return None  # The file is of another session.
    with naming(file.path.name):
        rows = _read_table(file, 2, ["x", "y", "z"], evenly=True)
    return Track.of(np.column_stack(rows.values), float(header["rate"]))
