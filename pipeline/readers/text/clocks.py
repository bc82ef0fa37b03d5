"""Time stamps that are written as dates and times, as seconds."""

import datetime as dt
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.arrays import Floats
from pipeline.readers.spelling import CLOCK, DAY_S

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(Z|[+-]\d\d:?\d\d)?")


def seconds_of_cell(cell: str, first: str) -> float | None:
    """Since 1970 if the column's `first` cell is in ISO form, else since midnight."""
    if _ISO.fullmatch(first):
        try:
            moment = dt.datetime.fromisoformat(cell)
        except ValueError:
            return None
        return moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp()
    if not (found := re.search(CLOCK, cell)):
        return None
    a, b, c = (float(re.sub("[,:]", ".", part or "nan")) for part in found.groups()[:3])
    if found["half"]:
        a = a % 12 + (12 if found["half"][0] in "Pp" else 0)
    return 60 * a + b if np.isnan(c) else 3600 * a + 60 * b + c


def arrow_type(first: str) -> pa.DataType:
    """What Arrow is to parse a column of times as."""
    iso = _ISO.fullmatch(first)
    return pa.timestamp("ns", "UTC" if iso[1] else None) if iso else pa.string()


def seconds_of_cells(cells: pa.ChunkedArray, first: str) -> Floats:
    """The same for many cells at once. Raises `ArrowInvalid` unless all of them are alike."""
    if pa.types.is_timestamp(cells.type):
        return np.asarray(cells.cast(pa.int64()).to_numpy() / 1e9)
    parts = pc.extract_regex(cells, CLOCK)
    if parts.null_count > cells.null_count or pc.any(pc.not_equal(_part(parts, 3), "")).as_py():
        raise pa.ArrowInvalid("not all are plain times")
    seconds = np.zeros(len(cells))
    for at in range(3 if first.count(":") > 1 else 2):
        digits = pc.replace_substring(pc.replace_substring(_part(parts, at), ",", "."), ":", ".")
        seconds = 60 * seconds + digits.cast(pa.float64()).to_numpy()
    if first.count(":") < 2 and pc.any(pc.not_equal(_part(parts, 2), "")).as_py():
        raise pa.ArrowInvalid("some have hours")
    return seconds


def past_midnight(seconds: Floats) -> Floats:
    """Times of day, counted on where they start again from 0."""
    if seconds[0] >= DAY_S:
        return seconds
    steps = np.diff(seconds, prepend=seconds[:1])
    return seconds + DAY_S * np.cumsum((steps < -DAY_S / 2) & (seconds < DAY_S))


def _part(parts: pa.ChunkedArray, at: int) -> pa.ChunkedArray:
    return pc.struct_field(parts, [at])
