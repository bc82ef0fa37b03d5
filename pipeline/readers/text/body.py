"""Read the data lines of a text file, and keep track of which line each row came from."""

import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.arrays import Bools, Floats, Ints
from pipeline.errors import InputError, listing
from pipeline.readers.recording import Marker
from pipeline.readers.spelling import DAY_S
from pipeline.readers.text.blocks import Block, parse_block
from pipeline.readers.text.events import label_markers
from pipeline.readers.text.layout import Column, Layout

_MOST_FOOTER_LINES = 5
_MOST_STRAY_LINES = 3
_MOST_OFF_S = 0.02


@dataclass(frozen=True)
class Body:
    values: list[Floats]
    """Of each wanted column."""
    labels: list[tuple[int, str]]
    """The rows at which the label column changes, each with its new text."""
    notes: tuple[str, ...]
    start: int
    skipped: Ints
    """The data lines, counted from 0, that gave no row."""

    def place(self, row: int) -> str:
        """The line that a row came from."""
        before = np.searchsorted(self.skipped - np.arange(len(self.skipped)), row, "right")
        return f"line {self.start + row + int(before) + 1}"

    @property
    def label_rows(self) -> Ints:
        return np.array([row for row, _ in self.labels], np.int64)

    def markers(self, times: Floats, end_s: float) -> list[Marker]:
        """`times` are those of `label_rows`."""
        texts = [text for _, text in self.labels]
        return label_markers(list(zip(times.tolist(), texts, strict=True)), end_s)

    def row_at(self, line: int) -> int:
        """The row of a line, which is counted from 0."""
        return line - self.start - int(np.searchsorted(self.skipped, line - self.start))

    def check_even(self, time_s: Floats, rate: float) -> float:
        """The first time, if all keep to the header's rate, give or take their rounding."""
        if np.isnan(time_s[0]):
            raise InputError(f"{self.place(0)} has no time, so it is no sample. Remove it.")
        off = (time_s - time_s[0] - np.arange(len(time_s)) / rate + DAY_S / 2) % DAY_S - DAY_S / 2
        if len(bad := np.flatnonzero(np.abs(off) > _MOST_OFF_S + 1e-5 * np.abs(time_s))):
            raise InputError(
                f"{self.place(int(bad[0]))}: its time is {off[bad[0]]:+.3g} s off the header's "
                f"rate of {rate:g} Hz, so lines are missing or out of order. Export it again."
            )
        return float(time_s[0])


def read_body(
    text: Generator[bytes],
    layout: Layout,
    wanted: Sequence[Column],
    label: int | None,
    *,
    evenly: bool,
    skip: int = 0,
) -> Body:
    """The `wanted` columns, and the changes in the column at `label`, after `skip` lines.

    Empty lines are skipped, unless rows follow each other `evenly` with no time stamps: there, more
    than a few in a row are missing samples.
    """
    parts: list[list[Floats]] = [[] for _ in wanted]
    blank: list[int] = []
    faults: dict[int, str] = {}
    labels: list[tuple[int, str]] = []
    count, comments = 0, list[int]()
    for block in _blocks(text, skip, layout, wanted, label):
        comments += [layout.start + count + row + 1 for row in block.comments]
        for part, values in zip(parts, block.values, strict=True):
            part.append(values)
        blank += [count + row for row in block.blank]
        faults |= {count + row: fault for row, fault in block.faults.items()}
        labels += [(count + row, text) for row, text in _changes(block)]
        count += len(block.values[0])
        _check_footer(faults, blank, count, layout.start)
    kept = _kept(count, np.array(blank, np.int64), list(faults), evenly)
    if not kept.any():
        raise InputError("it holds no whole line of data. Give the file with the samples.")
    skipped = np.flatnonzero(~kept)
    columns = [_joined(part, kept if len(skipped) else None) for part in parts]
    labels = [(row - int(np.searchsorted(skipped, row)), text) for row, text in labels]
    notes = [
        f"Line {layout.start + row + 1}, at the end, is left out: {faults[row]}." for row in faults
    ]
    if evenly and (stray := int(np.sum(skipped < count - 1 - kept[::-1].argmax()))):
        notes.append(f"{stray} empty lines among the samples are skipped, and not taken as gaps.")
    if comments:
        notes.append(f"Comments among the data are skipped: line {listing(map(str, comments), 5)}.")
    return Body(columns, labels, tuple(notes), layout.start, skipped)


def _blocks(
    text: Generator[bytes], skip: int, layout: Layout, wanted: Sequence[Column], label: int | None
) -> Iterator[Block]:
    before = b""
    with closing(text) as blocks:
        for raw in blocks:
            if skip:
                pieces = raw.split(b"\n", skip)
                skip, raw = skip - len(pieces) + 1, pieces[-1]
            if not raw or skip:
                continue
            whole = raw.endswith(b"\n")
            block = parse_block(raw if whole else raw + b"\n", layout, wanted, label)
            if not whole and not block.blank and _seems_cut(raw, before, layout):
                block.faults[0] = "it is cut short"
            yield block
            before = raw


def _seems_cut(line: bytes, before: bytes, layout: Layout) -> bool:
    """Whether a last line with no end has fewer digits in its last cell than all before it."""
    earlier = [other for other in before[-20_000:].split(b"\n")[1:][-200:] if other.strip()]

    def digits(text: bytes) -> int:
        return len(re.findall(rb"\d", text.rstrip(b" ").rpartition(layout.separator.encode())[2]))

    return len(earlier) > 2 and digits(line) < min(map(digits, earlier))


def _changes(block: Block) -> list[tuple[int, str]]:
    if block.labels is None:
        return []
    rows = np.setdiff1d(np.arange(len(block.labels)), [*block.blank, *block.faults])
    texts = block.labels.take(pa.array(rows))
    if not len(texts):
        return []
    differs = np.append(True, pc.not_equal(texts[1:], texts[:-1]).to_numpy(zero_copy_only=False))
    return list(zip(rows[differs].tolist(), texts.filter(differs).to_pylist(), strict=True))


def _check_footer(faults: dict[int, str], blank: list[int], count: int, start: int) -> None:
    """Lines that are not data are an error, unless they are the last few."""
    if not faults:
        return
    first = min(faults)
    after = count - first - sum(row > first for row in blank)
    if after > min(len(faults), _MOST_FOOTER_LINES):
        raise InputError(
            f"line {start + first + 1}: {faults[first]}. Correct the line, or write NaN for a "
            "missing value."
        )


def _kept(count: int, blank: Ints, faulty: list[int], evenly: bool) -> Bools:
    kept = np.ones(count, bool)
    kept[blank] = False
    kept[faulty] = False
    if evenly and len(blank) and kept.any():
        end = count - kept[::-1].argmax()
        firsts = np.flatnonzero(np.diff(blank, prepend=-2) > 1)
        sizes = np.diff(firsts, append=len(blank))
        kept[blank[(np.repeat(sizes, sizes) > _MOST_STRAY_LINES) & (blank < end)]] = True
    return kept


def _joined(parts: list[Floats], kept: Bools | None) -> Floats:
    values = np.concatenate(parts)
    parts.clear()
    return values if kept is None else values[kept]
