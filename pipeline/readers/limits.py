"""How much a reader accepts, and whether a sampling rate can be believed."""

from pipeline.ecg.finder import check_sampling_rate
from pipeline.errors import InputError

MAX_DAYS = 31
MAX_SAMPLES = 3_000_000_000
"""An ECG may have this many samples, gaps included."""
MAX_LINE_BYTES = 100_000
MAX_COLUMNS = 2000
MAX_PREAMBLE_LINES = 1000
MAX_HEADER_BYTES = 20_000_000
MAX_SEGMENTS = 10_000
MAX_NESTED_ARRAYS = 20_000
"""The structs and cells of a MATLAB file may have this many entries in all."""
MAX_NESTING = 16
MAX_EXPANSION = 200
"""Compressed data may grow to this many times its packed size."""
FREE_EXPANSION = 50_000_000
"""Compressed data may always grow to this many bytes, however small it is when packed."""
_XML_COST = 5
"""A byte of XML counts as this many, since it is slow to read and real workbooks pack less well."""
_RATE_TOLERANCE = 0.01


def check_length(duration_s: float, rate: float = 0.0) -> None:
    """Refuse a recording that is longer than any real one."""
    if not (duration_s <= MAX_DAYS * 86400 and duration_s * rate <= MAX_SAMPLES):
        raise InputError(
            f"it spans {duration_s / 86400:.4g} days, gaps included, and the limit is {MAX_DAYS} "
            f"days or {MAX_SAMPLES:,} samples. Check its time stamps and rate, or split it."
        )


def check_expansion(packed_bytes: int, unpacked_bytes: int) -> None:
    """Refuse compressed data that grows further than any signal does."""
    if unpacked_bytes > max(FREE_EXPANSION, MAX_EXPANSION * packed_bytes):
        raise InputError(
            f"it expands to more than {MAX_EXPANSION} times its size, which is the limit. "
            "If it is sound, unpack it first."
        )


def check_xml_expansion(packed_bytes: int, unpacked_bytes: int) -> None:
    """Refuse a workbook that grows further than any real one does."""
    if _XML_COST * unpacked_bytes > max(FREE_EXPANSION, MAX_EXPANSION * packed_bytes):
        raise InputError(
            f"it expands to more than {MAX_EXPANSION // _XML_COST} times its size, which is the "
            "limit. If it is sound, save it as CSV."
        )


def settle_rate(stated: float | None, given: float | None) -> float:
    """Return the rate that the file states, or else the one that the user gave.

    If there are both, they must agree.
    """
    if stated is None:
        if given is None:
            raise InputError(
                "it states no sampling rate and has no time stamps that give one. "
                "Give the rate in Hz as sampling_rate."
            )
        return given
    rate = check_sampling_rate(stated)
    if given is not None and abs(given / rate - 1) > _RATE_TOLERANCE:
        raise InputError(
            f"sampling_rate is {given:g} Hz, but the file itself gives {rate:g} Hz. "
            "Leave sampling_rate out, or correct it."
        )
    return rate
