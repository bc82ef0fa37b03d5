"""XDF, as Lab Streaming Layer's recorder writes it."""

import gzip
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.readers import intervals
from pipeline.readers.channels import choose_channel, is_ecg, is_intervals, motion_channels
from pipeline.readers.failures import COPY_AGAIN, damaged, import_extra, logged_errors
from pipeline.readers.limits import check_expansion, settle_rate
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.timeline import Timeline, follow_stamps

_MOST_MARKERS_HZ = 1.0


@dataclass(frozen=True)
class _Channel:
    stream: dict[str, Any]
    column: int
    label: str
    kind: str
    """The stream's type, which says what a channel without a telling label measures."""
    owner: str


def read(path: Path, channel: str | None, sampling_rate: float | None) -> Recording:
    """The streams are brought onto the recorder's clock, and time 0 is the ECG's first sample."""
    streams = _load(path)
    channels = [found for stream in streams for found in _channels(stream)]
    names = _names(channels)
    at = choose_channel(names, channel, intervals=True)
    stream = channels[at].stream
    signal = np.asarray(stream["time_series"][:, channels[at].column], float)
    if is_intervals(names[at]) and not is_ecg(names[at]):
        stamps = np.asarray(stream["time_stamps"], float)
        rr_ms, notes = intervals.to_milliseconds(signal, lambda at: f"sample {at + 1}", stamps)
        markers = _all_markers(streams, stamps[0] - rr_ms[0] / 1000)
        return Recording(intervals.FORMAT, names[at], rr_ms=rr_ms, markers=markers, notes=notes)
    timeline = _timeline(stream)
    rate = settle_rate(timeline.placement.rate, sampling_rate)
    return Recording(
        "XDF",
        names[at],
        timeline.placement.track(Track.of(signal, rate)),
        _motion([channels[axis] for axis in motion_channels(names)], stream, timeline),
        markers=_all_markers(streams, timeline.origin),
        notes=timeline.notes,
    )


def _load(path: Path) -> list[dict[str, Any]]:
    pyxdf = import_extra("pyxdf")
    with path.open("rb") as raw, damaged("its data"), logged_errors("pyxdf") as errors:
        packed = raw.read(2) == b"\x1f\x8b"
        raw.seek(0)
        file = _unpack(raw, path.stat().st_size) if packed else raw
        _check_chunks(file)
        file.seek(0)
        streams: list[dict[str, Any]] = pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
    if errors:
        raise InputError(f"{len(errors)} of its chunks of samples are damaged. {COPY_AGAIN}")
    return streams


def _unpack(raw: io.BufferedReader, size: int) -> io.BytesIO:
    unpacked = io.BytesIO()
    with gzip.open(raw) as stream:
        while chunk := stream.read(2**22):
            unpacked.write(chunk)
            check_expansion(size, unpacked.tell())
    return unpacked


def _check_chunks(file: io.BufferedIOBase) -> None:
    """Walk from chunk to chunk, since the library skips what is damaged without saying where."""
    size, at = file.seek(0, io.SEEK_END), 4
    while at < size:
        file.seek(at)
        width = file.read(1)[0]
        length = int.from_bytes(file.read(width), "little")
        if width not in (1, 4, 8) or length < 2 or at + 1 + width + length > size:
            raise InputError(f"it is damaged or cut short at byte {at:,} of {size:,}. {COPY_AGAIN}")
        at += 1 + width + length


def _field(node: Any, *keys: str) -> Any:
    """The first element at a path through the header's XML, or None."""
    for key in keys:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node


def _nominal_rate(stream: dict[str, Any]) -> float:
    return float(_field(stream["info"], "nominal_srate") or 0)


def _is_markers(stream: dict[str, Any]) -> bool:
    kind = str(_field(stream["info"], "type")).lower()
    return isinstance(stream["time_series"], list) or kind.startswith(("marker", "event"))


def _channels(stream: dict[str, Any]) -> list[_Channel]:
    if _is_markers(stream) or len(stream["time_stamps"]) < 2:
        return []
    info = stream["info"]
    described = (_field(info, "desc", "channels") or {}).get("channel") or []
    labels = [_field(entry, "label") or _field(entry, "name") for entry in described]
    kind, owner = _field(info, "type") or "", _field(info, "name") or ""
    count = stream["time_series"].shape[1]
    labels += [None] * count
    return [
        _Channel(
            stream, at, labels[at] or (kind or owner) + f" {at + 1}" * (count > 1), kind, owner
        )
        for at in range(count)
    ]


def _names(channels: list[_Channel]) -> list[str]:
    """Labels, with the stream's type if none tells of an ECG, and its name where two are equal."""
    names = [channel.label for channel in channels]
    if not any(map(is_ecg, names)):
        names = [f"{c.kind} {c.label}" if is_ecg(c.kind) else c.label for c in channels]
    return [
        f"{channel.owner} {name}" if names.count(name) > 1 else name
        for channel, name in zip(channels, names, strict=True)
    ]


def _timeline(stream: dict[str, Any]) -> Timeline:
    stamps = np.asarray(stream["time_stamps"], float)
    return follow_stamps(stamps, _nominal_rate(stream) or None, lambda at: f"sample {at + 1}")


def _motion(axes: list[_Channel], ecg: dict[str, Any], timeline: Timeline) -> Track | None:
    """The accelerometer from the ECG's first sample on."""
    if not axes:
        return None
    stream = axes[0].stream
    own = timeline if stream is ecg else _timeline(stream)
    columns = [axis.column for axis in axes if axis.stream is stream]
    values = np.asarray(stream["time_series"][:, columns], float)
    track = own.placement.track(Track.of(values, own.placement.rate))
    delay = round((own.origin - timeline.origin) * track.rate)
    if abs(delay) >= track.length:
        return None
    values = track.read(max(-delay, 0), track.length)
    return Track.of(
        np.pad(values, ((max(delay, 0), 0), (0, 0)), constant_values=np.nan), track.rate
    )


def _all_markers(streams: list[dict[str, Any]], origin: float) -> tuple[Marker, ...]:
    return tuple(marker for stream in streams for marker in _markers(stream, origin))


def _markers(stream: dict[str, Any], origin: float) -> list[Marker]:
    if not _is_markers(stream) or _nominal_rate(stream) > _MOST_MARKERS_HZ:
        return []
    texts = (row[0] if isinstance(row[0], str) else f"{row[0]:g}" for row in stream["time_series"])
    return [
        Marker(float(stamp - origin), text.strip())
        for stamp, text in zip(stream["time_stamps"], texts, strict=True)
        if text.strip()
    ]
