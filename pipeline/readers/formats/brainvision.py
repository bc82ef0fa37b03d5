"""BrainVision recordings, as in its Core Data Format 1.0.

The header (`.vhdr`) names a file of samples and a file of markers. Each marker `New Segment` has
the time at which the recording went on after a pause, so pauses become gaps.
"""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.failures import COPY_AGAIN, damaged
from pipeline.readers.input_file import InputFile
from pipeline.readers.limits import MAX_COLUMNS, settle_rate
from pipeline.readers.placement import Segments, with_joins
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.sidecars import (
    as_keys,
    beside,
    existing,
    is_file,
    map_samples,
    read_sections,
    scaled_track,
)

ENDINGS = (".vhdr",)
_DTYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_NEW_SEGMENT = "new segment"
_SET_BY_THE_RECORDER = (_NEW_SEGMENT, "syncstatus", "time 0", "dc correction")
_ESCAPED_COMMA = r"\1"


@dataclass(frozen=True)
class _Event:
    """A line of the marker file. Its place and its length count stored samples."""

    sample: int
    kind: str
    text: str
    length: int
    date: dt.datetime | None


def recognises(file: InputFile) -> bool:
    first_line = "".join(file.top[:1]).replace(" ", "")
    return first_line.startswith("BrainVision") and "HeaderFile" in first_line


def main_file(path: Path) -> Path | None:
    if path.suffix.lower() not in (".eeg", ".vmrk", ".dat", ".seg"):
        return None
    header = path.with_suffix(".vhdr")
    return header if is_file(header) else None


def sidecars(path: Path) -> list[Path]:
    keys = as_keys(read_sections(path)["common infos"])
    return [_sidecar(path, keys[key]) for key in ("datafile", "markerfile") if keys.get(key)]


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    sections = read_sections(file.path)
    keys = as_keys(sections["common infos"] + sections["binary infos"] + sections["ascii infos"])
    if keys.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise InputError("it holds spectra, not a signal. Give the recording that they came from.")
    with damaged("its header"):
        names, gains = _channels(as_keys(sections["channel infos"]), int(keys["numberofchannels"]))
        stated_rate = round(1e6 / float(keys["samplinginterval"]), 6)
        data_name = keys["datafile"]
    chosen = choose_channel(names, channel)
    axes = motion_channels(names)
    rate = settle_rate(stated_rate, sampling_rate)
    samples = _read_samples(existing(_sidecar(file.path, data_name)), keys, len(names))
    events = []
    if keys.get("markerfile"):
        events = _read_events(existing(_sidecar(file.path, keys["markerfile"])))

    dates: dict[int, dt.datetime | None] = {0: None}
    for event in events:
        if event.kind == _NEW_SEGMENT:
            dates[event.sample] = event.date
    first_samples = sorted(sample for sample in dates if sample < len(samples))
    sizes = np.diff([*first_samples, len(samples)]).tolist()
    start_dates = [dates[sample] for sample in first_samples]
    starts_s = [date.timestamp() if date else None for date in start_dates]
    segments = Segments.of(starts_s, [size / rate for size in sizes])

    def track(columns: int | list[int]) -> Track:
        return segments.place(scaled_track(samples, columns, rate, gains[columns]), sizes)

    def marker(event: _Event) -> Marker:
        segment = max(int(np.searchsorted(first_samples, event.sample, "right")) - 1, 0)
        time_s = float(segments.onsets[segment] + (event.sample - first_samples[segment]) / rate)
        return Marker(time_s, event.text, event.length / rate if event.length > 1 else None)

    notes: tuple[str, ...] = ()
    if any(event.sample > len(samples) for event in events):
        notes = ("Some markers lie past its last sample, so it may be cut short.",)
    recording = Recording(
        "BrainVision",
        names[chosen],
        track(chosen),
        track(axes) if axes else None,
        start_time=dates[0].time() if dates[0] else None,
        markers=tuple(marker(event) for event in events if event.kind not in _SET_BY_THE_RECORDER),
        notes=notes,
    )
    return with_joins(recording, segments.joins)


def _sidecar(header: Path, name: str) -> Path:
    return beside(header, name.replace("$b", header.stem))


def _channels(described: dict[str, str], count: int) -> tuple[list[str], Floats]:
    """Return the names and the gains, from lines such as `Ch1=name,reference,gain,unit`."""
    if not 0 < count <= MAX_COLUMNS:
        raise ValueError("the number of channels is impossible")
    names = []
    gains = []
    for number in range(1, count + 1):
        line = described.get(f"ch{number}", "")
        name, _, gain, *_ = f"{line},,".split(",")
        names.append(name.replace(_ESCAPED_COMMA, ",").strip() or str(number))
        gains.append(float(gain.strip() or 1))
    return names, np.array(gains)


def _read_samples(path: Path, keys: dict[str, str], channels: int) -> NDArray[Any]:
    """Return the samples with one column for each channel."""
    is_by_channel = keys.get("dataorientation", "").upper() == "VECTORIZED"
    with damaged(f"its file {path.name}, or what the header says of it,"):
        if keys.get("dataformat", "").upper() == "ASCII":
            table = _text_table(path, keys)
            samples = table.T if is_by_channel else table
        elif is_by_channel:
            samples = _binary_values(path, keys, channels).reshape(channels, -1).T
        else:
            samples = _binary_values(path, keys, channels).reshape(-1, channels)
        if samples.shape[1] != channels or int(keys.get("segmentheadersize", 0)):
            raise ValueError("the samples are not laid out as the header says")
        stated_length = int(keys.get("datapoints", 0))
        if stated_length not in (0, len(samples)):
            raise InputError(
                f"its file {path.name} has {len(samples):,} samples, not the {stated_length:,} of "
                f"the header, so it is cut short or another's. {COPY_AGAIN}"
            )
    return samples


def _text_table(path: Path, keys: dict[str, str]) -> Floats:
    text = path.read_bytes().replace(keys.get("decimalsymbol", ".").encode(), b".")
    skipped_columns = int(keys.get("skipcolumns", 0))
    rows = []
    for line in text.splitlines()[int(keys.get("skiplines", 0)) :]:
        cells = line.split()[skipped_columns:]
        if cells:
            rows.append(np.array(cells, float))
    return np.array(rows)


def _binary_values(path: Path, keys: dict[str, str], channels: int) -> NDArray[Any]:
    byte_order = ">" if keys.get("usebigendianorder", "").upper() == "YES" else "<"
    dtype = byte_order + _DTYPES[keys.get("binaryformat", "INT_16").upper()]
    bytes_before = int(keys.get("dataoffset", 0))
    bytes_after = int(keys.get("trailersize", 0))
    return map_samples(path, dtype, channels, bytes_before, bytes_after)


def _read_events(path: Path) -> list[_Event]:
    """Read lines such as `Mk1=type,description,position,length,channel,date`."""
    events = []
    for number, line in read_sections(path)["marker infos"]:
        with damaged(f"line {number} of {path.name}"):
            kind, text, position, length, _, date, *_ = f"{line.partition('=')[2]},,,".split(",")
            event = _Event(
                sample=max(int(position[:15]) - 1, 0),
                kind=kind.strip().casefold(),
                text=(text or kind).replace(_ESCAPED_COMMA, ",").strip(),
                length=int(length[:15] or 1),
                date=_parse_date(date),
            )
        events.append(event)
    return events


def _parse_date(text: str) -> dt.datetime | None:
    try:
        return dt.datetime.strptime(text.strip() + "+0000", "%Y%m%d%H%M%S%f%z")
    except ValueError:
        return None  # Most events have no date, and some recorders write zeros.
