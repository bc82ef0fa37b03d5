"""Firstbeat's exports of intervals in ms: a table, or Suunto's data file (.sdf).

The table has a line `Start time:`, and the columns `RR` and `Artifact corrected RR`. They are two
lists of different lengths, so a row is not one beat. The .sdf file has `STARTTIME` in its section
`[HEADER]`, and the intervals in `[CUSTOM1]`.
"""

import datetime as dt
import re
from array import array
from contextlib import closing
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.readers import rr_lists
from pipeline.readers.channels import choose_channel, is_time
from pipeline.readers.input_file import InputFile
from pipeline.readers.recording import Recording
from pipeline.readers.spelling import parse_clock, parse_number, plain_words
from pipeline.readers.text.data_rows import read_rows
from pipeline.readers.text.table_layout import find_layout

_START = re.compile(r"(?i)\W*start ?time\b(?P<moment>.*)")
# The time follows the date, and may have points for colons, as in 05.03.2024 14:05.00.
_DOTTED_CLOCK = re.compile(r"(?<=\d{2}[ T])(\d\d?)[.:](\d\d)[.:](\d\d)")
_PADDING = ' \t\xa0",;|'


def recognises(file: InputFile) -> bool:
    return _is_sdf(file) or any(map(_are_titles, file.top[:10]))


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    recording = _read_sdf(file) if _is_sdf(file) else _read_table(file, channel)
    start_time = _start_time(file)
    notes = recording.notes
    if start_time is None:
        notes += ("It states no start time that can be read.",)
    return replace(recording, start_time=start_time, notes=notes)


def _are_titles(line: str) -> bool:
    """A table to which somebody added time stamps is left to the reader of any text."""
    titles = [plain_words(title) for title in re.split(r"[\t;,|]", line)]
    return "rr" in titles and "artifact corrected rr" in titles and not any(map(is_time, titles))


def _is_sdf(file: InputFile) -> bool:
    if "[HEADER]" not in (line.upper() for line in file.top[:3]):
        return False
    has_start = any(line.startswith("STARTTIME=") for line in file.top)
    return has_start or "[CUSTOM1]" in (line.upper() for line in file.top)


def _start_time(file: InputFile) -> dt.time | None:
    for line in file.top:
        if found := _START.match(line):
            return parse_clock(_DOTTED_CLOCK.sub(r"\1:\2:\3", found["moment"].lstrip(":= ")))
    return None


def _read_table(file: InputFile, channel: str | None) -> Recording:
    """The measured intervals are read, unless `channel` asks for the corrected ones."""
    layout = find_layout(file.lines)
    columns = {plain_words(column.name): column for column in layout.columns}
    if "rr" not in columns or "artifact corrected rr" not in columns:
        raise InputError("its titles do not fit its columns. Export it again from Firstbeat.")
    lists = [columns["rr"], columns["artifact corrected rr"]]
    column = lists[0]
    if channel is not None:
        column = lists[choose_channel([column.name for column in lists], channel)]
    rows = read_rows(file.blocks(), layout, [column], evenly=False, skip=layout.start)
    filled = np.flatnonzero(~np.isnan(rows.values[0]))
    if len(filled) == 0:
        raise InputError(f"its column '{column.name}' holds no values. Name another channel.")
    recording = rr_lists.from_intervals(rows.values[0][: filled[-1] + 1], rows.place, 1e-3)
    notes = rows.notes + recording.notes
    if channel is None:
        notes += (
            "The measured intervals are read. For the corrected ones, give channel=corrected.",
        )
    return replace(recording, channel=column.name, notes=notes)


def _read_sdf(file: InputFile) -> Recording:
    numbers = array("q")
    values = array("d")
    section = ""
    with closing(file.all_lines()) as lines:
        for number, line in enumerate(lines, 1):
            cell = line.strip(_PADDING)
            if cell.startswith("["):
                if section == "[CUSTOM1]" and cell.upper() == "[HEADER]":
                    raise InputError(f"line {number} starts a second recording. Split it there.")
                section = cell.upper()
            elif cell and section == "[CUSTOM1]":
                value = parse_number(cell)
                if value is None:
                    raise InputError(
                        f"line {number} holds no interval. Correct it, or export the file again."
                    )
                numbers.append(number)
                values.append(value)
    if not values:
        raise InputError("it has no intervals under [CUSTOM1]. Export it again, with R-R data.")
    return rr_lists.from_intervals(np.array(values), lambda at: f"line {numbers[at]}", 1e-3)
