"""What the wfdb library gets wrong about a header, by header(5) of the WFDB Applications Guide."""

import datetime as dt
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipeline.readers.source import beside, header_lines, is_file
from pipeline.readers.spelling import parse_clock

_LOCK = threading.RLock()


def fields_of(header: Path) -> list[list[str]]:
    lines = (line.split() for line in header_lines(header))
    return [fields for fields in lines if fields and not fields[0].startswith("#")]


def named_files(header: Path, is_segment: bool = False) -> list[Path]:
    """Its signal files, or its segments' headers and theirs."""
    if not (fields := fields_of(header)):
        return []
    names = dict.fromkeys(
        line[0] for line in fields[1:] if line[0] != "~" and line[1:2] and line[1][0].isdigit()
    )
    if is_segment or "/" not in fields[0][0]:
        return [beside(header, name) for name in names]
    headers = [beside(header, f"{name}.hea") for name in names]
    return headers + [part for file in headers if is_file(file) for part in named_files(file, True)]


def start_time(record_line: list[str]) -> dt.time | None:
    """Hours and minutes may be left out. Midnight on the date 0/0/0 means that it is not known."""
    time, date = [*record_line[4:6], "", ""][:2]
    if not time or (date and not (time + date).strip("0:/.")):
        return None
    return parse_clock("0:" * (2 - time.count(":")) + time)


@contextmanager
def mended_headers(wfdb: Any, fields: list[list[str]]) -> Iterator[None]:
    """Let the library see each record line without a date, and with a length only if it is known.

    It reads headers from their files in every call, so there is no other way to hand it one.
    """
    lengths = {own[0]: int(own[1]) for own in fields[1:]} if "/" in fields[0][0] else {}

    def parse(content: str) -> tuple[list[str], list[str]]:
        (first, *others), comments = original(content)
        line = first.split()
        known = sum(lengths.values()) if "/" in line[0] else lengths.get(line[0], 0)
        length = int([*line[3:], 0][0]) or known
        rate = line[2:3] or ["250"]
        return [" ".join([*line[:2], *rate, str(length or "")]), *others], comments

    with _LOCK:
        original, wfdb.io.header.parse_header_content = wfdb.io.header.parse_header_content, parse
        try:
            yield
        finally:
            wfdb.io.header.parse_header_content = original
