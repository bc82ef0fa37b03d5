"""Empatica's IBI.csv, with the tags and the accelerometer that lie beside it."""

import datetime as dt
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.readers.failures import naming
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.source import Source, beside, header_lines, is_file
from pipeline.readers.spelling import parse_number
from pipeline.readers.stamped_beats import stamped_beats
from pipeline.readers.text.body import read_body
from pipeline.readers.text.cells import find_separator, split
from pipeline.readers.text.layout import Layout, columns_of

_START = r"(1\d{9})(?:[.,]\d+)?"
_IBI = re.compile(rf"{_START}\W+IBI", re.IGNORECASE)
_SIGNAL = re.compile(rf"{_START}(\W+\1([.,]\d+)?)*\n(1|4|32|64)[.,]0+\b")
_NEAR_S = 3600


def recognises(file: Source) -> bool:
    """Line 1 is the start in Unix time. The device's other files have their rate in line 2."""
    return any(map(_IBI.fullmatch, file.top[:3])) or bool(_SIGNAL.match("\n".join(file.top[:2])))


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """Each row is a beat's time since the start, and the interval that it ends."""
    starts = [found for line in file.top[:3] if (found := _IBI.fullmatch(line))]
    if not starts:
        raise InputError("it is a signal of an Empatica, which has no ECG. Give its IBI.csv.")
    origin = int(starts[0][1])
    above = next(at + 1 for at, line in enumerate(file.lines) if starts[0][1] in line)
    layout = _layout(file, above, ["time", "IBI"])
    body = read_body(file.blocks(), layout, layout.columns, None, evenly=False, skip=above)
    if len(empty := np.flatnonzero(np.isnan(body.values[0]))):
        raise InputError(f"{body.place(int(empty[0]))} has no time. Correct or remove the line.")
    recording, _ = stamped_beats(body.values[1], body.values[0], body.place, 1.0, 1.0)
    note = (
        f"It began at {dt.datetime.fromtimestamp(origin, dt.UTC):%H:%M:%S} UTC. For a protocol in "
        "times of day, give the local time as start_time."
    )
    tags, motion = (beside(file.path, name) for name in ("tags.csv", "ACC.csv"))
    return replace(
        recording,
        channel="IBI",
        markers=_tags(tags, origin, recording.duration) if is_file(tags) else (),
        motion=_motion(Source(motion), origin) if is_file(motion) else None,
        notes=(*body.notes, *recording.notes, note),
    )


def sidecars(path: Path) -> list[Path]:
    return list(filter(is_file, (beside(path, name) for name in ("tags.csv", "ACC.csv"))))


def _layout(file: Source, above: int, titles: list[str]) -> Layout:
    separator = find_separator(file.lines[above:])
    rows = [split(line, separator) for line in file.lines[above:]]
    return Layout(separator, above, columns_of(rows, titles), len(titles))


def _tags(path: Path, origin: int, duration_s: float) -> tuple[Marker, ...]:
    """Presses of the button. Those of another session are passed over."""
    stamps = (parse_number(line.strip(' \t",;')) for line in header_lines(path))
    times = sorted(t - origin for t in stamps if t and 0 <= t - origin < duration_s + _NEAR_S)
    return tuple(Marker(round(time, 3), f"tag {number}") for number, time in enumerate(times, 1))


def _motion(file: Source, origin: int) -> Track | None:
    found = _SIGNAL.match("\n".join(file.top[:2]))
    if not found or int(found[1]) != origin:  # It is of another session.
        return None
    with naming(file.path.name):
        layout = _layout(file, 2, ["x", "y", "z"])
        body = read_body(file.blocks(), layout, layout.columns, None, evenly=True, skip=2)
    return Track.of(np.column_stack(body.values), float(found[4]))
