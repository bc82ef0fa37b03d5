"""A recording that was stopped and started again: its segments on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import listing
from pipeline.readers.limits import check_length
from pipeline.readers.placement import Placement
from pipeline.readers.recording import Recording, Track

_ROUNDING_S = 0.05
"""By which a segment's stated start may precede the end of the last."""
_BREAK_S = 0.02


@dataclass(frozen=True)
class Segments:
    onsets: Floats
    """Of each, in seconds from the first."""
    joins: tuple[float, ...]
    """Where a pause of unknown length was closed up."""

    @classmethod
    def of(cls, starts_s: Sequence[float | None], lengths_s: Sequence[float]) -> "Segments":
        """`starts_s` are on any one clock, or None where the file does not say."""
        onsets, joins = [0.0], []
        for last, start, length in zip(starts_s, starts_s[1:], lengths_s, strict=False):
            pause = np.nan if last is None or start is None else start - last - length
            onsets.append(onsets[-1] + length + (pause if pause > 0 else 0.0))
            if not pause > -_ROUNDING_S:
                joins.append(onsets[-1])
        check_length(onsets[-1])
        return cls(np.array(onsets), tuple(joins))

    def place(self, stored: Track, sizes: Sequence[int]) -> Track:
        """The track whose segments lie end to end in `stored`, with so many samples each."""
        filled = np.flatnonzero(sizes)
        bounds = np.cumsum([0, *np.array(sizes)[filled]])
        return Placement(stored.rate, bounds, self.onsets[filled]).track(stored)

    def join(self, parts: Sequence[Floats], rate: float) -> Track:
        return self.place(Track.of(np.concatenate(parts), rate), [len(part) for part in parts])


def with_joins(recording: Recording, joins: Sequence[float]) -> Recording:
    """Say where the clock stood still, and let no RR interval reach across such a place."""
    if not joins or (ecg := recording.ecg) is None:
        return recording
    firsts, size = np.round(np.array(joins) * ecg.rate).astype(int), int(_BREAK_S * ecg.rate)
    note = (
        f"The recording was paused at {listing((f'{at:.1f}' for at in joins), 5)} s, and the file "
        "does not say for how long. Later times count recorded time only, as its markers do."
    )
    broken = ecg.without(np.column_stack([firsts, firsts + size]))
    return replace(recording, ecg=broken, joins=tuple(joins), notes=(*recording.notes, note))
