"""A cohort under review.

`Review` knows the cohort's recordings, and holds the beats of the few that are open. It keeps no
edit of its own. Each is saved at once, and each request looks at the cohort's files again. So
several tabs agree, and a changed protocol, channel or option shows at once.
"""

import datetime as dt
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Annotated

from annotated_types import Ge, Le

from pipeline.cohort.cohort_folder import cohort_folder
from pipeline.cohort.datasets import Dataset, FolderDataset, Names
from pipeline.cohort.loading import load_cohort
from pipeline.cohort.manifest import Sighting
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.table import Correction
from pipeline.editor.edits import Edit, one_line, plan_correction, plan_withdrawal, rounded_outwards
from pipeline.editor.open_recording import HEADINGS, OpenRecording, View
from pipeline.editor.table_file import CORRECTIONS, REVIEWS, Change, TableFile
from pipeline.editor.table_text import Cells
from pipeline.errors import InputError
from pipeline.execution.parallel import with_progress
from pipeline.files.safe_writing import file_stem
from pipeline.hrv.stage_measures import HrvSettings
from pipeline.parts import BY_NAME

_MOST_OPEN = 3
"""The beats of so many recordings are held in memory, for as many tabs."""
_DECIDING_FILES = ("recordings", "protocol", "participants", "params")
_EDITED_FILES = ("corrections", "reviews")

Stamps = dict[Path, tuple[int, int] | None]
"""Each file has the time of its last change and its size here, or None if it is not there."""


@dataclass(frozen=True, kw_only=True)
class ReviewSettings(BeatSettings):
    dataset: Annotated[Dataset, BY_NAME]
    subjects: Names | None = None
    hrv: HrvSettings = HrvSettings()
    port: Annotated[int, Ge(0), Le(65535)] = 8766
    """The page is served on this port of 127.0.0.1. With 0, a free one is taken."""


class Review:
    """A recording's `number` is its place in the cohort. One request is served at a time."""

    def __init__(
        self, settings: ReviewSettings, read_settings: Callable[[], ReviewSettings] | None = None
    ) -> None:
        """`read_settings` is called when a file changes, as options may come from params.yaml."""
        self._read_settings = read_settings or (lambda: settings)
        self._folder: Path | None = None
        if isinstance(settings.dataset, FolderDataset):
            self._folder = cohort_folder(settings.dataset)
        self._lock = threading.RLock()
        self._opened = lru_cache(_MOST_OPEN)(OpenRecording)
        self._summaries: dict[int, tuple[object, View]] = {}
        self._ranks: dict[tuple[str, str], tuple[float, int]] = {}
        self._recording_files: Stamps = {}
        self._load(settings, self._stamps_of(_DECIDING_FILES))

    # Following the cohort's files

    def _load(self, settings: ReviewSettings, tables: Stamps) -> None:
        recording_files = _stamps(self._recording_files)
        cohort = load_cohort(settings.dataset, settings.subjects, needs_stress=False)
        cohort.warn()
        self._settings, self._name = settings, cohort.source
        self._entries = [replace(entry, corrections=()) for entry in cohort.entries]
        self._corrections: TableFile[Correction] | None = None
        self._reviews: TableFile[Sighting] | None = None
        if self._folder:
            self._corrections = TableFile(CORRECTIONS, self._folder, self._entries)
            self._reviews = TableFile(REVIEWS, self._folder, self._entries)
        names = [(entry.subject, entry.recording, entry.digest) for entry in self._entries]
        self.key = file_stem(f"{cohort.name} {settings.dataset} {settings.beats} {names}")
        """The page sends this with each request, to show which recordings it is about."""
        self._tables = tables
        self._recording_files = recording_files

    def follow_files(self) -> None:
        """Load the cohort anew if one of its files has changed. It raises while one is faulty."""
        with self._lock:
            tables = self._stamps_of(_DECIDING_FILES)
            if (tables, _stamps(self._recording_files)) != (self._tables, self._recording_files):
                self._load(self._read_settings(), tables)

    def stamp(self) -> str:
        """A text that changes with any of the cohort's files. It is cheap to ask for often."""
        with self._lock:
            tables = self._stamps_of((*_DECIDING_FILES, *_EDITED_FILES))
            return file_stem(f"{self.key} {tables} {_stamps(self._recording_files)}")

    def _stamps_of(self, stems: tuple[str, ...]) -> Stamps:
        if self._folder is None:
            return {}
        paths = [path for path in self._folder.glob("*") if path.stem.casefold() in stems]
        return _stamps([*sorted(paths), Path("params.yaml").resolve()])

    # What the page shows

    @property
    def read_only(self) -> str:
        reason = "only a cohort folder can hold corrections."
        if self._corrections:
            reason = self._corrections.why_read_only()
        return f"You can look, but not edit: {reason}" if reason else ""

    def survey(self) -> None:
        """Find every recording's beats once, so that the list can put the worst first."""
        with self._lock:
            numbers = range(len(self._entries))
            list(with_progress(map(self._summary, numbers), "Beats", len(numbers)))

    def cohort(self) -> View:
        with self._lock:
            self.follow_files()
            numbers = range(len(self._entries))
            rows: list[View] = [self._summary(number) | {"number": number} for number in numbers]
            rows.sort(key=lambda row: self._ranks[row["subject"], row["recording"]])
            return {
                "key": self.key,
                "stamp": self.stamp(),
                "folder": file_stem(str(self._folder or self._name)),
                "name": self._name,
                "read_only": self.read_only,
                "headings": HEADINGS,
                "recordings": rows,
                "resume": self._where_to_resume(rows),
            }

    def whole(self, number: int) -> View:
        with self._using(number) as recording:
            return recording.whole(self._settings.hrv)

    def window(self, number: int, start: float, end: float) -> View:
        with self._using(number) as recording:
            return recording.window(start, end)

    def _where_to_resume(self, rows: list[View]) -> int:
        """The first unchecked recording, from the one that the reviews file names last."""
        numbers: list[int] = [row["number"] for row in rows]
        last_rows = [max((s.row for s in self._sightings(n)), default=0) for n in numbers]
        first = last_rows.index(max(last_rows))
        for row in rows[first:] + rows[:first]:
            if row["check"] is None or row["check"]["changed"]:
                return int(row["number"])
        return numbers[0]

    # Edits. Each returns what was added and taken out, and the `change` that `undo` takes.

    def correct(self, number: int, asked: Correction) -> View:
        """Save a correction, if it applies and changes something."""
        with self._using(number) as recording:
            duration_s = recording.entry.protocol.duration
            last_s = asked.start if asked.end is None else asked.end
            if not 0 <= asked.start <= last_s <= duration_s + 1e-3:
                raise InputError(f"that is outside the recording, which lasts {duration_s:g} s.")
            edit = plan_correction(asked, recording.corrector, recording.corrected)
            return self._save_correction(number, edit)

    def withdraw(self, number: int, row: Correction) -> View:
        with self._using(number) as recording:
            return self._save_correction(number, plan_withdrawal(row, recording.corrected))

    def check(self, number: int, reviewer: str, note: str, seen: str) -> View:
        """Mark a recording as checked. `seen` says which beats and stages the person was shown."""
        with self._using(number) as recording:
            if seen != recording.seen:
                raise InputError("the beats or the stages have just changed. Look at them again.")
            signature = _signature(reviewer, note)
            for row in recording.sightings:
                is_theirs = row.reviewer.casefold() == one_line(reviewer).casefold()
                if row.finding == "checked" and is_theirs and not recording.changed_since(row):
                    raise InputError("it would change nothing, as you have checked it already.")
            what_was_seen = {
                "finding": "checked",
                "channel": recording.channel,
                "beats": str(len(recording.corrected.beats)),
                "open_doubts": str(len(recording.doubts)),
                "beats_digest": recording.beats_digest,
                "stages_digest": recording.stages_digest,
            }
            return self._save_sighting(number, (), {**signature, **what_was_seen})

    def settle(self, number: int, time: float, reviewer: str, note: str) -> View:
        """Note that the doubt which starts at this time needs no correction."""
        with self._using(number) as recording:
            doubt = next((d for d in recording.doubts if abs(d.start - time) < 1e-6), None)
            if doubt is None:
                raise InputError("there is no open doubt at the cursor.")
            if doubt.kind == "not applied":
                raise InputError("a correction that does not apply is not settled, but withdrawn.")
            start, end = rounded_outwards(doubt.start, doubt.end)
            finding = "rightly kept" if doubt.kind == "jump" else "rightly rejected"
            place: Cells = {"finding": finding, "start": start, "end": end}
            return self._save_sighting(number, (), {**_signature(reviewer, note), **place})

    def retract(self, number: int, row: Sighting) -> View:
        """Take back a check, or open a settled doubt again."""
        with self._using(number):
            return self._save_sighting(number, (row,), None)

    def undo(self, change: Change) -> View:
        with self._lock:
            self.follow_files()
            file = self._corrections if change.table == "corrections" else self._reviews
            if file is None:
                raise InputError(self.read_only)
            file.undo(change)
            return {}

    def _save_correction(self, number: int, edit: Edit) -> View:
        if self._corrections is None:
            raise InputError(self.read_only)
        cells = None
        if edit.added:
            cells = {name: value for name, value in asdict(edit.added).items() if name != "row"}
        change = self._corrections.edit(number, edit.withdrawn, cells)
        withdrawn = [asdict(row) for row in edit.withdrawn]
        return {"added": cells, "withdrawn": withdrawn, "change": asdict(change)}

    def _save_sighting(
        self, number: int, withdrawn: tuple[Sighting, ...], cells: Cells | None
    ) -> View:
        if self._reviews is None:
            raise InputError(self.read_only)
        change = self._reviews.edit(number, withdrawn, cells)
        rows = [asdict(row) for row in withdrawn]
        return {"added": cells, "withdrawn": rows, "change": asdict(change)}

    # The open recordings

    @contextmanager
    def _using(self, number: int) -> Iterator[OpenRecording]:
        with self._lock:
            self.follow_files()
            if not 0 <= number < len(self._entries):
                raise InputError("There is no such recording. Reload the page.")
            yield self._open(number)

    def _open(self, number: int) -> OpenRecording:
        """The recording, with the rows that the two files hold now."""
        entry = self._entries[number]
        recording = self._opened(entry, self._settings.beats)
        self._ranks.setdefault((entry.subject, entry.recording), recording.rank)
        self._recording_files = _stamps(recording.files) | self._recording_files
        recording.follow(self._corrections_of(number), self._sightings(number))
        return recording

    def _corrections_of(self, number: int) -> tuple[Correction, ...]:
        return self._corrections.read()[number] if self._corrections else ()

    def _sightings(self, number: int) -> tuple[Sighting, ...]:
        with suppress(InputError):  # Loading the cohort has warned of a table that is not ours.
            if self._reviews:
                return self._reviews.read()[number]
        return ()

    def _summary(self, number: int) -> View:
        """A summary is made anew only if what it rests on has changed, and not just row numbers."""
        corrections = [correction.edit for correction in self._corrections_of(number)]
        sightings = [replace(row, row=0) for row in self._sightings(number)]
        basis = self._entries[number], self._settings.beats, corrections, sightings
        if number not in self._summaries or self._summaries[number][0] != basis:
            self._summaries[number] = basis, self._open(number).summary()
        return self._summaries[number][1]


def _signature(reviewer: str, note: str) -> Cells:
    if not one_line(reviewer):
        raise InputError("write your name in the field 'Reviewer' first.")
    today = dt.date.today().isoformat()
    return {"reviewer": one_line(reviewer), "date": today, "note": one_line(note)}


def _stamps(paths: Iterable[Path]) -> Stamps:
    stamps: Stamps = {}
    for path in paths:
        try:
            status = path.stat()
            stamps[path] = status.st_mtime_ns, status.st_size
        except OSError:
            stamps[path] = None
    return stamps
