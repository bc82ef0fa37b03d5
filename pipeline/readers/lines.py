"""A text file, gzipped or not, as blocks of whole lines."""

import codecs
import gzip
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing
from io import BytesIO
from itertools import islice
from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.readers.encoding import decode_narrow, wide_encoding
from pipeline.readers.failures import COPY_AGAIN
from pipeline.readers.limits import MAX_LINE_BYTES, MAX_PREAMBLE_LINES, check_expansion

_BLOCK_BYTES = 2_000_000
_SAMPLE_LINES = 500


def line_blocks(chunks: Iterator[bytes]) -> Generator[bytes]:
    """Lines that end in LF, in UTF-8 or a code page. A last line with no end comes by itself."""
    rest, number = b"", 1
    for chunk in _narrowed(chunks):
        block = rest + chunk
        held = b"\r" if block.endswith(b"\r") else b""  # Its LF may open the next chunk.
        if b"\r" in block:
            block = block.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        _check_line_length(block, number)
        cut = block.rfind(b"\n") + 1
        rest = block[cut:] + held
        if cut:
            yield block[:cut]
            number += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
    if rest := rest.rstrip(b"\0\x1a").replace(b"\r", b"\n"):
        yield rest


def first_lines(blocks: Generator[bytes]) -> Generator[str]:
    wanted = MAX_PREAMBLE_LINES + _SAMPLE_LINES
    with closing(blocks):
        lines = (line.removesuffix(b"\n") for block in blocks for line in BytesIO(block))
        yield from map(decode_narrow, islice(lines, wanted))


def unpacked(path: Path) -> Generator[bytes]:
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    size, total = path.stat().st_size, 0
    with gzip.open(path) if packed else path.open("rb") as stream:
        try:
            while chunk := stream.read(_BLOCK_BYTES):
                total += len(chunk)
                check_expansion(size, total)
                yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(
                f"its gzip data is damaged or cut short, after {stream.tell():,} bytes of text. "
                f"{COPY_AGAIN}"
            ) from None


def _narrowed(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Without a byte-order mark, and with UTF-16 and UTF-32 turned into UTF-8."""
    first = next(chunks, b"")
    if wide := wide_encoding(first):
        decoder = codecs.getincrementaldecoder(wide)("replace")
        yield decoder.decode(first).encode()
        yield from (decoder.decode(chunk).encode() for chunk in chunks)
        return
    if b"\0" in first.rstrip(b"\0")[:1024]:
        raise InputError(
            "it is not text, nor in another format that is read. If a header describes it (.hea, "
            ".vhdr, unisens.xml), give that; else export the recording as EDF or CSV."
        )
    yield first.removeprefix(codecs.BOM_UTF8)
    yield from chunks


def _check_line_length(block: bytes, number: int) -> None:
    at = 0
    while len(block) - at > MAX_LINE_BYTES:
        end = block.rfind(b"\n", at, at + MAX_LINE_BYTES + 1)
        if end < 0:
            number += block.count(b"\n", 0, at)
            raise InputError(
                f"line {number} is longer than {MAX_LINE_BYTES:,} bytes, which is the limit. "
                "Write one sample a line."
            )
        at = end + 1
