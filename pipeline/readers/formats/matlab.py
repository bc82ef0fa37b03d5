"""MATLAB files up to version 7: the exports of LabChart and AcqKnowledge, or plain arrays.

SciPy loads the variables, and their names show which program wrote them. SciPy can crash on a
damaged file, so it gets to see only variables of text and numbers whose structure has been checked.
"""

import io
import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.failures import damaged
from pipeline.readers.formats.labchart_text import common_rate
from pipeline.readers.formats.npy import from_arrays
from pipeline.readers.input_file import InputFile
from pipeline.readers.limits import check_expansion, settle_rate
from pipeline.readers.placement import Segments, with_joins
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.spelling import DAY_S, clock_at, time_unit_s

Variables = Mapping[str, NDArray[Any]]

ENDINGS = (".mat",)
_LABCHART_VARIABLES = {"data", "datastart", "dataend", "samplerate", "titles"}
_ACQKNOWLEDGE_VARIABLES = {"data", "isi", "isi_units", "labels"}

# These are sizes and codes of the MAT-file format, level 5.
_HEADER_BYTES = 128
_TAG_BYTES = 8
_MATRIX_TYPE = 14
_COMPRESSED_TYPE = 15
_DATA_TYPES = (*range(1, 8), 9, 12, 13, 16, 17, 18)
_TEXT_AND_NUMBER_CLASSES = (4, *range(6, 16))
_COMPLEX_FLAG = 0x800


def recognises(file: InputFile) -> bool:
    """Level 4, which LabChart writes, has no signature, and is known by its ending alone."""
    return file.head.startswith(b"MATLAB 5.0")


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    variables = _load_variables(file.path.read_bytes())
    if _LABCHART_VARIABLES.issubset(variables):
        with damaged("its description of the channels"):
            return _from_labchart(variables, channel, sampling_rate)
    if _ACQKNOWLEDGE_VARIABLES.issubset(variables):
        with damaged("its description of the channels"):
            return _from_acqknowledge(variables, channel, sampling_rate)
    return from_arrays("MATLAB", variables, channel, sampling_rate)


def _from_acqknowledge(
    variables: Variables, channel: str | None, sampling_rate: float | None
) -> Recording:
    """`data` has a column for each channel, and `isi` is the time from one sample to the next."""
    names = [str(label).strip() for label in variables["labels"]]
    data = variables["data"]
    if data.shape[1:] != (len(names),):
        raise ValueError("the labels do not fit the data")
    chosen = choose_channel(names, channel)
    axes = motion_channels(names)
    unit_s = time_unit_s(str(variables["isi_units"][0]))
    if unit_s is None:
        raise InputError("its isi_units is no unit of time. Export it from AcqKnowledge again.")
    period_s = float(variables["isi"].item()) * unit_s
    rate = settle_rate(round(1 / period_s, 6), sampling_rate)
    return Recording(
        "AcqKnowledge",
        names[chosen],
        Track.of(np.array(data[:, chosen], float), rate),
        Track.of(np.array(data[:, axes], float), rate) if axes else None,
    )


def _from_labchart(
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
    ecg = segments.place_arrays([_labchart_samples(variables, chosen, b) for b in blocks], rate)

    axes = [at for at in motion_channels(names) if len(set(rates[at][is_on[at]])) == 1]
    axes = [at for at in axes if (sizes[at] == sizes[axes[0]]).all()]
    motion = None
    if axes:
        parts = []
        for block in blocks:
            parts.append(np.column_stack([_labchart_samples(variables, at, block) for at in axes]))
        motion = segments.place_arrays(parts, float(rates[axes[0]].max()))

    recording = Recording(
        "LabChart",
        names[chosen],
        ecg,
        motion,
        start_time=clock_at(round(starts_s[0], 3)) if starts_s[0] else None,
        markers=_labchart_comments(variables, segments),
    )
    return with_joins(recording, segments.joins)


def _labchart_samples(variables: Variables, channel: int, block: int) -> NDArray[Any]:
    first = int(variables["datastart"][channel, block])
    last = int(variables["dataend"][channel, block])
    values = variables["data"].ravel()[first - 1 : last].astype(float) if first > 0 else np.empty(0)
    if "scaleunits" in variables:
        # The samples were exported as 16-bit integers.
        values = values + variables["scaleoffset"][channel, block]
        values = values * variables["scaleunits"][channel, block]
    return values


def _labchart_comments(variables: Variables, segments: Segments) -> tuple[Marker, ...]:
    """A row of `com` holds a comment's channel, block, tick, type, and the number of its text."""
    markers = []
    for _, block_number, tick, _, text_number in variables.get("com", np.empty(0)).reshape(-1, 5):
        block = int(block_number) - 1
        time_s = float(segments.onsets[block] + tick / variables["tickrate"].ravel()[block])
        markers.append(Marker(time_s, str(variables["comtext"][int(text_number) - 1]).strip()))
    return tuple(markers)


def _load_variables(raw: bytes) -> Variables:
    from scipy.io import loadmat, whosmat

    with damaged(f"the file ({len(raw):,} bytes)"):
        # By MATLAB's own rule, a file of level 4 has a zero among its first four bytes.
        if 0 not in raw[:4]:
            raw = _only_plain_variables(raw)
        for _, shape, _ in whosmat(io.BytesIO(raw)):
            if math.prod(map(int, shape)) > len(raw):
                raise ValueError("a variable claims more values than the file has")
        loaded = loadmat(io.BytesIO(raw))
        return {name: value for name, value in loaded.items() if hasattr(value, "flat")}


def _only_plain_variables(raw: bytes) -> bytes:
    """Return the file with just its variables of text and real numbers, unpacked and checked."""
    byte_order = "<" if raw[126:128] == b"IM" else ">"
    parts = [raw[:_HEADER_BYTES]]
    at = _HEADER_BYTES
    unpacked_bytes = 0
    while at < len(raw):
        data_type, size = struct.unpack_from(f"{byte_order}II", raw, at)
        end = at + _TAG_BYTES + size
        if end > len(raw):
            raise ValueError("a variable is cut short")
        element = raw[at:end]
        at = end
        if data_type == _COMPRESSED_TYPE:
            decompressor = zlib.decompressobj()
            pieces = []
            for start in range(_TAG_BYTES, len(element), 2**14):
                pieces.append(decompressor.decompress(element[start : start + 2**14]))
                unpacked_bytes += len(pieces[-1])
                check_expansion(len(raw), unpacked_bytes)
            element = b"".join(pieces)
        if _is_plain_variable(element, byte_order):
            parts.append(element)
    return b"".join(parts)


def _is_plain_variable(element: bytes, byte_order: str) -> bool:
    """Cells, structs and complex numbers are not plain. A damaged variable raises an error."""
    data_type, size, _, flag_bytes, flags = struct.unpack_from(f"{byte_order}5I", element)
    if data_type != _MATRIX_TYPE or _TAG_BYTES + size != len(element) or flag_bytes != 8:
        raise ValueError("an element is no variable")
    array_class = flags & 0xFF
    if array_class not in _TEXT_AND_NUMBER_CLASSES or flags & _COMPLEX_FLAG:
        return False
    at = _TAG_BYTES
    for part in ("flags", "dimensions", "name", "values"):
        tag, size = struct.unpack_from(f"{byte_order}II", element, at)
        at += _TAG_BYTES
        # A part of up to four bytes lies within its tag. Others are padded to a multiple of eight.
        lies_within_tag = tag >> 16 != 0
        if not lies_within_tag:
            at += 8 * math.ceil(size / 8)
        if tag & 0xFFFF not in _DATA_TYPES or at > len(element) + 7:
            raise ValueError(f"a variable has damaged {part}")
    return True
