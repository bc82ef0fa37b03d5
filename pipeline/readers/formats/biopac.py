"""BIOPAC AcqKnowledge files."""

import re
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.failures import COPY_AGAIN, damaged, import_extra, logged_errors
from pipeline.readers.limits import settle_rate
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.segments import with_joins
from pipeline.readers.source import Source

ENDINGS = (".acq",)
_SET_BY_PEOPLE = re.compile(r"|none|apnd|defl|flag|star|usr\d|stim")
"""Event types that a person sets. The others are results of AcqKnowledge's analyses."""


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """Read the ECG and the accelerometer, and no other channel."""
    bioread = import_extra("bioread")
    size = file.path.stat().st_size
    with logged_errors("bioread"), file.path.open("rb") as stream:
        with damaged(f"its header (the file has {size:,} bytes)"):
            reader = bioread.reader.Reader.read_headers(stream)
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


def _motion(axes: list[Any]) -> Track | None:
    if not axes:
        return None
    alike = [axis.data for axis in axes if axis.point_count == axes[0].point_count]
    return Track.of(np.column_stack(alike).astype(float), float(axes[0].samples_per_second))


def _is_stage(event: Any) -> bool:
    named = not re.fullmatch(r"(Segment \d+)?", (event.text or "").strip())
    return named and bool(_SET_BY_PEOPLE.fullmatch(str(event.type_code).strip("\0 ").lower()))
