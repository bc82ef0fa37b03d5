"""What every reader returns."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.errors import InputError


@dataclass(frozen=True)
class Track:
    """Evenly spaced samples that are read only when asked for. Gaps are NaN."""

    rate: float
    length: int
    read: Callable[[int, int], Floats]
    """`read(start, stop)` gives those samples as floats, one row each."""

    @classmethod
    def of(cls, values: Floats, rate: float) -> "Track":
        """A track of samples that are already in memory."""
        return cls(rate, len(values), lambda start, stop: values[start:stop])

    @property
    def duration(self) -> float:
        return self.length / self.rate

    def without(self, spans: Ints) -> "Track":
        """With NaN in these spans of samples, which are a row each."""

        def read(start: int, stop: int) -> Floats:
            samples = self.read(start, stop).copy()
            for first, end in spans[(spans[:, 1] > start) & (spans[:, 0] < stop)] - start:
                samples[max(first, 0) : end] = np.nan
            return samples

        return Track(self.rate, self.length, read) if len(spans) else self

    def chunks(self, seconds: float = 600.0) -> Iterator[Floats]:
        """All samples in order. Chunk k of any track starts at k * `seconds`."""
        start, count = 0, 0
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
    """The accelerometer: one column an axis."""
    rr_ms: Floats | None = None
    start_time: dt.time | None = None
    """The time of day at the first sample, where the file gives it."""
    markers: tuple[Marker, ...] = ()
    notes: tuple[str, ...] = ()
    """What a user should know about how the file was read."""
    files: tuple[Path, ...] = ()
    """Every file that was read, sidecars included."""
    first_beat_s: float = 0.0
    """When the first of `rr_ms` begins, on the file's own clock."""
    gaps: tuple[int, ...] = ()
    """Those of `rr_ms` that stand for lost beats, where the file shows that."""
    joins: tuple[float, ...] = ()
    """The times at which the recording was paused for a time that the file does not give."""

    @cached_property
    def signal(self) -> Floats:
        """The whole ECG."""
        return self._track.read(0, self._track.length)

    @property
    def sampling_rate(self) -> float:
        """Of the ECG, in Hz."""
        return self._track.rate

    @cached_property
    def acceleration(self) -> Floats | None:
        """The whole accelerometer signal, at `acceleration_rate`."""
        return None if self.motion is None else self.motion.read(0, self.motion.length)

    @property
    def acceleration_rate(self) -> float | None:
        """Of the accelerometer, in Hz."""
        return None if self.motion is None else self.motion.rate

    @property
    def duration(self) -> float:
        """In seconds, gaps included."""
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
