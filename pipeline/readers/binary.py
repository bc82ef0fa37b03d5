"""Samples that a header describes, in a plain binary file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.failures import COPY_AGAIN
from pipeline.readers.recording import Track


def map_samples(
    path: Path, dtype: str, channels: int, before: int = 0, after: int = 0
) -> NDArray[Any]:
    """All values, between so many other bytes. They stay on the disk."""
    size = path.stat().st_size
    count, spare = divmod(size - before - after, np.dtype(dtype).itemsize * channels)
    if spare or count <= 0 or min(before, after) < 0:
        raise InputError(
            f"its file {path.name} is cut short, or does not fit the header: {size:,} bytes are no "
            f"whole number of samples of {channels} channels. {COPY_AGAIN}"
        )
    return np.memmap(path, dtype, "r", before, count * channels)


def scaled_track(
    samples: NDArray[Any], which: int | Sequence[int], rate: float, gain: Any, zero: float = 0.0
) -> Track:
    """One column of `samples`, or several."""

    def read(start: int, stop: int) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray((np.array(samples[start:stop, which], float) - zero) * gain)

    return Track(rate, len(samples), read)
