"""What every reader returns: a `Recording`, with its signals and its markers."""

import datetime as dt
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.errors import InputError, listing
from pipeline.readers.spelling import parse_number

_ROUNDING_S = 0.001
_OTHER_SESSION_S = 3600


@dataclass(frozen=True)
class Track:
    """Evenly spaced samples that are read only when asked for. Gaps are NaN."""

    rate: float
    length: int
    read: Callable[[int, int], Floats]
    """`read(start, stop)` gives those samples as floats, one row each."""

    @classmethod
    def of(cls, values: Floats, rate: float) -> "Track":
        """Make a track of samples that are already in memory."""
        return cls(rate, len(values), lambda start, stop: values[start:stop])

    @property
    def duration(self) -> float:
        return self.length / self.rate

    def without(self, spans: Ints) -> "Track":
        """Return the track with NaN in `spans`, whose rows each hold a start and a stop sample."""
        if len(spans) == 0:
            return self

        def read(start: int, stop: int) -> Floats:
            samples = self.read(start, stop).copy()
            overlaps = (spans[:, 1] > start) & (spans[:, 0] < stop)
            for first, end in spans[overlaps] - start:
                samples[max(first, 0) : end] = np.nan
            return samples

        return Track(self.rate, self.length, read)

    def chunks(self, seconds: float = 600.0) -> Iterator[Floats]:
        """Yield all samples in order. Chunk k of any track starts at k * `seconds`."""
        start = 0
        count = 0
        while start < self.length:
            count += 1
            stop = min(round(count * seconds * self.rate), self.length)
            yield self.read(start, stop)
            start = stop


@dataclass(frozen=True)
class Marker:
    """An annotation or event of the recording, in seconds from its start."""

    time: float
    text: str
    duration: float | None = None


@dataclass(frozen=True)
class Recording:
    """One person's ECG, or their RR list, on a clock that starts at 0."""

    format: str
    channel: str
    ecg: Track | None = None
    motion: Track | None = None
    """The accelerometer's signal has one column for each axis."""
    rr_ms: Floats | None = None
    start_time: dt.time | None = None
    """This is the time of day at the first sample, where the file gives it."""
    markers: tuple[Marker, ...] = ()
    notes: tuple[str, ...] = ()
    """The notes say what a user should know about how the file was read."""
    files: tuple[Path, ...] = ()
    """Every file that was read is listed, sidecars included."""
    first_beat_s: float = 0.0
    """The first RR interval begins at this time, on the file's own clock."""
    gaps: tuple[int, ...] = ()
    """The intervals at these positions in `rr_ms` stand for lost beats, as the file shows."""
    joins: tuple[float, ...] = ()
    """At these times the recording was paused, and the file does not say for how long."""
    start_date: dt.date | None = None
    """This is the day of the first sample. Only EDF and BDF files give it."""

    @cached_property
    def signal(self) -> Floats:
        """The whole ECG."""
        return self._track.read(0, self._track.length)

    @property
    def sampling_rate(self) -> float:
        """The ECG's sampling rate, in Hz."""
        return self._track.rate

    @cached_property
    def acceleration(self) -> Floats | None:
        """The whole accelerometer signal, at `acceleration_rate`."""
        return None if self.motion is None else self.motion.read(0, self.motion.length)

    @property
    def acceleration_rate(self) -> float | None:
        """The accelerometer's sampling rate, in Hz."""
        return None if self.motion is None else self.motion.rate

    @property
    def duration(self) -> float:
        """The recording's length in seconds, gaps included."""
        if self.rr_ms is not None:
            return self.first_beat_s + float(self.rr_ms.sum()) / 1000
        return self._track.duration

    @property
    def _track(self) -> Track:
        if self.ecg is None:
            raise InputError(
                "This recording is a list of RR intervals and has no ECG signal. "
                "Use pipeline.beats_from_rr(recording.rr_ms, recording.first_beat_s)."
            )
        return self.ecg


def notes_on_markers_outside(markers: Sequence[Marker], duration_s: float) -> tuple[str, ...]:
    """Name the markers that lie before the recording or after it, or have no time."""
    outside = [
        f"'{marker.text[:30]}' at {round(marker.time, 3):.10g} s"
        for marker in markers
        if not -_ROUNDING_S <= marker.time <= duration_s + _ROUNDING_S
    ]
    if not outside:
        return ()
    return (
        f"Some markers lie outside the recording, which lasts {duration_s:.1f} s: "
        f"{listing(outside, 5)}. A stage that they give is cut to the recording, or left out.",
    )


def without_other_sessions(
    markers: Sequence[Marker], duration_s: float
) -> tuple[list[Marker], tuple[str, ...]]:
    """A file of events may cover several sessions. Return this one's, and a note on the others."""
    near = [marker for marker in markers if abs(marker.time) < duration_s + _OTHER_SESSION_S]
    if len(near) == len(markers):
        return near, ()
    note = (
        f"Of its {len(markers)} markers, {len(markers) - len(near)} lie more than an hour outside "
        "the recording, and are left out."
    )
    return near, (note,)


def markers_from_labels(labels: list[tuple[float, str]], end_s: float) -> list[Marker]:
    """Make a marker of each run of one label, from pairs of a time and a label.

    A run of under a second marks a moment, and has no duration. An empty label or 0 marks nothing.
    """
    changes: list[tuple[float, str]] = []
    for time_s, text in labels:
        if not changes or text != changes[-1][1]:
            changes.append((time_s, text))
    markers = []
    for (start_s, text), (stop_s, _) in itertools.pairwise([*changes, (end_s, "")]):
        if text.strip() and parse_number(text) != 0:
            duration_s = stop_s - start_s
            markers.append(Marker(start_s, text.strip(), duration_s if duration_s >= 1 else None))
    return markers
