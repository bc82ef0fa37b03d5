"""Decide which column is the time, which the ECG, which the accelerometer and which the markers.

Titles decide where they can. An untitled column is judged by how its first values rise.
"""

import re
from dataclasses import dataclass

import numpy as np

from pipeline.readers.channels import (
    choose_channel,
    is_ecg,
    is_intervals,
    is_markers,
    is_other_signal,
    is_time,
    may_be_counter,
    motion_channels,
)
from pipeline.readers.rr_lists import asks_for_intervals
from pipeline.readers.spelling import plain_words
from pipeline.readers.text.preamble import Preamble
from pipeline.readers.text.table_layout import Column


@dataclass(frozen=True)
class Roles:
    signal: Column
    motion: tuple[Column, ...]
    time: Column | None
    counter: Column | None
    label: Column | None
    clock: Column | None
    """This column gives the time of day, even where `time` is a finer column."""
    outliers: Column | None
    """In a table of R peaks, this column flags those whose intervals were replaced."""
    named_intervals: bool
    """This is true if the signal's title, or the user, says that it holds RR intervals."""


def assign_roles(columns: tuple[Column, ...], preamble: Preamble, channel: str | None) -> Roles:
    """The column that `channel` names is the signal, whatever its title suggests."""
    numeric = [c for c in columns if c.kind == "number" or (c.kind == "empty" and c.title)]
    numeric = [c for c in numeric if c.name == channel or not _has_calibrated_twin(c, numeric)]
    counters, times = _counters_and_times(numeric, preamble, channel)
    clocks = [c for c in columns if c.kind == "clock" and c.sample]
    labels = [c for c in columns if is_markers(c.name) and c.name != channel]
    labels = [c for c in labels if c not in (*times, *clocks)]
    flags = [c for c in numeric if _flags_outliers(c) and c.name != channel]

    signals = []
    names = []
    for column in numeric:
        sensor = preamble.sensors[column.at] if column.at < len(preamble.sensors) else None
        has_no_sensor = sensor == "" and column.name != channel
        if not has_no_sensor and column not in (*counters, *times, *labels, *flags):
            signals.append(column)
            names.append(f"{column.name} ({sensor})" if sensor else column.name)
    if asks_for_intervals(channel) and len(signals) == 1:
        signal = signals[0]
        named_intervals = True
    else:
        signal = signals[_choose_signal(signals, names, channel)]
        named_intervals = _is_titled_as_intervals(signal)

    outliers = flags[0] if flags and named_intervals else None
    if outliers and (clocks or any(is_time(c.name) for c in times)):
        # An outlier's sample number may have been replaced too, but its time has not.
        times = [c for c in times if is_time(c.name)]
    clocks_with_hours = [c for c in clocks if c.sample[0].count(":") > 1]
    return Roles(
        signal=signal,
        motion=tuple(signals[at] for at in motion_channels(names) if signals[at] is not signal),
        time=max((*times, *clocks), key=_merit_as_time, default=None),
        counter=counters[0] if counters else None,
        label=labels[0] if labels else None,
        clock=clocks_with_hours[0] if clocks_with_hours else None,
        outliers=outliers,
        named_intervals=named_intervals,
    )


def is_counter(column: Column) -> bool:
    """Tell whether a column numbers the samples. An untitled column that rises by one does."""
    if plain_words(column.name).replace(" ", "") == "nseq":
        return True
    if not may_be_counter(column.title or "") or len(column.sample) < 2:
        return False
    return bool(np.mean(np.diff(column.values) == 1) > 0.8)


def _flags_outliers(column: Column) -> bool:
    if "outlier" not in plain_words(column.name) or not column.sample:
        return False
    return bool(np.isin(column.values, (0, 1)).mean() > 0.9)


def _has_calibrated_twin(column: Column, numeric: list[Column]) -> bool:
    """Shimmer can write each column twice, and its raw time stamps wrap around."""
    twin, replacements = re.subn(r" (raw|uncal)$", " cal", plain_words(column.name))
    return replacements > 0 and any(plain_words(other.name) == twin for other in numeric)


def _counters_and_times(
    numeric: list[Column], preamble: Preamble, channel: str | None
) -> tuple[list[Column], list[Column]]:
    counters: list[Column] = []
    times: list[Column] = []
    if len(numeric) < 2:
        return counters, times
    for position, column in enumerate(numeric):
        if column.name == channel:
            continue
        # Without a telling title, time stands in one of the first two columns, and never last.
        may_be_time = not preamble.titles and position < min(2, len(numeric) - 1)
        if is_counter(column):
            counters.append(column)
        elif column.sample and (is_time(column.name) or (may_be_time and _rises_as_time(column))):
            times.append(column)
    return counters, times


def _rises_as_time(column: Column) -> bool:
    """Tell whether a column rises as steadily as time does, and is not titled as a signal."""
    if is_ecg(column.name) or is_intervals(column.name) or is_other_signal(column.name):
        return False
    steps = np.diff(column.values)
    if len(steps) < 2:
        return False
    # In the first column, a whole packet of samples may share one stamp. But a column that is
    # titled as markers, and rises only now and then, numbers the stages.
    may_share_stamps = column.at == 0 and not is_markers(column.name)
    least_share_rising = 0.003 if may_share_stamps else 0.8
    return bool(np.mean(steps >= 0) > 0.97 and np.mean(steps > 0) > least_share_rising)


def _choose_signal(signals: list[Column], names: list[str], channel: str | None) -> int:
    """A number as `channel` counts all columns of the file, as a person would."""
    if channel not in names:
        for at, column in enumerate(signals):
            if channel == str(column.at + 1):
                return at
    return choose_channel(names, channel, intervals=True)


def _is_titled_as_intervals(column: Column) -> bool:
    is_trace = is_ecg(column.name) and "rr" not in plain_words(column.name).split()
    return is_intervals(column.name) and not is_trace


def _merit_as_time(column: Column) -> tuple[bool, float, bool]:
    """A sensor's stamps go before a phone's, finer before coarser, and numbers before dates."""
    words = set(plain_words(column.name).split())
    is_from_sensor = words.isdisjoint({"phone", "system", "host", "pc"})
    distinct_share = round(len(set(column.sample)) / len(column.sample), 1)
    return is_from_sensor, distinct_share, column.kind == "number"
