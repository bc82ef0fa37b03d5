"""AcqKnowledge's text export, whose header gives the rate, and each channel's name and unit."""

import re

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.limits import settle_rate
from pipeline.readers.recording import Recording, Track
from pipeline.readers.source import Source
from pipeline.readers.spelling import parse_clock, parse_number
from pipeline.readers.text.body import read_body
from pipeline.readers.text.cells import find_separator, split
from pipeline.readers.text.layout import Layout, columns_of
from pipeline.readers.text.names import time_unit_s

_PERIOD = re.compile(r"([\d.,eE+-]+) ?(\w+)/sample\b.*")
_COUNT = re.compile(r"(\d{1,3}) channels?")
_TITLES = re.compile(r"(\w+\W+)?CH\d+(\W+CH\d+)*")
_AGAIN = "Export it from AcqKnowledge again, with its header."


def recognises(file: Source) -> bool:
    """Without names and units after the count, the header has been edited: it is any text."""
    for at, line in enumerate(file.top[1:-2], 1):
        if _COUNT.fullmatch(line) and _PERIOD.fullmatch(file.top[at - 1]):
            return parse_number(file.top[at + 2]) is None
    return False


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """The time column is rounded, so it only checks the header's rate."""
    lines = [line[:50_000].replace('"', "").strip(" \t,;|") for line in file.lines]
    counted = next(at for at, line in enumerate(lines) if _COUNT.fullmatch(line))
    rate = settle_rate(_rate(lines[:counted]), sampling_rate)
    names, start = _names(lines, counted)
    chosen, axes = choose_channel(names, channel), motion_channels(names)
    separator = find_separator(file.lines[start + 2 :])
    layout, unit_s, counts = _layout(file.lines, start, separator, names)
    before = len(layout.columns) - len(names)
    wanted = [layout.columns[before + at] for at in (chosen, *axes)] + [*layout.columns[:before]]
    body = read_body(file.blocks(), layout, wanted, None, evenly=not before, skip=layout.start)
    if before and unit_s:
        body.check_even(body.values[-1] * unit_s, rate)
    notes, length = body.notes, len(body.values[0])
    if counts and max(counts) != length:
        notes += (f"Its header counts {max(counts):,} samples; the {length:,} in it are read.",)
    clocks = (parse_clock(line) for line in lines[:counted] if line.startswith("Recording on"))
    return Recording(
        "AcqKnowledge",
        names[chosen],
        _track(body.values[0], rate, counts[chosen] / max(counts) if counts else 1.0),
        _track(np.column_stack(body.values[1 : 1 + len(axes)]), rate, 1.0) if axes else None,
        start_time=next(clocks, None),
        notes=notes,
    )


def _rate(lines: list[str]) -> float:
    for found in filter(None, map(_PERIOD.fullmatch, lines)):
        if period := (parse_number(found[1]) or 0) * (time_unit_s(found[2]) or 0):
            return float(f"{1 / period:.7g}")
    raise InputError(f"its header gives no time from one sample to the next. {_AGAIN}")


def _names(lines: list[str], counted: int) -> tuple[list[str], int]:
    """The channels, and the line after them. Each has a line for its unit, which may be empty."""
    count, first = int(lines[counted].split()[0]), counted + 1
    ends = (at for at in range(first + count + 1, len(lines)) if _TITLES.fullmatch(lines[at]))
    end = next(ends, first + 2 * count)
    for own in (lines[first:end], list(filter(None, lines[first:end]))):
        if len(own) == 2 * count > 0:
            return [name or str(at + 1) for at, name in enumerate(own[::2])], end
    raise InputError(f"its header does not have a name and a unit for {count} channels. {_AGAIN}")


def _layout(
    lines: list[str], start: int, separator: str, names: list[str]
) -> tuple[Layout, float | None, list[int]]:
    """Also the unit of time, and each channel's count of samples, from the rows above the data."""
    rows = [split(line, separator) for line in lines[start:][:300]]
    filled = [at for at, row in enumerate(rows) if any(row)]
    unit_s, counts, above = None, [], 0
    if len(filled) > 2 and (titles := list(filter(None, rows[filled[0]])))[-1].startswith("CH"):
        unit_s, above = time_unit_s(titles[0]), filled[0] + 1
        cells = list(filter(None, rows[filled[1]]))
        if len(titles) > len(names):  # The row has no time, however a spreadsheet wrote it.
            cells = [re.sub(r"[.,]0$|(?<=\d)\W(?=\d{3})", "", cell) for cell in cells]
        if _are_counts(cells, len(names), len(titles), rows[filled[2]]):
            counts, above = [int(cell.split()[0]) for cell in cells], filled[1] + 1
    rows = [row for row in rows[above:] if any(row)]
    width = max((max(at + 1 for at, cell in enumerate(row) if cell) for row in rows), default=0)
    if (before := width - len(names)) not in (0, 1):
        raise InputError(f"line {start + above + 1} does not have {len(names)} channels. {_AGAIN}")
    columns = columns_of(rows, ["time"] * before + names)
    return Layout(separator, start + above, columns, before + 1), unit_s, counts * any(counts)


def _are_counts(cells: list[str], channels: int, titles: int, next_row: list[str]) -> bool:
    """Without a time column or the word `samples`, only their size tells them from samples."""
    if len(cells) != channels or not all(re.fullmatch(r"\d{1,12}( samples)?", c) for c in cells):
        return False
    usual = max(abs(parse_number(cell) or 0) for cell in next_row)
    has_decimals = any(re.search("[.,]", cell) for cell in next_row)
    return titles > channels or "samples" in cells[0] or has_decimals or int(cells[0]) > 10 * usual


def _track(values: Floats, rate: float, share: float) -> Track:
    """A channel that has only this `share` of the samples may be slower, and leave cells empty."""
    filled = np.flatnonzero(~np.isnan(values if values.ndim == 1 else values[:, 0]))
    step = int(filled[1] - filled[0]) if len(filled) > 2 else 1
    if step > 1 and (np.diff(filled) == step).all():
        return Track.of(
            values[filled], settle_rate(rate / step, None) if values.ndim == 1 else rate / step
        )
    if share < 0.51 and len(filled) < 0.51 * len(values):
        raise InputError(
            "its ECG has fewer samples than other channels, so its rate is not clear. Give the "
            ".acq file, or export the ECG alone."
        )
    return Track.of(values, rate)
