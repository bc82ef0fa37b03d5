"""unisens, as movisens writes it: a folder whose unisens.xml describes a file for each entry.

A `signalEntry` holds evenly spaced samples, a `valuesEntry` holds values with time stamps, such as
the RR intervals that the sensor found, and an `eventEntry` holds markers. The intervals are read
only if there is no ECG, or if `channel` names them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml.ElementTree import fromstring
from numpy.typing import NDArray

from pipeline.readers.channels import choose_channel, is_ecg, is_intervals, motion_channels
from pipeline.readers.failures import damaged
from pipeline.readers.input_file import InputFile
from pipeline.readers.limits import settle_rate
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.sidecars import (
    beside,
    existing,
    header_bytes,
    is_file,
    lines_of,
    map_samples,
    scaled_track,
)
from pipeline.readers.spelling import parse_clock, time_unit_s
from pipeline.readers.stamped_beats import stamped_beats

_HEADER = "unisens.xml"
ENDINGS = (_HEADER,)
_DTYPES = {
    "double": "f8", "float": "f4", "int8": "i1", "uint8": "u1", "int16": "i2", "uint16": "u2",
    "int32": "i4", "uint32": "u4",
}  # fmt: skip
_SLOWEST_MOTION_HZ = 2


@dataclass(frozen=True)
class _Channel:
    entry: Element
    column: int
    name: str
    is_signal: bool


def recognises(file: InputFile) -> bool:
    return any("<unisens" in line for line in file.top[:5])


def main_file(path: Path) -> Path | None:
    """Find the header of a recording that is given by its folder, or by a binary file in it."""
    header = path.with_name(_HEADER) if path.suffix.lower() == ".bin" else path / _HEADER
    return header if is_file(header) else None


def sidecars(path: Path) -> list[Path]:
    root = _parse_header(path)
    entries = _entries(root, "signal") + _entries(root, "values") + _entries(root, "event")
    return [beside(path, entry.get("id", "")) for entry in entries]


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    root = _parse_header(file.path)
    channels = _channels(root)
    chosen = channels[choose_channel([c.name for c in channels], channel, intervals=True)]
    with damaged("its description of the signals, or one of their files,"):
        if chosen.is_signal:
            settle_rate(_rate(chosen.entry), sampling_rate)
            ecg = _track(file.path, chosen.entry, chosen.column)
            recording = Recording("unisens", chosen.name, ecg)
        else:
            recording = _read_intervals(file.path, chosen.entry)
        return replace(
            recording,
            channel=chosen.name,
            motion=_motion(file.path, root),
            start_time=parse_clock(root.get("timestampStart", "")),
            markers=_read_markers(file.path, root),
        )


def _parse_header(path: Path) -> Element:
    with damaged("its XML"):
        root: Element = fromstring(header_bytes(path), forbid_dtd=True)
    return root


def _entries(root: Element, kind: str) -> list[Element]:
    return root.findall(f"{{*}}{kind}Entry")


def _channels(root: Element) -> list[_Channel]:
    channels = []
    for entry in _entries(root, "signal"):
        for column, name in enumerate(_channel_names(entry)):
            channels.append(_Channel(entry, column, name, is_signal=True))
    for entry in _entries(root, "values"):
        names = _channel_names(entry)
        if names and is_intervals(names[0]):
            channels.append(_Channel(entry, 0, names[0], is_signal=False))
    return channels


def _channel_names(entry: Element) -> list[str]:
    """The entry's class is put before a name if only the class says that it is an ECG."""
    content = entry.get("contentClass", "")
    names = []
    for channel in entry.findall("{*}channel"):
        name = channel.get("name", "")
        if is_ecg(content) and not is_ecg(name):
            name = f"{content} {name}".strip()
        names.append(name)
    return names


def _rate(entry: Element) -> float:
    rate = float(entry.attrib["sampleRate"])
    if not 0 < rate < 1e10:
        raise ValueError("the sampling rate is impossible")
    return rate


def _track(header: Path, entry: Element, columns: int | list[int]) -> Track:
    gain = float(entry.get("lsbValue", 1))
    zero = float(entry.get("baseline", 0))
    samples = _read_table(header, entry, len(_channel_names(entry)))
    return scaled_track(samples, columns, _rate(entry), gain, zero)


def _motion(header: Path, root: Element) -> Track | None:
    for entry in _entries(root, "signal"):
        axes = motion_channels(_channel_names(entry))
        if not axes or _rate(entry) < _SLOWEST_MOTION_HZ:
            continue
        if is_file(beside(header, entry.attrib["id"])):
            return _track(header, entry, axes)
    return None


def _read_intervals(header: Path, entry: Element) -> Recording:
    if entry.find("{*}csvFileFormat") is None:
        raise ValueError("intervals are read only from text")
    stamps, values = _read_table(header, entry, 2).T
    recording, _ = stamped_beats(
        values * float(entry.get("lsbValue", 1)),
        stamps,
        place=lambda at: f"interval {at + 1}",
        unit_s=time_unit_s(entry.get("unit", "")),
        stamp_unit_s=1 / _rate(entry),
    )
    return recording


def _read_markers(header: Path, root: Element) -> tuple[Marker, ...]:
    markers = []
    for entry in _entries(root, "event"):
        marks_beats = entry.get("contentClass", "").upper() == "TRIGGER"
        if marks_beats or entry.find("{*}csvFileFormat") is None:
            continue
        for sample, kind, *comment in _text_rows(header, entry):
            text = " ".join(comment).strip() or kind.strip()
            markers.append(Marker(int(sample) / _rate(entry), text))
    return tuple(markers)


def _read_table(header: Path, entry: Element, width: int) -> NDArray[Any]:
    """Return an entry's file, which is binary or text, with a row for each sample."""
    binary_format = entry.find("{*}binFileFormat")
    if binary_format is None:
        rows = (_numbers(cells[:width]) for cells in _text_rows(header, entry))
        return np.fromiter(rows, np.dtype((float, width)))
    byte_order = ">" if binary_format.get("endianess", "").upper() == "BIG" else "<"
    dtype = byte_order + _DTYPES[entry.attrib["dataType"].lower()]
    path = existing(beside(header, entry.attrib["id"]))
    return map_samples(path, dtype, width).reshape(-1, width)


def _text_rows(header: Path, entry: Element) -> Iterator[list[str]]:
    text_format: Any = entry.find("{*}csvFileFormat")
    path = existing(beside(header, entry.attrib["id"]))
    for line in lines_of(path.read_bytes()):
        if line.strip():
            yield line.split(text_format.get("separator", ";").replace("\\t", "\t"))


def _numbers(cells: list[str]) -> list[float]:
    return [float(cell.replace(",", ".")) for cell in cells]
