"""NumPy arrays: one in a .npy file, or several by name in a .npz file."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.readers import intervals
from pipeline.readers.channels import choose_channel, is_ecg, is_intervals, plain
from pipeline.readers.failures import COPY_AGAIN, damaged
from pipeline.readers.limits import MAX_COLUMNS, check_expansion, settle_rate
from pipeline.readers.recording import Recording, Track

_RATE_NAMES = ("fs", "sfreq", "srate", "rate", "sampling rate", "sample rate", "sampling frequency")


def read(path: Path, channel: str | None, sampling_rate: float | None) -> Recording:
    """A .npy file stays on the disk, and is read when its samples are asked for."""
    arrays = _load(path)
    stated = [
        float(a.item()) for name, a in arrays.items() if plain(name) in _RATE_NAMES and a.size == 1
    ]
    columns = dict(found for name, array in arrays.items() for found in _columns(name, array))
    names = list(columns)
    forced = channel is not None and plain(channel) == intervals.CHANNEL and len(names) == 1
    name = names[0 if forced else choose_channel(names, channel, intervals=True)]
    values = columns[name]
    unknown = not (stated or sampling_rate or is_ecg(name))
    some = np.array(values[:200_000], float)
    if forced or is_intervals(name) or (unknown and intervals.look_like_intervals(some)):
        rr_ms, notes = intervals.to_milliseconds(
            np.array(values, float), lambda at: f"value {at + 1}"
        )
        return Recording(intervals.FORMAT, name, rr_ms=rr_ms, notes=notes)
    rate = settle_rate(stated[0] if stated else None, sampling_rate)
    track = Track(rate, len(values), lambda start, stop: np.array(values[start:stop], float))
    return Recording("NumPy", name, track)


def _load(path: Path) -> dict[str, NDArray[Any]]:
    """The arrays of real numbers by name; that of a .npy file has none."""
    size = path.stat().st_size
    arrays: dict[str, NDArray[Any]]
    with path.open("rb") as file, damaged(f"the file ({size:,} bytes)"):
        try:
            if file.read(2) != b"PK":
                arrays = {"": np.lib.format.open_memmap(path, "r")}
            else:
                with zipfile.ZipFile(file) as archive:
                    check_expansion(size, sum(member.file_size for member in archive.infolist()))
                file.seek(0)
                with np.load(file, allow_pickle=False) as named:
                    arrays = dict(named)
        except InputError:
            raise
        except ValueError:
            raise InputError(
                f"it is cut short or damaged within its {size:,} bytes, or holds Python objects, "
                f"which are not loaded. {COPY_AGAIN} Save plain numbers with numpy.save."
            ) from None
    if "" in arrays and (fields := arrays[""].dtype.names):
        arrays = {field: arrays[""][field] for field in fields}
    return {name: array for name, array in arrays.items() if array.dtype.kind in "iuf"}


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
