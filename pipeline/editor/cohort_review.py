"""A cohort under review, and the server through which the page reaches it.

`Review` knows the cohort's recordings, and holds the beats of the few that are open. It keeps no
edit of its own. Each is saved at once, and each request reads the corrections file again, so that
several tabs agree. `ReviewPage` checks the page's requests, and turns each into a call of `Review`.
"""

import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Gt, Le
from pydantic import TypeAdapter, ValidationError

from pipeline.cohort.cohort_folder import cohort_folder
from pipeline.cohort.datasets import Dataset, FolderDataset, Names
from pipeline.cohort.loading import load_cohort
from pipeline.cohort.tables.spreadsheet import tidy
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.table import Correction
from pipeline.editor.corrections_file import DECIMALS, CorrectionsFile
from pipeline.editor.open_recording import MEASURES, OpenRecording, View
from pipeline.errors import InputError
from pipeline.execution.parallel import with_progress
from pipeline.files.safe_writing import file_stem
from pipeline.hrv.stage_measures import HrvSettings
from pipeline.parts import BY_NAME
from pipeline.readers.limits import MAX_DAYS
from pipeline.readers.spelling import DAY_S
from pipeline.serving import PageServer

_HOST = "127.0.0.1"
_MOST_OPEN = 3
"""The beats of so many recordings are held in memory, for as many tabs."""
_SAME_PEAK_S = 0.002
_MALFORMED = "The server cannot read that request. Reload the page."


@dataclass(frozen=True, kw_only=True)
class ReviewSettings(BeatSettings):
    dataset: Annotated[Dataset, BY_NAME]
    subjects: Names | None = None
    hrv: HrvSettings = HrvSettings()
    port: Annotated[int, Ge(0), Le(65535)] = 8766
    """The page is served on this port of 127.0.0.1. With 0, a free one is taken."""


class Review:
    """A recording's `number` is its place in the cohort. One request is served at a time."""

    def __init__(self, settings: ReviewSettings) -> None:
        dataset = settings.dataset
        self._settings = settings
        self._cohort = load_cohort(dataset, settings.subjects, needs_stress=False)
        self._cohort.warn()
        self._entries = self._cohort.entries

        self._file: CorrectionsFile | None = None
        reason = "only a cohort folder can hold corrections."
        if isinstance(dataset, FolderDataset):
            self._file = CorrectionsFile(cohort_folder(dataset), self._entries)
            reason = self._file.why_read_only()
        self.read_only = f"You can look, but not edit: {reason}" if reason else ""

        names = [(entry.subject, entry.recording, entry.digest) for entry in self._entries]
        self.key = file_stem(f"{self._cohort.name} {dataset} {names}")
        """The page sends this with each request, to show which cohort it is about."""
        self._summaries: dict[int, tuple[tuple[Correction, ...], View]] = {}
        self._load_cached = lru_cache(_MOST_OPEN)(self._load)
        self._lock = threading.RLock()

    def survey(self) -> None:
        """Find every recording's beats once, so that the list can put the worst first."""
        with self._lock:
            numbers = range(len(self._entries))
            list(with_progress(map(self._summary, numbers), "Beats", len(numbers)))

    def cohort(self) -> View:
        with self._lock:
            numbers = range(len(self._entries))
            rows = [self._summary(number) | {"number": number} for number in numbers]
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
        """Save a correction if it applies, and return it as it was written."""
        with self._lock:
            file = self._writable_file()
            recording = self._open(number)
            duration_s = recording.entry.protocol.duration
            last_s = asked.end or asked.start
            if not 0 <= asked.start <= last_s <= duration_s + 1e-3:
                raise InputError(f"That is outside the recording, which lasts {duration_s:g} s.")
            row = _as_written(asked, recording)
            problem = recording.corrector.apply([*recording.corrections, row]).problems[-1]
            if problem:
                raise InputError(f"Cannot {row.action} a beat at {row.start:.2f} s: {problem}.")
            file.append(number, row)
        return asdict(row)

    def withdraw(self, number: int, correction: Correction) -> View:
        with self._lock:
            self._open(number)  # This raises if there is no such recording.
            self._writable_file().withdraw(number, correction)
        return asdict(correction)

    def _writable_file(self) -> CorrectionsFile:
        if self._file is None:
            raise InputError(self.read_only)
        return self._file

    def _corrections(self, number: int) -> tuple[Correction, ...]:
        return self._file.read()[number] if self._file else ()

    def _load(self, number: int) -> OpenRecording:
        return OpenRecording(self._entries[number], self._settings.beats)

    def _open(self, number: int) -> OpenRecording:
        """The recording, with the corrections that the file holds now."""
        if not 0 <= number < len(self._entries):
            raise InputError("There is no such recording. Reload the page.")
        recording = self._load_cached(number)
        recording.follow(self._corrections(number))
        return recording

    def _summary(self, number: int) -> View:
        """A summary is made anew only if the corrections have changed, and not just their rows."""
        corrections = tuple(replace(row, row=0) for row in self._corrections(number))
        if number in self._summaries:
            earlier_corrections, summary = self._summaries[number]
            if earlier_corrections == corrections:
                return summary
        summary = self._open(number).summary()
        self._summaries[number] = corrections, summary
        return summary


def _as_written(asked: Correction, recording: OpenRecording) -> Correction:
    """The correction as the file will hold it, with rounded times and its note on one line."""
    start = asked.start
    if asked.action == "add":
        # Each reading of the file moves an added beat to the nearest peak. So the peak's own time
        # is written only if that leads back to it, and not on to a sharper one within its reach.
        peak = recording.corrector.snap(start)[0]
        next_peak = recording.corrector.snap(round(peak, DECIMALS))[0]
        if abs(next_peak - peak) < _SAME_PEAK_S:
            start = peak
    end = None if asked.end is None else round(asked.end, DECIMALS)
    note = tidy(" ".join(asked.note.replace("\0", " ").split()))
    return replace(asked, start=round(start, DECIMALS), end=end, note=note)


@dataclass(frozen=True)
class _Request:
    recording: int
    cohort: str
    """This is the review's key, as a tab may outlive its server and must not edit the next's."""
    start: Annotated[float, Ge(0), Le(MAX_DAYS * DAY_S)] = 0.0
    seconds: Annotated[float, Gt(0), Le(300)] = 10.0
    correction: Correction | None = None


class ReviewPage(PageServer):
    """Serves the page in this folder, and answers its requests."""

    def __init__(self, review: Review, port: int) -> None:
        super().__init__(Path(__file__).parent, _HOST, port)
        self._review = review
        self._adapter = TypeAdapter(_Request)

    def read(self, path: str, query: dict[str, str]) -> Any:
        if path == "/cohort":
            return self._review.cohort()
        if path not in ("/recording", "/window"):
            return None
        asked = self._checked(self._adapter.validate_python, query)
        if path == "/recording":
            return self._review.whole(asked.recording)
        return self._review.window(asked.recording, asked.start, asked.start + asked.seconds)

    def write(self, path: str, body: bytes) -> Any:
        if path not in ("/correct", "/withdraw"):
            return None
        asked = self._checked(self._adapter.validate_json, body)
        if asked.correction is None:
            raise InputError(_MALFORMED)
        if path == "/correct":
            return self._review.correct(asked.recording, asked.correction)
        return self._review.withdraw(asked.recording, asked.correction)

    def _checked(self, validate: Callable[[Any], _Request], given: Any) -> _Request:
        try:
            asked = validate(given)
        except ValidationError:
            raise InputError(_MALFORMED) from None
        if asked.cohort != self._review.key:
            raise InputError("The server now has other recordings. Reload the page.")
        return asked
