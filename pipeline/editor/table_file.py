"""The corrections file or the reviews file of a cohort folder, while it is being edited.

Each edit reads the file anew and replaces it whole, under a lock. So nothing is lost to a kill, to
a second tab or server, or to an edit by hand in between.

Each edit also returns a `Change`, which holds the very text that was added and taken out. The page
keeps it, so an undo restores the user's own cells and the rows' order, also after a restart.
"""

import codecs
import hashlib
import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, Literal, TypeVar

from filelock import FileLock

from pipeline.cohort.manifest import Entry, Sighting
from pipeline.cohort.recording_files import list_recordings
from pipeline.cohort.tables import corrections_table, reviews_table
from pipeline.cohort.tables.named_columns import Table
from pipeline.cohort.tables.recordings_table import ListedRecording
from pipeline.ecg.table import Correction
from pipeline.editor.table_text import Cells, TableText, TakenRow
from pipeline.errors import InputError, raise_problems
from pipeline.files.safe_writing import file_stem, replacing, scratch_folder
from pipeline.readers.input_file import decode

_ANYONE_WRITES = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_LOCK_TIMEOUT_S = 20

Item = TypeVar("Item", Correction, Sighting)
TableName = Literal["corrections", "reviews"]


@dataclass(frozen=True)
class TableKind(Generic[Item]):
    name: TableName
    header: str
    find: Callable[[Path], Path | None]
    read: Callable[[Path | None], Table | None]
    assign: Callable[
        [Table | None, Sequence[ListedRecording], Mapping[int, float]],
        tuple[dict[int, list[Item]], list[str]],
    ]
    refuses_faulty_rows: bool
    """If this is false, a faulty row is passed over. Loading the cohort has warned of it."""


CORRECTIONS = TableKind(
    "corrections",
    "subject,recording,action,start,end,note\n",
    corrections_table.find_corrections,
    corrections_table.read_corrections,
    corrections_table.assign_corrections,
    refuses_faulty_rows=True,
)
REVIEWS = TableKind(
    "reviews",
    "subject,recording,reviewer,date,finding,start,end,note,channel,beats,open_doubts,"
    "beats_digest,stages_digest\n",
    reviews_table.find_reviews,
    reviews_table.read_reviews,
    reviews_table.assign_reviews,
    refuses_faulty_rows=False,
)


@dataclass(frozen=True)
class Change:
    """What one edit did to a file."""

    table: TableName
    header: tuple[str, ...]
    taken: tuple[TakenRow, ...]
    added: str
    digest: str
    """This is of the text after the edit. The rest is undone only if the text is still that."""
    new_titles: str
    missing_break: str
    blank_text: str | None
    """If the file held no table before the edit, this is what it held."""
    is_new_file: bool


@dataclass
class _Draft:
    """The file as an edit finds it, and what the edit makes of it."""

    table: Table
    text: TableText
    blank_text: str | None
    is_new_file: bool
    result: str | None = ""
    """None deletes the file."""
    more_rows: int = 0


class TableFile(Generic[Item]):
    """A recording's `number` is its place in `entries`, which may be only a part of the cohort."""

    def __init__(self, kind: TableKind[Item], folder: Path, entries: Sequence[Entry]) -> None:
        self._kind: TableKind[Item] = kind
        self._folder = folder
        self._entries = entries
        self._all_recordings = list_recordings(folder)[0]
        place_by_name = {
            (item.subject, item.recording): place for place, item in enumerate(self._all_recordings)
        }
        self._places = [place_by_name[entry.subject, entry.recording] for entry in entries]
        self._last_content: bytes | None = None
        self._last_items: list[tuple[Item, ...]] = []
        self._decimal_mark = ""
        # The lock is not in the cohort folder, where DVC would take it for a change.
        stem = file_stem(f"{folder.name} {folder} {Path.home()}")
        lock_path = Path(tempfile.gettempdir(), f"beatstress-{stem}.lock")
        self._lock = FileLock(lock_path, timeout=_LOCK_TIMEOUT_S)

    @property
    def path(self) -> Path:
        return self._kind.find(self._folder) or self._folder / f"{self._kind.name}.csv"

    def why_read_only(self) -> str:
        """Why no edit can be saved, or nothing if one can."""
        path = self.path
        if path.suffix.lower() == ".xlsx":
            return f"{path.name} is a workbook. Save it as {path.stem}.csv, and move it away."
        for place in (self._folder, path):
            if place.exists() and not _is_writable(place):
                return f"{place} is read-only. Allow writing to it, or review a copy of the folder."
        try:
            with scratch_folder(self._folder):
                return ""
        except InputError:
            return f"{self._folder} cannot be written to. Review a copy of the folder."

    def read(self) -> list[tuple[Item, ...]]:
        """The rows of each recording, as the file stands now."""
        path = self.path
        content = path.read_bytes() if path.exists() else b""
        if content != self._last_content:
            self._last_items = self._by_recording(self._kind.read(path if content else None))
            self._last_content = content
        return self._last_items

    def edit(self, number: int, withdrawn: Sequence[Item], new_row: Cells | None) -> Change:
        """Take out some rows of a recording and add one, all in one step."""
        with self._editing() as draft:
            text = draft.text
            self._decimal_mark = text.decimal_mark(self._decimal_mark)
            rows = _rows_of(withdrawn, self._by_recording(draft.table)[number])
            taken = tuple(text.take_out(row) for row in sorted(rows, reverse=True))
            added = new_titles = ""
            if new_row is not None:
                cells = {**self._whose(number, draft.table), **new_row}
                added, new_titles = text.append(cells, self._decimal_mark)
            draft.result = str(text)
            draft.more_rows = bool(added) - len(taken)
        return Change(
            self._kind.name,
            draft.table.header,
            taken,
            added,
            _digest(text),
            new_titles,
            text.missing_break,
            draft.blank_text,
            draft.is_new_file,
        )

    def undo(self, change: Change) -> None:
        """Restore the text as it was. What others have written since then stays."""
        with self._editing() as draft:
            text = draft.text
            if draft.table.header[: len(change.header)] != change.header:
                raise InputError(f"the columns of {self.path.name} have changed since that edit.")
            is_as_left = _digest(text) == change.digest
            if change.added:
                text.take_out_text(change.added)
            if is_as_left:
                text.drop_titles(change.new_titles)
            for taken in reversed(change.taken):
                text.put_back(taken)
            draft.more_rows = len(change.taken) - bool(change.added)
            if not is_as_left:
                draft.result = str(text)
            elif change.is_new_file:
                draft.result = None
            elif change.blank_text is not None:
                draft.result = change.blank_text
            else:
                draft.result = str(text).removesuffix(change.missing_break)

    def _whose(self, number: int, table: Table) -> Cells:
        entry = self._entries[number]
        subjects = [item.subject for item in self._all_recordings]
        names_recording = subjects.count(entry.subject) > 1 or "recording" in table.positions
        return {"subject": entry.subject, "recording": entry.recording if names_recording else ""}

    def _by_recording(self, table: Table | None) -> list[tuple[Item, ...]]:
        durations = {
            place: entry.protocol.duration
            for place, entry in zip(self._places, self._entries, strict=True)
        }
        by_place, problems = self._kind.assign(table, self._all_recordings, durations)
        if self._kind.refuses_faulty_rows:
            raise_problems(f"in the {self._kind.name}", problems)
        return [tuple(by_place.get(place, ())) for place in self._places]

    @contextmanager
    def _editing(self) -> Iterator[_Draft]:
        """Give a draft, and save its result. The table must be sound before the edit and after."""
        if reason := self.why_read_only():
            raise InputError(reason)
        try:
            with self._lock:
                path = self.path
                content = path.read_bytes() if path.exists() else b""
                with replacing(path.resolve()) as copy:
                    draft = self._start_draft(content, copy, is_new_file=not path.exists())
                    yield draft
                    self._write_draft(draft, content, copy)
                    if path.exists():
                        shutil.copymode(path, copy)
                if draft.result is None:
                    path.unlink()
        except OSError as error:
            raise InputError(
                f"{error.strerror or error}. Close {self.path.name} in other programs, check its "
                "disk, and try again."
            ) from None

    def _start_draft(self, content: bytes, copy: Path, is_new_file: bool) -> _Draft:
        text = decode(content).rstrip("\0\x1a")
        blank_text = None
        copy.write_bytes(content)
        table = self._kind.read(copy)
        if table is None:
            blank_text, text = text, self._kind.header
            copy.write_bytes(text.encode())
            table = self._kind.read(copy)
        assert table is not None
        self._by_recording(table)
        return _Draft(table, TableText(text, table), blank_text, is_new_file)

    def _write_draft(self, draft: _Draft, old_content: bytes, copy: Path) -> None:
        content = (draft.result or "").encode()
        if decode(old_content).encode() != old_content:
            # The file had a byte-order mark or was not UTF-8, and Excel needs the mark to read it.
            content = codecs.BOM_UTF8 + content
        _write_through(copy, content)
        after = self._kind.read(copy)
        self._by_recording(after)
        if len(after.rows if after else ()) != len(draft.table.rows) + draft.more_rows:
            raise InputError(f"{copy.name} has a quote that never closes.")


def _rows_of(wanted: Sequence[Item], saved: Sequence[Item]) -> list[int]:
    """Where these rows stand by now. Of rows that say the same, the nearest is meant."""
    rows: list[int] = []
    for item in wanted:
        alike = [other.row for other in saved if replace(other, row=item.row) == item]
        free = [row for row in alike if row not in rows]
        if not free:
            raise InputError("that row is no longer in the file.")
        distances = [abs(row - item.row) for row in free]
        rows.append(free[distances.index(min(distances))])
    return rows


def _digest(text: TableText) -> str:
    return hashlib.sha256(str(text).encode()).hexdigest()[:16]


def _is_writable(path: Path) -> bool:
    """An administrator may write anywhere, so the permissions themselves are looked at too."""
    return os.access(path, os.W_OK) and bool(path.stat().st_mode & _ANYONE_WRITES)


def _write_through(path: Path, content: bytes) -> None:
    """Write to the disk itself, so that a power cut does not leave an empty file."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
