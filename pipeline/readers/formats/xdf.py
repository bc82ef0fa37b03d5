"""XDF, as Lab Streaming Layer's recorder writes it."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.readers.channels import choose_channel, is_ecg, is_intervals, motion_channels
from pipeline.readers.limits import settle_rate
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.source import Source
from pipeline.readers.stamped_beats import stamped_beats
from pipeline.readers.text.events import label_markers
from pipeline.readers.timeline import Timeline, follow_stamps
from pipeline.readers.xdf_streams import Stream, field_of, load_streams, wearer_of

ENDINGS = (".xdf", ".xdfz", ".xdf.gz")
_MOST_MARKERS_HZ = 1.0
"""A stream that sends more, and as often as it declares, repeats a state."""


@dataclass(frozen=True)
class _Channel:
    stream: Stream
    column: int
    label: str
    kind: str
    """The stream's type, which says what a channel without a telling label measures."""
    owner: str


def recognises(file: Source) -> bool:
    return file.head.startswith(b"XDF:")


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """The streams are brought onto the recorder's clock, and time 0 is the ECG's first sample."""
    streams = load_streams(file.path)
    channels = [found for stream in streams for found in _channels(stream)]
    names = _names(channels)
    at = choose_channel(names, channel, intervals=True)
    stream = channels[at].stream
    signal = np.asarray(stream["time_series"][:, channels[at].column], float)
    if is_intervals(names[at]) and not is_ecg(names[at]):
        stamps = np.asarray(stream["time_stamps"], float)
        beats, times = stamped_beats(signal, stamps, _place, None, 1.0, elapsed=False)
        return replace(
            beats, channel=names[at], markers=_all_markers(streams, stamps[0] - times[0])
        )
    timeline = _timeline(stream)
    rate = settle_rate(timeline.placement.rate, sampling_rate)
    ecgs = [c.stream for c, name in zip(channels, names, strict=True) if is_ecg(name)]
    axes, notes = _own_axes(streams, stream, list({id(s): s for s in (stream, *ecgs)}.values()))
    return Recording(
        "XDF",
        names[at],
        timeline.placement.track(Track.of(signal, rate)),
        _motion(axes, stream, timeline),
        markers=_all_markers(streams, timeline.origin),
        notes=timeline.notes + notes,
    )


def _place(at: int) -> str:
    return f"sample {at + 1}"


def _own_axes(
    streams: list[Stream], ecg: Stream, ecgs: list[Stream]
) -> tuple[list[_Channel], tuple[str, ...]]:
    """The accelerometer in the ECG's stream, or else of its device; or else a note."""
    found = [_channels(stream) for stream in sorted(streams, key=lambda other: other is not ecg)]
    found = [[own[at] for at in motion_channels([c.label for c in own])] for own in found]
    found = [axes for axes in found if axes]
    for axes in found:
        is_an_ecg = any(axes[0].stream is other for other in ecgs)
        if (axes[0].stream if is_an_ecg else wearer_of(axes[0].stream, ecgs)) is ecg:
            return axes, ()
    note = "No accelerometer is used, since none is named after the device of this ECG."
    return [], (note,) * bool(found)


def _nominal_rate(stream: Stream) -> float:
    return float(field_of(stream["info"], "nominal_srate") or 0)


def _is_markers(stream: Stream) -> bool:
    kind = str(field_of(stream["info"], "type")).lower()
    return isinstance(stream["time_series"], list) or kind.startswith(("marker", "event"))


def _channels(stream: Stream) -> list[_Channel]:
    if _is_markers(stream) or len(stream["time_stamps"]) < 2:
        return []
    info = stream["info"]
    described = (field_of(info, "desc", "channels") or {}).get("channel") or []
    labels = [field_of(entry, "label") or field_of(entry, "name") for entry in described]
    kind, owner = field_of(info, "type") or "", field_of(info, "name") or ""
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


def _timeline(stream: Stream) -> Timeline:
    stamps = np.asarray(stream["time_stamps"], float)
    return follow_stamps(stamps, _nominal_rate(stream) or None, _place)


def _motion(axes: list[_Channel], ecg: Stream, timeline: Timeline) -> Track | None:
    """The accelerometer from the ECG's first sample on."""
    if not axes:
        return None
    stream = axes[0].stream
    own = timeline if stream is ecg else _timeline(stream)
    columns = [axis.column for axis in axes]
    values = np.asarray(stream["time_series"][:, columns], float)
    track = own.placement.track(Track.of(values, own.placement.rate))
    delay = round((own.origin - timeline.origin) * track.rate)
    if abs(delay) >= track.length:
        return None
    values = track.read(max(-delay, 0), track.length)
    return Track.of(
        np.pad(values, ((max(delay, 0), 0), (0, 0)), constant_values=np.nan), track.rate
    )


def _all_markers(streams: list[Stream], origin: float) -> tuple[Marker, ...]:
    return tuple(marker for stream in streams for marker in _markers(stream, origin))


def _markers(stream: Stream, origin: float) -> list[Marker]:
    if not _is_markers(stream) or not len(times := stream["time_stamps"] - origin):
        return []
    texts = (row[0] if isinstance(row[0], str) else f"{row[0]:g}" for row in stream["time_series"])
    pairs = list(zip(times.tolist(), map(str.strip, texts), strict=True))
    rate = _nominal_rate(stream)
    if rate >= _MOST_MARKERS_HZ and len(times) > 9 and np.median(np.diff(times)) < 1.5 / rate:
        return label_markers(pairs, pairs[-1][0] + 1 / rate)
    return [Marker(time, text) for time, text in pairs if text]
