"""A file as the readers get it, and the other files that it may name."""

import os
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path, PureWindowsPath

from pipeline.errors import InputError
from pipeline.readers.encoding import decode
from pipeline.readers.failures import COPY_AGAIN
from pipeline.readers.limits import MAX_HEADER_BYTES
from pipeline.readers.lines import first_lines, line_blocks, unpacked

_HEAD_BYTES = 1024
_TOP_LINES = 30


@dataclass(frozen=True)
class Source:
    path: Path
    as_text: Callable[[], Generator[bytes]] | None = None
    """A workbook or the like as the text that it would be saved as, in place of its own bytes."""

    @classmethod
    def at(cls, path: Path) -> "Source":
        if path.is_dir():
            raise InputError("it is a folder. Give the recording's own file.")
        if not path.is_file():
            raise InputError("there is no such file. Check the path.")
        if not (file := cls(path)).head:
            raise InputError(f"the file is empty. {COPY_AGAIN}")
        return file

    @cached_property
    def head(self) -> bytes:
        """Where a binary format has its signature."""
        with self.path.open("rb") as file:
            return b"" if self.as_text else file.read(_HEAD_BYTES)

    @cached_property
    def lines(self) -> list[str]:
        """Enough to hold the longest preamble and a sample of the data."""
        return list(first_lines(self.blocks()))

    @cached_property
    def top(self) -> list[str]:
        """The first lines that are not empty, without quotes; none if it is not text."""
        with suppress(InputError), closing(first_lines(self.blocks())) as first:
            lines = (line[:1000].replace('"', "").strip(" \t,;|") for line in first)
            return list(islice(filter(None, lines), _TOP_LINES))
        return []

    def blocks(self) -> Generator[bytes]:
        """Its text, some whole lines at a time."""
        with closing(self.as_text() if self.as_text else unpacked(self.path)) as chunks:
            yield from line_blocks(chunks)


def is_file(path: Path) -> bool:
    """False also for a name that no file can have."""
    return os.path.isfile(path)  # noqa: PTH113


def beside(header: Path, name: str) -> Path:
    """The file that a header names, in any letter case. A header cannot reach out of its folder."""
    written = PureWindowsPath(name)
    if written.anchor or ".." in written.parts or not written.parts:
        raise InputError(
            "it names a file outside its own folder. Put that file beside it, and name it there "
            "without a path."
        )
    if is_file(path := header.parent.joinpath(*written.parts)):
        return path
    alike = (own for own in header.parent.iterdir() if own.name.casefold() == name.casefold())
    return next(alike, path)


def existing(path: Path) -> Path:
    if not is_file(path):
        raise InputError(f"its file {path.name[:100]} is missing. Put it beside the header.")
    return path


def header_bytes(path: Path) -> bytes:
    """A file that describes a recording, and is read whole."""
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise InputError(
            f"{path.name} has more than {MAX_HEADER_BYTES // 10**6} MB, the limit for a header or "
            "a list of markers. Check that it is the right file."
        )
    return path.read_bytes()


def header_lines(path: Path, limited: bool = True) -> list[str]:
    return (
        decode(header_bytes(path) if limited else path.read_bytes()).replace("\0", "").splitlines()
    )
