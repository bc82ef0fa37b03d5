"""NumPy arrays: one in a .npy file, or several by name in a .npz file."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.readers.arrays import from_arrays
from pipeline.readers.failures import COPY_AGAIN, damaged
from pipeline.readers.limits import check_expansion
from pipeline.readers.recording import Recording
from pipeline.readers.source import Source

ENDINGS = (".npy", ".npz")


def recognises(file: Source) -> bool:
    return file.head.startswith(b"\x93NUMPY")


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """A .npy file stays on the disk, and is read when its samples are asked for."""
    return from_arrays("NumPy", _load(file.path), channel, sampling_rate)


def _load(path: Path) -> dict[str, NDArray[Any]]:
    """The arrays by name; that of a .npy file has none."""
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
    return arrays
