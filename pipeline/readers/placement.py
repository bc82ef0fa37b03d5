"""Lay the samples that a file stores on the recording's clock, with NaN in the gaps.

A file stores its samples end to end, even where some were lost or the recording was paused. A
`Placement` says when each unbroken run of them began. `Segments` works that out for formats that
record in blocks. Where a file does not say how long a pause was, the two sides are joined.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.errors import listing
from pipeline.readers.limits import MAX_DAYS, check_length
from pipeline.readers.recording import Recording, Track
from pipeline.readers.spelling import DAY_S

_ROUNDING_S = 0.05
"""A segment's stated start may lie this far before the end of the segment before it."""
_BREAK_S = 0.02
"""This much of the ECG is blanked at a join, so that no RR interval reaches across it."""


@dataclass(frozen=True)
class Placement:
    """Run k holds the stored samples `bounds[k]` to `bounds[k + 1]`, from `onsets[k]` s on."""

    rate: float
    bounds: Ints
    onsets: Floats
    stride: float = 1.0
    """There are this many stored samples for each on the clock. Any but 1 means interpolation."""

    def track(self, stored: Track) -> Track:
        """Return the samples of `stored` in their places."""
        check_length(float(self.onsets[-1]), self.rate)
        sizes = ((np.diff(self.bounds) - 1) / self.stride).astype(np.int64) + 1
        samples_before = np.cumsum(sizes) - sizes
        missing_before = np.round(self.onsets * self.rate).astype(np.int64) - samples_before
        # The count of missing samples may never fall, or two runs would overlap.
        starts = samples_before + np.maximum.accumulate(np.maximum(missing_before, 0))
        stops = starts + sizes
        if stops[-1] == stored.length and self.stride == 1:
            return Track(self.rate, stored.length, stored.read)
        sample_shape = stored.read(0, 1).shape[1:]

        def read(start: int, stop: int) -> Floats:
            samples = np.full((stop - start, *sample_shape), np.nan)
            first_run = np.searchsorted(stops, start, "right")
            for run in range(first_run, np.searchsorted(starts, stop)):
                low = max(start, starts[run])
                high = min(stop, stops[run])
                part = self._read_run(stored, run, int(low - starts[run]), int(high - starts[run]))
                samples[low - start : high - start] = part
            return samples

        return Track(self.rate, int(stops[-1]), read)

    def time_of(self, rows: Ints) -> Floats:
        """Return the times in seconds at which these stored samples lie."""
        runs = np.searchsorted(self.bounds[1:-1], rows, "right")
        return self.onsets[runs] + (rows - self.bounds[runs]) / (self.rate * self.stride)

    def _read_run(self, stored: Track, run: int, start: int, stop: int) -> Floats:
        """Here `start` and `stop` count samples on the clock, from the beginning of the run."""
        first = int(self.bounds[run])
        last = int(self.bounds[run + 1]) - 1
        if self.stride == 1 or start == stop:
            return stored.read(first + start, first + stop)
        positions = first + np.arange(start, stop) * self.stride
        rows = positions.astype(np.int64)
        low = max(first, int(rows[0]) - 1)
        high = min(last, int(rows[-1]) + 2)
        values = stored.read(low, high + 1)
        neighbours = [values[np.clip(rows + step, first, last) - low] for step in (-1, 0, 1, 2)]
        fractions = np.asarray(positions - rows, float)
        if values.ndim == 2:
            fractions = fractions[:, None]
        return _cubic(neighbours, fractions)


def _cubic(neighbours: list[Floats], x: Floats) -> Floats:
    """Evaluate at `x` the cubic through four values that lie at -1, 0, 1 and 2.

    A cubic keeps the R peak's height, where a straight line would cut it.
    """
    a, b, c, d = neighbours
    linear = c - a / 3 - b / 2 - d / 6
    quadratic = (a + c) / 2 - b
    cubic = (d - a) / 6 + (b - c) / 2
    values: Floats = b + x * (linear + x * (quadratic + x * cubic))
    return values


@dataclass(frozen=True)
class Segments:
    """The parts of a recording that was stopped and started again, on one clock."""

    onsets: Floats
    """Each segment begins so many seconds after the first one does."""
    joins: tuple[float, ...]
    """At these times a pause of unknown length was closed up."""

    @classmethod
    def of(cls, starts_s: Sequence[float | None], lengths_s: Sequence[float]) -> "Segments":
        """The `starts_s` may be on any one clock. A start that the file does not give is None."""
        onsets = [0.0]
        joins = []
        for start_s, next_start_s, length_s in zip(starts_s, starts_s[1:], lengths_s, strict=False):
            pause_s = np.nan
            if start_s is not None and next_start_s is not None:
                pause_s = next_start_s - start_s - length_s
            onset_s = onsets[-1] + length_s
            if pause_s > 0:
                onset_s += pause_s
            onsets.append(onset_s)
            if np.isnan(pause_s) or pause_s <= -_ROUNDING_S:
                joins.append(onset_s)
        check_length(onsets[-1])
        return cls(np.array(onsets), tuple(joins))

    def place(self, stored: Track, sizes: Sequence[int]) -> Track:
        """Place a track whose segments lie end to end in `stored`, with `sizes` samples each."""
        filled = np.flatnonzero(sizes)
        bounds = np.cumsum([0, *np.array(sizes)[filled]])
        return Placement(stored.rate, bounds, self.onsets[filled]).track(stored)

    def place_arrays(self, parts: Sequence[Floats], rate: float) -> Track:
        """Place a signal that is given as one array for each segment."""
        return self.place(Track.of(np.concatenate(parts), rate), [len(part) for part in parts])


def notes_on_selection(offset_s: float) -> tuple[str, ...]:
    """Say so if the file's first sample lies `offset_s` into the recording that it was cut from."""
    if not _ROUNDING_S < abs(offset_s) < MAX_DAYS * DAY_S:
        return ()  # A larger number is a date, and no offset.
    offset = f"{round(offset_s, 3):.10g} s"
    return (
        f"It is a selection that starts at {offset} of the original recording. Time 0 is its "
        f"first sample, so subtract {offset} from times that were read off the original.",
    )


def with_joins(recording: Recording, joins: Sequence[float]) -> Recording:
    """Say where the clock stood still, and let no RR interval reach across such a place."""
    ecg = recording.ecg
    if not joins or ecg is None:
        return recording
    starts = np.round(np.array(joins) * ecg.rate).astype(int)
    breaks = np.column_stack([starts, starts + int(_BREAK_S * ecg.rate)])
    times = listing((f"{time_s:.1f}" for time_s in joins), 5)
    note = (
        f"The recording was paused at {times} s, and the file does not say for how long. Later "
        "times count recorded time only, as its markers do."
    )
    return replace(
        recording, ecg=ecg.without(breaks), joins=tuple(joins), notes=(*recording.notes, note)
    )
