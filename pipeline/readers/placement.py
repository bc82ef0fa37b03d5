"""Lay runs of stored samples on one even clock, with NaN between them."""

from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.readers.limits import check_length
from pipeline.readers.recording import Track


@dataclass(frozen=True)
class Placement:
    """Run k holds the stored samples from `bounds[k]` to `bounds[k + 1]`, from `onsets[k]` s."""

    rate: float
    bounds: Ints
    onsets: Floats
    stride: float = 1.0
    """Stored samples for each one on the clock. Any but 1 means interpolation."""

    def track(self, stored: Track) -> Track:
        """The samples of `stored` in their places."""
        check_length(float(self.onsets[-1]), self.rate)
        sizes = ((np.diff(self.bounds) - 1) / self.stride).astype(np.int64) + 1
        before = np.cumsum(sizes) - sizes
        missing = np.round(self.onsets * self.rate).astype(np.int64) - before
        starts = before + np.maximum.accumulate(np.maximum(missing, 0))
        stops = starts + sizes
        if stops[-1] == stored.length and self.stride == 1:
            return Track(self.rate, stored.length, stored.read)
        axes = stored.read(0, 1).shape[1:]

        def read(start: int, stop: int) -> Floats:
            samples = np.full((stop - start, *axes), np.nan)
            for run in range(np.searchsorted(stops, start, "right"), np.searchsorted(starts, stop)):
                low, high = max(start, starts[run]), min(stop, stops[run])
                part = self._part(stored, run, int(low - starts[run]), int(high - starts[run]))
                samples[low - start : high - start] = part
            return samples

        return Track(self.rate, int(stops[-1]), read)

    def time_of(self, rows: Ints) -> Floats:
        """The seconds at which stored samples lie."""
        runs = np.searchsorted(self.bounds[1:-1], rows, "right")
        return self.onsets[runs] + (rows - self.bounds[runs]) / (self.rate * self.stride)

    def _part(self, stored: Track, run: int, start: int, stop: int) -> Floats:
        first, last = int(self.bounds[run]), int(self.bounds[run + 1]) - 1
        if self.stride == 1 or start == stop:
            return stored.read(first + start, first + stop)
        at = first + np.arange(start, stop) * self.stride
        whole = at.astype(np.int64)
        low = max(first, int(whole[0]) - 1)
        values = stored.read(low, min(last, int(whole[-1]) + 2) + 1)
        a, b, c, d = (values[np.clip(whole + step, first, last) - low] for step in (-1, 0, 1, 2))
        x = (at - whole).reshape(-1, *[1] * (values.ndim - 1))
        # The cubic through four neighbours keeps the R peak's height, where a line would cut it.
        cubic: Floats = b + x * (
            c - a / 3 - b / 2 - d / 6 + x * ((a + c) / 2 - b + x * ((d - a) / 6 + (b - c) / 2))
        )
        return cubic
