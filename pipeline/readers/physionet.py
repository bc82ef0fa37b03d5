"""WFDB records, as on PhysioNet, read a stretch at a time."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.encoding import decode
from pipeline.readers.failures import COPY_AGAIN, damaged
from pipeline.readers.limits import settle_rate
from pipeline.readers.recording import Marker, Recording, Track

with warnings.catch_warnings(action="ignore"):  # It uses what pandas 3.1 deprecates.
    import wfdb

_COMMENT = '"'
_BYTES_PER_SAMPLE = {"8": 1, "80": 1, "212": 1.5, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4}


def read(path: Path, channel: str | None, sampling_rate: float | None) -> Recording:
    """Open the record whose header is `path`; samples are read when they are asked for."""
    name = str(path.absolute().with_suffix(""))
    if missing := [file.name for file in _parts(path) if not file.is_file()]:
        raise InputError(f"its file {missing[0]} is missing. Put it beside the header.")
    with damaged("its header"):
        header = wfdb.rdheader(name, rd_segments=True)
        segments = [part for part in getattr(header, "segments", [header]) if part is not None]
        names = [label or str(at + 1) for at, label in enumerate(segments[0].sig_name or ())]
        per_frame = [int(count or 1) for count in segments[0].samps_per_frame or ()]
    chosen = choose_channel(names, channel)
    if len(_fields(path)[0]) < 3:  # The library would assume 250 Hz.
        header.fs = settle_rate(None, sampling_rate) / per_frame[chosen]
    settle_rate(header.fs * per_frame[chosen], sampling_rate)
    for segment in segments:
        _check_size(path, segment)
    axes = motion_channels(names)
    axes = [at for at in axes if per_frame[at] == per_frame[axes[0]]]
    return Recording(
        "WFDB",
        names[chosen],
        _track(name, header, chosen, per_frame[chosen]),
        _track(name, header, axes, per_frame[axes[0]]) if axes else None,
        start_time=header.base_time,
        markers=_comments(name, header.fs),
    )


def sidecars(path: Path) -> list[Path]:
    """The signal files, the headers of segments, and the reference annotations."""
    return [file for file in (*_parts(path), path.with_suffix(".atr")) if file.is_file()]


def _fields(header: Path) -> list[list[str]]:
    with header.open("rb") as file:
        lines = [line.split() for line in decode(file.read(10_000_000)).splitlines()]
    return [fields for fields in lines if fields and not fields[0].startswith("#")]


def _parts(header: Path, is_segment: bool = False) -> list[Path]:
    """The files that a header names."""
    if not (fields := _fields(header)):
        return []
    names = dict.fromkeys(
        line[0] for line in fields[1:] if line[0] != "~" and line[1:2] and line[1][0].isdigit()
    )
    if is_segment or "/" not in fields[0][0]:
        return [header.parent / name for name in names]
    headers = [header.parent / f"{name}.hea" for name in names]
    return headers + [part for file in headers if file.is_file() for part in _parts(file, True)]


def _check_size(path: Path, header: Any) -> None:
    """Refuse a signal file that is shorter than its header says."""
    frame_bytes: dict[str, float] = {}
    for file, form, count in zip(header.file_name, header.fmt, header.samps_per_frame, strict=True):
        frame_bytes[file] = frame_bytes.get(file, 0) + _BYTES_PER_SAMPLE.get(form, 0) * (count or 1)
    for file, needed in frame_bytes.items():
        if file == "~" or not header.sig_len:
            continue
        if (size := (path.parent / file).stat().st_size) < int(needed * header.sig_len):
            raise InputError(
                f"its signal file {file} is cut short at byte {size:,}, after sample "
                f"{int(size / needed):,} of {header.sig_len:,}. {COPY_AGAIN}"
            )


def _track(name: str, header: Any, which: int | list[int], per_frame: int) -> Track:
    """One signal, or several as columns."""
    columns = [which] if isinstance(which, int) else which
    rate = float(header.fs * per_frame)

    def load(first: int, stop: int | None) -> Floats:
        with damaged(f"its signal after {first / header.fs:.0f} s"):
            record = wfdb.rdrecord(name, first, stop, columns, smooth_frames=per_frame == 1)
            samples = record.p_signal if per_frame == 1 else np.column_stack(record.e_p_signal)
        return np.asarray(samples[:, 0] if isinstance(which, int) else samples, float)

    # The library reads a part of a record only if the header gives its length, and format 8
    # stores differences, which need everything before them.
    if not header.sig_len or "8" in (getattr(header, "fmt", None) or ()):
        return Track.of(load(0, None), rate)

    def read(start: int, stop: int) -> Floats:
        first = min(start // per_frame, header.sig_len - 1)
        frames = load(first, max(-(-stop // per_frame), first + 1))
        return frames[start - first * per_frame :][: stop - start]

    read(header.sig_len * per_frame - 1, header.sig_len * per_frame)
    return Track(rate, header.sig_len * per_frame, read)


def _comments(name: str, frame_rate: float) -> tuple[Marker, ...]:
    """The comments among the reference annotations. The others mark beats and rhythms."""
    if not Path(f"{name}.atr").is_file():
        return ()
    with damaged("its .atr file"):
        marks = wfdb.rdann(name, "atr")
    return tuple(
        Marker(float(sample / (marks.fs or frame_rate)), text.strip("\0 "))
        for sample, symbol, text in zip(marks.sample, marks.symbol, marks.aux_note, strict=True)
        if symbol == _COMMENT and text.strip("\0 ")
    )
