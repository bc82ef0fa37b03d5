"""WFDB records, as on PhysioNet, read a stretch at a time.

A record is a header (`.hea`) and the signal files that it names, or the headers of several segments
that it names. Its first line, the record line, reads `name signals rate length time date`, of which
all but the first two may be left out. See header(5) in the WFDB Applications Guide.

The library wfdb decodes the signals. What it gets wrong about a header, or does not check, is done
here. Two functions that are used here are no part of its documented interface:
`parse_header_content` and `proc_ann_bytes`. A test fails if either changes.
"""

import datetime as dt
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.channels import choose_channel, motion_channels
from pipeline.readers.failures import COPY_AGAIN, damaged
from pipeline.readers.input_file import InputFile
from pipeline.readers.limits import check_length, settle_rate
from pipeline.readers.recording import Marker, Recording, Track
from pipeline.readers.sidecars import beside, existing, header_lines, is_file
from pipeline.readers.spelling import parse_clock

ENDINGS = (".hea",)
_NO_FILE = "~"
"""A header has this in place of a name where a segment or a signal has no file."""
_COMMENT_CODE = 22
_BYTES_PER_SAMPLE = {
    "8": 1, "80": 1, "310": 4 / 3, "311": 4 / 3, "212": 1.5,
    "16": 2, "61": 2, "160": 2, "24": 3, "32": 4,
}  # fmt: skip
_INVALID_16_BITS = -32768
_FRAMES_AT_ONCE = 500_000
_PARSER_LOCK = threading.RLock()


@dataclass(frozen=True)
class _Record:
    path: Path
    lines: list[list[str]]
    """These are the header's lines, split into fields. The first is the record line."""

    def read_header(self) -> Any:
        with _mending_headers(self.lines):
            return _wfdb().rdheader(self._base_name(""), rd_segments=True)

    def read_frames(
        self, first: int, stop: int | None, channels: list[int], segment: str = "", **options: bool
    ) -> Any:
        """Read from the whole record, or from the `segment` of that name."""
        with _mending_headers(self.lines):
            return _wfdb().rdrecord(self._base_name(segment), first, stop, channels, **options)

    def _base_name(self, segment: str) -> str:
        return str(self.path.absolute().with_name(segment or self.path.stem))


def main_file(path: Path) -> Path | None:
    """Find the header of a record that is given by its signal file or by its name."""
    if path.suffix.lower() == ".dat" and is_file(path.with_suffix(".hea")):
        return path.with_suffix(".hea")
    if not is_file(path) and is_file(Path(f"{path}.hea")):
        return Path(f"{path}.hea")
    return None


def sidecars(path: Path) -> list[Path]:
    return [*_named_files(path), path.with_suffix(".atr")]


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    """Open the record. Its samples are read when they are asked for."""
    record = _Record(file.path, _split_header(file.path))
    for path in _named_files(file.path):
        existing(path)
    with damaged("its header"):
        header = record.read_header()
        segments = [part for part in getattr(header, "segments", [header]) if part is not None]
        names = _signal_names(segments[0].sig_name or ())
        # A signal with several samples in each frame has a multiple of the record's rate.
        per_frame = [int(count or 1) for count in segments[0].samps_per_frame or ()]
    chosen = choose_channel(names, channel)
    record_line = record.lines[0]
    if len(record_line) < 3:
        # The header states no rate, and the library would assume 250 Hz.
        header.fs = settle_rate(None, sampling_rate) / per_frame[chosen]
    rate = settle_rate(header.fs * per_frame[chosen], sampling_rate)
    check_length((header.sig_len or 0) / header.fs, rate)

    with damaged("its header or its signal"):
        for segment in segments:
            _check_size(file.path.parent, segment)
        if segments[0] is header:
            _check_checksum(record, "", header, chosen)
        else:
            segment_names = [name for name in header.seg_name if name != _NO_FILE]
            for segment_name, segment in zip(segment_names, segments, strict=True):
                its_names = _signal_names(segment.sig_name)
                if names[chosen] in its_names:
                    _check_checksum(record, segment_name, segment, its_names.index(names[chosen]))

    axes = motion_channels(names)
    axes = [at for at in axes if per_frame[at] == per_frame[axes[0]]]
    return Recording(
        "WFDB",
        names[chosen],
        _track(record, header, chosen, per_frame[chosen]),
        _track(record, header, axes, per_frame[axes[0]]) if axes else None,
        start_time=_start_time(record_line),
        markers=_read_comments(file.path.with_suffix(".atr"), header.fs),
    )


def _split_header(path: Path) -> list[list[str]]:
    lines = [line.split() for line in header_lines(path)]
    return [fields for fields in lines if fields and not fields[0].startswith("#")]


def _has_segments(record_line: list[str]) -> bool:
    """The name of such a record is followed by a slash and the number of its segments."""
    return "/" in record_line[0]


def _named_files(header: Path, is_segment: bool = False) -> list[Path]:
    """List a header's signal files, or its segments' headers and their signal files."""
    lines = _split_header(header)
    if not lines:
        return []
    names = []
    for fields in lines[1:]:
        if fields[0] != _NO_FILE and len(fields) > 1 and fields[1][0].isdigit():
            names.append(fields[0])
    names = list(dict.fromkeys(names))
    if is_segment or not _has_segments(lines[0]):
        return [beside(header, name) for name in names]
    segment_headers = [beside(header, f"{name}.hea") for name in names]
    signal_files = []
    for segment_header in segment_headers:
        if is_file(segment_header):
            signal_files += _named_files(segment_header, is_segment=True)
    return segment_headers + signal_files


def _signal_names(labels: Any) -> list[str]:
    return [label or str(number) for number, label in enumerate(labels, 1)]


def _start_time(record_line: list[str]) -> dt.time | None:
    if len(record_line) < 5:
        return None
    time = record_line[4]
    date = record_line[5] if len(record_line) > 5 else ""
    if date and not (time + date).strip("0:/."):
        return None  # Midnight on the date 0/0/0 means that the start is not known.
    left_out = 2 - time.count(":")  # The hours may be left out, and the minutes too.
    return parse_clock("0:" * left_out + time)


def _check_size(folder: Path, header: Any) -> None:
    """Refuse a signal file that is shorter than its header says."""
    frame_bytes: dict[str, float] = {}
    for file, form, count in zip(header.file_name, header.fmt, header.samps_per_frame, strict=True):
        frame_bytes[file] = frame_bytes.get(file, 0) + _BYTES_PER_SAMPLE.get(form, 0) * (count or 1)
    for file, bytes_per_frame in frame_bytes.items():
        if file == _NO_FILE or not header.sig_len:
            continue
        size = (folder / file).stat().st_size
        if size < int(bytes_per_frame * header.sig_len):
            raise InputError(
                f"its signal file {file} is cut short at byte {size:,}, after sample "
                f"{int(size / bytes_per_frame):,} of {header.sig_len:,}. {COPY_AGAIN}"
            )


def _check_checksum(record: _Record, segment: str, header: Any, channel: int) -> None:
    # A writer that works out no checksum puts 0, and a checksum means nothing without a length.
    if not header.checksum[channel] or not header.sig_len or header.file_name[channel] == _NO_FILE:
        return
    step = header.sig_len if header.fmt[channel] == "8" else _FRAMES_AT_ONCE
    total = 0
    for first in range(0, header.sig_len, step):
        stop = min(first + step, header.sig_len)
        options = {"smooth_frames": False, "ignore_skew": True}
        if header.fmt[channel] == "61":
            # The library fails to give big-endian numbers as stored, so its scaling is undone.
            part = record.read_frames(first, stop, [channel], segment, **options)
            stored = np.round(part.e_p_signal[0] * part.adc_gain[0] + part.baseline[0])
            stored = np.nan_to_num(stored, nan=_INVALID_16_BITS)
        else:
            part = record.read_frames(first, stop, [channel], segment, physical=False, **options)
            stored = part.e_d_signal[0]
        total += int(stored.sum(dtype=np.int64))
    if (total - header.checksum[channel]) % 2**16 != 0:
        raise InputError(
            f"its signal file {header.file_name[channel]} does not have the checksum that the "
            f"header gives, so it has been changed or is another record's. {COPY_AGAIN} If it was "
            "changed on purpose, write 0 as the checksum."
        )


def _track(record: _Record, header: Any, which: int | list[int], per_frame: int) -> Track:
    """Return one signal, or several as columns."""
    channels = [which] if isinstance(which, int) else which
    rate = float(header.fs * per_frame)

    def read_frames(first: int, stop: int | None) -> Floats:
        with damaged(f"its signal after {first / header.fs:.0f} s"):
            if per_frame == 1:
                samples = record.read_frames(first, stop, channels, smooth_frames=True).p_signal
            else:
                part = record.read_frames(first, stop, channels, smooth_frames=False)
                samples = np.column_stack(part.e_p_signal)
        return np.asarray(samples[:, 0] if isinstance(which, int) else samples, float)

    # The library reads a part of a record only if the header gives its length, and format 8
    # stores differences, which need everything before them.
    segments = [part for part in getattr(header, "segments", [header]) if part is not None]
    if not header.sig_len or any("8" in (segment.fmt or ()) for segment in segments):
        return Track.of(read_frames(0, None), rate)

    def read(start: int, stop: int) -> Floats:
        first_frame = min(start // per_frame, header.sig_len - 1)
        stop_frame = max((stop + per_frame - 1) // per_frame, first_frame + 1)
        samples = read_frames(first_frame, stop_frame)
        return samples[start - first_frame * per_frame :][: stop - start]

    length = header.sig_len * per_frame
    read(length - 1, length)  # A signal that cannot be read to its end is refused now.
    return Track(rate, length, read)


def _read_comments(path: Path, rate: float) -> tuple[Marker, ...]:
    """Return the comments among the reference annotations as markers.

    The library's `rdann` drops an annotation at sample 0, or hangs on it, so it is not used.
    """
    if not is_file(path):
        return ()
    markers = []
    is_definition = False
    with damaged("its .atr file"):
        byte_pairs = np.fromfile(path, np.uint8).reshape(-1, 2)
        samples, codes, *_, texts = _wfdb().io.annotation.proc_ann_bytes(byte_pairs, None)
        for sample, code, text in zip(samples, codes, texts, strict=True):
            text = text.strip("\0 ")
            if sample == 0 and text.startswith("## "):
                # Such a comment describes the file itself.
                is_definition = text == "## annotation type definitions"
                if text.startswith("## time resolution:"):
                    rate = float(text.partition(":")[2])
            elif code == _COMMENT_CODE and text and not is_definition:
                markers.append(Marker(float(sample) / rate, text))
    return tuple(markers)


@cache
def _wfdb() -> Any:
    # The library uses what pandas 3.1 deprecates, and would warn of that on import.
    with warnings.catch_warnings(action="ignore"):
        import wfdb
    return wfdb


@contextmanager
def _mending_headers(lines: list[list[str]]) -> Iterator[None]:
    """Let the library see each record line without a date, and with a length only if it is known.

    It reads headers from their files in every call, so its parser has to be wrapped for that time.
    A version of the library without that parser reads the headers as they are.
    """
    module = _wfdb().io.header
    if not hasattr(module, "parse_header_content"):
        yield
        return
    segment_lengths = {}
    if _has_segments(lines[0]):
        segment_lengths = {fields[0]: int(fields[1]) for fields in lines[1:]}

    def parse_and_mend(content: str) -> tuple[list[str], list[str]]:
        (record_line, *other_lines), comments = parse(content)
        return [_mended(record_line.split(), segment_lengths), *other_lines], comments

    with _PARSER_LOCK:
        parse = module.parse_header_content
        module.parse_header_content = parse_and_mend
        try:
            yield
        finally:
            module.parse_header_content = parse


def _mended(record_line: list[str], segment_lengths: dict[str, int]) -> str:
    rate = record_line[2] if len(record_line) > 2 else "250"
    length = int(record_line[3]) if len(record_line) > 3 else 0
    if length == 0 and _has_segments(record_line):
        length = sum(segment_lengths.values())
    elif length == 0:
        length = segment_lengths.get(record_line[0], 0)
    return " ".join([*record_line[:2], rate, str(length or "")])
