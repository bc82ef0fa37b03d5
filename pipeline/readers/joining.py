"""Several files of one visit as one recording, as when a device was stopped and started again.

The files are placed by their clocks. The pause between two of them becomes a gap, so no interval
between beats reaches across it.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.recording import Recording, Track
from pipeline.readers.spelling import DAY_S, seconds_since_midnight

LONGEST_PAUSE_S = 7200.0
"""Files that lie further apart than this are separate visits."""
_CLOCK_ROUNDING_S = 2.0
_SHORTEST_PAUSE_S = 0.05


@dataclass(frozen=True)
class FileClock:
    """It says when one file began, as far as that is known, and how long it lasts."""

    name: str
    start_time: dt.time | None
    start_date: dt.date | None
    duration_s: float


def onsets_by_clock(clocks: Sequence[FileClock]) -> list[float]:
    """Give each file's start, in seconds from the earliest, or say why they are not one visit."""
    starts_s = []
    for clock in clocks:
        if clock.start_time is None:
            raise InputError(f"{clock.name} does not say when it began")
        starts_s.append(seconds_since_midnight(clock.start_time))

    # A visit may pass midnight. So it starts with the file from which it is shortest.
    first_s = min(starts_s, key=lambda first: max((start - first) % DAY_S for start in starts_s))
    onsets_s = [(start - first_s) % DAY_S for start in starts_s]
    dates = set()
    for clock, onset_s in zip(clocks, onsets_s, strict=True):
        if clock.start_date is not None:
            dates.add(clock.start_date - dt.timedelta(days=(first_s + onset_s) // DAY_S))
    if len(dates) > 1:
        raise InputError("they were recorded on different days")

    order = sorted(range(len(clocks)), key=lambda at: onsets_s[at])
    for before, after in pairwise(order):
        end_s = onsets_s[before] + clocks[before].duration_s
        pause_s = onsets_s[after] - end_s
        names = f"{clocks[before].name} and {clocks[after].name}"
        if pause_s < -_CLOCK_ROUNDING_S:
            raise InputError(f"{names} overlap by {-pause_s:.0f} s")
        if pause_s > LONGEST_PAUSE_S:
            raise InputError(f"{names} lie {pause_s / 3600:.1f} hours apart")
        onsets_s[after] = max(onsets_s[after], end_s + _SHORTEST_PAUSE_S)
    return onsets_s


def join_recordings(parts: Sequence[Recording], onsets_s: Sequence[float]) -> Recording:
    """The `parts` are in the order of time, and the first begins at 0."""
    rates = {part.ecg.rate if part.ecg else None for part in parts}
    if len(rates) > 1:
        raise InputError("they differ in their sampling rate, or only some of them hold an ECG")
    markers = []
    joins = []
    for part, onset_s in zip(parts, onsets_s, strict=True):
        markers += [replace(marker, time=marker.time + onset_s) for marker in part.markers]
        joins += [time_s + onset_s for time_s in part.joins]
    joined = replace(
        parts[0],
        ecg=_join_tracks([part.ecg for part in parts], onsets_s),
        motion=_join_tracks([part.motion for part in parts], onsets_s),
        markers=tuple(markers),
        joins=tuple(joins),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        files=tuple(file for part in parts for file in part.files),
    )
    if joined.ecg is None:
        return _with_all_intervals(joined, parts, onsets_s)
    return joined


def _join_tracks(tracks: Sequence[Track | None], onsets_s: Sequence[float]) -> Track | None:
    """Give None unless every file has this signal, at one rate and with the same columns."""
    known = [track for track in tracks if track is not None]
    kinds = {(track.rate, track.read(0, 1).shape[1:]) for track in known}
    if len(known) < len(tracks) or len(kinds) > 1:
        return None
    rate, sample_shape = kinds.pop()
    firsts = [round(onset_s * rate) for onset_s in onsets_s]

    def read(start: int, stop: int) -> Floats:
        samples = np.full((max(min(stop, length) - start, 0), *sample_shape), np.nan)
        for track, first in zip(known, firsts, strict=True):
            low = max(start, first)
            high = min(stop, first + track.length, length)
            if low < high:
                samples[low - start : high - start] = track.read(low - first, high - first)
        return samples

    length = firsts[-1] + known[-1].length
    return Track(rate, length, read)


def _with_all_intervals(
    joined: Recording, parts: Sequence[Recording], onsets_s: Sequence[float]
) -> Recording:
    """In an RR list, a pause is one long interval that is marked as a gap."""
    intervals_ms: list[float] = []
    gaps = []
    last_beat_s = None
    for part, onset_s in zip(parts, onsets_s, strict=True):
        assert part.rr_ms is not None
        if last_beat_s is not None:
            gaps.append(len(intervals_ms))
            intervals_ms.append(1000 * (onset_s + part.first_beat_s - last_beat_s))
        gaps += [len(intervals_ms) + at for at in part.gaps]
        intervals_ms += part.rr_ms.tolist()
        last_beat_s = onset_s + part.duration
    return replace(joined, rr_ms=np.array(intervals_ms), gaps=tuple(gaps))
