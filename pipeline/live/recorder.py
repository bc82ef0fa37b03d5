"""`record=FILE.edf`: the ECG as it was judged, with its alarms and gaps as annotations."""

import datetime as dt
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.live.edf_file import TEXT_BYTES, EdfFile
from pipeline.live.sources import Say, Source
from pipeline.live.stream import Step
from pipeline.readers.formats.edf import GAP_ANNOTATION

_ANNOTATION_BYTES = 50
_MOST_WAITING, _SHORT_GAP_S = 20, 0.1
"""While so many annotations wait for room, a gap this short gets none. Its last value is held."""


class Recorder:
    def __init__(self, name: str, source: Source, say: Say) -> None:
        if (rate := source.stream.rate) is None:
            raise InputError("record keeps an ECG, and the input is a list of beats. Drop record.")
        self._file: EdfFile | None = EdfFile(Path(name).expanduser(), rate)
        self._source, self._say, self._rate = source, say, rate
        self._samples, self._count, self._held = np.empty(0), 0, np.nan
        self._waiting: deque[bytes] = deque()
        self._gap_start: int | None = None
        self._alarm_until: float | None = None

    def add(self, step: Step) -> None:
        if not (file := self._file):
            return
        for verdict in step.verdicts:
            if verdict.alarm_end is not None:
                self._annotate(verdict.alarm_end, "alarm end")
            if verdict.alarm_start == verdict.time:
                self._annotate(verdict.time, "alarm start")
            self._alarm_until = verdict.time if verdict.alarm else None
        if self._source.is_live and not self._count and not len(self._samples):
            file.start = dt.datetime.now()
        self._samples = np.append(self._samples, step.samples)
        with self._telling_failure(file):
            while len(self._samples) >= file.size:
                samples, self._samples = np.split(self._samples, [file.size])
                self._find_gaps(samples)
                self._write(file, samples)

    def close(self) -> None:
        """The last record is filled up with a gap."""
        if not (file := self._file):
            return
        if self._alarm_until is not None:
            self._annotate(self._alarm_until, "alarm end")
        with self._telling_failure(file):
            rest, end = self._samples, self._count + len(self._samples)
            self._find_gaps(rest)
            lost_from = end if self._gap_start is None else self._gap_start
            stop, is_last = end - len(rest), not (len(rest) or self._waiting or lost_from < end)
            while not is_last:
                stop += file.size
                if is_last := len(b"".join(self._waiting)) <= TEXT_BYTES - _ANNOTATION_BYTES:
                    self._annotate_gap(lost_from, stop)
                self._write(file, np.pad(rest, (0, file.size - len(rest)), constant_values=np.nan))
                rest = np.empty(0)
            file.close()
            clipped = f"; artefacts are clipped in {file.clipped_s} s of it" * bool(file.clipped_s)
            self._say(f"the ECG is in {file.path}{clipped}" if end else "nothing was recorded")

    @contextmanager
    def _telling_failure(self, file: EdfFile) -> Iterator[None]:
        """The detector goes on without its recording."""
        try:
            yield
        except (OSError, InputError) as error:
            self._file = None
            self._say(f"recording to {file.path} has stopped, so check its disk: {error}")
            with suppress(OSError, InputError):
                file.close()

    def _annotate(self, time: float, text: str, duration: str = "") -> None:
        self._waiting.append(f"+{time:.6f}{duration}\x14{text}\x14\0".encode())

    def _annotate_gap(self, start: int, stop: int) -> None:
        self._annotate(start / self._rate, GAP_ANNOTATION, f"\x15{(stop - start) / self._rate:.6f}")

    def _find_gaps(self, samples: Floats) -> None:
        lost = np.append(self._gap_start is not None, ~np.isfinite(samples))
        for at in (self._count + np.flatnonzero(lost[1:] != lost[:-1])).tolist():
            if (start := self._gap_start) is not None and (
                len(self._waiting) < _MOST_WAITING or at - start > _SHORT_GAP_S * self._rate
            ):
                self._annotate_gap(start, at)
            self._gap_start = at if start is None else None
        self._count += len(samples)

    def _write(self, file: EdfFile, samples: Floats) -> None:
        """EDF has no NaN, so a gap holds the last value."""
        known = np.where(np.isfinite(samples), samples, np.nan)
        filled = pd.Series(np.append(self._held, known)).ffill().bfill().to_numpy()[1:]
        self._held, text = filled[-1], b""
        while self._waiting and len(text + self._waiting[0]) <= TEXT_BYTES:
            text += self._waiting.popleft()
        file.append(filled, text, self._source.stream.has_signal)
