"""Polar's .hrm files, as ProTrainer writes them."""

import re
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.readers import intervals
from pipeline.readers.recording import Marker, Recording
from pipeline.readers.sections import Lines, as_keys, read_sections
from pipeline.readers.source import Source
from pipeline.readers.spelling import parse_clock, parse_number

_RR_MODE = "238"
"""As `Interval`. Any other value means heart rates, so many seconds apart."""
_TIME = re.compile(r"(\d{1,3}):(\d\d):(\d\d(?:\.\d+)?)")


def recognises(file: Source) -> bool:
    return "[Params]" in file.top[:3]


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """The ends of laps are markers."""
    sections = read_sections(file.path)
    params = {key: value.strip(' \t",;') for key, value in as_keys(sections["params"]).items()}
    if params.get("interval") != _RR_MODE:
        raise InputError(
            f"it holds heart rates, not the intervals between beats (its Interval is not "
            f"{_RR_MODE}). Set the watch to record R-R data."
        )
    rows = sections["hrdata"]
    cells = [parse_number(re.split(r"[\s;,]", line)[0].strip('"')) for _, line in rows]
    if None in cells or not cells:
        place = f"line {rows[cells.index(None)][0]}" if cells else "[HRData]"
        raise InputError(f"{place} holds no interval. Correct it, or export the file again.")
    values = np.trim_zeros(np.array(cells, float), "b")
    recording = intervals.bare_list(values, lambda at: f"line {rows[at][0]}", 1e-3)
    notes, length_s = recording.notes, _seconds(params.get("length", ""))
    if length_s and abs(length_s - recording.duration) > 5 + 0.01 * length_s:
        notes += (
            f"Its header says {length_s:.0f} s, but the intervals last {recording.duration:.0f} s, "
            "so beats may be missing and later ones early.",
        )
    return replace(
        recording,
        first_beat_s=max(parse_number(params.get("startdelay", "")) or 0, 0) / 1000,
        start_time=parse_clock(params.get("starttime", "")),
        markers=_laps(sections["inttimes"], sections["intnotes"]),
        notes=notes,
    )


def _seconds(text: str) -> float | None:
    found = _TIME.match(text)
    return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3]) if found else None


def _laps(laps: Lines, notes: Lines) -> tuple[Marker, ...]:
    texts = dict(line.strip('",;').partition("\t")[::2] for _, line in notes)
    times = filter(None, (_seconds(line.lstrip('"')) for _, line in laps))
    return tuple(
        Marker(time, texts.get(str(number), "").strip() or f"lap {number}")
        for number, time in enumerate(times, 1)
    )
