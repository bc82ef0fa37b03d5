"""EDF, EDF+ and BDF, read a few data records at a time."""

import datetime as dt
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.bdf_status import read_status
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.edf_records import (
    GAP_ANNOTATION,
    DataRecords,
    locate_records,
    read_annotations,
)
from pipeline.readers.failures import COPY_AGAIN, damaged
from pipeline.readers.limits import settle_rate
from pipeline.readers.placement import Placement
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.segments import with_joins
from pipeline.readers.source import Source
from pipeline.readers.spelling import clock_at, parse_clock, seconds_of

ENDINGS = (".edf", ".bdf")
_ANONYMOUS_START = b"01.01.8500.00.00"


def recognises(file: Source) -> bool:
    head = file.head[:256]
    is_edf = head.startswith(b"0       ") and head[252:].strip().isdigit() and b"\n" not in head
    return is_edf or head.startswith(b"\xffBIOSEMI")


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """Open the file; samples are read when they are asked for."""
    records = locate_records(file.path)
    with damaged("its header"):
        signals = _decode(records, next(records.blocks(0, 1)))
        names = [signal.label.strip() for signal in signals]
    chosen = choose_channel(names, channel)
    settle_rate(signals[chosen].sampling_frequency, sampling_rate)
    axes = [at for at in motion_channels(names) if signals[at].samples_per_data_record]
    axes = [
        at for at in axes if signals[at].sampling_frequency == signals[axes[0]].sampling_frequency
    ]
    onsets, markers = read_annotations(records)
    origin = float(np.nan_to_num(onsets[0]))
    variant = records.header[195:197] if records.header[193:196] == b"DF+" else b""

    def track(which: int | list[int]) -> Track:
        stored = _stored(records, signals, which)
        return _with_pauses(stored, onsets - origin) if variant == b"+D" else stored

    triggers, joins = read_status(records, _stored(records, signals, chosen).duration)
    if variant == b"+D":  # Its records say how long each pause was.
        stored_s = np.arange(len(onsets)) * _stored(records, signals, chosen).duration / len(onsets)
        paused_s = onsets - origin - stored_s
        triggers, joins = [_after(marker, stored_s, paused_s) for marker in triggers], []
    markers = [replace(marker, time=marker.time - origin) for marker in markers]
    gaps = [marker for marker in markers if marker.text == GAP_ANNOTATION]
    recording = Recording(
        ("BDF" if records.header[0] == 0xFF else "EDF") + ("+" if variant else ""),
        names[chosen],
        _with_gaps(track(chosen), gaps),
        track(axes) if axes else None,
        start_time=_start_time(records.header, origin),
        markers=(*(marker for marker in markers if marker.text != GAP_ANNOTATION), *triggers),
        notes=records.notes,
    )
    return with_joins(recording, joins)


def _with_gaps(track: Track, gaps: list[Marker]) -> Track:
    spans = np.array([(gap.time, gap.time + (gap.duration or 0)) for gap in gaps]).reshape(-1, 2)
    return track.without(
        np.nan_to_num(spans * track.rate).clip(0, track.length).round().astype(int)
    )


def _after(marker: Marker, stored_s: Floats, paused_s: Floats) -> Marker:
    record = np.searchsorted(stored_s, marker.time + 1e-9) - 1
    return replace(marker, time=marker.time + float(paused_s[record]))


def _decode(records: DataRecords, block: bytes) -> tuple[Any, ...]:
    import edfio

    reader = edfio.read_bdf if records.header[0] == 0xFF else edfio.read_edf
    return reader(records.as_file(block), header_encoding="latin-1").signals


def _stored(records: DataRecords, signals: tuple[Any, ...], which: int | list[int]) -> Track:
    """One signal, or several as columns, with its records end to end."""
    columns = [which] if isinstance(which, int) else which
    first = signals[columns[0]]
    per_record = first.samples_per_data_record

    def read(start: int, stop: int) -> Floats:
        parts = [np.empty((0, len(columns)))]
        for block in records.blocks(start // per_record, -(-stop // per_record)):
            with damaged(f"the data after {start / first.sampling_frequency:.0f} s"):
                decoded = _decode(records, block)
                parts.append(np.column_stack([decoded[at].data for at in columns]))
        samples = np.concatenate(parts)[start % per_record :][: stop - start]
        return samples[:, 0] if isinstance(which, int) else samples

    return Track(float(first.sampling_frequency), records.count * per_record, read)


def _with_pauses(stored: Track, onsets: Floats) -> Track:
    per_record = stored.length // len(onsets)
    late = np.diff(onsets, prepend=-per_record / stored.rate) * stored.rate - per_record
    if len(bad := np.flatnonzero(~(late > -max(1.0, 0.01 * per_record)))):
        raise InputError(
            f"data record {bad[0] + 1:,} has no onset, or starts before the one ahead of it has "
            f"ended. {COPY_AGAIN}"
        )
    firsts = np.concatenate([[0], np.flatnonzero(late > 0.5)])
    bounds = np.append(firsts * per_record, stored.length)
    return Placement(stored.rate, bounds, onsets[firsts]).track(stored)


def _start_time(header: bytes, origin: float) -> dt.time | None:
    clock = parse_clock(header[176:184].decode("latin-1").replace(".", ":"))
    if clock is None or header[168:184] == _ANONYMOUS_START:
        return None
    return clock_at(seconds_of(clock) + origin)
