"""LabChart's text export.

LabChart starts a new block whenever the recording is started again. In the export, each block has
its own header, of lines such as `Interval=` and `ChannelTitle=`. A comment stands at the end of its
sample's line, after `#*` or `#` and a channel's number.

Time 0 is the first sample, the pauses between blocks are gaps, and the comments are markers.
"""

import re
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.input_file import InputFile, decode_utf8_or_windows
from pipeline.readers.limits import MAX_COLUMNS, MAX_SEGMENTS, settle_rate
from pipeline.readers.placement import Segments, with_joins
from pipeline.readers.recording import Marker, Recording
from pipeline.readers.spelling import (
    DAY_S,
    clock_at,
    parse_clock,
    parse_number,
    seconds_since_midnight,
    time_unit_s,
)
from pipeline.readers.text.data_rows import read_rows
from pipeline.readers.text.table_layout import Layout, columns_of, split_cells

_HEADER_LINE = re.compile(
    rb'(?m)^"?(?P<key>[A-Za-z]{4,20})="?(?P<separator>[\t;,| ]?)(?P<values>.*)\n'
)
_COMMENT = re.compile(rb'"?#(?:\*|\d+)[ \t](.*)')
_EXPORT_AGAIN = "Export it from LabChart again, with its block headers."


@dataclass
class _Block:
    """A block as text, before its samples are parsed."""

    start: int
    """This many lines of the file come before the block's data."""
    separator: str
    header: dict[str, list[str]] = field(default_factory=dict)
    data: list[bytes] = field(default_factory=list)
    comments: list[tuple[int, str]] = field(default_factory=list)
    """Each comment comes with the number of its line in the file, counted from 0."""

    def value(self, key: str) -> str:
        cells = self.header.get(key)
        return cells[0] if cells else ""

    @property
    def rate(self) -> float:
        number, _, unit = self.value("Interval").partition(" ")
        period_s = (parse_number(number) or 0) * (time_unit_s(unit) or 0)
        if not period_s:
            raise InputError(
                f"the header above line {self.start + 1} has no Interval. {_EXPORT_AGAIN}"
            )
        return float(f"{1 / period_s:.7g}")

    @property
    def channel_names(self) -> list[str]:
        titles = list(self.header.get("ChannelTitle", ()))
        while titles and not titles[-1]:
            titles.pop()
        if not 0 < len(titles) <= MAX_COLUMNS:
            raise InputError(
                f"the header above line {self.start + 1} names no channels. {_EXPORT_AGAIN}"
            )
        return unique_titles(titles)


@dataclass(frozen=True)
class _ParsedBlock:
    values: Floats
    """The first column is the ECG, and any others are the accelerometer's axes."""
    rate: float
    start_s: float | None
    markers: list[Marker]
    notes: tuple[str, ...]


def recognises(file: InputFile) -> bool:
    return any(line.startswith("ChannelTitle=") for line in file.top)


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    blocks = [block for block in _split_blocks(file) if any(map(bytes.strip, block.data))]
    if not blocks:
        raise InputError(f"it has a header but no samples. {_EXPORT_AGAIN}")
    names = list(dict.fromkeys(name for block in blocks for name in block.channel_names))
    ecg_name = names[choose_channel(names, channel)]
    axis_names = [names[at] for at in motion_channels(names)]
    ecg_rates = [block.rate for block in blocks if ecg_name in block.channel_names]
    rate = settle_rate(common_rate(ecg_rates), sampling_rate)

    parts = [_parse_block(block, [ecg_name, *axis_names]) for block in blocks]
    starts_s = [part.start_s for part in parts]
    segments = Segments.of(starts_s, [len(part.values) / part.rate for part in parts])
    # A block at another rate has no ECG. It keeps its time, but gives no samples.
    values = [part.values if part.rate == rate else part.values[:0] for part in parts]
    markers = []
    for onset_s, part in zip(segments.onsets, parts, strict=True):
        markers += [replace(marker, time=float(onset_s + marker.time)) for marker in part.markers]
    recording = Recording(
        "LabChart",
        ecg_name,
        segments.place_arrays([block[:, 0] for block in values], rate),
        segments.place_arrays([block[:, 1:] for block in values], rate) if axis_names else None,
        start_time=None if starts_s[0] is None else clock_at(round(starts_s[0], 4)),
        markers=tuple(markers),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )
    return with_joins(recording, segments.joins)


def unique_titles(titles: list[str]) -> list[str]:
    """A channel's title that is empty, or repeats an earlier one, gets a number."""
    names = []
    seen = {""}
    for number, title in enumerate(titles, 1):
        names.append(f"{title} {number}" if title in seen else title)
        seen.add(title)
    return names


def common_rate(rates: list[float]) -> float:
    """Return the ECG's rate, given its rate in each block that has it."""
    if len(set(rates)) != 1:
        cause = "is sampled at another rate in some blocks" if rates else "is off in every block"
        raise InputError(f"its ECG {cause}. Export only blocks that have it, at one rate.")
    return rates[0]


def _split_blocks(file: InputFile) -> list[_Block]:
    blocks: list[_Block] = []
    lines_read = 0
    for piece in _header_lines_and_data(file):
        if isinstance(piece, bytes):
            # What stands above the first header, such as a title, is no data.
            if blocks:
                _add_data(blocks[-1], piece, lines_read)
            lines_read += piece.count(b"\n")
            continue
        lines_read += 1
        key = piece["key"].decode()
        if not blocks or key in blocks[-1].header or _has_samples(blocks[-1]):
            separator = piece["separator"].decode().strip(" ") or "\t"
            blocks.append(_Block(lines_read, separator))
        if len(blocks) > MAX_SEGMENTS:
            raise InputError(
                f"it has more than {MAX_SEGMENTS:,} blocks, which is the limit. Split it."
            )
        block = blocks[-1]
        block.header[key] = split_cells(decode_utf8_or_windows(piece["values"]), block.separator)
        block.start = lines_read
        block.data = []
    return blocks


def _header_lines_and_data(file: InputFile) -> Iterator[re.Match[bytes] | bytes]:
    """Yield a match for each header line, and the text between such lines as bytes."""
    for raw in file.blocks():
        at = 0
        if b"=" in raw:  # Most of a file has none, and this test is far quicker than the pattern.
            for header_line in _HEADER_LINE.finditer(raw):
                if header_line.start() > at:
                    yield raw[at : header_line.start()]
                yield header_line
                at = header_line.end()
        if at < len(raw):
            yield raw[at:]


def _has_samples(block: _Block) -> bool:
    return any(re.search(rb"\d", raw) for raw in block.data)


def _add_data(block: _Block, raw: bytes, line_number: int) -> None:
    """Add lines to the block, and move the comments at their ends to its list of comments."""
    kept = []
    at = 0
    if b"#" in raw:
        for comment in _COMMENT.finditer(raw):
            line_number += raw.count(b"\n", at, comment.start())
            before = raw[at : comment.start()]
            kept.append(before.rstrip(b" ").removesuffix(block.separator.encode()))
            at = comment.end()
            for text in re.split(r"#(?:\*|\d+)\s", decode_utf8_or_windows(comment[1])):
                block.comments.append((line_number, text.strip(f' \t"{block.separator}')))
    kept.append(raw[at:])
    block.data.append(b"".join(kept))


def _parse_block(block: _Block, wanted_names: list[str]) -> _ParsedBlock:
    """A wanted channel that is off in this block is NaN."""
    names = block.channel_names
    rate = block.rate
    layout = _find_layout(block)
    channel_columns = layout.columns[-len(names) :]
    present = [name for name in wanted_names if name in names]
    wanted = [channel_columns[names.index(name)] for name in present]
    has_time = len(layout.columns) > len(names) and bool(layout.columns[0].sample)
    if has_time:
        wanted.append(layout.columns[0])
    if not wanted:
        wanted.append(layout.columns[-1])  # Any column serves to count the samples.
    rows = read_rows(_emptying(block.data), layout, wanted, evenly=not has_time)

    values = np.full((len(rows.values[0]), len(wanted_names)), np.nan)
    for name, column in zip(present, rows.values, strict=False):
        values[:, wanted_names.index(name)] = column
    markers = [Marker(rows.row_at(line) / rate, text) for line, text in block.comments if text]
    start_s = _start_s(block)
    notes = rows.notes
    if has_time:
        rows.check_even(rows.stamps, rate)
        offset_s = float(rows.stamps[0])
        if offset_s and start_s is not None and block.value("TimeFormat") == "StartOfBlock":
            start_s += offset_s
            notes += ("It holds only part of a block. Time 0 is the first sample in the file.",)
    return _ParsedBlock(values, rate, start_s, markers, notes)


def _find_layout(block: _Block) -> Layout:
    """A time and a date may stand before the channels, or be left out."""
    names = block.channel_names
    filler = f" {block.separator}"
    lines = decode_utf8_or_windows(b"".join(block.data[:2])).split("\n", 300)[:300]
    lines = [line.rstrip(filler) for line in lines if line.strip(filler)]
    rows = [split_cells(line, block.separator) for line in lines]
    width = max(map(len, rows), default=0)
    leading = width - len(names)
    if not 0 <= leading <= 2:
        raise InputError(
            f"line {block.start + 1} has {width} cells, for {len(names)} channels and their time. "
            f"{_EXPORT_AGAIN}"
        )
    columns = columns_of(rows, ["time", "date"][:leading] + names)
    return Layout(block.separator, block.start, columns, needed=leading + 1)


def _emptying(parts: list[bytes]) -> Generator[bytes]:
    """Yield the parts, and let go of each, so that text and samples are not both held in full."""
    while parts:
        yield parts.pop(0)


def _start_s(block: _Block) -> float | None:
    """Return the block's start from `ExcelDateTime`, a number of days with the time beside it."""
    cells = block.header.get("ExcelDateTime", [""])
    days = parse_number(cells[0])
    if days is None or not 0 < days < 1e6:
        return None
    clock = parse_clock(" ".join(cells[1:]))
    if clock is None or len(cells[0]) > 14:
        return days * DAY_S
    # A spreadsheet has rounded the number of days, so the time comes from the clock's digits.
    of_day_s = seconds_since_midnight(clock)
    return of_day_s + DAY_S * round(days - of_day_s / DAY_S)
