"""XDF, as Lab Streaming Layer's recorder writes it.

A file holds several streams, perhaps of several people, and every sample has a time stamp. The
library pyxdf loads the streams and brings them onto the recorder's clock. This module chooses the
ECG, whose first sample is time 0, and adds the markers and the same person's accelerometer.
"""

import gzip
import io
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, is_ecg, is_intervals, motion_channels
from pipeline.readers.failures import COPY_AGAIN, damaged, import_extra, logged_errors
from pipeline.readers.input_file import GZIP_SIGNATURE, InputFile
from pipeline.readers.limits import check_expansion, settle_rate
from pipeline.readers.recording import Marker, Recording, Track, markers_from_labels
from pipeline.readers.stamped_beats import stamped_beats
from pipeline.readers.time_stamps import Timeline, follow_stamps

Stream = dict[str, Any]
"""pyxdf gives each stream as a dictionary with `info`, `time_series` and `time_stamps`."""

ENDINGS = (".xdf", ".xdfz", ".xdf.gz")
_SIGNATURE = b"XDF:"
_STREAM_HEADER_TAG = 2
_SAMPLES_TAG = 3
_CHANNEL_COUNT = re.compile(rb"<channel_count>([^<]*)")
_SLOWEST_STATE_HZ = 1.0
"""A stream of markers that is sent regularly at this rate or faster repeats the current state."""


@dataclass(frozen=True)
class _Channel:
    stream: Stream
    column: int
    label: str
    stream_type: str
    stream_name: str


def recognises(file: InputFile) -> bool:
    return file.head.startswith(_SIGNATURE)


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    streams = _load_streams(file.path)
    channels = [found for stream in streams for found in _channels(stream)]
    names = _channel_names(channels)
    chosen = choose_channel(names, channel, intervals=True)
    name = names[chosen]
    stream = channels[chosen].stream
    values = np.asarray(stream["time_series"][:, channels[chosen].column], float)

    if is_intervals(name) and not is_ecg(name):
        stamps = np.asarray(stream["time_stamps"], float)
        recording, times_s = stamped_beats(values, stamps, _place, stamp_unit_s=1.0, elapsed=False)
        origin_s = stamps[0] - times_s[0]
        return replace(recording, channel=name, markers=_markers(streams, origin_s))

    timeline = _timeline(stream)
    rate = settle_rate(timeline.placement.rate, sampling_rate)
    ecg_streams = [stream]
    for other, other_name in zip(channels, names, strict=True):
        if is_ecg(other_name) and not _is_among(other.stream, ecg_streams):
            ecg_streams.append(other.stream)
    axes, notes = _find_accelerometer(streams, stream, ecg_streams)
    return Recording(
        "XDF",
        name,
        timeline.placement.track(Track.of(values, rate)),
        _motion(axes, stream, timeline) if axes else None,
        markers=_markers(streams, timeline.origin),
        notes=timeline.notes + notes,
    )


def _place(at: int) -> str:
    return f"sample {at + 1}"


def _field(node: Any, *keys: str) -> Any:
    """Return the first element at a path through a stream's XML header, or None."""
    for key in keys:
        if not isinstance(node, dict) or not node.get(key):
            return None
        node = node[key][0]
    return node


def _nominal_rate(stream: Stream) -> float:
    return float(_field(stream["info"], "nominal_srate") or 0)


def _timeline(stream: Stream) -> Timeline:
    stamps = np.asarray(stream["time_stamps"], float)
    return follow_stamps(stamps, _nominal_rate(stream) or None, _place)


def _channels(stream: Stream) -> list[_Channel]:
    if _is_markers(stream) or len(stream["time_stamps"]) < 2:
        return []
    info = stream["info"]
    stream_type = _field(info, "type") or ""
    stream_name = _field(info, "name") or ""
    described = (_field(info, "desc", "channels") or {}).get("channel") or []
    count = stream["time_series"].shape[1]
    channels = []
    for column in range(count):
        label = None
        if column < len(described):
            label = _field(described[column], "label") or _field(described[column], "name")
        if not label:
            label = stream_type or stream_name
            if count > 1:
                label += f" {column + 1}"
        channels.append(_Channel(stream, column, label, stream_type, stream_name))
    return channels


def _channel_names(channels: list[_Channel]) -> list[str]:
    names = [channel.label for channel in channels]
    # If no label tells of an ECG, the type of a stream may.
    if not any(map(is_ecg, names)):
        names = [
            f"{channel.stream_type} {channel.label}" if is_ecg(channel.stream_type) else name
            for channel, name in zip(channels, names, strict=True)
        ]
    # Channels of the same name are told apart by the names of their streams.
    return [
        f"{channel.stream_name} {name}" if names.count(name) > 1 else name
        for channel, name in zip(channels, names, strict=True)
    ]


def _find_accelerometer(
    streams: list[Stream], ecg: Stream, ecg_streams: list[Stream]
) -> tuple[list[_Channel], tuple[str, ...]]:
    """Return the axes in the ECG's own stream or of its device, or else a note if there are any."""
    notes: tuple[str, ...] = ()
    others = [stream for stream in streams if stream is not ecg]
    for stream in (ecg, *others):
        channels = _channels(stream)
        axes = [channels[at] for at in motion_channels([channel.label for channel in channels])]
        if not axes:
            continue
        if _ecg_of_same_person(stream, ecg_streams) is ecg:
            return axes, ()
        notes = ("No accelerometer is used, since none is named after the device of this ECG.",)
    return [], notes


def _ecg_of_same_person(stream: Stream, ecg_streams: list[Stream]) -> Stream | None:
    """Find the one ECG that shares most of its name, source and host with the stream."""
    if _is_among(stream, ecg_streams):
        return stream
    words = _identifying_words(stream)
    shared = [len(words & _identifying_words(ecg)) for ecg in ecg_streams]
    if shared.count(max(shared)) > 1:
        return None
    return ecg_streams[shared.index(max(shared))]


def _is_among(stream: Stream, streams: list[Stream]) -> bool:
    """The operator `in` would compare the streams' arrays."""
    return any(stream is other for other in streams)


def _identifying_words(stream: Stream) -> set[str]:
    paths = [("name",), ("source_id",), ("hostname",), ("desc", "acquisition", "serial_number")]
    text = " ".join(str(_field(stream["info"], *path) or "") for path in paths)
    words = re.findall(r"[^\W_]+", text)
    parts_of_words = re.findall(r"[A-Z]?[a-z]{2,}|\d+", text)
    return {word.casefold() for word in words + parts_of_words}


def _motion(axes: list[_Channel], ecg: Stream, ecg_timeline: Timeline) -> Track | None:
    """Return the accelerometer's signal from the ECG's first sample on."""
    stream = axes[0].stream
    timeline = ecg_timeline if stream is ecg else _timeline(stream)
    values = np.asarray(stream["time_series"][:, [axis.column for axis in axes]], float)
    track = timeline.placement.track(Track.of(values, timeline.placement.rate))
    late_samples = round((timeline.origin - ecg_timeline.origin) * track.rate)
    if abs(late_samples) >= track.length:
        return None
    if late_samples < 0:
        return Track.of(track.read(-late_samples, track.length), track.rate)
    missing = np.full((late_samples, len(axes)), np.nan)
    return Track.of(np.concatenate([missing, track.read(0, track.length)]), track.rate)


def _is_markers(stream: Stream) -> bool:
    holds_text = isinstance(stream["time_series"], list)
    return holds_text or str(_field(stream["info"], "type")).lower().startswith(("marker", "event"))


def _markers(streams: list[Stream], origin_s: float) -> tuple[Marker, ...]:
    markers = []
    for stream in streams:
        if not _is_markers(stream) or len(stream["time_stamps"]) == 0:
            continue
        times_s = stream["time_stamps"] - origin_s
        labels = []
        for time_s, row in zip(times_s.tolist(), stream["time_series"], strict=True):
            text = row[0] if isinstance(row[0], str) else f"{row[0]:g}"
            labels.append((time_s, text.strip()))
        rate = _nominal_rate(stream)
        may_repeat_a_state = rate >= _SLOWEST_STATE_HZ and len(times_s) > 9
        if may_repeat_a_state and np.median(np.diff(times_s)) < 1.5 / rate:
            markers += markers_from_labels(labels, end_s=labels[-1][0] + 1 / rate)
        else:
            markers += [Marker(time_s, text) for time_s, text in labels if text]
    return tuple(markers)


def _load_streams(path: Path) -> list[Stream]:
    pyxdf = import_extra("pyxdf")
    with path.open("rb") as raw, damaged("its data"), logged_errors("pyxdf") as errors:
        is_gzipped = raw.read(2) == GZIP_SIGNATURE
        raw.seek(0)
        file = _unpack(raw, path.stat().st_size) if is_gzipped else raw
        _check_chunks(file)
        file.seek(0)
        streams: list[Stream] = pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
    if errors:
        raise InputError(f"{len(errors)} of its chunks of samples are damaged. {COPY_AGAIN}")
    return streams


def _unpack(raw: io.BufferedReader, file_bytes: int) -> io.BytesIO:
    unpacked = io.BytesIO()
    with gzip.open(raw) as stream:
        while piece := stream.read(2**22):
            unpacked.write(piece)
            check_expansion(file_bytes, unpacked.tell())
    return unpacked


def _check_chunks(file: io.BufferedIOBase) -> None:
    """The library skips what is damaged without saying where, and allocates whatever is claimed.

    Each chunk opens with a byte that gives the width of its length, and then that length.
    """
    size = file.seek(0, io.SEEK_END)
    channel_counts: dict[bytes, int] = {}
    at = len(_SIGNATURE)
    while at < size:
        file.seek(at)
        width = file.read(1)[0]
        length = int.from_bytes(file.read(width), "little")
        end = at + 1 + width + length
        fits_the_file = width in (1, 4, 8) and length >= 2 and end <= size
        if not fits_the_file or _values_claimed(file, length, channel_counts) > length:
            raise InputError(f"it is damaged or cut short at byte {at:,} of {size:,}. {COPY_AGAIN}")
        at = end


def _values_claimed(file: io.BufferedIOBase, length: int, channel_counts: dict[bytes, int]) -> int:
    """Return how many values this chunk says it has. A stream's header adds to `channel_counts`."""
    tag = int.from_bytes(file.read(2), "little")
    stream_id = file.read(4)
    if tag == _SAMPLES_TAG:
        width = file.read(1)[0]
        sample_count = int.from_bytes(file.read(width), "little")
        return sample_count * max(channel_counts.get(stream_id, 1), 1)
    if tag == _STREAM_HEADER_TAG:
        found = _CHANNEL_COUNT.search(file.read(length))
        if found:
            channel_counts[stream_id] = int(found[1])
    return 0
