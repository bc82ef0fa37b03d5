"""BIOPAC's AcqKnowledge files, which the library bioread decodes.

The library trusts every length in a header. So the headers are read and checked first, and only
then the samples of the ECG and the accelerometer.
"""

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
from pipeline.readers.input_file import InputFile
from pipeline.readers.limits import MAX_COLUMNS, check_expansion, settle_rate
from pipeline.readers.placement import with_joins
from pipeline.readers.recording import Marker, Recording, Track

ENDINGS = (".acq",)
_SET_BY_PEOPLE = re.compile(r"|none|apnd|defl|flag|star|usr\d|stim")
"""A person sets events of these types. The others are results of AcqKnowledge's analyses."""
_LONGEST_PERIOD = 2**16
"""The library lays out one whole period of all channels, which may have this many samples."""
_MOST_VISITS = 1000


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    bioread = import_extra("bioread")
    size = file.path.stat().st_size
    with logged_errors("bioread"), _LoopGuard(io.FileIO(file.path)) as stream:
        with damaged(f"its header (the file has {size:,} bytes)"):
            reader = bioread.reader.Reader.read_headers(stream)
            _check_channels(reader.datafile.channels)
            _check_compressed_data(reader.datafile, stream, size)
            names = [(part.name or "").strip() for part in reader.datafile.channels]
            end = reader.data_start_offset + reader.data_length
        if size < end:
            raise InputError(f"it is cut short at byte {size:,} of at least {end:,}. {COPY_AGAIN}")
        chosen = choose_channel(names, channel)
        axes = motion_channels(names)
        stream.seek(0)
        with damaged("its data"):
            datafile = bioread.read(stream, sorted({chosen, *axes}))
            ecg = datafile.channels[chosen]
            signal = np.asarray(ecg.data, float).reshape(ecg.point_count)
            motion = _motion([datafile.channels[at] for at in axes]) if axes else None

    notes: tuple[str, ...] = ()
    if datafile.event_markers is None:
        notes = ("The markers at the end of the file are damaged and left out.",)
    events = datafile.event_markers or ()
    recording = Recording(
        "BIOPAC",
        names[chosen],
        Track.of(signal, settle_rate(ecg.samples_per_second, sampling_rate)),
        motion,
        markers=tuple(Marker(float(e.time_index), e.text.strip()) for e in events if _is_marker(e)),
        notes=notes,
    )
    # An event of the type "apnd" opens each segment that was appended after a pause.
    appended_s = {float(event.time_index) for event in events if event.type_code == "apnd"}
    return with_joins(recording, sorted(at for at in appended_s if 0 < at < recording.duration))


class _LoopGuard(io.BufferedReader):
    """A damaged length sends the library round in circles, to read one header for ever."""

    def __init__(self, raw: io.RawIOBase) -> None:
        super().__init__(raw)
        self._visits: Counter[int] = Counter()

    def seek(self, offset: int, whence: int = 0) -> int:
        self._visits[offset] += 1
        if self._visits[offset] > _MOST_VISITS:
            raise ValueError("the same place is read again and again")
        return super().seek(offset, whence)


def _check_channels(channels: list[Any]) -> None:
    dividers = [channel.frequency_divider for channel in channels]
    if len(dividers) > MAX_COLUMNS or min(dividers) < 1 or math.lcm(*dividers) > _LONGEST_PERIOD:
        raise ValueError("the channels' rates are impossible")
    if any(channel.point_count < 0 or channel.sample_size > 8 for channel in channels):
        raise ValueError("the channels' sizes are impossible")


def _check_compressed_data(datafile: Any, stream: io.BufferedReader, file_bytes: int) -> None:
    unpacked_bytes = 0
    for header in datafile.channel_compression_headers or ():
        stream.seek(header.compressed_data_offset)
        decompressor = zlib.decompressobj()
        while not decompressor.eof:
            piece = stream.read(2**14)
            if not piece:
                break
            unpacked_bytes += len(decompressor.decompress(piece))
            check_expansion(file_bytes, unpacked_bytes)


def _motion(axes: list[Any]) -> Track:
    alike = [axis.data for axis in axes if axis.point_count == axes[0].point_count]
    return Track.of(np.column_stack(alike).astype(float), float(axes[0].samples_per_second))


def _is_marker(event: Any) -> bool:
    """Tell whether a person set the event and gave it a name."""
    if re.fullmatch(r"(Segment \d+)?", (event.text or "").strip()):
        return False
    return bool(_SET_BY_PEOPLE.fullmatch(str(event.type_code).strip("\0 ").lower()))
