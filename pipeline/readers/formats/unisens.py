"""unisens, as movisens writes it: a folder whose unisens.xml describes a file for each signal."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml.ElementTree import fromstring
from numpy.typing import NDArray

from pipeline.readers.binary import map_samples, scaled_track
from pipeline.readers.channels import choose_channel, is_ecg, is_intervals, motion_channels
from pipeline.readers.failures import damaged
from pipeline.readers.limits import settle_rate
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.source import Source, beside, existing, header_bytes, header_lines, is_file
from pipeline.readers.spelling import parse_clock
from pipeline.readers.stamped_beats import stamped_beats
from pipeline.readers.text.names import time_unit_s

_HEADER = "unisens.xml"
ENDINGS = (_HEADER,)
_TYPES = {
    "double": "f8", "float": "f4", "int8": "i1", "uint8": "u1", "int16": "i2", "uint16": "u2",
    "int32": "i4", "uint32": "u4",
}  # fmt: skip
_SLOWEST_MOTION_HZ = 2


def recognises(file: Source) -> bool:
    return any("<unisens" in line for line in file.top[:5])


def main_file(path: Path) -> Path | None:
    """For its folder, or for a binary file in it."""
    header = path.with_name(_HEADER) if path.suffix.lower() == ".bin" else path / _HEADER
    return header if is_file(header) else None


def sidecars(path: Path) -> list[Path]:
    return [beside(path, entry.get("id", "")) for entry in _entries(_root(path), "")]


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """Without an ECG, it is the list of intervals that the sensor found."""
    path, root = file.path, _root(file.path)
    signals, lists = _entries(root, "signal"), _entries(root, "values")
    channels = [(entry, at, name) for entry in signals for at, name in enumerate(_names(entry))]
    channels += [(e, 0, name) for e in lists for name in _names(e)[:1] if is_intervals(name)]
    entry, at, name = channels[choose_channel([c[2] for c in channels], channel, intervals=True)]
    with damaged("its description of the signals, or one of their files,"):
        if entry in lists:
            recording = _intervals(path, entry)
        else:
            settle_rate(_rate(entry), sampling_rate)
            recording = Recording("unisens", name, _track(path, entry, at))
        moving = [(e, axes) for e in signals if (axes := motion_channels(_names(e)))]
        tracks = (
            _track(path, e, axes)
            for e, axes in moving
            if _rate(e) >= _SLOWEST_MOTION_HZ and is_file(beside(path, e.attrib["id"]))
        )
        return replace(
            recording,
            channel=name,
            motion=next(tracks, None),
            start_time=parse_clock(root.get("timestampStart", "")),
            markers=tuple(m for events in _entries(root, "event") for m in _markers(path, events)),
        )


def _root(path: Path) -> Element:
    with damaged("its XML"):
        root: Element = fromstring(header_bytes(path), forbid_dtd=True)
    return root


def _entries(root: Element, kind: str) -> list[Element]:
    kinds = (kind,) if kind else ("signal", "values", "event")
    return [entry for own in kinds for entry in root.findall(f"{{*}}{own}Entry")]


def _rate(entry: Element) -> float:
    if not 0 < (rate := float(entry.attrib["sampleRate"])) < 1e10:
        raise ValueError
    return rate


def _names(entry: Element) -> list[str]:
    """With the entry's class, where only that says that they are leads of an ECG."""
    kind = entry.get("contentClass", "")
    names = [own.get("name", "") for own in entry.findall("{*}channel")]
    return [
        f"{kind} {name}".strip() if is_ecg(kind) and not is_ecg(name) else name for name in names
    ]


def _rows(path: Path, entry: Element) -> Iterator[list[str]]:
    layout: Any = entry.find("{*}csvFileFormat")
    for line in filter(str.strip, header_lines(existing(beside(path, entry.attrib["id"])), False)):
        yield line.split(layout.get("separator", ";").replace("\\t", "\t"))


def _table(path: Path, entry: Element, width: int) -> NDArray[Any]:
    """A row a sample."""
    if (layout := entry.find("{*}binFileFormat")) is None:
        rows = (
            [float(cell.replace(",", ".")) for cell in row[:width]] for row in _rows(path, entry)
        )
        return np.fromiter(rows, np.dtype((float, width)))
    order = ">" if layout.get("endianess", "").upper() == "BIG" else "<"
    dtype = order + _TYPES[entry.attrib["dataType"].lower()]
    return map_samples(existing(beside(path, entry.attrib["id"])), dtype, width).reshape(-1, width)


def _track(path: Path, entry: Element, which: int | list[int]) -> Track:
    scale = float(entry.get("lsbValue", 1)), float(entry.get("baseline", 0))
    return scaled_track(_table(path, entry, len(_names(entry))), which, _rate(entry), *scale)


def _intervals(path: Path, entry: Element) -> Recording:
    if entry.find("{*}csvFileFormat") is None:
        raise ValueError
    stamps, values = _table(path, entry, 2).T
    values = values * float(entry.get("lsbValue", 1))
    units = time_unit_s(entry.get("unit", "")), 1 / _rate(entry)
    return stamped_beats(values, stamps, lambda at: f"interval {at + 1}", *units)[0]


def _markers(path: Path, entry: Element) -> Iterator[Marker]:
    """An entry of the class TRIGGER marks beats."""
    is_text = entry.find("{*}csvFileFormat") is not None
    if is_text and entry.get("contentClass", "").upper() != "TRIGGER":
        for sample, kind, *comment in _rows(path, entry):
            yield Marker(int(sample) / _rate(entry), " ".join(comment).strip() or kind.strip())
