"""Read the data lines of a table of text into arrays, and remember which line each row came from.

The text comes in blocks of about 2 MB. Arrow parses a tidy block at once. A block that it refuses
is parsed again line by line, which is slow, but copes with comments and says which line is faulty.
"""

import datetime as dt
import math
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pipeline.arrays import Bools, Floats, Ints
from pipeline.errors import InputError, listing
from pipeline.readers.input_file import decode_utf8_or_windows
from pipeline.readers.recording import Marker, markers_from_labels
from pipeline.readers.spelling import CLOCK, DAY_S, parse_number
from pipeline.readers.text.table_layout import (
    MISSING,
    SPACES,
    Column,
    Layout,
    is_comment,
    split_cells,
)

_MOST_FOOTER_LINES = 5
_MOST_STRAY_LINES = 3
_MOST_OFF_S = 0.02
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(Z|[+-]\d\d:?\d\d)?")


@dataclass(frozen=True)
class DataRows:
    values: list[Floats]
    """There is one array for each column that was asked for, in that order."""
    labels: list[tuple[int, str]]
    """These are the rows at which the column of markers changes, each with its new text."""
    notes: tuple[str, ...]
    start: int
    """This many lines of the file come before the data."""
    skipped: Ints
    """These data lines, counted from 0, gave no row."""

    @property
    def stamps(self) -> Floats:
        """The time stamps or the sample counter. A reader that wants them asks for them last."""
        return self.values[-1]

    @property
    def label_rows(self) -> Ints:
        return np.array([row for row, _ in self.labels], np.int64)

    def markers(self, times_s: Floats, end_s: float) -> list[Marker]:
        """Turn the labels into markers, given the times of the `label_rows`."""
        texts = [text for _, text in self.labels]
        return markers_from_labels(list(zip(times_s.tolist(), texts, strict=True)), end_s)

    def place(self, row: int) -> str:
        """Name the line that a row came from."""
        rows_after_skipped = self.skipped - np.arange(len(self.skipped))
        skipped_before = int(np.searchsorted(rows_after_skipped, row, "right"))
        return f"line {self.start + row + skipped_before + 1}"

    def row_at(self, line: int) -> int:
        """Return the row that a line gave. Both are counted from 0."""
        data_line = line - self.start
        return data_line - int(np.searchsorted(self.skipped, data_line))

    def check_even(self, times_s: Floats, rate: float) -> None:
        """Refuse times that do not keep to the header's rate, give or take their rounding."""
        if np.isnan(times_s[0]):
            raise InputError(f"{self.place(0)} has no time, so it is no sample. Remove it.")
        off_s = times_s - times_s[0] - np.arange(len(times_s)) / rate
        # Times of day start again at midnight, so whole days do not count.
        off_s = (off_s + DAY_S / 2) % DAY_S - DAY_S / 2
        too_far = np.flatnonzero(np.abs(off_s) > _MOST_OFF_S + 1e-5 * np.abs(times_s))
        if len(too_far):
            row = int(too_far[0])
            raise InputError(
                f"{self.place(row)}: its time is {off_s[row]:+.3g} s off the header's rate of "
                f"{rate:g} Hz, so lines are missing or out of order. Export it again."
            )


@dataclass
class _Block:
    """A parsed block has one row for each of its lines, whatever the line holds."""

    values: list[Floats]
    labels: pa.Array | None = None
    blank: list[int] = field(default_factory=list)
    comments: list[int] = field(default_factory=list)
    """These rows hold a comment. They are also among the blank ones."""
    faults: dict[int, str] = field(default_factory=dict)


def read_rows(
    text: Generator[bytes],
    layout: Layout,
    wanted: Sequence[Column],
    *,
    evenly: bool,
    label_at: int | None = None,
    skip: int = 0,
) -> DataRows:
    """Read the `wanted` columns, and the markers in the column `label_at`, after `skip` lines.

    Empty lines are skipped, unless rows follow each other `evenly` with no time stamps. There, more
    than a few empty lines in a row are missing samples.
    """
    parts_by_column: list[list[Floats]] = [[] for _ in wanted]
    blank: list[int] = []
    comments: list[int] = []
    faults: dict[int, str] = {}
    labels: list[tuple[int, str]] = []
    count = 0
    for block in _parsed_blocks(text, skip, layout, wanted, label_at):
        for parts, values in zip(parts_by_column, block.values, strict=True):
            parts.append(values)
        blank += [count + row for row in block.blank]
        comments += [count + row for row in block.comments]
        faults |= {count + row: fault for row, fault in block.faults.items()}
        labels += [(count + row, label) for row, label in _label_changes(block)]
        count += len(block.values[0])
        _check_faults_are_a_footer(faults, blank, count, layout.start)

    is_kept = _lines_to_keep(count, np.array(blank, np.int64), list(faults), evenly)
    if not is_kept.any():
        raise InputError("it holds no whole line of data. Give the file with the samples.")
    skipped = np.flatnonzero(~is_kept)
    columns = []
    for parts in parts_by_column:
        values = np.concatenate(parts)
        parts.clear()  # This frees their memory before the next column is joined.
        columns.append(values[is_kept] if len(skipped) else values)
    labels = [(line - int(np.searchsorted(skipped, line)), label) for line, label in labels]

    notes = []
    for line, fault in faults.items():
        notes.append(f"Line {layout.start + line + 1}, at the end, is left out: {fault}.")
    stray = int(np.sum(skipped < _last_kept(is_kept)))
    if evenly and stray:
        notes.append(f"{stray} empty lines among the samples are skipped, and not taken as gaps.")
    if comments:
        numbers = listing((str(layout.start + line + 1) for line in comments), 5)
        notes.append(f"Comments among the data are skipped: line {numbers}.")
    return DataRows(columns, labels, tuple(notes), layout.start, skipped)


def _check_faults_are_a_footer(
    faults: dict[int, str], blank: list[int], count: int, start: int
) -> None:
    """Lines that are not data are an error, unless they are the last few."""
    if not faults:
        return
    first = min(faults)
    filled_from_there = count - first - sum(line > first for line in blank)
    if filled_from_there > min(len(faults), _MOST_FOOTER_LINES):
        raise InputError(
            f"line {start + first + 1}: {faults[first]}. Correct the line, or write NaN for a "
            "missing value."
        )


def _lines_to_keep(count: int, blank: Ints, faulty: list[int], evenly: bool) -> Bools:
    is_kept = np.ones(count, bool)
    is_kept[blank] = False
    is_kept[faulty] = False
    if evenly and len(blank) and is_kept.any():
        run_starts = np.flatnonzero(np.diff(blank, prepend=-2) > 1)
        run_sizes = np.diff(run_starts, append=len(blank))
        in_long_run = np.repeat(run_sizes, run_sizes) > _MOST_STRAY_LINES
        is_kept[blank[in_long_run & (blank < _last_kept(is_kept))]] = True
    return is_kept


def _last_kept(is_kept: Bools) -> int:
    return len(is_kept) - 1 - int(is_kept[::-1].argmax())


def _label_changes(block: _Block) -> list[tuple[int, str]]:
    if block.labels is None:
        return []
    rows = np.setdiff1d(np.arange(len(block.labels)), [*block.blank, *block.faults])
    labels = block.labels.take(pa.array(rows))
    if len(labels) == 0:
        return []
    differs = pc.not_equal(labels[1:], labels[:-1]).to_numpy(zero_copy_only=False)
    is_change = np.append(True, differs)
    return list(zip(rows[is_change].tolist(), labels.filter(is_change).to_pylist(), strict=True))


def _parsed_blocks(
    text: Generator[bytes],
    skip: int,
    layout: Layout,
    wanted: Sequence[Column],
    label_at: int | None,
) -> Iterator[_Block]:
    previous = b""
    with closing(text):
        for raw in text:
            if skip:
                *skipped_lines, raw = raw.split(b"\n", skip)
                skip -= len(skipped_lines)
            if not raw or skip:
                continue
            if raw.endswith(b"\n"):
                block = _parse_block(raw, layout, wanted, label_at)
            else:
                block = _parse_block(raw + b"\n", layout, wanted, label_at)
                if not block.blank and _seems_cut_short(raw, previous, layout.separator):
                    block.faults[0] = "it is cut short"
            yield block
            previous = raw


def _seems_cut_short(last_line: bytes, previous_block: bytes, separator: str) -> bool:
    """Tell whether a last line with no end has fewer digits in its last cell than those before."""

    def digits_in_last_cell(line: bytes) -> int:
        last_cell = line.rstrip(b" ").rpartition(separator.encode())[2]
        return len(re.findall(rb"\d", last_cell))

    whole_lines = previous_block[-20_000:].split(b"\n")[1:]
    earlier = [digits_in_last_cell(line) for line in whole_lines[-200:] if line.strip()]
    return len(earlier) > 2 and digits_in_last_cell(last_line) < min(earlier)


def _parse_block(
    raw: bytes, layout: Layout, wanted: Sequence[Column], label_at: int | None
) -> _Block:
    if layout.separator == SPACES and (b"  " in raw or b"\n " in raw or b"\t" in raw):
        raw = b"\n".join(b" ".join(line.split()) for line in raw.split(b"\n"))
    try:
        return _parse_with_arrow(raw, layout, wanted, label_at)
    except pa.ArrowInvalid:
        return _parse_line_by_line(raw, layout, wanted, label_at)


def _parse_with_arrow(
    raw: bytes, layout: Layout, wanted: Sequence[Column], label_at: int | None
) -> _Block:
    """Raise `ArrowInvalid` for a block that has to be parsed line by line."""
    types = {column.at: _arrow_type(column) for column in wanted}
    if label_at is not None:
        types[label_at] = pa.string()
    separator = layout.separator.encode()
    width = raw[: raw.find(b"\n")].count(separator) + 1
    least_width = max(layout.needed, max(types) + 1)
    most_width = len(layout.columns)
    if width == most_width + 1 and raw.count(separator + b"\n") == raw.count(b"\n"):
        most_width = width  # Each line ends in a separator.
    decimal_marks = {column.decimal for column in wanted} - {None}
    if len(decimal_marks) > 1 or not least_width <= width <= most_width:
        raise pa.ArrowInvalid("the lines are uneven")

    table = csv.read_csv(
        pa.BufferReader(raw),
        csv.ReadOptions(
            column_names=[str(at) for at in range(width)], use_threads=False, block_size=2**23
        ),
        csv.ParseOptions(delimiter=layout.separator, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types={str(at): kind for at, kind in types.items()},
            include_columns=[str(at) for at in types],
            null_values=MISSING,
            strings_can_be_null=True,
            decimal_point=decimal_marks.pop() if decimal_marks else ".",
        ),
    )
    if b'"' in raw and len(table) != raw.count(b"\n"):
        raise pa.ArrowInvalid("a quote is open")

    block = _Block([_column_values(table[str(column.at)], column) for column in wanted])
    if label_at is not None:
        block.labels = table[str(label_at)].combine_chunks().fill_null("")
    without_value = np.flatnonzero(np.isnan(block.values[0])).tolist()
    if without_value:
        lines = raw.split(b"\n")
        block.blank = [row for row in without_value if not lines[row].strip(b" \t" + separator)]
    return block


def _arrow_type(column: Column) -> pa.DataType:
    if column.kind != "clock":
        return pa.float64()
    if iso := _ISO_TIME.fullmatch(column.sample[0]):
        return pa.timestamp("ns", "UTC" if iso[1] else None)
    return pa.string()


def _column_values(cells: pa.ChunkedArray, column: Column) -> Floats:
    if column.kind == "clock":
        return _seconds_of_cells(cells, column.sample[0])
    values: Floats = cells.to_numpy()
    is_infinite = np.isinf(values)
    return np.where(is_infinite, np.nan, values) if is_infinite.any() else values


def _seconds_of_cells(cells: pa.ChunkedArray, first_cell: str) -> Floats:
    """Do what `_seconds_of_cell` does for many cells, or raise `ArrowInvalid` if they differ."""
    if pa.types.is_timestamp(cells.type):
        return np.asarray(cells.cast(pa.int64()).to_numpy() / 1e9)
    parts = pc.extract_regex(cells, CLOCK)

    def is_in_any_cell(part: str) -> bool:
        return bool(pc.any(pc.not_equal(pc.struct_field(parts, part), "")).as_py())

    if parts.null_count > cells.null_count or is_in_any_cell("half"):
        raise pa.ArrowInvalid("not all are plain times")
    has_hours = first_cell.count(":") > 1
    if not has_hours and is_in_any_cell("third"):
        raise pa.ArrowInvalid("some have hours")
    seconds = np.zeros(len(cells))
    for part in ("first", "second", "third") if has_hours else ("first", "second"):
        digits = pc.replace_substring(pc.struct_field(parts, part), ",", ".")
        digits = pc.replace_substring(digits, ":", ".")
        seconds = 60 * seconds + digits.cast(pa.float64()).to_numpy()
    return seconds


def _parse_line_by_line(
    raw: bytes, layout: Layout, wanted: Sequence[Column], label_at: int | None
) -> _Block:
    lines = decode_utf8_or_windows(raw).removesuffix("\n").split("\n")
    block = _Block([np.full(len(lines), np.nan) for _ in wanted])
    labels = [""] * len(lines)
    width = len(layout.columns)
    for row, line in enumerate(lines):
        if is_comment(line):
            block.comments.append(row)
            block.blank.append(row)
            continue
        if not line.strip(" \t\xa0" + layout.separator):
            block.blank.append(row)
            continue
        cells = split_cells(line, layout.separator)
        if len(cells) < layout.needed or any(cells[width:]):
            block.faults[row] = f"it has {len(cells)} cells, not {width}"
            continue
        cells += [""] * (width - len(cells))
        for column, values in zip(wanted, block.values, strict=True):
            value = _cell_value(cells[column.at], column)
            if value is None:
                kind = "time" if column.kind == "clock" else "number"
                block.faults[row] = f"column '{column.name}' holds no {kind}"
            else:
                values[row] = value
        if label_at is not None and cells[label_at] not in MISSING:
            labels[row] = cells[label_at]
    if label_at is not None:
        block.labels = pa.array(labels, pa.string())
    return block


def _cell_value(cell: str, column: Column) -> float | None:
    """Return NaN for a missing value, and None for a cell that cannot be read."""
    if cell in MISSING or cell.lstrip("+-").lower() in ("inf", "infinity", "nan"):
        return math.nan
    if column.kind == "clock":
        return _seconds_of_cell(cell, column.sample[0])
    return parse_number(cell, column.decimal)


def _seconds_of_cell(cell: str, first_cell: str) -> float | None:
    """Count from 1970 if the column's first cell is in ISO form, and else from midnight."""
    if _ISO_TIME.fullmatch(first_cell):
        try:
            moment = dt.datetime.fromisoformat(cell)
        except ValueError:
            return None
        return moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp()
    found = re.search(CLOCK, cell)
    if not found:
        return None
    first = float(found["first"])
    second = float(found["second"].replace(",", "."))
    if found["half"]:
        first %= 12
        if found["half"][0] in "Pp":
            first += 12
    if not found["third"]:
        return 60 * first + second
    return 3600 * first + 60 * second + float(re.sub("[,:]", ".", found["third"]))
