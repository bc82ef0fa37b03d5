"""An EDF+ file that grows by a data record a second, and is whole after each.

No library appends to one. Its range must stand in the header before the signal is known, so the
exact samples are also kept in a nameless file, to write it anew if the range was wrong.
"""

import datetime as dt
import os
import tempfile
import time
from array import array
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.files.safe_writing import replacing
from pipeline.live.edf_scale import Scale, as_field, best_scale

TEXT_BYTES = 200
"""For the annotations of a record, besides its own onset."""
_ONSET_BYTES = 24
_COUNT_AT = 236
_REVIEW_EVERY, _BLOCK = 3, 256
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class EdfFile:
    def __init__(self, path: Path, rate: float) -> None:
        self.path, self.size, self.start = path, round(rate), dt.datetime(1985, 1, 1)
        self._duration = as_field(self.size / rate)
        text = "text", f"S{_ONSET_BYTES + TEXT_BYTES}"
        self._exact = np.dtype([("samples", "f8", self.size), text])
        self._stored = np.dtype([("samples", "<i2", self.size), text])
        self._count, self._seconds = 0, array("d")
        self._scale, self._are_whole, self._synced = Scale(), True, 0.0
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._file: BinaryIO = path.open("xb", buffering=0)
        except FileExistsError:
            raise InputError(
                f"record={path} exists, and is never overwritten. Name a new file."
            ) from None
        self._spool = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115

    @property
    def clipped_s(self) -> int:
        lows, highs, _ = self._extremes()
        return int(np.sum(~self._scale.covers(lows, highs)))

    def append(self, samples: Floats, annotations: bytes, has_beats: bool) -> None:
        """A record is NaN, all of it, only before the first true sample."""
        onset = f"+{self._count * float(self._duration):.7f}\x14\x14\0".encode()
        record = np.array([(samples, onset + annotations)], self._exact)
        self._spool.write(record.tobytes())
        self._count, low, high = self._count + 1, samples.min(), samples.max()
        if not np.isnan(low):
            self._seconds.extend((low, high, has_beats))
            self._are_whole &= bool((samples == samples.round()).all())
        is_due = self._count % _REVIEW_EVERY == 1 or not self._scale.covers(low, high)
        if is_due and self._rescaled():
            return
        self._file.seek(0, os.SEEK_END)
        self._write(self._file, self._encoded(record))
        self._file.seek(_COUNT_AT)
        self._write(self._file, b"%-8d" % self._count)
        if time.monotonic() > self._synced + 1:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        """A file without samples is removed."""
        try:
            if self._count:
                self._rescaled()
        finally:
            self._file.close()
            self._spool.close()
            if self.path.is_file() and not self.path.stat().st_size:
                self.path.unlink()

    def _extremes(self) -> Floats:
        """Of each record: its least and greatest value, and whether it has beats."""
        return np.array(self._seconds).reshape(-1, 3).T

    def _rescaled(self) -> bool:
        lows, highs, with_beats = self._extremes()
        old = self._scale
        new = best_scale(lows, highs, with_beats > 0, self._are_whole) if len(lows) else old
        lost, lost_anyway = (int(np.sum(~scale.covers(lows, highs))) for scale in (old, new))
        has_header = os.fstat(self._file.fileno()).st_size > 0
        if has_header and new.step > old.step / 4 and lost <= 1.1 * lost_anyway:
            return False
        self._scale = new
        self._spool.seek(0)
        with replacing(self.path) as draft, draft.open("wb") as file:
            file.write(self._header())
            while block := self._spool.read(_BLOCK * self._exact.itemsize):
                file.write(self._encoded(np.frombuffer(block, self._exact)))
            file.flush()
            os.fsync(file.fileno())
            self._file.close()
        self._file = self.path.open("r+b", buffering=0)
        return True

    @staticmethod
    def _write(file: BinaryIO, data: bytes) -> None:
        while data:
            data = data[file.write(data) :]

    def _encoded(self, records: NDArray[Any]) -> bytes:
        stored = np.empty(len(records), self._stored)
        stored["samples"], stored["text"] = self._scale.digital(records["samples"]), records["text"]
        return stored.tobytes()

    def _header(self) -> bytes:
        start, (low, high) = self.start, map(as_field, self._scale)
        date = f"{start:%d}-{_MONTHS[start.month - 1]}-{start:%Y}" if start.year > 1985 else "X"
        fixed: list[Any] = [
            (8, 0), (80, "X X X X"), (80, f"Startdate {date} X X beatstress"),
            (16, f"{start:%d.%m.%y%H.%M.%S}"), (8, 3 * 256), (44, "EDF+C"),
            (8, self._count), (8, self._duration), (4, 2),
        ]  # fmt: skip
        signals: list[Any] = [
            (16, "ECG", "EDF Annotations"), (80, "", ""), (8, "", ""), (8, low, -1), (8, high, 1),
            (8, -32768, -32768), (8, 32767, 32767), (80, "", ""),
            (8, self.size, (_ONSET_BYTES + TEXT_BYTES) // 2), (32, "", ""),
        ]  # fmt: skip
        cells = (
            str(value).ljust(width) for width, *values in (*fixed, *signals) for value in values
        )
        return "".join(cells).encode()
