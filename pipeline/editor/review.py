"""A cohort under review: its recordings, a few of them open, and the edits to them."""

import threading
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import Annotated

from annotated_types import Ge, Le

from pipeline.cohort.cohort_folder import cohort_folder
from pipeline.cohort.datasets import CohortOptions, FolderDataset
from pipeline.cohort.loading import load_cohort
from pipeline.cohort.tables.spreadsheet import tidy
from pipeline.ecg.settings import BeatSettings
from pipeline.ecg.table import Correction
from pipeline.editor.layout import DECIMALS
from pipeline.editor.saving import CorrectionsFile
from pipeline.editor.views import MEASURES, OpenRecording, View
from pipeline.errors import InputError
from pipeline.files import file_stem
from pipeline.hrv.settings import HrvSettings
from pipeline.workflow.engine import with_progress

_OPEN = 3  # So many recordings' beats are held, for as many tabs.
_SAME_PEAK_S = 0.002


@dataclass(frozen=True, kw_only=True)
class ReviewSettings(BeatSettings, CohortOptions):
    hrv: HrvSettings = HrvSettings()
    port: Annotated[int, Ge(0), Le(65535)] = 8766
    """Of the page, on 127.0.0.1; 0 takes a free one."""


class Review:
    """A recording goes by its place in the cohort. One request is served at a time."""

    def __init__(self, settings: ReviewSettings) -> None:
        self._settings, dataset = settings, settings.dataset
        self._cohort = load_cohort(dataset, settings.subjects, needs_stress=False)
        self._entries, self._file = self._cohort.entries, None
        reason = "only a cohort folder can hold corrections."
        if isinstance(dataset, FolderDataset):
            self._file = CorrectionsFile(cohort_folder(dataset), self._entries)
            reason = self._file.why_read_only()
        self.read_only = f"You can look, but not edit: {reason}" * bool(reason)
        names = [(entry.subject, entry.recording, entry.digest) for entry in self._entries]
        self.key = file_stem(f"{self._cohort.name} {dataset} {names}")
        self._summaries: dict[int, tuple[tuple[Correction, ...], View]] = {}
        self._opened = lru_cache(_OPEN)(lambda n: OpenRecording(self._entries[n], settings.beats))
        self._lock = threading.RLock()

    def survey(self) -> None:
        """Find every recording's beats once, to know the worst."""
        with self._lock:
            numbers = range(len(self._entries))
            list(with_progress(map(self._summary, numbers), "Beats", len(numbers)))

    def cohort(self) -> View:
        with self._lock:
            rows = [self._summary(n) | {"number": n} for n in range(len(self._entries))]
        return {
            "key": self.key,
            "name": self._cohort.source,
            "read_only": self.read_only,
            "headings": ["Usable (%)", "Rejected beats", *(column.heading for column in MEASURES)],
            "recordings": sorted(rows, key=lambda row: (row["usable_percent"], -row["doubts"])),
        }

    def whole(self, number: int) -> View:
        with self._lock:
            return self._open(number).whole(self._settings.hrv)

    def window(self, number: int, start: float, end: float) -> View:
        with self._lock:
            return self._open(number).window(start, end)

    def correct(self, number: int, asked: Correction) -> View:
        """Save a correction if it applies, and say how it was written."""
        with self._lock:
            file, recording = self._writable(), self._open(number)
            duration = recording.entry.protocol.duration
            if not 0 <= asked.start <= (asked.end or asked.start) <= duration + 1e-3:
                raise InputError(f"That is outside the recording, which lasts {duration:g} s.")
            start = _snapped(recording, asked.start) if asked.action == "add" else asked.start
            end = None if asked.end is None else round(asked.end, DECIMALS)
            note = tidy(" ".join(asked.note.replace("\0", " ").split()))
            row = replace(asked, start=round(start, DECIMALS), end=end, note=note)
            if problem := recording.corrector.apply([*recording.corrections, row]).problems[-1]:
                raise InputError(f"Cannot {row.action} a beat at {row.start:.2f} s: {problem}.")
            file.append(number, row)
        return asdict(row)

    def withdraw(self, number: int, correction: Correction) -> View:
        with self._lock:
            self._open(number)
            self._writable().withdraw(number, correction)
        return asdict(correction)

    def _writable(self) -> CorrectionsFile:
        if self._file is None:
            raise InputError(self.read_only)
        return self._file

    def _corrections(self, number: int) -> tuple[Correction, ...]:
        return self._file.read()[number] if self._file else ()

    def _open(self, number: int) -> OpenRecording:
        if not 0 <= number < len(self._entries):
            raise InputError("There is no such recording. Reload the page.")
        (recording := self._opened(number)).follow(self._corrections(number))
        return recording

    def _summary(self, number: int) -> View:
        corrections = tuple(replace(row, row=0) for row in self._corrections(number))
        if number not in self._summaries or self._summaries[number][0] != corrections:
            self._summaries[number] = corrections, self._open(number).summary()
        return self._summaries[number][1]


def _snapped(recording: OpenRecording, time: float) -> float:
    """The peak's own time, unless a sharper one lies within reach of that."""
    peak = recording.corrector.snap(time)[0]
    again = recording.corrector.snap(round(peak, DECIMALS))[0]
    return peak if abs(again - peak) < _SAME_PEAK_S else time
