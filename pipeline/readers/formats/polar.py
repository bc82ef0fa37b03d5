"""Polar's .hrm files, as ProTrainer writes them.

The section `[HRData]` holds the intervals in ms, and `[IntTimes]` the ends of laps, which become
markers.
"""

import re
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.readers import rr_lists
from pipeline.readers.input_file import InputFile
from pipeline.readers.recording import Marker, Recording
from pipeline.readers.sidecars import NumberedLines, as_keys, read_sections
from pipeline.readers.spelling import parse_clock, parse_number

_RR_MODE = "238"
"""This value of `Interval` means RR intervals. Any other means heart rates, so many s apart."""
_DURATION = re.compile(r"(\d{1,3}):(\d\d):(\d\d(?:\.\d+)?)")


def recognises(file: InputFile) -> bool:
    return "[Params]" in file.top[:3]


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    sections = read_sections(file.path)
    params = {key: value.strip(' \t",;') for key, value in as_keys(sections["params"]).items()}
    if params.get("interval") != _RR_MODE:
        raise InputError(
            f"it holds heart rates, not the intervals between beats (its Interval is not "
            f"{_RR_MODE}). Set the watch to record R-R data."
        )
    recording = _read_intervals(sections["hrdata"])
    notes = recording.notes
    length_s = _parse_duration_s(params.get("length", ""))
    if length_s and abs(length_s - recording.duration) > 5 + 0.01 * length_s:
        notes += (
            f"Its header says {length_s:.0f} s, but the intervals last {recording.duration:.0f} s, "
            "so beats may be missing and later ones early.",
        )
    delay_ms = parse_number(params.get("startdelay", "")) or 0
    return replace(
        recording,
        first_beat_s=max(delay_ms, 0) / 1000,
        start_time=parse_clock(params.get("starttime", "")),
        markers=_laps(sections["inttimes"], sections["intnotes"]),
        notes=notes,
    )


def _read_intervals(lines: NumberedLines) -> Recording:
    cure = "Correct it, or export the file again."
    if not lines:
        raise InputError(f"[HRData] holds no interval. {cure}")
    values = []
    for number, line in lines:
        first_cell = re.split(r"[\s;,]", line)[0].strip('"')
        value = parse_number(first_cell)
        if value is None:
            raise InputError(f"line {number} holds no interval. {cure}")
        values.append(value)
    rr_ms = np.trim_zeros(np.array(values), "b")
    return rr_lists.from_intervals(rr_ms, lambda at: f"line {lines[at][0]}", unit_s=1e-3)


def _laps(lap_lines: NumberedLines, note_lines: NumberedLines) -> tuple[Marker, ...]:
    """A lap takes several lines, of which the first opens with its time. A note may name it."""
    names = {}
    for _, line in note_lines:
        lap, _, name = line.strip('",;').partition("\t")
        names[lap] = name.strip()
    markers: list[Marker] = []
    for _, line in lap_lines:
        time_s = _parse_duration_s(line.lstrip('"'))
        if time_s:
            lap = str(len(markers) + 1)
            markers.append(Marker(time_s, names.get(lap) or f"lap {lap}"))
    return tuple(markers)


def _parse_duration_s(text: str) -> float | None:
    if found := _DURATION.match(text):
        return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3])
    return None
