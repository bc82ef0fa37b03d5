"""MATLAB files up to version 7: the exports of LabChart and AcqKnowledge, or plain arrays."""

import io
import math
import struct
import zlib
from typing import Any

from numpy.typing import NDArray

from pipeline.readers.arrays import from_arrays
from pipeline.readers.failures import damaged
from pipeline.readers.formats import acqknowledge_mat, labchart_mat
from pipeline.readers.limits import check_expansion
from pipeline.readers.recording import Recording
from pipeline.readers.source import Source

ENDINGS = (".mat",)
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_CLASSES = (4, *range(6, 16))
"""Text and numbers. Cells and structs are not read."""
_DATA_TYPES = (*range(1, 8), 9, 12, 13, 16, 17, 18)


def recognises(file: Source) -> bool:
    """Level 4, which LabChart writes, has no signature."""
    return file.head.startswith(b"MATLAB 5.0")


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    from scipy.io import loadmat, whosmat

    raw = file.path.read_bytes()
    with damaged(f"the file ({len(raw):,} bytes)"):
        if 0 not in raw[:4]:  # The rule by which MATLAB tells level 5 from level 4.
            raw = _plain_variables(raw)
        if any(math.prod(map(int, shape)) > len(raw) for _, shape, _ in whosmat(io.BytesIO(raw))):
            raise ValueError
        found = loadmat(io.BytesIO(raw)).items()
        arrays: dict[str, NDArray[Any]] = {k: v for k, v in found if hasattr(v, "flat")}
    for export in (labchart_mat, acqknowledge_mat):
        if set(arrays) >= export.VARIABLES:
            with damaged("its description of the channels"):
                recording: Recording = export.from_variables(arrays, channel, sampling_rate)
            return recording
    return from_arrays("MATLAB", arrays, channel, sampling_rate)


def _plain_variables(raw: bytes) -> bytes:
    """The file with just those, unpacked and checked. SciPy crashes on an unknown type."""
    order = "<" if raw[126:128] == b"IM" else ">"
    parts, at, total = [raw[:_HEADER_BYTES]], _HEADER_BYTES, 0
    while at < len(raw):
        kind, size = struct.unpack_from(f"{order}II", raw, at)
        element, at = raw[at : at + 8 + size], at + 8 + size
        if at > len(raw):
            raise ValueError
        if kind == _COMPRESSED:
            stream, pieces = zlib.decompressobj(), list[bytes]()
            for start in range(8, len(element), 2**14):
                pieces.append(stream.decompress(element[start : start + 2**14]))
                check_expansion(len(raw), total := total + len(pieces[-1]))
            element = b"".join(pieces)
        if _is_plain(element, order):
            parts.append(element)
    return b"".join(parts)


def _is_plain(element: bytes, order: str) -> bool:
    """Raises unless it has flags, dimensions, a name and values, each of a known type."""
    kind, size, _, flag_bytes, flags = struct.unpack_from(f"{order}5I", element)
    if kind != _MATRIX or size + 8 != len(element) or flag_bytes != 8:
        raise ValueError
    if flags & 0xFF not in _PLAIN_CLASSES or flags & 0x800:  # Or it is complex.
        return False
    at = 8
    for _ in range(4):
        kind, size = struct.unpack_from(f"{order}II", element, at)
        at += 8 if kind >> 16 else 8 + size + -size % 8  # A small one lies within its tag.
        if kind & 0xFFFF not in _DATA_TYPES or at > len(element) + 7:
            raise ValueError
    return True
