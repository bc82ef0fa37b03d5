"""An EDF+ file that grows by one data record a second, and is whole after each.

No library appends to an EDF file, so this module writes the format itself. EDF stores 16 bits a
sample, and their range must stand in the header before the signal is known. So the exact samples
are also kept in a temporary file. If the range proves too narrow or too coarse, the EDF file is
written anew from those. While that cannot be done, as on Windows while a viewer has the file open,
the recording goes on in the old range.
"""

import datetime as dt
import math
import os
import tempfile
import time
from array import array
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Bools, Floats
from pipeline.errors import InputError
from pipeline.files.safe_writing import replacing, replacing_or_beside

TEXT_BYTES = 200
"""A data record has this much room for annotations, besides its own onset."""
_ONSET_BYTES = 24
_RECORD_COUNT_OFFSET = 236
"""The header gives the number of data records at this byte."""
_RECORDS_BETWEEN_CHECKS = 3
_RECORDS_BETWEEN_TRIES = 30
"""After the file could not be written anew, so many records pass before the next try."""
_RECORDS_COPIED_AT_ONCE = 256
_UNKNOWN_START = dt.datetime(1985, 1, 1)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")

_LEVELS = 2**16 - 1
_FEWEST_LEVELS = 256
"""The swing of a usual second gets so many levels. An artefact that leaves fewer is clipped."""
_LARGEST_VALUE = 1e30
_SMALLEST_SPAN = 1e-30


class EdfFile:
    def __init__(self, path: Path, rate: float) -> None:
        self.path = path
        self.record_size = round(rate)
        self.start = _UNKNOWN_START
        self._record_duration = _as_field(self.record_size / rate)
        text = "text", f"S{_ONSET_BYTES + TEXT_BYTES}"
        self._exact_record = np.dtype([("samples", "f8", self.record_size), text])
        self._stored_record = np.dtype([("samples", "<i2", self.record_size), text])
        self._record_count = 0
        self._is_behind = False
        self._next_try = 0
        self._scale = _Scale()
        self._are_integers = True
        self._last_synced = 0.0
        # Each record adds its lowest value, its highest value, and whether it has beats.
        self._summaries = array("d")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._file: BinaryIO = path.open("xb", buffering=0)
        except FileExistsError:
            raise InputError(
                f"record={path} exists, and is never overwritten. Name a new file."
            ) from None
        self._exact_file = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115

    @property
    def clipped_s(self) -> int:
        lows, highs, _ = self._extremes()
        return self._scale.count_clipped(lows, highs)

    def append(self, samples: Floats, annotations: bytes, has_beats: bool) -> None:
        """Add one record. Its samples may be NaN only if all are, before the first true sample."""
        onset_s = self._record_count * float(self._record_duration)
        onset = f"+{onset_s:.7f}\x14\x14\0".encode()
        record = np.array([(samples, onset + annotations)], self._exact_record)
        self._exact_file.seek(0, os.SEEK_END)
        self._exact_file.write(record.tobytes())
        self._record_count += 1
        self._is_behind = True
        low, high = samples.min(), samples.max()
        if not np.isnan(low):
            self._summaries.extend((low, high, has_beats))
            self._are_integers &= bool((samples == samples.round()).all())

        self._store(record, low, high)
        self._is_behind = False

    def _store(self, record: NDArray[Any], low: Floats, high: Floats) -> None:
        """Bring the EDF file up to date with this record, whose extremes are `low` and `high`."""
        is_check_due = self._record_count % _RECORDS_BETWEEN_CHECKS == 1
        if self._record_count == 1:
            self._scale = self._fitting_scale()
            self._write(self._file, self._header(self._scale) + self._encoded(record, self._scale))
            return
        if (is_check_due or not self._scale.covers(low, high)) and self._try_better_scale():
            return  # That has written the new record too.
        self._file.seek(0, os.SEEK_END)
        self._write(self._file, self._encoded(record, self._scale))
        self._file.seek(_RECORD_COUNT_OFFSET)
        self._write(self._file, b"%-8d" % self._record_count)
        if time.monotonic() > self._last_synced + 1:
            os.fsync(self._file.fileno())
            self._last_synced = time.monotonic()

    def close(self) -> None:
        """Check the scale a last time. A file without samples is removed."""
        if self._exact_file.closed:
            return
        try:
            # After a failure, the exact samples may hold more than the EDF file does.
            better = self._fitting_scale() if self._is_behind else self._better_scale()
            if better is not None:
                self._rewrite(better, replacing_or_beside(self.path))
        finally:
            self._file.close()
            with suppress(OSError):  # On a full disk it cannot store what is no longer needed.
                self._exact_file.close()
            if self.path.is_file() and self.path.stat().st_size == 0:
                self.path.unlink()

    def _extremes(self) -> tuple[Floats, Floats, Bools]:
        lows, highs, has_beats = np.array(self._summaries).reshape(-1, 3).T
        return lows, highs, has_beats > 0

    def _fitting_scale(self) -> "_Scale":
        lows, highs, has_beats = self._extremes()
        return _best_scale(lows, highs, has_beats, self._are_integers) if len(lows) else self._scale

    def _better_scale(self) -> "_Scale | None":
        """The scale with which to write the file anew, or None if that is not worth it."""
        lows, highs, _ = self._extremes()
        old = self._scale
        new = self._fitting_scale()
        is_much_finer = new.step <= old.step / 4
        clips_less = old.count_clipped(lows, highs) > 1.1 * new.count_clipped(lows, highs)
        return new if is_much_finer or clips_less else None

    def _try_better_scale(self) -> bool:
        """Write the file anew if that is worth it and can be done, and tell whether it was."""
        better = self._better_scale() if self._record_count >= self._next_try else None
        if better is None:
            return False
        try:
            self._rewrite(better, replacing(self.path))
        except (OSError, InputError):
            self._next_try = self._record_count + _RECORDS_BETWEEN_TRIES
        if self._file.closed:
            self._file = self.path.open("r+b", buffering=0)
        return self._scale is better

    def _rewrite(self, scale: "_Scale", replacement: AbstractContextManager[Path]) -> None:
        self._exact_file.seek(0)
        block_bytes = _RECORDS_COPIED_AT_ONCE * self._exact_record.itemsize
        with replacement as draft, draft.open("wb") as file:
            file.write(self._header(scale))
            while block := self._exact_file.read(block_bytes):
                # A full disk may have left a part of a record at the end.
                count = len(block) // self._exact_record.itemsize
                file.write(self._encoded(np.frombuffer(block, self._exact_record, count), scale))
            file.flush()
            os.fsync(file.fileno())
            self._file.close()  # Windows replaces no file that is open.
        self._scale = scale

    @staticmethod
    def _write(file: BinaryIO, data: bytes) -> None:
        """An unbuffered file may take only a part of the data at a time."""
        while data:
            written = file.write(data)
            data = data[written:]

    def _encoded(self, records: NDArray[Any], scale: "_Scale") -> bytes:
        stored = np.empty(len(records), self._stored_record)
        stored["samples"] = scale.digital(records["samples"])
        stored["text"] = records["text"]
        return stored.tobytes()

    def _header(self, scale: "_Scale") -> bytes:
        start = self.start
        date = "X"
        if start.year > _UNKNOWN_START.year:
            date = f"{start:%d}-{_MONTHS[start.month - 1]}-{start:%Y}"
        # Each field has its width in bytes, and then its value for the file or for each signal.
        fields: dict[str, tuple[int, list[Any]]] = {
            "version": (8, [0]),
            "patient": (80, ["X X X X"]),
            "recording": (80, [f"Startdate {date} X X beatstress"]),
            "start date and time": (16, [f"{start:%d.%m.%y%H.%M.%S}"]),
            "bytes in the header": (8, [3 * 256]),
            "continuous": (44, ["EDF+C"]),
            "records": (8, [self._record_count]),
            "seconds a record": (8, [self._record_duration]),
            "signals": (4, [2]),
            "label": (16, ["ECG", "EDF Annotations"]),
            "transducer": (80, ["", ""]),
            "unit": (8, ["", ""]),
            "physical minimum": (8, [_as_field(scale.low), -1]),
            "physical maximum": (8, [_as_field(scale.high), 1]),
            "digital minimum": (8, [-32768, -32768]),
            "digital maximum": (8, [32767, 32767]),
            "filtering": (80, ["", ""]),
            "samples a record": (8, [self.record_size, (_ONSET_BYTES + TEXT_BYTES) // 2]),
            "reserved": (32, ["", ""]),
        }
        header = ""
        for width, values in fields.values():
            for value in values:
                header += str(value).ljust(width)
        return header.encode()


class _Scale(NamedTuple):
    """The values for which the lowest and the highest of the 16-bit levels stand."""

    low: float = -32768.0
    high: float = 32767.0

    @property
    def step(self) -> float:
        return (self.high - self.low) / _LEVELS

    def covers(self, lows: Floats, highs: Floats) -> Bools:
        return (self.low <= lows) & (highs <= self.high)

    def count_clipped(self, lows: Floats, highs: Floats) -> int:
        return int(np.sum(~self.covers(lows, highs)))

    def digital(self, values: Floats) -> NDArray[np.int16]:
        levels = np.round((values.clip(self.low, self.high) - self.low) / self.step)
        return np.asarray(np.nan_to_num(levels - 2**15), "<i2")


def _best_scale(lows: Floats, highs: Floats, has_beats: Bools, are_integers: bool) -> _Scale:
    """Choose a scale from each second's extremes. An ADC's counts are kept exactly, if they fit."""
    lows = lows.clip(-_LARGEST_VALUE, _LARGEST_VALUE)
    highs = highs.clip(-_LARGEST_VALUE, _LARGEST_VALUE)
    # The usual seconds are those with beats, or failing that, all that are not flat.
    is_usual = highs > lows
    if (is_usual & has_beats).any():
        is_usual &= has_beats

    centre = (highs.max() + lows.min()) / 2
    whole_range = highs.max() - lows.min()
    span = 2 * whole_range  # This leaves room for the signal to grow.
    if are_integers and whole_range < _LEVELS - 2:
        span = _LEVELS
    elif is_usual.any():
        usual_swing = float(np.median((highs - lows)[is_usual]))
        widest = usual_swing * _LEVELS / _FEWEST_LEVELS
        if are_integers:
            widest = max(widest, _LEVELS)
        if span > widest:
            centre = float(np.median((highs + lows)[is_usual])) / 2
            span = widest

    # The header's few digits cannot hold a narrow range far from 0, so it is widened until they do.
    span = max(span, _SMALLEST_SPAN)
    while True:
        low = centre - span / 2
        if are_integers:
            low = math.floor(low)
        scale = _Scale(float(_as_field(low)), float(_as_field(low + span)))
        rounding = abs(scale.low - low) + abs(scale.high - low - span)
        if rounding < span / 8:
            return scale
        span *= 2


def _as_field(value: float) -> str:
    """Write a number with as many digits as fit in the header's 8 characters."""
    texts = (f"{value:.{digits}g}" for digits in range(8, 0, -1))
    return next(text for text in texts if len(text) <= 8)
