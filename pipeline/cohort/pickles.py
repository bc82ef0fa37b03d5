"""Load a pickle that may hold arrays and plain values, and nothing that could run code."""

import pickle
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError


class _Dtype:
    """Stands in for `numpy.dtype`, whose own unpickling trusts its state."""

    def __init__(self, code: str = "", *_: object) -> None:
        self.code, self.order = code, "="

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.order = state[1]

    def resolve(self) -> np.dtype[Any]:
        dtype = np.dtype(f"{self.order}{self.code}")
        if dtype.kind not in "biufSU":
            raise InputError("it holds an array of Python objects, which is not loaded.")
        return dtype


class _Array:
    """Stands in for `numpy.ndarray` until the pickle has given its content."""

    values: NDArray[Any]

    def __init__(self, *_: object) -> None:
        self.values = np.empty(0)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, dtype, fortran, data = state[-4:]
        self.values = _from_buffer(data, dtype, shape, "F" if fortran else "C")


def _from_buffer(data: Any, dtype: _Dtype, shape: Any, order: Any) -> NDArray[Any]:
    resolved = dtype.resolve()
    raw = _to_bytes(data) if isinstance(data, str) else data
    return np.frombuffer(raw, resolved).reshape(shape, order=order)


def _scalar(dtype: _Dtype, data: Any) -> Any:
    return _from_buffer(data, dtype, (), "C").item()


def _to_bytes(text: str = "", _encoding: str = "") -> bytes:
    """Python 2 strings arrive as text, and so do Python 3's bytes in old protocols."""
    return text.encode("latin-1")


_ADMITTED: dict[tuple[str, str], Any] = {
    ("numpy", "ndarray"): _Array,
    ("numpy", "dtype"): _Dtype,
    ("numpy.core.multiarray", "_reconstruct"): _Array,
    ("numpy.core.multiarray", "scalar"): _scalar,
    ("numpy.core.numeric", "_frombuffer"): _from_buffer,
    ("_codecs", "encode"): _to_bytes,
    ("__builtin__", "bytes"): _to_bytes,
}


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        try:
            return _ADMITTED[module.replace("numpy._core", "numpy.core"), name]
        except KeyError:
            raise InputError(
                f"it asks for {module[:60]}.{name[:60]}, but only arrays and plain values are "
                "loaded from a pickle. Download WESAD again."
            ) from None


def load_plain(file: IO[bytes]) -> Any:
    """The pickle's content. Take arrays out of it with `array_of`."""
    return _Unpickler(file, encoding="latin-1").load()


def array_of(value: object) -> NDArray[Any] | None:
    """The array of numbers that a loaded value stands for, if it does."""
    array = value.values if isinstance(value, _Array) else value
    return array if isinstance(array, np.ndarray) and array.dtype.kind in "iuf" else None
