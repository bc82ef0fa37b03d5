"""A file as the readers get it: its first bytes, its first lines, and its text in blocks.

Text arrives in many forms. It may be gzipped, be in UTF-8, UTF-16, UTF-32 or Windows-1252, and end
its lines in any way. `InputFile.blocks` hides these differences, and never holds the whole file.
"""

import codecs
import gzip
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from io import BytesIO
from itertools import islice
from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.readers.failures import COPY_AGAIN
from pipeline.readers.limits import MAX_LINE_BYTES, MAX_PREAMBLE_LINES, check_expansion

GZIP_SIGNATURE = b"\x1f\x8b"
_HEAD_BYTES = 1024
_TOP_LINES = 30
_SAMPLE_LINES = 500
_BLOCK_BYTES = 2_000_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python's "surrogateescape" turns a byte that is not UTF-8 into the character 0xDC00 + byte.
_ESCAPED_TO_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


@dataclass(frozen=True)
class InputFile:
    path: Path
    as_text: Callable[[], Generator[bytes]] | None = None
    """For a workbook or the like, this yields the text that is read in place of the file."""

    @classmethod
    def at(cls, path: Path) -> "InputFile":
        """Refuse a path at which there is no file, or an empty one."""
        if path.is_dir():
            raise InputError("it is a folder. Give the recording's own file.")
        if not path.is_file():
            raise InputError("there is no such file. Check the path.")
        file = cls(path)
        if not file.head:
            raise InputError(f"the file is empty. {COPY_AGAIN}")
        return file

    @cached_property
    def head(self) -> bytes:
        """The first bytes, where a binary format has its signature."""
        with self.path.open("rb") as file:
            return b"" if self.as_text else file.read(_HEAD_BYTES)

    @cached_property
    def lines(self) -> list[str]:
        """Enough lines to hold the longest preamble and a sample of the data."""
        return list(self._first_lines())

    @cached_property
    def top(self) -> list[str]:
        """The first lines that are not empty, without quotes. A file that is not text has none."""
        try:
            with closing(self._first_lines()) as lines:
                stripped = (line[:1000].replace('"', "").strip(" \t,;|") for line in lines)
                return list(islice(filter(None, stripped), _TOP_LINES))
        except InputError:
            return []

    def blocks(self) -> Generator[bytes]:
        """Yield the text, some whole lines at a time, for `decode_utf8_or_windows` to decode.

        Every line ends in LF. If the file's last line has no end, it comes as a block by itself.
        """
        chunks = self.as_text() if self.as_text else _unpacked_chunks(self.path)
        with closing(chunks):
            yield from _whole_lines(_without_wide_encoding(chunks))

    def all_lines(self) -> Generator[str]:
        """Yield each line, without its end."""
        with closing(self.blocks()) as blocks:
            for block in blocks:
                for line in BytesIO(block):
                    yield decode_utf8_or_windows(line.removesuffix(b"\n"))

    def _first_lines(self) -> Generator[str]:
        with closing(self.all_lines()) as lines:
            yield from islice(lines, MAX_PREAMBLE_LINES + _SAMPLE_LINES)


def _unpacked_chunks(path: Path) -> Generator[bytes]:
    with path.open("rb") as file:
        is_gzipped = file.read(2) == GZIP_SIGNATURE
    file_bytes = path.stat().st_size
    unpacked_bytes = 0
    with gzip.open(path) if is_gzipped else path.open("rb") as stream:
        try:
            while chunk := stream.read(_BLOCK_BYTES):
                unpacked_bytes += len(chunk)
                check_expansion(file_bytes, unpacked_bytes)
                yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(
                f"its gzip data is damaged or cut short, after {stream.tell():,} bytes of text. "
                f"{COPY_AGAIN}"
            ) from None


def _without_wide_encoding(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Turn UTF-16 and UTF-32 into UTF-8, and drop a byte-order mark."""
    first = next(chunks, b"")
    if encoding := _wide_encoding(first):
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        yield decoder.decode(first).encode()
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        return
    if b"\0" in first.rstrip(b"\0")[:1024]:
        raise InputError(
            "it is not text, nor in another format that is read. If a header describes it (.hea, "
            ".vhdr, unisens.xml), give that; else export the recording as EDF or CSV."
        )
    yield first.removeprefix(codecs.BOM_UTF8)
    yield from chunks


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    unfinished = b""
    line_number = 1
    for chunk in chunks:
        block = unfinished + chunk
        # A CR at the very end is held back, since its LF may open the next chunk.
        held_back = b"\r" if block.endswith(b"\r") else b""
        if b"\r" in block:
            block = block.removesuffix(held_back).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        _check_line_length(block, line_number)
        end = block.rfind(b"\n") + 1
        unfinished = block[end:] + held_back
        if end:
            yield block[:end]
            # NumPy counts the lines several times faster than bytes.count does.
            line_number += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
    # Some devices pad a file with zeros, or close it with the end-of-file character of DOS.
    last_line = unfinished.rstrip(b"\0\x1a").replace(b"\r", b"\n")
    if last_line:
        yield last_line


def _check_line_length(block: bytes, first_line_number: int) -> None:
    at = 0
    while len(block) - at > MAX_LINE_BYTES:
        end = block.rfind(b"\n", at, at + MAX_LINE_BYTES + 1)
        if end < 0:
            line_number = first_line_number + block.count(b"\n", 0, at)
            raise InputError(
                f"line {line_number} is longer than {MAX_LINE_BYTES:,} bytes, which is the limit. "
                "Write one sample a line."
            )
        at = end + 1


def decode(raw: bytes) -> str:
    """Return the text of a whole file, whichever encoding it is in."""
    if encoding := _wide_encoding(raw):
        return raw.decode(encoding, "replace")
    return decode_utf8_or_windows(raw)


def decode_utf8_or_windows(raw: bytes) -> str:
    """Read the bytes as UTF-8, and those that are not valid UTF-8 as Windows-1252."""
    raw = raw.removeprefix(codecs.BOM_UTF8)
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode(errors="surrogateescape").translate(_ESCAPED_TO_WINDOWS_1252)


def is_code_page(raw: bytes) -> bool:
    """Tell whether `decode` has to assume Windows-1252 for some of these bytes."""
    return not _wide_encoding(raw) and raw.decode(errors="ignore").encode() != raw


def _wide_encoding(head: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32, by the byte-order mark or by the zero in every other byte."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even = head[0:400:2]
    odd = head[1:400:2]
    if odd.count(0) > 0.6 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.6 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None
