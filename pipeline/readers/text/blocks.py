"""Parse a block of lines: quickly with Arrow, or line by line where that fails."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from pyarrow import csv

from pipeline.arrays import Floats
from pipeline.readers.encoding import decode_narrow
from pipeline.readers.spelling import parse_number
from pipeline.readers.text.cells import MISSING, SPACES, is_comment, split
from pipeline.readers.text.clocks import arrow_type, seconds_of_cell, seconds_of_cells
from pipeline.readers.text.layout import Column, Layout


@dataclass
class Block:
    """One row for each line, whatever the line holds."""

    values: list[Floats]
    """Of each wanted column."""
    labels: pa.Array | None = None
    blank: list[int] = field(default_factory=list)
    comments: list[int] = field(default_factory=list)
    """Those of the blank lines that hold a comment."""
    faults: dict[int, str] = field(default_factory=dict)


def parse_block(raw: bytes, layout: Layout, wanted: Sequence[Column], label: int | None) -> Block:
    """The `wanted` columns as numbers, and the column at `label` as text."""
    if layout.separator == SPACES and (b"  " in raw or b"\n " in raw or b"\t" in raw):
        raw = b"\n".join(b" ".join(line.split()) for line in raw.split(b"\n"))
    try:
        return _at_once(raw, layout, wanted, label)
    except pa.ArrowInvalid:
        return _line_by_line(raw, layout, wanted, label)


def _at_once(raw: bytes, layout: Layout, wanted: Sequence[Column], label: int | None) -> Block:
    width = raw[: raw.find(b"\n")].count(layout.separator.encode()) + 1
    types = {
        f"f{c.at}": arrow_type(c.sample[0]) if c.kind == "clock" else pa.float64() for c in wanted
    }
    if label is not None:
        types[f"f{label}"] = pa.string()
    marks = {column.decimal for column in wanted} - {None}
    usual = max(layout.needed, *(int(name[1:]) + 1 for name in types))
    most = len(layout.columns)
    if width == most + 1 and raw.count(layout.separator.encode() + b"\n") == raw.count(b"\n"):
        most = width  # Each line ends in a separator.
    if len(marks) > 1 or not usual <= width <= most:
        raise pa.ArrowInvalid("the lines are uneven")
    table = csv.read_csv(
        pa.BufferReader(raw),
        csv.ReadOptions(
            column_names=[f"f{at}" for at in range(width)], use_threads=False, block_size=2**23
        ),
        csv.ParseOptions(delimiter=layout.separator, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types=types,
            include_columns=list(types),
            null_values=MISSING,
            strings_can_be_null=True,
            decimal_point=marks.pop() if marks else ".",
        ),
    )
    if b'"' in raw and len(table) != raw.count(b"\n"):
        raise pa.ArrowInvalid("a quote is open")
    block = Block([_numbers(table[f"f{column.at}"], column) for column in wanted])
    if label is not None:
        block.labels = table[f"f{label}"].combine_chunks().fill_null("")
    if len(empty := np.flatnonzero(np.isnan(block.values[0]))):
        lines, filler = raw.split(b"\n"), b" \t" + layout.separator.encode()
        block.blank = [row for row in empty.tolist() if not lines[row].strip(filler)]
    return block


def _numbers(cells: pa.ChunkedArray, column: Column) -> Floats:
    if column.kind == "clock":
        return seconds_of_cells(cells, column.sample[0])
    values: Floats = cells.to_numpy()
    return np.where(endless, np.nan, values) if (endless := np.isinf(values)).any() else values


def _line_by_line(raw: bytes, layout: Layout, wanted: Sequence[Column], label: int | None) -> Block:
    lines = decode_narrow(raw).removesuffix("\n").split("\n")
    block = Block([np.full(len(lines), np.nan) for _ in wanted])
    labels = [""] * len(lines)
    for row, line in enumerate(lines):
        if not line.strip(" \t\xa0" + layout.separator) or is_comment(line):
            block.blank.append(row)
            block.comments += [row] * is_comment(line)
            continue
        cells = split(line, layout.separator)
        if len(cells) < layout.needed or any(cells[len(layout.columns) :]):
            block.faults[row] = f"it has {len(cells)} cells, not {len(layout.columns)}"
            continue
        cells += [""] * (len(layout.columns) - len(cells))
        for column, values in zip(wanted, block.values, strict=True):
            if (value := _number(cells[column.at], column)) is None:
                kind = "time" if column.kind == "clock" else "number"
                block.faults[row] = f"column '{column.name}' holds no {kind}"
            else:
                values[row] = value
        labels[row] = "" if label is None or cells[label] in MISSING else cells[label]
    block.labels = None if label is None else pa.array(labels, pa.string())
    return block


def _number(cell: str, column: Column) -> float | None:
    if cell in MISSING or cell.lstrip("+-").lower() in ("inf", "infinity", "nan"):
        return math.nan
    if column.kind == "clock":
        return seconds_of_cell(cell, column.sample[0])
    return parse_number(cell, column.decimal)
