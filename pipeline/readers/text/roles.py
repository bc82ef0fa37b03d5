"""Which column is the time, which the ECG, which the accelerometer and which the markers."""

import re
from dataclasses import dataclass

import numpy as np

from pipeline.readers import intervals
from pipeline.readers.channels import (
    choose_channel,
    is_ecg,
    is_intervals,
    is_other_signal,
    motion_channels,
    plain,
)
from pipeline.readers.text.layout import Column
from pipeline.readers.text.names import is_marker, is_time, may_count
from pipeline.readers.text.preamble import Facts


@dataclass(frozen=True)
class Roles:
    signal: Column
    motion: tuple[Column, ...]
    time: Column | None
    counter: Column | None
    label: Column | None
    clock: Column | None
    """Gives the time of day, even where `time` is a finer column."""
    named_intervals: bool


def assign_roles(columns: tuple[Column, ...], facts: Facts, channel: str | None) -> Roles:
    """The `channel` is the signal whatever its title suggests."""
    numeric = [c for c in columns if c.kind == "number" or (c.kind == "empty" and c.title)]
    numeric = [c for c in numeric if c.name == channel or not _has_calibrated_twin(c, numeric)]
    free = [c for c in numeric if len(numeric) > 1 and c.name != channel]
    counters = [c for c in free if is_counter(c)]
    rising = [] if facts.titles else [c for c in numeric[:-1][:2] if _rises(c)]
    times = [c for c in free if c.sample and c not in counters and (is_time(c.name) or c in rising)]
    clocks = [c for c in columns if c.kind == "clock" and c.sample]
    labels = [c for c in columns if is_marker(c.name) and c.name != channel]
    signals = [c for c in numeric if c not in (*counters, *times, *labels)]
    sensors = dict(enumerate(facts.sensors))
    signals = [c for c in signals if sensors.get(c.at) != "" or c.name == channel]
    names = [f"{c.name} ({sensors[c.at]})" if sensors.get(c.at) else c.name for c in signals]
    untitled_rr = channel is not None and plain(channel) == intervals.CHANNEL and len(signals) == 1
    signal = signals[0 if untitled_rr else _choose(signals, names, channel)]
    return Roles(
        signal,
        tuple(signals[at] for at in motion_channels(names) if signals[at] is not signal),
        max((*times, *clocks), key=_fineness, default=None),
        next(iter(counters), None),
        next(iter(labels), None),
        next((c for c in clocks if c.sample[0].count(":") > 1), None),
        untitled_rr or (is_intervals(signal.name) and not _is_trace(signal)),
    )


def _choose(signals: list[Column], names: list[str], channel: str | None) -> int:
    """A number counts all columns of the file, as a person would."""
    numbered = [at for at, column in enumerate(signals) if str(column.at + 1) == channel]
    if numbered and channel not in names:
        return numbered[0]
    return choose_channel(names, channel, intervals=True)


def _is_trace(column: Column) -> bool:
    return is_ecg(column.name) and "rr" not in plain(column.name).split()


def is_counter(column: Column) -> bool:
    """Whether it numbers the samples. An untitled column that rises by one does."""
    if plain(column.name).replace(" ", "") == "nseq":
        return True
    if not may_count(column.title or "") or len(column.sample) < 2:
        return False
    return bool(np.mean(np.diff(column.values) == 1) > 0.8)


def _has_calibrated_twin(column: Column, numeric: list[Column]) -> bool:
    """Shimmer can write each column twice, and its raw time stamps wrap around."""
    twin, raw = re.subn(r" (raw|uncal)$", " cal", plain(column.name))
    return bool(raw) and any(plain(other.name) == twin for other in numeric)


def _rises(column: Column) -> bool:
    """Whether it rises as steadily as time does, and is not titled as a signal."""
    if is_ecg(column.name) or is_intervals(column.name) or is_other_signal(column.name):
        return False
    if len(steps := np.diff(column.values)) < 2:
        return False
    return bool(np.mean(steps >= 0) > 0.97 and np.mean(steps > 0) > (0.8 if column.at else 0.003))


def _fineness(column: Column) -> tuple[bool, float, bool]:
    """A sensor's stamps go before a phone's, finer before coarser, and numbers before dates."""
    host = {"phone", "system", "host", "pc"} & set(plain(column.name).split())
    distinct = round(len(set(column.sample)) / len(column.sample), 1)
    return not host, distinct, column.kind == "number"
