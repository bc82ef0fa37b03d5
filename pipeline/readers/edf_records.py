"""Where the data records of an EDF or BDF file lie, and what their annotations say.

edfio decodes the signals. It loads a BDF file whole and does not give the onsets of records, so it
is handed a few records at a time, and the onsets are read here.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.encoding import decode_narrow
from pipeline.readers.failures import COPY_AGAIN, damaged
from pipeline.readers.recording import Marker

GAP_ANNOTATION = "BAD_ACQ_SKIP"
"""Over a span that holds no true samples. MNE writes and reads the same."""
_BLOCK_BYTES = 8_000_000
_COUNT = slice(236, 244)
_ONSET = re.compile(rb"[+-]\d+\.?\d*(?=[\x14\x15])")
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14(.*)", re.DOTALL)


@dataclass(frozen=True)
class DataRecords:
    path: Path
    header: bytes
    size: int
    """Bytes in one record."""
    count: int
    annotations: tuple[slice, ...]
    """The bytes of a record that hold annotations."""
    status: slice | None
    """Those of BioSemi's channel `Status`."""
    notes: tuple[str, ...]

    def blocks(self, first: int, stop: int) -> Iterator[bytes]:
        """These records, a few megabytes at a time."""
        step = max(1, _BLOCK_BYTES // self.size)
        with self.path.open("rb") as file:
            file.seek(len(self.header) + first * self.size)
            for at in range(first, stop, step):
                wanted = min(step, stop - at) * self.size
                if len(block := file.read(wanted)) < wanted:
                    raise InputError(f"it is cut short at byte {file.tell():,}. {COPY_AGAIN}")
                yield block

    def as_file(self, block: bytes) -> bytes:
        """A valid file that holds just these records."""
        count = b"%-8d" % (len(block) // self.size)
        return self.header[: _COUNT.start] + count + self.header[_COUNT.stop :] + block


def locate_records(path: Path) -> DataRecords:
    """Measure the file against its header."""
    total = path.stat().st_size
    with path.open("rb") as file, damaged(f"its header (the file has {total:,} bytes)"):
        header = _mended(file.read(256))
        signals, stated = int(header[252:256]), int(header[_COUNT])
        header += file.read(256 * max(signals, 0)).replace(b"\0", b" ")
        sample_bytes = 3 if header[0] == 0xFF else 2
        counts = [int(header[256 + 216 * signals + 8 * at :][:8]) for at in range(signals)]
        ends = np.cumsum([0, *counts]) * sample_bytes
        if len(header) != 256 * (signals + 1) or min(counts) < 0 or not ends[-1]:
            raise ValueError
    count, spare = divmod(total - len(header), int(ends[-1]))
    if count < stated or count == 0:
        raise InputError(
            f"it is cut short at byte {total:,}, in data record {count + 1:,} of "
            f"{max(stated, 1):,}. {COPY_AGAIN}"
        )
    notes = []
    if count != stated:
        notes.append(f"The header counts {stated} data records; the {count} in the file are read.")
    if spare:
        notes.append(f"The last {spare} bytes are no whole data record and are left out.")
    parts = [
        (header[256 + 16 * at :][:16].strip(), slice(int(ends[at]), int(ends[at + 1])))
        for at in range(signals)
    ]
    annotations = tuple(part for label, part in parts if label[1:] == b"DF Annotations")
    status = dict(parts).get(b"Status") if sample_bytes == 3 else None
    return DataRecords(path, header, int(ends[-1]), count, annotations, status, tuple(notes))


def _mended(fixed: bytes) -> bytes:
    """Writers pad with zero bytes, use a decimal comma, or misstate the header's length."""
    fixed = fixed.replace(b"\0", b" ")
    length = b"%-8d" % (256 * (int(fixed[252:256]) + 1))
    return fixed[:184] + length + fixed[192:244] + fixed[244:].replace(b",", b".")


def read_annotations(records: DataRecords) -> tuple[Floats, list[Marker]]:
    """Each record's onset (NaN where it has none) and the annotations, on the header's clock."""
    onsets = np.full(records.count, np.nan)
    markers: list[Marker] = []
    number = 0
    for block in records.blocks(0, records.count if records.annotations else 0):
        for at in range(0, len(block), records.size):
            parts = [block[at + part.start : at + part.stop] for part in records.annotations]
            if onset := _ONSET.match(parts[0]):
                onsets[number] = float(onset[0])
            for part in parts:
                markers += _markers(part)
            number += 1
    return onsets, markers


def _markers(raw: bytes) -> Iterator[Marker]:
    for entry in raw.rstrip(b"\0").split(b"\0"):
        if found := _ANNOTATION.match(entry):
            for text in filter(None, found[3].split(b"\x14")):
                duration = float(found[2] or 0) or None
                yield Marker(float(found[1]), decode_narrow(text).strip(), duration)
