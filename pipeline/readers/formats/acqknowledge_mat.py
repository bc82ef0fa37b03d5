"""AcqKnowledge's export for MATLAB, which `matlab` recognises by its variables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.limits import settle_rate
from pipeline.readers.recording import Recording, Track
from pipeline.readers.text.names import time_unit_s

VARIABLES = {"data", "isi", "isi_units", "labels"}


def from_variables(
    found: Mapping[str, NDArray[Any]], channel: str | None, sampling_rate: float | None
) -> Recording:
    """`data` has a column a channel, and `isi` is the time from one sample to the next."""
    names, data = [str(label).strip() for label in found["labels"]], found["data"]
    if data.shape[1:] != (len(names),):
        raise ValueError
    chosen, axes = choose_channel(names, channel), motion_channels(names)
    if (unit_s := time_unit_s(str(found["isi_units"][0]))) is None:
        raise InputError("its isi_units is no unit of time. Export it from AcqKnowledge again.")
    rate = settle_rate(round(1 / (float(found["isi"].item()) * unit_s), 6), sampling_rate)
    return Recording(
        "AcqKnowledge",
        names[chosen],
        Track.of(np.array(data[:, chosen], float), rate),
        Track.of(np.array(data[:, axes], float), rate) if axes else None,
    )
