"""WFDB records, as on PhysioNet, read a stretch at a time."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.failures import COPY_AGAIN, damaged
from pipeline.readers.limits import check_length, settle_rate
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.source import Source, existing, is_file
from pipeline.readers.wfdb_header import fields_of, mended_headers, named_files, start_time

ENDINGS = (".hea",)
_COMMENT = 22
_BYTES_PER_SAMPLE = {"8": 1, "80": 1, "212": 1.5, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4}
_FRAMES_AT_ONCE = 500_000


@cache
def _wfdb() -> Any:
    with warnings.catch_warnings(action="ignore"):  # It uses what pandas 3.1 deprecates.
        import wfdb
    return wfdb


@dataclass(frozen=True)
class _Record:
    path: Path
    fields: list[list[str]]

    def call(self, function: str, *arguments: Any, name: str = "", **options: Any) -> Any:
        """A function of the library, on this record or on the segment of that `name`."""
        base = self.path.absolute().with_name(name or self.path.stem)
        with mended_headers(_wfdb(), self.fields):
            return getattr(_wfdb(), function)(str(base), *arguments, **options)


def main_file(path: Path) -> Path | None:
    """For a record that is given by its name or its signal file."""
    if path.suffix.lower() == ".dat" and is_file(path.with_suffix(".hea")):
        return path.with_suffix(".hea")
    return Path(f"{path}.hea") if not is_file(path) and is_file(Path(f"{path}.hea")) else None


def sidecars(path: Path) -> list[Path]:
    return [*named_files(path), path.with_suffix(".atr")]


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """Samples are read when they are asked for."""
    record = _Record(file.path, fields_of(file.path))
    for part in named_files(file.path):
        existing(part)
    with damaged("its header"):
        header = record.call("rdheader", rd_segments=True)
        segments = [part for part in getattr(header, "segments", [header]) if part is not None]
        names = [label or str(at + 1) for at, label in enumerate(segments[0].sig_name or ())]
        per_frame = [int(count or 1) for count in segments[0].samps_per_frame or ()]
    chosen = choose_channel(names, channel)
    if len(record.fields[0]) < 3:  # The library would assume 250 Hz.
        header.fs = settle_rate(None, sampling_rate) / per_frame[chosen]
    rate = settle_rate(header.fs * per_frame[chosen], sampling_rate)
    check_length((header.sig_len or 0) / header.fs, rate)
    with damaged("its header or its signal"):
        for segment in segments:
            _check_size(file.path, segment)
        is_one = segments[0] is header
        own_names = [""] if is_one else [name for name in header.seg_name if name != "~"]
        for name, segment in zip(own_names, segments, strict=True):
            labels = [label or str(at + 1) for at, label in enumerate(segment.sig_name)]
            if names[chosen] in labels:
                _check_sum(record, name, segment, chosen if is_one else labels.index(names[chosen]))
    axes = motion_channels(names)
    axes = [at for at in axes if per_frame[at] == per_frame[axes[0]]]
    return Recording(
        "WFDB",
        names[chosen],
        _track(record, header, chosen, per_frame[chosen]),
        _track(record, header, axes, per_frame[axes[0]]) if axes else None,
        start_time=start_time(record.fields[0]),
        markers=tuple(_comments(file.path.with_suffix(".atr"), header.fs)),
    )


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


def _check_sum(record: _Record, name: str, header: Any, at: int) -> None:
    """Writers that do not work one out put 0, and it means nothing without a length."""
    if not (header.checksum[at] and header.sig_len) or header.file_name[at] == "~":
        return
    step, total = header.sig_len if header.fmt[at] == "8" else _FRAMES_AT_ONCE, 0
    options = {"physical": False, "smooth_frames": False, "ignore_skew": True}
    for first in range(0, header.sig_len, step):
        stop = min(first + step, header.sig_len)
        part = record.call("rdrecord", first, stop, [at], name=name, **options)
        total += int(part.e_d_signal[0].sum(dtype=np.int64))
    if (total - header.checksum[at]) % 2**16:
        raise InputError(
            f"its signal file {header.file_name[at]} does not have the checksum that the header "
            f"gives, so it has been changed or is another record's. {COPY_AGAIN} If it was "
            "changed on purpose, write 0 as the checksum."
        )


def _track(record: _Record, header: Any, which: int | list[int], per_frame: int) -> Track:
    """One signal, or several as columns."""
    columns = [which] if isinstance(which, int) else which
    rate = float(header.fs * per_frame)

    def load(first: int, stop: int | None) -> Floats:
        with damaged(f"its signal after {first / header.fs:.0f} s"):
            part = record.call("rdrecord", first, stop, columns, smooth_frames=per_frame == 1)
            samples = part.p_signal if per_frame == 1 else np.column_stack(part.e_p_signal)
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


def _comments(path: Path, rate: float) -> Iterator[Marker]:
    """Those among the reference annotations. `rdann` drops any at sample 0, or hangs on it."""
    if not is_file(path):
        return
    defining = False
    with damaged("its .atr file"):
        pairs = np.fromfile(path, np.uint8).reshape(-1, 2)
        samples, codes, *_, texts = _wfdb().io.annotation.proc_ann_bytes(pairs, None)
        for sample, code, text in zip(samples, codes, texts, strict=True):
            text = text.strip("\0 ")
            if sample == 0 and text.startswith("## "):  # It describes the file.
                defining = text == "## annotation type definitions"
                if text.startswith("## time resolution:"):
                    rate = float(text.partition(":")[2])
            elif code == _COMMENT and text and not defining:
                yield Marker(float(sample) / rate, text)
