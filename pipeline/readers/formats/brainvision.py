"""BrainVision's header, with its samples and markers, as in its Core Data Format 1.0."""

import datetime as dt
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.readers.binary import map_samples, scaled_track
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.failures import COPY_AGAIN, damaged
from pipeline.readers.limits import MAX_COLUMNS, settle_rate
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.sections import as_keys, read_sections
from pipeline.readers.segments import Segments, with_joins
from pipeline.readers.source import Source, beside, existing, is_file

ENDINGS = (".vhdr",)
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_NEW_SEGMENT = "new segment"
_SET_BY_THE_RECORDER = (_NEW_SEGMENT, "syncstatus", "time 0", "dc correction")


class _Mark(NamedTuple):
    sample: int
    kind: str
    text: str
    size: int
    date: dt.datetime | None


def recognises(file: Source) -> bool:
    first = "".join(file.top[:1]).replace(" ", "")
    return first.startswith("BrainVision") and "HeaderFile" in first


def main_file(path: Path) -> Path | None:
    is_part = path.suffix.lower() in (".eeg", ".vmrk", ".dat", ".seg")
    return path.with_suffix(".vhdr") if is_part and is_file(path.with_suffix(".vhdr")) else None


def sidecars(path: Path) -> list[Path]:
    common = as_keys(read_sections(path)["common infos"])
    return [_named(path, common[key]) for key in ("datafile", "markerfile") if common.get(key)]


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """Each `New Segment` has the time at which the recording went on, so pauses are gaps."""
    sections = read_sections(file.path)
    keys = {
        k: v
        for n in ("common", "binary", "ascii")
        for k, v in as_keys(sections[f"{n} infos"]).items()
    }
    if keys.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise InputError("it holds spectra, not a signal. Give the recording that they came from.")
    with damaged("its header"):
        described, count = as_keys(sections["channel infos"]), int(keys["numberofchannels"])
        if not 0 < count <= MAX_COLUMNS:
            raise ValueError
        cells = [f"{described.get(f'ch{at + 1}', '')},,".split(",") for at in range(count)]
        names = [own[0].replace(r"\1", ",").strip() or str(at + 1) for at, own in enumerate(cells)]
        gains = np.array([float(own[2].strip() or 1) for own in cells])
        stated, data = round(1e6 / float(keys["samplinginterval"]), 6), keys["datafile"]
    chosen, axes = choose_channel(names, channel), motion_channels(names)
    rate = settle_rate(stated, sampling_rate)
    samples = _samples(existing(_named(file.path, data)), keys, count)
    marks = (
        _marks(existing(_named(file.path, keys["markerfile"]))) if keys.get("markerfile") else []
    )
    dates = {0: None} | {m.sample: m.date for m in marks if m.kind == _NEW_SEGMENT}
    firsts = sorted(first for first in dates if 0 <= first < len(samples))
    sizes = np.diff([*firsts, len(samples)]).tolist()
    starts = [date.timestamp() if (date := dates[first]) else None for first in firsts]
    segments = Segments.of(starts, [size / rate for size in sizes])

    def track(which: int | list[int]) -> Track:
        return segments.place(scaled_track(samples, which, rate, gains[which]), sizes)

    def marker(mark: _Mark) -> Marker:
        at = max(int(np.searchsorted(firsts, mark.sample, "right")) - 1, 0)
        time = float(segments.onsets[at] + (mark.sample - firsts[at]) / rate)
        return Marker(time, mark.text, mark.size / rate if mark.size > 1 else None)

    recording = Recording(
        "BrainVision",
        names[chosen],
        track(chosen),
        track(axes) if axes else None,
        start_time=dates[0].time() if dates[0] else None,
        markers=tuple(marker(mark) for mark in marks if mark.kind not in _SET_BY_THE_RECORDER),
        notes=("Some markers lie past its last sample, so it may be cut short.",)
        * any(mark.sample > len(samples) for mark in marks),
    )
    return with_joins(recording, segments.joins)


def _named(header: Path, name: str) -> Path:
    return beside(header, name.replace("$b", header.stem))


def _samples(path: Path, keys: dict[str, str], channels: int) -> NDArray[Any]:
    """A row a sample."""
    by_channel = keys.get("dataorientation", "").upper() == "VECTORIZED"
    with damaged(f"its file {path.name}, or what the header says of it,"):
        if keys.get("dataformat", "").upper() == "ASCII":
            lines = path.read_bytes().replace(keys.get("decimalsymbol", ".").encode(), b".")
            rows = (
                line.split()[int(keys.get("skipcolumns", 0)) :]
                for line in lines.splitlines()[int(keys.get("skiplines", 0)) :]
            )
            table = np.array([np.array(row, float) for row in rows if row])
            samples = table.T if by_channel else table
        else:
            order = ">" if keys.get("usebigendianorder", "").upper() == "YES" else "<"
            around = (int(keys.get(key, 0)) for key in ("dataoffset", "trailersize"))
            dtype = order + _TYPES[keys.get("binaryformat", "INT_16").upper()]
            values = map_samples(path, dtype, channels, *around)
            samples = values.reshape(channels, -1).T if by_channel else values.reshape(-1, channels)
        if samples.shape[1] != channels or int(keys.get("segmentheadersize", 0)):
            raise ValueError
        if (points := int(keys.get("datapoints", 0))) not in (0, len(samples)):
            raise InputError(
                f"its file {path.name} has {len(samples):,} samples, not the {points:,} of the "
                f"header, so it is cut short or another's. {COPY_AGAIN}"
            )
    return samples


def _marks(path: Path) -> list[_Mark]:
    marks = []
    for number, line in read_sections(path)["marker infos"]:
        with damaged(f"line {number} of {path.name}"):
            kind, text, position, size, _, date, *_ = f"{line.partition('=')[2]},,,".split(",")
            moment = None
            with suppress(ValueError):  # Some write zeros.
                moment = dt.datetime.strptime(date.strip() + "+0000", "%Y%m%d%H%M%S%f%z")
            text = (text or kind).replace(r"\1", ",").strip()
            sample, length = int(position[:15]) - 1, int(size[:15] or 1)
            marks.append(_Mark(max(sample, 0), kind.strip().casefold(), text, length, moment))
    return marks
