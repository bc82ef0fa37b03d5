"""EDF, EDF+ and BDF, read a few data records at a time.

After its header, such a file is a row of data records, each with a fixed stretch of every signal.
The library edfio decodes the signals. But it loads a BDF file whole, and does not give the onsets
of records. So it is handed a few records at a time, and the annotations are read here.

- EDF+ adds annotations, the first of which in each record is that record's onset.
- In EDF+D ("discontinuous"), those onsets show the pauses.
- BioSemi's BDF has three bytes a sample, and keeps triggers and pauses in its channel `Status`.
"""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.biosemi_triggers import triggers_as_markers
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.failures import COPY_AGAIN, damaged
from pipeline.readers.input_file import InputFile, decode_utf8_or_windows
from pipeline.readers.limits import settle_rate
from pipeline.readers.placement import Placement, with_joins
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.spelling import clock_at, parse_clock, seconds_since_midnight

ENDINGS = (".edf", ".bdf")
GAP_ANNOTATION = "BAD_ACQ_SKIP"
"""This annotation covers a span that holds no true samples. MNE writes and reads the same."""

# These are the places of some fields in the first 256 bytes of the header.
_START_DATE_AND_TIME = slice(168, 184)
_START_TIME = slice(176, 184)
_HEADER_SIZE = slice(184, 192)
_VARIANT = slice(192, 197)
_RECORD_COUNT = slice(236, 244)
_RECORD_DURATION = slice(244, 252)
_SIGNAL_COUNT = slice(252, 256)

_ANONYMOUS_START = b"01.01.8500.00.00"
_BLOCK_BYTES = 8_000_000
_ONSET = re.compile(rb"[+-]\d+\.?\d*(?=[\x14\x15])")
_ANNOTATION = re.compile(
    rb"(?P<onset>[+-]\d+\.?\d*)(?:\x15(?P<duration>\d+\.?\d*))?\x14(?P<texts>.*)", re.DOTALL
)

# These are the bits of a sample of BioSemi's channel `Status`.
_TRIGGER_BITS = 0xFFFF
_NEW_EPOCH_BIT = 1 << 16


@dataclass(frozen=True)
class _DataRecords:
    path: Path
    header: bytes
    record_bytes: int
    count: int
    annotations: tuple[slice, ...]
    """These bytes of each record hold annotations."""
    status: slice | None
    """These bytes of each record hold BioSemi's channel `Status`."""
    notes: tuple[str, ...]

    @property
    def is_bdf(self) -> bool:
        return self.header[0] == 0xFF

    @property
    def is_plus(self) -> bool:
        return self.header[_VARIANT][1:4] == b"DF+"

    @property
    def is_discontinuous(self) -> bool:
        return self.header[_VARIANT][1:] == b"DF+D"

    def blocks(self, first: int, stop: int) -> Iterator[bytes]:
        """Yield these records, a few megabytes at a time."""
        step = max(1, _BLOCK_BYTES // self.record_bytes)
        with self.path.open("rb") as file:
            file.seek(len(self.header) + first * self.record_bytes)
            for at in range(first, stop, step):
                wanted_bytes = min(step, stop - at) * self.record_bytes
                block = file.read(wanted_bytes)
                if len(block) < wanted_bytes:
                    raise InputError(f"it is cut short at byte {file.tell():,}. {COPY_AGAIN}")
                yield block

    def decode(self, block: bytes) -> tuple[Any, ...]:
        """Return edfio's signals for a file that holds just this block of records."""
        import edfio

        header = bytearray(self.header)
        header[_RECORD_COUNT] = b"%-8d" % (len(block) // self.record_bytes)
        read_file = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return read_file(bytes(header) + block, header_encoding="latin-1").signals


def recognises(file: InputFile) -> bool:
    head = file.head[:256]
    if head.startswith(b"\xffBIOSEMI"):
        return True
    has_signal_count = head[_SIGNAL_COUNT].strip().isdigit()
    return head.startswith(b"0       ") and has_signal_count and b"\n" not in head


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    """Open the file. Its samples are read when they are asked for."""
    records = _locate_records(file.path)
    with damaged("its header"):
        signals = records.decode(next(records.blocks(0, 1)))
        names = [signal.label.strip() for signal in signals]
    chosen = choose_channel(names, channel)
    settle_rate(signals[chosen].sampling_frequency, sampling_rate)
    axes = [at for at in motion_channels(names) if signals[at].samples_per_data_record]
    axes = [
        at for at in axes if signals[at].sampling_frequency == signals[axes[0]].sampling_frequency
    ]
    ecg = _stored_track(records, signals, chosen)
    motion = _stored_track(records, signals, axes) if axes else None

    # The header's start time is in whole seconds, and the first record may begin a little later.
    onsets_s, annotations = _read_annotations(records)
    origin_s = float(np.nan_to_num(onsets_s[0]))
    onsets_s = onsets_s - origin_s
    annotations = [replace(marker, time=marker.time - origin_s) for marker in annotations]

    triggers, joins, trigger_notes = _read_status(records, ecg.duration)
    if records.is_discontinuous:
        # The onsets say how long each pause was, so no pause has to be closed up.
        joins = []
        triggers = _after_pauses(triggers, onsets_s, ecg.duration)
        ecg = _with_pauses(ecg, onsets_s)
        if motion is not None:
            motion = _with_pauses(motion, onsets_s)

    format_name = "BDF" if records.is_bdf else "EDF"
    if records.is_plus:
        format_name += "+"
    gaps = [marker for marker in annotations if marker.text == GAP_ANNOTATION]
    markers = [marker for marker in annotations if marker.text != GAP_ANNOTATION]
    recording = Recording(
        format_name,
        names[chosen],
        _with_gaps(ecg, gaps),
        motion,
        start_time=_start_time(records.header, origin_s),
        start_date=_start_date(records.header),
        markers=(*markers, *triggers),
        notes=records.notes + trigger_notes,
    )
    return with_joins(recording, joins)


def _locate_records(path: Path) -> _DataRecords:
    """Read the header, and measure the file against it."""
    file_bytes = path.stat().st_size
    with path.open("rb") as file, damaged(f"its header (the file has {file_bytes:,} bytes)"):
        header = _mended(file.read(256))
        signal_count = int(header[_SIGNAL_COUNT])
        stated_count = int(header[_RECORD_COUNT])
        header += file.read(256 * max(signal_count, 0)).replace(b"\0", b" ")
        labels = _signal_fields(header, signal_count, offset=0, width=16)
        sizes = [int(field) for field in _signal_fields(header, signal_count, offset=216, width=8)]
        if len(header) != 256 * (signal_count + 1) or min(sizes) < 0 or sum(sizes) == 0:
            raise ValueError("the signals' sizes are impossible")

    is_bdf = header[0] == 0xFF
    sample_bytes = 3 if is_bdf else 2
    record_bytes = 0
    annotations = []
    status = None
    for label, size in zip(labels, sizes, strict=True):
        part = slice(record_bytes, record_bytes + size * sample_bytes)
        record_bytes = part.stop
        if label[1:] == b"DF Annotations":
            annotations.append(part)
        elif label == b"Status" and is_bdf:
            status = part

    count, spare_bytes = divmod(file_bytes - len(header), record_bytes)
    if count < stated_count or count == 0:
        raise InputError(
            f"it is cut short at byte {file_bytes:,}, in data record {count + 1:,} of "
            f"{max(stated_count, 1):,}. {COPY_AGAIN}"
        )
    notes = []
    if count != stated_count:
        notes.append(
            f"The header counts {stated_count} data records; the {count} in the file are read."
        )
    if spare_bytes:
        notes.append(f"The last {spare_bytes} bytes are no whole data record and are left out.")
    return _DataRecords(path, header, record_bytes, count, tuple(annotations), status, tuple(notes))


def _mended(first_bytes: bytes) -> bytes:
    """Some writers pad with zero bytes, use a decimal comma, or misstate the header's size."""
    header = bytearray(first_bytes.replace(b"\0", b" "))
    header[_HEADER_SIZE] = b"%-8d" % (256 * (int(header[_SIGNAL_COUNT]) + 1))
    header[_RECORD_DURATION] = header[_RECORD_DURATION].replace(b",", b".")
    return bytes(header)


def _signal_fields(header: bytes, signal_count: int, offset: int, width: int) -> list[bytes]:
    """Return one field of every signal. Earlier fields take `offset` bytes for each signal."""
    start = 256 + offset * signal_count
    return [header[start + at * width :][:width].strip() for at in range(signal_count)]


def _start_time(header: bytes, origin_s: float) -> dt.time | None:
    clock = parse_clock(header[_START_TIME].decode("latin-1").replace(".", ":"))
    if clock is None or header[_START_DATE_AND_TIME] == _ANONYMOUS_START:
        return None
    return clock_at(seconds_since_midnight(clock) + origin_s)


def _start_date(header: bytes) -> dt.date | None:
    """The header has dd.mm.yy, for the years from 1985 on. Its very first day means "unknown"."""
    try:
        day, month, year = map(int, header[_START_DATE_AND_TIME][:8].split(b"."))
        date = dt.date(1985 + (year - 85) % 100, month, day)
    except ValueError:
        return None
    return None if date == dt.date(1985, 1, 1) else date


def _stored_track(records: _DataRecords, signals: tuple[Any, ...], which: int | list[int]) -> Track:
    """Return one signal, or several as columns, with the records end to end."""
    columns = [which] if isinstance(which, int) else which
    rate = float(signals[columns[0]].sampling_frequency)
    per_record = signals[columns[0]].samples_per_data_record

    def read(start: int, stop: int) -> Floats:
        first_record = start // per_record
        stop_record = (stop + per_record - 1) // per_record
        parts = [np.empty((0, len(columns)))]
        for block in records.blocks(first_record, stop_record):
            with damaged(f"the data after {start / rate:.0f} s"):
                decoded = records.decode(block)
                parts.append(np.column_stack([decoded[at].data for at in columns]))
        samples = np.concatenate(parts)[start % per_record :][: stop - start]
        return samples[:, 0] if isinstance(which, int) else samples

    return Track(rate, records.count * per_record, read)


def _with_pauses(stored: Track, onsets_s: Floats) -> Track:
    """Put a gap before each record that starts later than the one before it ends."""
    per_record = stored.length // len(onsets_s)
    late_samples = np.diff(onsets_s, prepend=-per_record / stored.rate) * stored.rate - per_record
    is_in_order = late_samples > -max(1.0, 0.01 * per_record)
    if not is_in_order.all():
        raise InputError(
            f"data record {is_in_order.argmin() + 1:,} has no onset, or starts before the one "
            f"ahead of it has ended. {COPY_AGAIN}"
        )
    first_records = np.concatenate([[0], np.flatnonzero(late_samples > 0.5)])
    bounds = np.append(first_records * per_record, stored.length)
    return Placement(stored.rate, bounds, onsets_s[first_records]).track(stored)


def _with_gaps(track: Track, gaps: list[Marker]) -> Track:
    spans_s = np.array([(gap.time, gap.time + (gap.duration or 0)) for gap in gaps]).reshape(-1, 2)
    spans = np.nan_to_num(spans_s * track.rate).clip(0, track.length)
    return track.without(spans.round().astype(int))


def _read_annotations(records: _DataRecords) -> tuple[Floats, list[Marker]]:
    """Return each record's onset, or NaN, and the annotations, on the header's clock."""
    onsets_s = np.full(records.count, np.nan)
    markers: list[Marker] = []
    if not records.annotations:
        return onsets_s, markers
    record = 0
    for block in records.blocks(0, records.count):
        for at in range(0, len(block), records.record_bytes):
            parts = [block[at + part.start : at + part.stop] for part in records.annotations]
            if onset := _ONSET.match(parts[0]):
                onsets_s[record] = float(onset[0])
            for part in parts:
                markers += _parse_annotations(part)
            record += 1
    return onsets_s, markers


def _parse_annotations(raw: bytes) -> Iterator[Marker]:
    for entry in raw.rstrip(b"\0").split(b"\0"):
        found = _ANNOTATION.match(entry)
        if not found:
            continue
        for text in found["texts"].split(b"\x14"):
            if text:
                duration_s = float(found["duration"] or 0)
                name = decode_utf8_or_windows(text).strip()
                yield Marker(float(found["onset"]), name, duration_s or None)


def _read_status(
    records: _DataRecords, stored_s: float
) -> tuple[list[Marker], list[float], tuple[str, ...]]:
    """Return BioSemi's triggers as markers, the times at which a pause ended, and notes."""
    if records.status is None or records.status.start == records.status.stop:
        return [], [], ()
    changed_samples = []
    changed_words = []
    sample_count = 0
    last_word = -1
    for block in records.blocks(0, records.count):
        rows = np.frombuffer(block, np.uint8).reshape(-1, records.record_bytes)
        three_bytes = rows[:, records.status].reshape(-1, 3).astype(int)
        words = three_bytes @ [1, 1 << 8, 1 << 16]
        words &= _TRIGGER_BITS | _NEW_EPOCH_BIT
        changes = np.flatnonzero(np.diff(words, prepend=last_word))
        changed_samples.append(sample_count + changes)
        changed_words.append(words[changes])
        sample_count += len(words)
        last_word = words[-1]
    times_s = np.concatenate(changed_samples) * stored_s / sample_count
    words = np.concatenate(changed_words)

    triggers, notes = triggers_as_markers(times_s, words & _TRIGGER_BITS, stored_s)
    starts_epoch = np.diff(words & _NEW_EPOCH_BIT, prepend=_NEW_EPOCH_BIT) > 0
    return triggers, times_s[starts_epoch].tolist(), notes


def _after_pauses(markers: list[Marker], onsets_s: Floats, stored_s: float) -> list[Marker]:
    """Move markers from the time of the stored samples to the time that includes the pauses."""
    stored_onsets_s = np.arange(len(onsets_s)) * stored_s / len(onsets_s)
    paused_s = onsets_s - stored_onsets_s
    moved = []
    for marker in markers:
        record = np.searchsorted(stored_onsets_s, marker.time + 1e-9) - 1
        moved.append(replace(marker, time=marker.time + float(paused_s[record])))
    return moved
