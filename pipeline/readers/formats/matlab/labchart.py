"""LabChart's two layouts of an export for MATLAB.

LabChart starts a new block whenever the recording is started again. The standard layout has all
blocks in one variable, `data`. The simple layout has variables for each, such as `data_block1`.
"""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.formats.labchart_text import common_rate, unique_titles
from pipeline.readers.formats.matlab.variables import Variables
from pipeline.readers.limits import (
    MAX_COLUMNS,
    MAX_SEGMENTS,
    check_expansion,
    check_length,
    settle_rate,
)
from pipeline.readers.placement import Segments, notes_on_selection, with_joins
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.spelling import DAY_S, clock_at

_STANDARD_VARIABLES = {"data", "datastart", "dataend", "samplerate", "titles"}
_BLOCK_DATA = re.compile(r"data_block([1-9]\d{0,8})")
_SHORTEST_PAUSE_S = 0.05


@dataclass(frozen=True)
class _Block:
    """A block of the simple layout. Its channels are listed by their names."""

    samples: dict[str, NDArray[Any]]
    rates: dict[str, float]
    start_s: float
    length_s: float
    comments: list[Marker]
    """Their times count from the block's first sample."""


def is_standard_layout(variables: Variables) -> bool:
    return _STANDARD_VARIABLES.issubset(variables)


def is_simple_layout(variables: Variables) -> bool:
    return any(
        f"titles_block{number}" in variables and f"ticktimes_block{number}" in variables
        for number in _block_numbers(variables)
    )


def from_standard_layout(
    variables: Variables, channel: str | None, sampling_rate: float | None
) -> Recording:
    """`data` holds all samples end to end, and `datastart` and `dataend` say where, from 1.

    Those two and `samplerate` have a row for each channel and a column for each block. A channel
    that is off in a block starts at -1 there.
    """
    names = [str(title).strip() for title in variables["titles"]]
    chosen = choose_channel(names, channel)
    rates = variables["samplerate"].astype(float)
    starts, ends = variables["datastart"], variables["dataend"]
    sizes = np.where(starts > 0, ends - starts + 1, 0)
    if sizes.min() < 0 or ends.max() > variables["data"].size:
        raise ValueError("a block lies outside the data")
    # Blocks could overlap, and so claim far more samples than the file has.
    check_expansion(variables["data"].nbytes, 8 * int(sizes.sum()))
    is_on = sizes > 0
    rate = settle_rate(common_rate(rates[chosen][is_on[chosen]].tolist()), sampling_rate)

    start_days = np.ravel(variables.get("blocktimes", np.zeros(sizes.shape[1])))
    starts_s = [float(day) * DAY_S if day > 0 else None for day in start_days]
    lengths_s = np.where(is_on, sizes / rates, 0).max(axis=0)
    segments = Segments.of(starts_s, lengths_s.reshape(len(starts_s)).tolist())
    blocks = range(len(segments.onsets))
    ecg = segments.place_arrays([_standard_samples(variables, chosen, b) for b in blocks], rate)

    axes = [at for at in motion_channels(names) if len(set(rates[at][is_on[at]])) == 1]
    axes = [at for at in axes if (sizes[at] == sizes[axes[0]]).all()]
    motion = None
    if axes:
        parts = []
        for block in blocks:
            parts.append(np.column_stack([_standard_samples(variables, at, block) for at in axes]))
        motion = segments.place_arrays(parts, float(rates[axes[0]].max()))

    recording = Recording(
        "LabChart",
        names[chosen],
        ecg,
        motion,
        start_time=clock_at(round(starts_s[0], 3)) if starts_s[0] else None,
        markers=_standard_comments(variables, segments),
    )
    return with_joins(recording, segments.joins)


def _standard_samples(variables: Variables, channel: int, block: int) -> NDArray[Any]:
    first = int(variables["datastart"][channel, block])
    last = int(variables["dataend"][channel, block])
    values = variables["data"].ravel()[first - 1 : last].astype(float) if first > 0 else np.empty(0)
    if "scaleunits" in variables:
        # The samples were exported as 16-bit integers.
        values = values + variables["scaleoffset"][channel, block]
        values = values * variables["scaleunits"][channel, block]
    return values


def _standard_comments(variables: Variables, segments: Segments) -> tuple[Marker, ...]:
    """A row of `com` holds a comment's channel, block, tick, type, and the number of its text."""
    markers = []
    for _, block_number, tick, _, text_number in variables.get("com", np.empty(0)).reshape(-1, 5):
        block = int(block_number) - 1
        time_s = float(segments.onsets[block] + tick / variables["tickrate"].ravel()[block])
        markers.append(Marker(time_s, str(variables["comtext"][int(text_number) - 1]).strip()))
    return tuple(markers)


def from_simple_layout(
    variables: Variables, channel: str | None, sampling_rate: float | None
) -> Recording:
    numbers = _block_numbers(variables)
    if len(numbers) > MAX_SEGMENTS:
        raise InputError(f"it has more than {MAX_SEGMENTS:,} blocks, which is the limit. Split it.")
    blocks = [_read_block(variables, number) for number in numbers]
    names = list(dict.fromkeys(name for block in blocks for name in block.samples))
    ecg_name = names[choose_channel(names, channel)]
    ecg_rates = [block.rates[ecg_name] for block in blocks if ecg_name in block.rates]
    rate = settle_rate(common_rate(ecg_rates), sampling_rate)

    segments = _segments_of(blocks)
    parts = [np.array(block.samples.get(ecg_name, ()), float) for block in blocks]
    markers = []
    for onset_s, block in zip(segments.onsets, blocks, strict=True):
        markers += [Marker(float(onset_s + each.time), each.text) for each in block.comments]
    recording = Recording(
        "LabChart",
        ecg_name,
        segments.place_arrays(parts, rate),
        _motion_of(blocks, [names[at] for at in motion_channels(names)], segments),
        markers=tuple(markers),
        notes=notes_on_selection(blocks[0].start_s),
    )
    return with_joins(recording, segments.joins)


def _block_numbers(variables: Variables) -> list[int]:
    return sorted(int(found[1]) for name in variables if (found := _BLOCK_DATA.fullmatch(name)))


def _read_block(variables: Variables, number: int) -> _Block:
    """`data` has a row for each channel, and `ticktimes` has the samples' times in seconds.

    If the channels differ in their rates, `ticktimes` has a row for each, filled up with NaN.
    """
    data = variables[f"data_block{number}"]
    times_s = variables[f"ticktimes_block{number}"]
    titles = variables[f"titles_block{number}"]
    if data.size == 0:
        return _Block({}, {}, 0.0, 0.0, [])
    if data.shape != (len(titles), times_s.shape[1]) or len(titles) > MAX_COLUMNS:
        raise ValueError("the titles or the times do not fit the data")
    if len(times_s) not in (1, len(titles)):
        raise ValueError("the times do not fit the channels")

    row_times_s = [row[~np.isnan(row)].astype(float) for row in times_s]
    row_rates = [_rate_of(row) if len(row) > 1 else None for row in row_times_s]
    samples = {}
    rates = {}
    for at, name in enumerate(unique_titles([str(title).strip() for title in titles])):
        row = at if len(times_s) > 1 else 0
        if rate := row_rates[row]:
            has_time = ~np.isnan(times_s[row])
            samples[name] = data[at] if has_time.all() else data[at][has_time]
            rates[name] = rate
    if not rates:
        return _Block({}, {}, 0.0, 0.0, [])

    # A tick is one sample of the fastest channel.
    tick_rate = max(rates.values())
    ticks = np.ravel(variables.get(f"comtick_block{number}", ()))
    texts = variables.get(f"comtext_block{number}", np.empty(0))
    comments = []
    if len(ticks) > 0 and texts.size > 0:
        for tick, text in zip(ticks, texts, strict=True):
            comments.append(Marker(float(tick) / tick_rate, str(text).strip()))
    length_s = max(len(samples[name]) / rates[name] for name in rates)
    return _Block(samples, rates, float(np.nanmin(times_s)), length_s, comments)


def _rate_of(times_s: Floats) -> float:
    step_s = (times_s[-1] - times_s[0]) / (len(times_s) - 1)
    off_s = times_s - times_s[0] - step_s * np.arange(len(times_s))
    if not np.abs(off_s).max() < step_s:
        raise InputError("its ticktimes do not rise evenly. Export it from LabChart again.")
    return float(f"{1 / step_s:.6g}")


def _segments_of(blocks: list[_Block]) -> Segments:
    """Times that start again, or go straight on, do not say how long the pause between was."""
    onsets_s = [0.0]
    joins = []
    for before, block in pairwise(blocks):
        pause_s = block.start_s - before.start_s - before.length_s
        onset_s = onsets_s[-1] + before.length_s
        if before.samples and pause_s > _SHORTEST_PAUSE_S:
            onset_s += pause_s
        elif block.samples and onset_s > 0:
            joins.append(onset_s)
        onsets_s.append(onset_s)
    check_length(onsets_s[-1])
    return Segments(np.array(onsets_s), tuple(joins))


def _motion_of(blocks: list[_Block], axes: list[str], segments: Segments) -> Track | None:
    """The accelerometer is read where a block has all its axes, and only if they share a rate."""
    rates = {block.rates[axis] for block in blocks for axis in axes if axis in block.rates}
    if len(rates) != 1:
        return None
    parts = []
    for block in blocks:
        columns = [block.samples.get(axis, np.empty(0)) for axis in axes]
        length = min(map(len, columns))
        parts.append(np.column_stack([column[:length] for column in columns]).astype(float))
    if not any(map(len, parts)):
        return None
    return segments.place_arrays(parts, rates.pop())
