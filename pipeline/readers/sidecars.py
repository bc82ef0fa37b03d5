"""Recordings that consist of several files: a header, and the sidecars that it names.

WFDB, BrainVision and unisens keep the samples in a plain binary file, which a small text file
describes. These functions find such files, read a header whole, and map the samples from the disk.
"""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.failures import COPY_AGAIN
from pipeline.readers.input_file import decode
from pipeline.readers.limits import MAX_HEADER_BYTES
from pipeline.readers.recording import Track

NumberedLines = list[tuple[int, str]]
"""Each line comes with its number, counted from 1."""


def beside(header: Path, name: str) -> Path:
    """Find the file that a header names, in any letter case, within the header's own folder."""
    written = PureWindowsPath(name)
    if written.anchor or ".." in written.parts or not written.parts:
        raise InputError(
            "it names a file outside its own folder. Put that file beside it, and name it there "
            "without a path."
        )
    path = header.parent.joinpath(*written.parts)
    if is_file(path):
        return path
    for other in header.parent.iterdir():
        if other.name.casefold() == name.casefold():
            return other
    return path


def is_file(path: Path) -> bool:
    """Unlike `Path.is_file`, this does not raise for a name that no file can have."""
    return os.path.isfile(path)  # noqa: PTH113


def existing(path: Path) -> Path:
    """Return the path of a sidecar, or refuse the recording if that file is missing."""
    if not is_file(path):
        raise InputError(f"its file {path.name[:100]} is missing. Put it beside the header.")
    return path


def header_bytes(path: Path) -> bytes:
    """Read a header or a list of markers whole, unless it is too large to be one."""
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise InputError(
            f"{path.name} has more than {MAX_HEADER_BYTES // 10**6} MB, the limit for a header or "
            "a list of markers. Check that it is the right file."
        )
    return path.read_bytes()


def header_lines(path: Path) -> list[str]:
    return lines_of(header_bytes(path))


def lines_of(raw: bytes) -> list[str]:
    return decode(raw).replace("\0", "").splitlines()


def read_sections(path: Path) -> defaultdict[str, NumberedLines]:
    """Read a header that has `[sections]`, and give their lines by their names in lower case.

    Empty lines and comments are left out. Python's configparser would refuse devices' free text.
    """
    sections: defaultdict[str, NumberedLines] = defaultdict(list)
    name = ""
    for number, line in enumerate(header_lines(path), 1):
        stripped = line.strip(' \t",;')
        if stripped.startswith("[") and stripped.endswith("]"):
            name = stripped[1:-1].casefold()
        elif stripped and not line.startswith(";"):
            sections[name].append((number, line.strip()))
    return sections


def as_keys(lines: NumberedLines) -> dict[str, str]:
    """Turn a section's `key=value` lines into a dictionary whose keys are in lower case."""
    values = {}
    for _, line in lines:
        key, _, value = line.partition("=")
        values[key.strip(' "').casefold()] = value.strip()
    return values


def map_samples(
    path: Path, dtype: str, channels: int, bytes_before: int = 0, bytes_after: int = 0
) -> NDArray[Any]:
    """Return all values of a binary file as a flat array that stays on the disk."""
    size = path.stat().st_size
    sample_bytes = np.dtype(dtype).itemsize * channels
    count, spare_bytes = divmod(size - bytes_before - bytes_after, sample_bytes)
    if spare_bytes or count <= 0 or min(bytes_before, bytes_after) < 0:
        raise InputError(
            f"its file {path.name} is cut short, or does not fit the header: {size:,} bytes are no "
            f"whole number of samples of {channels} channels. {COPY_AGAIN}"
        )
    return np.memmap(path, dtype, mode="r", offset=bytes_before, shape=count * channels)


def scaled_track(
    samples: NDArray[Any], columns: int | Sequence[int], rate: float, gain: Any, zero: float = 0.0
) -> Track:
    """Make a track of one column of `samples`, or of several, in the signal's physical unit."""

    def read(start: int, stop: int) -> Floats:
        with np.errstate(all="ignore"):
            counts = np.array(samples[start:stop, columns], float)
            return np.asarray((counts - zero) * gain)

    return Track(rate, len(samples), read)
