"""The streams of an XDF file, as pyxdf gives them, and which device each belongs to."""

import gzip
import io
import re
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.readers.failures import COPY_AGAIN, damaged, import_extra, logged_errors
from pipeline.readers.limits import check_expansion

Stream = dict[str, Any]
_HEADER, _SAMPLES = 2, 3
_CHANNEL_COUNT = re.compile(rb"<channel_count>([^<]*)")


def load_streams(path: Path) -> list[Stream]:
    pyxdf = import_extra("pyxdf")
    with path.open("rb") as raw, damaged("its data"), logged_errors("pyxdf") as errors:
        packed = raw.read(2) == b"\x1f\x8b"
        raw.seek(0)
        file = _unpack(raw, path.stat().st_size) if packed else raw
        _check_chunks(file)
        file.seek(0)
        streams: list[Stream] = pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
    if errors:
        raise InputError(f"{len(errors)} of its chunks of samples are damaged. {COPY_AGAIN}")
    return streams


def _unpack(raw: io.BufferedReader, size: int) -> io.BytesIO:
    unpacked = io.BytesIO()
    with gzip.open(raw) as stream:
        while chunk := stream.read(2**22):
            unpacked.write(chunk)
            check_expansion(size, unpacked.tell())
    return unpacked


def _check_chunks(file: io.BufferedIOBase) -> None:
    """The library skips what is damaged without saying where, and allocates whatever is claimed."""
    size, at, channels = file.seek(0, io.SEEK_END), 4, dict[bytes, int]()
    while at < size:
        file.seek(at)
        width = file.read(1)[0]
        length = int.from_bytes(file.read(width), "little")
        sound = width in (1, 4, 8) and length >= 2 and at + 1 + width + length <= size
        if not sound or _values_claimed(file, length, channels) > length:
            raise InputError(f"it is damaged or cut short at byte {at:,} of {size:,}. {COPY_AGAIN}")
        at += 1 + width + length


def _values_claimed(file: io.BufferedIOBase, length: int, channels: dict[bytes, int]) -> int:
    """By a chunk of samples. A header adds its stream to `channels`."""
    tag, stream = int.from_bytes(file.read(2), "little"), file.read(4)
    if tag == _HEADER and (found := _CHANNEL_COUNT.search(file.read(length))):
        channels[stream] = int(found[1])
    if tag != _SAMPLES:
        return 0
    return int.from_bytes(file.read(file.read(1)[0]), "little") * max(channels.get(stream, 1), 1)


def field_of(node: Any, *keys: str) -> Any:
    """The first element at a path through the header's XML, or None."""
    for key in keys:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node


def wearer_of(stream: Stream, ecgs: list[Stream]) -> Stream | None:
    """The one of several ECGs that shares most of its name, source and host with the stream."""
    words = [_words(ecg) for ecg in ecgs]
    shared = [len(_words(stream) & own) for own in words]
    return ecgs[shared.index(max(shared))] if shared.count(max(shared)) == 1 else None


def _words(stream: Stream) -> set[str]:
    keys = [("name",), ("source_id",), ("hostname",), ("desc", "acquisition", "serial_number")]
    text = " ".join(str(field_of(stream["info"], *key) or "") for key in keys)
    parts = re.findall(r"[^\W_]+", text) + re.findall(r"[A-Z]?[a-z]{2,}|\d+", text)
    return {part.casefold() for part in parts}
