"""LabChart's export for MATLAB, which `matlab` recognises by its variables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.formats.labchart_text import one_rate
from pipeline.readers.limits import check_expansion, settle_rate
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.segments import Segments, with_joins
from pipeline.readers.spelling import DAY_S, clock_at

VARIABLES = {"data", "datastart", "dataend", "samplerate", "titles"}
Variables = Mapping[str, NDArray[Any]]


def from_variables(found: Variables, channel: str | None, sampling_rate: float | None) -> Recording:
    """Its tables have a row a channel and a column a block. A channel that is off starts at -1."""
    names = [str(title).strip() for title in found["titles"]]
    chosen, rates = choose_channel(names, channel), found["samplerate"].astype(float)
    sizes = np.where(found["datastart"] > 0, found["dataend"] - found["datastart"] + 1, 0)
    if sizes.min() < 0 or found["dataend"].max() > found["data"].size:
        raise ValueError
    check_expansion(found["data"].nbytes, 8 * int(sizes.sum()))  # Blocks might overlap.
    rate = settle_rate(one_rate(rates[chosen][sizes[chosen] > 0].tolist()), sampling_rate)
    days = np.ravel(found.get("blocktimes", np.zeros(sizes.shape[1])))
    starts = [float(day) * DAY_S if day > 0 else None for day in days]
    lengths = np.where(sizes > 0, sizes / rates, 0).max(axis=0)
    segments = Segments.of(starts, lengths.reshape(len(starts)).tolist())
    axes = [at for at in motion_channels(names) if len(set(rates[at][sizes[at] > 0])) == 1]
    axes = [at for at in axes if (sizes[at] == sizes[axes[0]]).all()]
    recording = Recording(
        "LabChart",
        names[chosen],
        _track(found, segments, chosen, rate),
        _track(found, segments, axes, float(rates[axes[0]].max())) if axes else None,
        start_time=clock_at(round(starts[0], 3)) if starts[0] else None,
        markers=_comments(found, segments),
    )
    return with_joins(recording, segments.joins)


def _track(found: Variables, segments: Segments, which: int | list[int], rate: float) -> Track:
    def samples(at: int, block: int) -> NDArray[Any]:
        first, last = int(found["datastart"][at, block]), int(found["dataend"][at, block])
        values = found["data"].ravel()[first - 1 : last].astype(float) if first > 0 else np.empty(0)
        if "scaleunits" in found:  # It was exported as 16-bit integers.
            values = (values + found["scaleoffset"][at, block]) * found["scaleunits"][at, block]
        return values

    parts = [
        samples(which, block)
        if isinstance(which, int)
        else np.column_stack([samples(at, block) for at in which])
        for block in range(len(segments.onsets))
    ]
    return segments.join(parts, rate)


def _comments(found: Variables, segments: Segments) -> tuple[Marker, ...]:
    """A row of `com` holds the channel, block, tick, type and the number of the text."""
    return tuple(
        Marker(
            float(
                segments.onsets[int(block) - 1] + tick / found["tickrate"].ravel()[int(block) - 1]
            ),
            str(found["comtext"][int(text) - 1]).strip(),
        )
        for _, block, tick, _, text in found.get("com", np.empty(0)).reshape(-1, 5)
    )
