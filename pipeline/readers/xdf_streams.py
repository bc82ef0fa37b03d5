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
    """Walk from chunk to chunk, since the library skips what is damaged without saying where."""
    size, at = file.seek(0, io.SEEK_END), 4
    while at < size:
        file.seek(at)
        width = file.read(1)[0]
        length = int.from_bytes(file.read(width), "little")
        if width not in (1, 4, 8) or length < 2 or at + 1 + width + length > size:
            raise InputError(f"it is damaged or cut short at byte {at:,} of {size:,}. {COPY_AGAIN}")
        at += 1 + width + length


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
