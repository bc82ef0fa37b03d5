"""The option `record=FILE.edf`, which keeps the ECG as it was judged.

Alarms and gaps become annotations. EDF has no NaN, so the samples of a gap repeat the last value,
and our reader turns them back into NaN by the annotation. Each data record has room for only a few
annotations, and the others wait for a later one.
"""

import datetime as dt
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.live.growing_edf import TEXT_BYTES, EdfFile
from pipeline.live.sources import Say, Source
from pipeline.live.stream import Step
from pipeline.readers.formats.edf import GAP_ANNOTATION

_ANNOTATION_BYTES = 50
"""One annotation takes at most this much room."""
_MOST_WAITING = 20
"""While so many annotations wait for room, a short gap gets none."""
_SHORT_GAP_S = 0.1


class Recorder:
    def __init__(self, name: str, source: Source, say: Say) -> None:
        rate = source.stream.rate
        if rate is None:
            raise InputError("record keeps an ECG, and the input is a list of beats. Drop record.")
        self._file = EdfFile(Path(name).expanduser(), rate)
        self._has_failed = False
        self._source = source
        self._say = say
        self._rate = rate
        self._unwritten = np.empty(0)
        self._sample_count = 0
        self._last_value = np.nan
        self._waiting: deque[bytes] = deque()
        self._gap_start: int | None = None
        self._alarm_until: float | None = None

    def add(self, step: Step) -> None:
        if self._has_failed:
            return
        for verdict in step.verdicts:
            if verdict.alarm_end is not None:
                self._annotate(verdict.alarm_end, "alarm end")
            if verdict.alarm_start == verdict.time:
                self._annotate(verdict.time, "alarm start")
            self._alarm_until = verdict.time if verdict.alarm else None
        has_begun = self._sample_count > 0 or len(self._unwritten) > 0
        if self._source.is_live and not has_begun:
            self._file.start = dt.datetime.now()
        self._unwritten = np.append(self._unwritten, step.samples)
        with self._surviving_failure():
            while len(self._unwritten) >= self._file.record_size:
                samples, self._unwritten = np.split(self._unwritten, [self._file.record_size])
                self._follow_gaps(samples)
                self._write_record(samples)

    def close(self) -> None:
        if self._has_failed:
            return
        if self._alarm_until is not None:
            self._annotate(self._alarm_until, "alarm end")
        with self._surviving_failure():
            self._write_last_records()
            try:
                self._file.close()
            except InputError as error:
                self._say(f"the ECG is in {self._file.path}, but may be clipped or coarse. {error}")
                return
            if self._sample_count == 0:
                self._say("nothing was recorded")
            elif clipped_s := self._file.clipped_s:
                self._say(
                    f"the ECG is in {self._file.path}; artefacts are clipped in {clipped_s} s of it"
                )
            else:
                self._say(f"the ECG is in {self._file.path}")

    @contextmanager
    def _surviving_failure(self) -> Iterator[None]:
        """If the file cannot be written, say so, and let the detector go on without it."""
        try:
            yield
        except (OSError, InputError) as error:
            self._has_failed = True
            self._say(f"recording to {self._file.path} has stopped, so check its disk: {error}")
            with suppress(OSError, InputError):
                self._file.close()

    def _write_last_records(self) -> None:
        """Fill the last record up with a gap, and add more of gap while annotations still wait."""
        samples = self._unwritten
        written_count = self._sample_count
        self._follow_gaps(samples)
        if len(samples) == 0 and not self._waiting and self._gap_start is None:
            return
        gap_start = self._sample_count if self._gap_start is None else self._gap_start
        size = self._file.record_size
        is_last = False
        while not is_last:
            written_count += size
            is_last = len(b"".join(self._waiting)) <= TEXT_BYTES - _ANNOTATION_BYTES
            if is_last:
                self._annotate_gap(gap_start, written_count)
            self._write_record(np.pad(samples, (0, size - len(samples)), constant_values=np.nan))
            samples = np.empty(0)

    def _follow_gaps(self, samples: Floats) -> None:
        """Count these samples, and annotate each gap that ends among them."""
        is_lost = np.append(self._gap_start is not None, ~np.isfinite(samples))
        edges = self._sample_count + np.flatnonzero(is_lost[1:] != is_lost[:-1])
        for edge in edges.tolist():
            if self._gap_start is None:
                self._gap_start = edge
                continue
            is_long = edge - self._gap_start > _SHORT_GAP_S * self._rate
            if is_long or len(self._waiting) < _MOST_WAITING:
                self._annotate_gap(self._gap_start, edge)
            self._gap_start = None
        self._sample_count += len(samples)

    def _annotate(self, time: float, text: str, duration_s: float | None = None) -> None:
        """Queue an annotation, with the separators that EDF+ prescribes."""
        duration = "" if duration_s is None else f"\x15{duration_s:.6f}"
        self._waiting.append(f"+{time:.6f}{duration}\x14{text}\x14\0".encode())

    def _annotate_gap(self, start: int, stop: int) -> None:
        self._annotate(start / self._rate, GAP_ANNOTATION, (stop - start) / self._rate)

    def _write_record(self, samples: Floats) -> None:
        known = np.where(np.isfinite(samples), samples, np.nan)
        filled = pd.Series(np.append(self._last_value, known)).ffill().bfill().to_numpy()[1:]
        self._last_value = filled[-1]
        annotations = b""
        while self._waiting and len(annotations + self._waiting[0]) <= TEXT_BYTES:
            annotations += self._waiting.popleft()
        self._file.append(filled, annotations, has_beats=self._source.stream.has_signal)
