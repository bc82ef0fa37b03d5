"""AcqKnowledge's text export, whose header gives the rate, and each channel's name and unit.

4 msec/sample
2 channels
ECG
mV
Respiration
Volts
sec     CH1     CH2     (titles, which may be left out, as may the time column)
        15000   15000   (each channel's count of samples, which may be left out)
0       0.12    1.5
"""

import re
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.input_file import InputFile
from pipeline.readers.limits import settle_rate
from pipeline.readers.placement import notes_on_selection
from pipeline.readers.recording import Recording, Track
from pipeline.readers.spelling import (
    TIME_UNITS_S,
    clock_at,
    parse_clock,
    parse_number,
    seconds_since_midnight,
    time_unit_s,
)
from pipeline.readers.text.data_rows import read_rows
from pipeline.readers.text.table_layout import Layout, columns_of, find_separator, split_cells

_PERIOD = re.compile(r"([\d.,eE+-]+) ?(\w+)/sample\b.*")
_CHANNEL_COUNT = re.compile(r"(\d{1,3}) channels?")
_TITLES = re.compile(r"(\w+\W+)?CH\d+(\W+CH\d+)*")
_EXPORT_AGAIN = "Export it from AcqKnowledge again, with its header."


@dataclass(frozen=True)
class _TitleRows:
    """What the rows between the channels' names and the data say."""

    line_count: int = 0
    time_unit_s: float | None = None
    sample_counts: tuple[int, ...] = ()


def recognises(file: InputFile) -> bool:
    """Without names and units after the count, the header has been edited, and it is any text."""
    lines = file.top
    for at in range(1, len(lines) - 2):
        if _PERIOD.fullmatch(lines[at - 1]) and _CHANNEL_COUNT.fullmatch(lines[at]):
            return parse_number(lines[at + 2]) is None
    return False


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    """The time column is rounded, so it serves only to check the rate and to show a selection."""
    lines = [line[:50_000].replace('"', "").strip(" \t,;|") for line in file.lines]
    count_line = next(at for at, line in enumerate(lines) if _CHANNEL_COUNT.fullmatch(line))
    rate = settle_rate(_stated_rate(lines[:count_line]), sampling_rate)
    names, after_names = _channel_names(lines, count_line)
    chosen = choose_channel(names, channel)
    axes = motion_channels(names)

    layout, title_rows = _find_layout(file.lines, after_names, names)
    has_time = len(layout.columns) > len(names)
    channel_columns = layout.columns[1:] if has_time else layout.columns
    wanted = [channel_columns[at] for at in (chosen, *axes)]
    if has_time:
        wanted.append(layout.columns[0])
    rows = read_rows(file.blocks(), layout, wanted, evenly=not has_time, skip=layout.start)
    if has_time and title_rows.time_unit_s:
        rows.check_even(rows.stamps * title_rows.time_unit_s, rate)

    offset_s = _offset_s(rows.stamps, title_rows.time_unit_s, rate) if has_time else 0.0
    selection_notes = notes_on_selection(offset_s)
    notes = rows.notes + selection_notes
    ecg_share = 1.0
    counts = title_rows.sample_counts
    if any(counts):
        ecg_share = counts[chosen] / max(counts)
        length = len(rows.values[0])
        if max(counts) != length:
            notes += (f"Its header counts {max(counts):,} samples; the {length:,} in it are read.",)
    clocks = [parse_clock(line) for line in lines[:count_line] if line.startswith("Recording on")]
    start_time = clocks[0] if clocks else None
    if start_time is not None and selection_notes:
        start_time = clock_at(round(seconds_since_midnight(start_time) + offset_s, 4))
    return Recording(
        "AcqKnowledge",
        names[chosen],
        _ecg_track(rows.values[0], rate, ecg_share),
        _motion_track(np.column_stack(rows.values[1 : 1 + len(axes)]), rate) if axes else None,
        start_time=start_time,
        notes=notes,
    )


def _offset_s(stamps: Floats, unit_s: float | None, rate: float) -> float:
    """Return the time of the first row. Without a title, the stamps' steps show their unit."""
    if unit_s is None:
        if not stamps[-1] > stamps[0]:
            return 0.0
        measured_s = (len(stamps) - 1) / rate / (stamps[-1] - stamps[0])
        unit_s = min(TIME_UNITS_S.values(), key=lambda known_s: abs(np.log(known_s / measured_s)))
    return float(stamps[0] * unit_s)


def _stated_rate(lines: list[str]) -> float:
    for line in lines:
        if found := _PERIOD.fullmatch(line):
            period_s = (parse_number(found[1]) or 0) * (time_unit_s(found[2]) or 0)
            if period_s:
                return float(f"{1 / period_s:.7g}")
    raise InputError(f"its header gives no time from one sample to the next. {_EXPORT_AGAIN}")


def _channel_names(lines: list[str], count_line: int) -> tuple[list[str], int]:
    """Return the names, and the line after them. Each has a line for its unit, even if empty."""
    count = int(lines[count_line].split()[0])
    first = count_line + 1
    end = first + 2 * count
    for at in range(first + count + 1, len(lines)):
        if _TITLES.fullmatch(lines[at]):
            end = at
            break
    described = lines[first:end]
    if len(described) != 2 * count:
        described = [line for line in described if line]
    if count == 0 or len(described) != 2 * count:
        raise InputError(
            f"its header does not have a name and a unit for {count} channels. {_EXPORT_AGAIN}"
        )
    return [name or str(at + 1) for at, name in enumerate(described[::2])], end


def _find_layout(lines: list[str], after_names: int, names: list[str]) -> tuple[Layout, _TitleRows]:
    separator = find_separator(lines[after_names + 2 :])
    rows = [split_cells(line, separator) for line in lines[after_names:][:300]]
    title_rows = _read_title_rows(rows, len(names))
    start = after_names + title_rows.line_count
    rows = [row for row in rows[title_rows.line_count :] if any(row)]
    width = 0
    for row in rows:
        last_filled = max(at for at, cell in enumerate(row) if cell)
        width = max(width, last_filled + 1)
    if width == len(names):
        return Layout(separator, start, columns_of(rows, names), needed=1), title_rows
    if width == len(names) + 1:
        return Layout(separator, start, columns_of(rows, ["time", *names]), needed=2), title_rows
    raise InputError(f"line {start + 1} does not have {len(names)} channels. {_EXPORT_AGAIN}")


def _read_title_rows(rows: list[list[str]], channels: int) -> _TitleRows:
    filled = [at for at, row in enumerate(rows) if any(row)]
    if len(filled) < 3:
        return _TitleRows()
    titles = [cell for cell in rows[filled[0]] if cell]
    if not titles[-1].startswith("CH"):
        return _TitleRows()
    unit_s = time_unit_s(titles[0])
    has_time = len(titles) > channels
    cells = [cell for cell in rows[filled[1]] if cell]
    if has_time:
        # A row with no time holds counts, even if a spreadsheet has made 15,000.0 of 15000.
        cells = [re.sub(r"[.,]0$|(?<=\d)\W(?=\d{3})", "", cell) for cell in cells]
    if len(cells) == channels and _are_sample_counts(cells, has_time, rows[filled[2]]):
        return _TitleRows(filled[1] + 1, unit_s, tuple(int(cell.split()[0]) for cell in cells))
    return _TitleRows(filled[0] + 1, unit_s)


def _are_sample_counts(cells: list[str], has_time: bool, next_row: list[str]) -> bool:
    if not all(re.fullmatch(r"\d{1,12}( samples)?", cell) for cell in cells):
        return False
    if has_time or "samples" in cells[0] or any(re.search("[.,]", cell) for cell in next_row):
        return True
    # The samples are whole numbers too, so only their size tells the counts from them.
    largest_sample = max(abs(parse_number(cell) or 0) for cell in next_row)
    return int(cells[0]) > 10 * largest_sample


def _ecg_track(values: Floats, rate: float, share: float) -> Track:
    """The header says that the ECG has this `share` of the longest channel's samples."""
    filled = np.flatnonzero(~np.isnan(values))
    step = _rows_per_sample(filled)
    if step > 1:
        return Track.of(values[filled], settle_rate(rate / step, None))
    if share < 0.51 and len(filled) < 0.51 * len(values):
        raise InputError(
            "its ECG has fewer samples than other channels, so its rate is not clear. Give the "
            ".acq file, or export the ECG alone."
        )
    return Track.of(values, rate)


def _motion_track(values: Floats, rate: float) -> Track:
    filled = np.flatnonzero(~np.isnan(values[:, 0]))
    step = _rows_per_sample(filled)
    if step > 1:
        return Track.of(values[filled], rate / step)
    return Track.of(values, rate)


def _rows_per_sample(filled_rows: Ints) -> int:
    """A channel that is slower than the others fills only every so many rows."""
    steps = np.diff(filled_rows)
    if len(steps) > 1 and (steps == steps[0]).all():
        return int(steps[0])
    return 1
