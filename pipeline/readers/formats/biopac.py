"""BIOPAC AcqKnowledge files."""

import io
import math
import re
import zlib
from collections import Counter
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.failures import COPY_AGAIN, damaged, import_extra, logged_errors
from pipeline.readers.limits import MAX_COLUMNS, check_expansion, settle_rate
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.segments import with_joins
from pipeline.readers.source import Source

ENDINGS = (".acq",)
_SET_BY_PEOPLE = re.compile(r"|none|apnd|defl|flag|star|usr\d|stim")
"""Event types that a person sets. The others are results of AcqKnowledge's analyses."""
_MOST_DIVIDER = 2**16
"""Of the fastest channel's rate. The library lays out one whole period of all channels."""
_MOST_VISITS = 1000


class _Guarded(io.BufferedReader):
    """A damaged length sends the library round in circles, to read one header for ever."""

    def __init__(self, raw: io.RawIOBase) -> None:
        super().__init__(raw)
        self._visits = Counter[int]()

    def seek(self, offset: int, whence: int = 0) -> int:
        self._visits[offset] += 1
        if self._visits[offset] > _MOST_VISITS:
            raise ValueError
        return super().seek(offset, whence)


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """Read the ECG and the accelerometer, and no other channel."""
    bioread = import_extra("bioread")
    size = file.path.stat().st_size
    with logged_errors("bioread"), _Guarded(io.FileIO(file.path)) as stream:
        with damaged(f"its header (the file has {size:,} bytes)"):
            reader = bioread.reader.Reader.read_headers(stream)
            _check_channels(reader.datafile, stream, size)
            names = [(part.name or "").strip() for part in reader.datafile.channels]
            end = reader.data_start_offset + reader.data_length
        if size < end:
            raise InputError(f"it is cut short at byte {size:,} of at least {end:,}. {COPY_AGAIN}")
        chosen, axes = choose_channel(names, channel), motion_channels(names)
        stream.seek(0)
        with damaged("its data"):
            whole = bioread.read(stream, sorted({chosen, *axes}))
            ecg = whole.channels[chosen]
            signal = np.asarray(ecg.data, float).reshape(ecg.point_count)
            motion = _motion([whole.channels[at] for at in axes])
    lost = whole.event_markers is None
    notes = ["The markers at the end of the file are damaged and left out."] if lost else []
    events = whole.event_markers or ()
    recording = Recording(
        "BIOPAC",
        names[chosen],
        Track.of(signal, settle_rate(ecg.samples_per_second, sampling_rate)),
        motion,
        markers=tuple(Marker(float(e.time_index), e.text.strip()) for e in events if _is_stage(e)),
        notes=tuple(notes),
    )
    appended = {float(e.time_index) for e in events if e.type_code == "apnd"}
    return with_joins(recording, sorted(at for at in appended if 0 < at < recording.duration))


def _check_channels(datafile: Any, stream: _Guarded, size: int) -> None:
    dividers = [part.frequency_divider for part in datafile.channels]
    if len(dividers) > MAX_COLUMNS or min(dividers) < 1 or math.lcm(*dividers) > _MOST_DIVIDER:
        raise ValueError
    if any(part.point_count < 0 or part.sample_size > 8 for part in datafile.channels):
        raise ValueError
    total = 0
    for header in datafile.channel_compression_headers or ():
        stream.seek(header.compressed_data_offset)
        packed = zlib.decompressobj()
        while not packed.eof and (piece := stream.read(2**14)):
            check_expansion(size, total := total + len(packed.decompress(piece)))


def _motion(axes: list[Any]) -> Track | None:
    if not axes:
        return None
    alike = [axis.data for axis in axes if axis.point_count == axes[0].point_count]
    return Track.of(np.column_stack(alike).astype(float), float(axes[0].samples_per_second))


def _is_stage(event: Any) -> bool:
    named = not re.fullmatch(r"(Segment \d+)?", (event.text or "").strip())
    return named and bool(_SET_BY_PEOPLE.fullmatch(str(event.type_code).strip("\0 ").lower()))
