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
    events = datafile.event_markers or []
    samples = [_signed(event.sample_index) for event in events]
    first_sample = _first_sample(events, samples)
    sample_ms = datafile.graph_header.sample_time
    times_s = [(sample - first_sample) * sample_ms / 1000 for sample in samples]
    if first_sample != 0:
        notes += (
            f"Its markers put the start of the recording at {first_sample * sample_ms / 1000:g} s. "
            "All of them are moved, so that it is at 0 s.",
        )
    timed = list(zip(times_s, events, strict=True))
    recording = Recording(
        "BIOPAC",
        names[chosen],
        Track.of(signal, settle_rate(ecg.samples_per_second, sampling_rate)),
        motion,
        markers=tuple(Marker(at, event.text.strip()) for at, event in timed if _is_marker(event)),
        notes=notes,
    )
    appended_s = {at for at, event in timed if _opens_segment(event)}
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


def _signed(sample: int) -> int:
    """The library reads an event's place as unsigned, so one before the start wraps round."""
    return int((sample + 2**31) % 2**32 - 2**31)


def _opens_segment(event: Any) -> bool:
    """A segment is appended after each pause. Up to version 4.3, only its event's text shows it."""
    return event.type_code == "apnd" or bool(re.fullmatch(r"Segment \d+", event.text.strip()))


def _first_sample(events: list[Any], samples: list[int]) -> int:
    """Return the place that the events give to the recording's first sample.

    The event that opens the first segment belongs there, but in some files all events are shifted.
    """
    openings = [at for at, event in enumerate(events) if _opens_segment(event)]
    if not openings:
        return 0
    first = min(openings, key=lambda at: samples[at])
    # If the first segment's event was deleted, the earliest one left rightly lies after the start.
    is_first_segment = events[first].text.strip() == "Segment 1" and samples[first] == min(samples)
    return samples[first] if samples[first] < 0 or is_first_segment else 0


def _is_marker(event: Any) -> bool:
    """Tell whether a person set the event and gave it a name."""
    if re.fullmatch(r"(Segment \d+)?", (event.text or "").strip()):
        return False
    return bool(_SET_BY_PEOPLE.fullmatch(str(event.type_code).strip("\0 ").lower()))
