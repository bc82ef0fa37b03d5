"""Garmin's FIT files, from a watch that logs the intervals between beats."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.readers import intervals
from pipeline.readers.failures import damaged, import_extra
from pipeline.readers.recording import Marker, Recording
from pipeline.readers.source import Source
from pipeline.readers.stamped_beats import with_gaps

ENDINGS = (".fit",)
_LOST_S = 4.0
"""A watch writes intervals up to a few seconds after they end."""


@dataclass
class _Activity:
    """Intervals have no time of their own, but none is written long after its end."""

    start: dt.datetime | None = None
    now_s: float = 0.0
    beating_s: float = 0.0
    rr_s: list[float] = field(default_factory=list)
    gaps: list[int] = field(default_factory=list)
    laps: list[dt.datetime] = field(default_factory=list)
    zone: dt.timedelta | None = None

    def take(self, name: str, values: dict[str, Any]) -> None:
        stamp = values.get("timestamp")
        if name == "hrv":
            self._add([float(value) for value in np.ravel(values.get("time", ())) if value])
        elif not isinstance(stamp, dt.datetime):
            return
        elif name == "record" or (name == "event" and values.get("event") == "timer"):
            self.start = self.start or stamp
            self.now_s = (stamp - self.start).total_seconds()
        elif name == "lap" and isinstance(values.get("start_time"), dt.datetime):
            self.laps.append(values["start_time"])
        elif name == "activity" and isinstance(values.get("local_timestamp"), dt.datetime):
            self.zone = values["local_timestamp"].replace(tzinfo=dt.UTC) - stamp

    def _add(self, rr_s: list[float]) -> None:
        if rr_s and (lost_s := self.now_s - self.beating_s - sum(rr_s)) > _LOST_S:
            self.gaps.append(len(self.rr_s))
            rr_s = [lost_s, *rr_s]
        self.rr_s += rr_s
        self.beating_s += sum(rr_s)


def recognises(file: Source) -> bool:
    return file.head[8:12] == b".FIT" and file.head[0] in (12, 14)


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """Time 0 is the start of the timer. Pauses and lost contact are gaps, and laps are markers."""
    activity = _Activity()
    with damaged(f"the file ({file.path.stat().st_size:,} bytes)"):
        for name, values in _messages(file):
            activity.take(name, values)
    if not activity.rr_s:
        raise InputError(
            "it holds no intervals between beats. On the watch, turn on 'Log HRV', and record "
            "with a chest strap."
        )
    late = activity.gaps[:1] == [0]
    rr_ms = np.round(1000 * np.array(activity.rr_s), 6)
    recording = Recording(
        intervals.FORMAT, "hrv", rr_ms=rr_ms[late:], first_beat_s=late * activity.rr_s[0]
    )
    recording = with_gaps(recording, np.array(activity.gaps[late:], int) - late)
    if (start := activity.start) is None:
        return recording
    laps = enumerate(activity.laps if len(activity.laps) > 1 else (), 1)
    return replace(
        recording,
        start_time=None if activity.zone is None else (start + activity.zone).time(),
        markers=tuple(Marker((at - start).total_seconds(), f"lap {n}") for n, at in laps),
    )


def _messages(file: Source) -> Iterator[tuple[str, dict[str, Any]]]:
    fitdecode = import_extra("fitdecode")
    checks = {
        "check_crc": fitdecode.CrcCheck.RAISE,
        "error_handling": fitdecode.ErrorHandling.IGNORE,
    }
    with file.path.open("rb") as stream, fitdecode.FitReader(stream, **checks) as frames:
        for frame in frames:
            if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                yield frame.name, {part.name: part.value for part in frame.fields}
