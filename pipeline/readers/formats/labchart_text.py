"""LabChart's text export: blocks, each under its own header, with comments at the ends of lines."""

import re
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.encoding import decode_narrow
from pipeline.readers.limits import MAX_COLUMNS, MAX_SEGMENTS, settle_rate
from pipeline.readers.recording import Marker, Recording
from pipeline.readers.segments import Segments, with_joins
from pipeline.readers.source import Source
from pipeline.readers.spelling import DAY_S, clock_at, parse_clock, parse_number, seconds_of
from pipeline.readers.text.body import read_body
from pipeline.readers.text.cells import split
from pipeline.readers.text.layout import Layout, columns_of
from pipeline.readers.text.names import time_unit_s

_HEADER_LINE = re.compile(rb'(?m)^"?([A-Za-z]{4,20})="?([\t;,| ]?)(.*)\n')
_COMMENT = re.compile(rb'"?#(?:\*|\d+)[ \t](.*)')
_AGAIN = "Export it from LabChart again, with its block headers."


@dataclass
class _Block:
    start: int
    """Lines before its data."""
    header: dict[str, list[str]] = field(default_factory=dict)
    separator: str = "\t"
    data: list[bytes] = field(default_factory=list)
    comments: list[tuple[int, str]] = field(default_factory=list)
    """Each with its line's number from 0."""

    def value(self, key: str) -> str:
        return "".join(self.header.get(key, ())[:1])

    @property
    def rate(self) -> float:
        number, _, unit = self.value("Interval").partition(" ")
        if not (interval := (parse_number(number) or 0) * (time_unit_s(unit) or 0)):
            raise InputError(f"the header above line {self.start + 1} has no Interval. {_AGAIN}")
        return float(f"{1 / interval:.7g}")


@dataclass(frozen=True)
class _Samples:
    values: Floats
    """The ECG, and then the accelerometer's axes."""
    start_s: float | None
    markers: list[Marker]
    notes: tuple[str, ...]


def recognises(file: Source) -> bool:
    return any(line.startswith("ChannelTitle=") for line in file.top)


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """Time 0 is the first sample, and the pauses between blocks are gaps."""
    blocks = [block for block in _blocks(file) if any(map(bytes.strip, block.data))]
    if not blocks:
        raise InputError(f"it has a header but no samples. {_AGAIN}")
    names = list(dict.fromkeys(name for block in blocks for name in _titles(block)))
    wanted = [names[at] for at in (choose_channel(names, channel), *motion_channels(names))]
    rate = settle_rate(one_rate([b.rate for b in blocks if wanted[0] in _titles(b)]), sampling_rate)
    parts = [_samples(block, wanted) for block in blocks]
    lengths = [len(part.values) / block.rate for part, block in zip(parts, blocks, strict=True)]
    segments = Segments.of([part.start_s for part in parts], lengths)
    values = [
        part.values[: len(part.values) * (b.rate == rate)]
        for part, b in zip(parts, blocks, strict=True)
    ]
    recording = Recording(
        "LabChart",
        wanted[0],
        segments.join([own[:, 0] for own in values], rate),
        segments.join([own[:, 1:] for own in values], rate) if wanted[1:] else None,
        start_time=None if parts[0].start_s is None else clock_at(round(parts[0].start_s, 4)),
        markers=tuple(
            replace(marker, time=float(onset + marker.time))
            for onset, part in zip(segments.onsets, parts, strict=True)
            for marker in part.markers
        ),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )
    return with_joins(recording, segments.joins)


def one_rate(rates: list[float]) -> float:
    if len(set(rates)) != 1:
        cause = "is sampled at another rate in some blocks" if rates else "is off in every block"
        raise InputError(f"its ECG {cause}. Export only blocks that have it, at one rate.")
    return rates[0]


def _pieces(file: Source) -> Iterator[re.Match[bytes] | bytes]:
    """Each header line, and the data between them."""
    for raw in file.blocks():
        at = 0
        for found in _HEADER_LINE.finditer(raw) if b"=" in raw else ():
            yield from filter(None, [raw[at : found.start()]])
            yield found
            at = found.end()
        yield from filter(None, [raw[at:]])


def _blocks(file: Source) -> list[_Block]:
    """What stands above the first header, such as a title, is no data."""
    blocks, number = list[_Block](), 0
    for piece in _pieces(file):
        if isinstance(piece, bytes):
            if blocks:
                blocks[-1].data.append(_without_comments(piece, number, blocks[-1]))
            number += piece.count(b"\n")
            continue
        key, number = piece[1].decode(), number + 1
        if not blocks or key in blocks[-1].header or any(map(_has_digits, blocks[-1].data)):
            blocks.append(_Block(number, separator=piece[2].decode().strip(" ") or "\t"))
        if len(blocks) > MAX_SEGMENTS:
            raise InputError(
                f"it has more than {MAX_SEGMENTS:,} blocks, which is the limit. Split it."
            )
        block = blocks[-1]
        block.header[key] = split(decode_narrow(piece[3]), block.separator)
        block.start, block.data = number, []
    return blocks


def _has_digits(raw: bytes) -> bool:
    return bool(re.search(rb"\d", raw))


def _without_comments(raw: bytes, number: int, block: _Block) -> bytes:
    kept, at, separator = [], 0, block.separator.encode()
    for found in _COMMENT.finditer(raw) if b"#" in raw else ():
        number += raw.count(b"\n", at, found.start())
        kept.append(raw[at : found.start()].rstrip(b" ").removesuffix(separator))
        at = found.end()
        texts = re.split(r"#(?:\*|\d+)\s", decode_narrow(found[1]))
        block.comments += ((number, text.strip(f' \t"{block.separator}')) for text in texts)
    return b"".join([*kept, raw[at:]])


def _titles(block: _Block) -> list[str]:
    """Channels of the same name are numbered."""
    titles = list(block.header.get("ChannelTitle", ()))
    while titles and not titles[-1]:
        titles.pop()
    if not 0 < len(titles) <= MAX_COLUMNS:
        raise InputError(f"the header above line {block.start + 1} names no channels. {_AGAIN}")
    return [f"{t} {at + 1}" if t in titles[:at] or not t else t for at, t in enumerate(titles)]


def _samples(block: _Block, wanted: list[str]) -> _Samples:
    """A time and a date may stand before the channels, or be left out."""
    titles, rate = _titles(block), block.rate
    lines = [
        line
        for line in decode_narrow(b"".join(block.data[:2])).split("\n", 300)[:300]
        if line.strip(f" {block.separator}")
    ]
    rows = [split(line.rstrip(f" {block.separator}"), block.separator) for line in lines]
    before = max(map(len, rows), default=0) - len(titles)
    if not 0 <= before <= 2:
        raise InputError(
            f"line {block.start + 1} has {before + len(titles)} cells, for {len(titles)} channels "
            f"and their time. {_AGAIN}"
        )
    columns = columns_of(rows, ["time", "date"][:before] + titles)
    present = [name for name in wanted if name in titles]
    timed = before > 0 and bool(columns[0].sample)
    chosen = [columns[before + titles.index(name)] for name in present] + [columns[0]] * timed
    layout = Layout(block.separator, block.start, columns, before + 1)
    body = read_body(_drain(block.data), layout, chosen or columns[-1:], None, evenly=not timed)
    values = np.full((len(body.values[0]), len(wanted)), np.nan)
    for name, own in zip(present, body.values, strict=False):
        values[:, wanted.index(name)] = own
    markers = [Marker(body.row_at(line) / rate, text) for line, text in block.comments if text]
    start_s, notes = _start_s(block), body.notes
    if timed:
        offset_s = body.check_even(body.values[-1], rate)
        if offset_s and start_s is not None and block.value("TimeFormat") == "StartOfBlock":
            start_s += offset_s
            notes += ("It holds only part of a block. Time 0 is the first sample in the file.",)
    return _Samples(values, start_s, markers, notes)


def _drain(parts: list[bytes]) -> Generator[bytes]:
    while parts:
        yield parts.pop(0)


def _start_s(block: _Block) -> float | None:
    """The clock's digits outlast a spreadsheet, which rounds the number of days beside them."""
    cells = block.header.get("ExcelDateTime", [""])
    if not (days := parse_number(cells[0])) or not 0 < days < 1e6:
        return None
    if (clock := parse_clock(" ".join(cells[1:]))) is None:
        return days * DAY_S
    written = seconds_of(clock) + DAY_S * round(days - seconds_of(clock) / DAY_S)
    return days * DAY_S if len(cells[0]) > 14 else written
