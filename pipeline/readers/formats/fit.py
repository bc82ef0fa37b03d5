"""Garmin's FIT files, from a watch that logs the intervals between beats.

Time 0 is the start of the watch's timer, and laps are markers. The intervals have no time stamps of
their own, but the messages around them do, and no interval is written long after its end. So where
the intervals fall behind those stamps, a pause or lost contact becomes a gap.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.readers.failures import damaged, import_extra
from pipeline.readers.input_file import InputFile
from pipeline.readers.recording import Marker, Recording
from pipeline.readers.rr_lists import RR_FORMAT, with_gaps

ENDINGS = (".fit",)
_SHORTEST_GAP_S = 4.0
"""A watch writes intervals up to a few seconds after they end, so a shorter lag is no gap."""


def recognises(file: InputFile) -> bool:
    return file.head[8:12] == b".FIT" and file.head[0] in (12, 14)


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    activity = _Activity()
    with damaged(f"the file ({file.path.stat().st_size:,} bytes)"):
        for name, values in _messages(file):
            activity.take(name, values)
    if not activity.rr_s:
        raise InputError(
            "it holds no intervals between beats. On the watch, turn on 'Log HRV', and record "
            "with a chest strap."
        )
    rr_ms = np.round(1000 * np.array(activity.rr_s), 6)
    gaps = np.array(activity.gaps, int)
    first_beat_s = 0.0
    if len(gaps) and gaps[0] == 0:
        # A gap before the first interval is the wait for the first beat.
        first_beat_s = activity.rr_s[0]
        rr_ms = rr_ms[1:]
        gaps = gaps[1:] - 1
    recording = with_gaps(Recording(RR_FORMAT, "hrv", rr_ms=rr_ms, first_beat_s=first_beat_s), gaps)
    if activity.start is None:
        return recording

    start_time = None
    if activity.utc_offset is not None:
        start_time = (activity.start + activity.utc_offset).time()
    markers = []
    # A single lap is the whole activity, and marks nothing.
    if len(activity.lap_starts) > 1:
        for number, lap_start in enumerate(activity.lap_starts, 1):
            markers.append(Marker((lap_start - activity.start).total_seconds(), f"lap {number}"))
    return replace(recording, start_time=start_time, markers=tuple(markers))


@dataclass
class _Activity:
    """What the messages have said so far."""

    start: dt.datetime | None = None
    timer_s: float = 0.0
    last_beat_s: float = 0.0
    rr_s: list[float] = field(default_factory=list)
    gaps: list[int] = field(default_factory=list)
    lap_starts: list[dt.datetime] = field(default_factory=list)
    utc_offset: dt.timedelta | None = None

    def take(self, name: str, values: dict[str, Any]) -> None:
        if name == "hrv":
            self._add([float(value) for value in np.ravel(values.get("time", ())) if value])
            return
        stamp = values.get("timestamp")
        if not isinstance(stamp, dt.datetime):
            return
        if name == "record" or (name == "event" and values.get("event") == "timer"):
            if self.start is None:
                self.start = stamp
            self.timer_s = (stamp - self.start).total_seconds()
        elif name == "lap" and isinstance(values.get("start_time"), dt.datetime):
            self.lap_starts.append(values["start_time"])
        elif name == "activity" and isinstance(values.get("local_timestamp"), dt.datetime):
            self.utc_offset = values["local_timestamp"].replace(tzinfo=dt.UTC) - stamp

    def _add(self, rr_s: list[float]) -> None:
        lost_s = self.timer_s - self.last_beat_s - sum(rr_s)
        if rr_s and lost_s > _SHORTEST_GAP_S:
            self.gaps.append(len(self.rr_s))
            rr_s = [lost_s, *rr_s]
        self.rr_s += rr_s
        self.last_beat_s += sum(rr_s)


def _messages(file: InputFile) -> Iterator[tuple[str, dict[str, Any]]]:
    fitdecode = import_extra("fitdecode")
    checks = {
        "check_crc": fitdecode.CrcCheck.RAISE,
        "error_handling": fitdecode.ErrorHandling.IGNORE,
    }
    with file.path.open("rb") as stream, fitdecode.FitReader(stream, **checks) as frames:
        for frame in frames:
            if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                yield frame.name, {part.name: part.value for part in frame.fields}
