"""NumPy arrays: one in a .npy file, or several by name in a .npz file.

Each array of numbers gives one channel or several, and a single number named like `fs` gives the
sampling rate. MATLAB's arrays are read in the same way, by `from_arrays`.
"""

import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.readers import rr_lists
from pipeline.readers.channels import choose_channel, is_beat_times, is_ecg, is_intervals
from pipeline.readers.failures import COPY_AGAIN, damaged, place_in_list
from pipeline.readers.input_file import InputFile
from pipeline.readers.limits import MAX_COLUMNS, check_expansion, settle_rate
from pipeline.readers.recording import Recording, Track
from pipeline.readers.spelling import plain_words

ENDINGS = (".npy", ".npz")
RATE_NAMES = (
    "fs", "sfreq", "srate", "rate", "sampling rate", "sample rate", "sampling frequency",
    "fsample", "samplerate", "samplingrate", "samples per second",
)  # fmt: skip


def recognises(file: InputFile) -> bool:
    return file.head.startswith(b"\x93NUMPY")


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    """A .npy file stays on the disk, and is read when its samples are asked for."""
    return from_arrays("NumPy", _load_arrays(file.path), channel, sampling_rate)


def from_arrays(
    format_name: str,
    arrays: Mapping[str, NDArray[Any]],
    channel: str | None,
    given_rate: float | None,
) -> Recording:
    """Find the ECG, the RR intervals or the times of the beats among arrays with these names."""
    stated_rate = None
    channels: dict[str, NDArray[Any]] = {}
    for name, array in arrays.items():
        if array.dtype.kind not in "iuf":
            continue
        if stated_rate is None and array.size == 1 and plain_words(name) in RATE_NAMES:
            stated_rate = float(array.item())
        channels |= channels_of(name, array)
    names = list(channels)
    is_asked_as_intervals = rr_lists.asks_for_intervals(channel) and len(names) == 1
    chosen = 0 if is_asked_as_intervals else choose_channel(names, channel, intervals=True)
    name = names[chosen]
    values = channels[name]

    first_values = np.array(values[:200_000], float)
    has_rate = bool(stated_rate or given_rate)
    if not is_ecg(name) and (is_beat_times(name) or rr_lists.look_like_beat_times(first_values)):
        rate = settle_rate(stated_rate, given_rate) if has_rate else None
        recording = rr_lists.from_beat_times(np.array(values, float), place_in_list, None, rate)
        return replace(recording, channel=name)
    is_unknown = not has_rate and not is_ecg(name)
    is_named_as_intervals = is_asked_as_intervals or is_intervals(name)
    if is_named_as_intervals or (is_unknown and rr_lists.look_like_intervals(first_values)):
        recording = rr_lists.from_intervals(np.array(values, float), place_in_list)
        return replace(recording, channel=name)
    rate = settle_rate(stated_rate, given_rate)
    ecg = Track(rate, len(values), lambda start, stop: np.array(values[start:stop], float))
    return Recording(format_name, name, ecg)


def channels_of(name: str, array: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Split an array into its channels. Time runs along its longer side."""
    array = array.squeeze()
    if array.size < 2:
        return {}
    if array.ndim == 1:
        return {name or "1": array}
    if array.ndim > 2 or min(array.shape) > MAX_COLUMNS:
        raise InputError(
            f"an array has the shape {array.shape}. Save samples by channels, with at most "
            f"{MAX_COLUMNS:,} channels."
        )
    rows = array.T if array.shape[0] >= array.shape[1] else array
    return {f"{name} {number}".strip(): row for number, row in enumerate(rows, 1)}


def _load_arrays(path: Path) -> dict[str, NDArray[Any]]:
    """The array of a .npy file gets an empty name, unless it has named fields."""
    size = path.stat().st_size
    arrays: dict[str, NDArray[Any]]
    with path.open("rb") as file, damaged(f"the file ({size:,} bytes)"):
        try:
            if file.read(2) == b"PK":
                with zipfile.ZipFile(file) as archive:
                    check_expansion(size, sum(member.file_size for member in archive.infolist()))
                file.seek(0)
                with np.load(file, allow_pickle=False) as named:
                    arrays = dict(named)
            else:
                arrays = {"": np.lib.format.open_memmap(path, "r")}
        except InputError:
            raise
        except ValueError:
            raise InputError(
                f"it is cut short or damaged within its {size:,} bytes, or holds Python objects, "
                f"which are not loaded. {COPY_AGAIN} Save plain numbers with numpy.save."
            ) from None
    unnamed = arrays.get("")
    if unnamed is not None and unnamed.dtype.names:
        return {field: unnamed[field] for field in unnamed.dtype.names}
    return arrays
