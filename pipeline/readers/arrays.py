"""Arrays by name, as NumPy and MATLAB store them → a recording."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.readers import beat_times, intervals
from pipeline.readers.channels import choose_channel, is_beat_times, is_ecg, is_intervals, plain
from pipeline.readers.limits import MAX_COLUMNS, settle_rate
from pipeline.readers.recording import Recording, Track

_RATE_NAMES = ("fs", "sfreq", "srate", "rate", "sampling rate", "sample rate", "sampling frequency")


def from_arrays(
    format_name: str, arrays: Mapping[str, NDArray[Any]], channel: str | None, given: float | None
) -> Recording:
    """Samples are copied only when they are asked for."""
    arrays = {name: array for name, array in arrays.items() if array.dtype.kind in "iuf"}
    rates = (
        float(a.item()) for name, a in arrays.items() if plain(name) in _RATE_NAMES and a.size == 1
    )
    stated = next(rates, None)
    columns = dict(found for name, array in arrays.items() for found in _columns(name, array))
    names = list(columns)
    forced = channel is not None and plain(channel) == intervals.CHANNEL and len(names) == 1
    name = names[0 if forced else choose_channel(names, channel, intervals=True)]
    values = columns[name]
    unknown, some = not (stated or given or is_ecg(name)), np.array(values[:200_000], float)
    if not is_ecg(name) and (is_beat_times(name) or beat_times.look_like_times(some)):
        rate = settle_rate(stated, given) if stated or given else None
        return replace(
            beat_times.beats_at(np.array(values, float), _place, None, rate), channel=name
        )
    if forced or is_intervals(name) or (unknown and intervals.look_like_intervals(some)):
        return replace(intervals.bare_list(np.array(values, float), _place), channel=name)
    rate = settle_rate(stated, given)
    track = Track(rate, len(values), lambda start, stop: np.array(values[start:stop], float))
    return Recording(format_name, name, track)


def _place(at: int) -> str:
    return f"value {at + 1}"


def _columns(name: str, array: NDArray[Any]) -> list[tuple[str, NDArray[Any]]]:
    """The channels of an array. Time runs along its longer side."""
    array = array.squeeze()
    if array.size < 2:
        return []
    if array.ndim == 1:
        return [(name or "1", array)]
    if array.ndim > 2 or min(array.shape) > MAX_COLUMNS:
        raise InputError(
            f"an array has the shape {array.shape}. Save samples by channels, with at most "
            f"{MAX_COLUMNS:,} channels."
        )
    rows = array.T if array.shape[0] >= array.shape[1] else array
    return [(f"{name} {at + 1}".strip(), row) for at, row in enumerate(rows)]
