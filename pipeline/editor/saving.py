"""The corrections file of a cohort folder, while it is being edited.

Each edit reads the file anew and replaces it whole, under a lock. So a kill, a second tab or
server, and an edit by hand in between all lose nothing.
"""

import codecs
import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from pipeline.cohort.manifest import Entry
from pipeline.cohort.tables.corrections_table import (
    assign_corrections,
    find_corrections,
    read_corrections,
)
from pipeline.cohort.tables.named_columns import Table
from pipeline.cohort.tables.recordings_table import list_recordings
from pipeline.ecg.table import Correction
from pipeline.editor.layout import HEADER, Layout
from pipeline.errors import InputError, raise_problems
from pipeline.files import file_stem, replacing
from pipeline.files.scratch import scratch_folder
from pipeline.readers.input_file import decode

_ANYONE_WRITES = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_LOCK_S = 20


class CorrectionsFile:
    """A recording goes by its place in `entries`."""

    def __init__(self, folder: Path, entries: Sequence[Entry]) -> None:
        self._folder, self._entries, self._listed = folder, entries, list_recordings(folder)[0]
        places = {(item.subject, item.recording): at for at, item in enumerate(self._listed)}
        self._places = [places[entry.subject, entry.recording] for entry in entries]
        self._last: tuple[bytes | None, list[tuple[Correction, ...]]] = None, []
        # Not in the cohort folder, where DVC would take it for a change.
        name = f"beatstress-{file_stem(f'{folder.name} {folder} {Path.home()}')}.lock"
        self._lock = FileLock(Path(tempfile.gettempdir(), name), timeout=_LOCK_S)

    @property
    def path(self) -> Path:
        return find_corrections(self._folder) or self._folder / "corrections.csv"

    def why_read_only(self) -> str:
        if (path := self.path).suffix.lower() == ".xlsx":
            return f"{path.name} is a workbook. Save it as corrections.csv, and move it away."
        for place in (place for place in (self._folder, path) if place.exists()):
            if not (os.access(place, os.W_OK) and place.stat().st_mode & _ANYONE_WRITES):
                return f"{place} is read-only. Allow writing to it, or review a copy of the folder."
        try:
            with scratch_folder(self._folder):
                return ""
        except InputError:
            return f"{self._folder} cannot be written to. Review a copy of the folder."

    def read(self) -> list[tuple[Correction, ...]]:
        """Each recording's, as the file stands now."""
        content = path.read_bytes() if (path := self.path).exists() else b""
        if content != self._last[0]:
            self._last = content, self._assign(read_corrections(path if content else None))
        return self._last[1]

    def append(self, number: int, correction: Correction) -> None:
        entry = self._entries[number]
        has_several = sum(item.subject == entry.subject for item in self._listed) > 1

        def change(layout: Layout, table: Table) -> str:
            named = has_several or "recording" in table.positions
            return layout.with_row(entry.subject, entry.recording if named else None, correction)

        self._change(change, 1)

    def withdraw(self, number: int, correction: Correction) -> None:
        """The last row that says the same, wherever it stands by now."""

        def change(layout: Layout, table: Table) -> str:
            for own in reversed(self._assign(table)[number]):
                if replace(own, row=correction.row) == correction:
                    return layout.without(own.row)
            raise InputError("That correction is no longer in the file.")

        self._change(change, -1)

    def _assign(self, table: Table | None) -> list[tuple[Correction, ...]]:
        durations = (entry.protocol.duration for entry in self._entries)
        found, problems = assign_corrections(
            table, self._listed, dict(zip(self._places, durations, strict=True))
        )
        raise_problems("in the corrections", problems)
        return [tuple(found.get(at, ())) for at in self._places]

    def _change(self, change: Callable[[Layout, Table], str], more_rows: int) -> None:
        if reason := self.why_read_only():
            raise InputError(f"Not saved: {reason}")
        try:
            with self._lock, replacing((path := self.path).resolve()) as draft:
                draft.write_bytes(raw := path.read_bytes() if path.exists() else b"")
                if (table := read_corrections(draft)) is None:
                    draft.write_bytes(raw := HEADER.encode())
                    table = read_corrections(draft)
                assert table is not None
                self._assign(table)
                text = decode(raw).rstrip("\0\x1a")
                mark = codecs.BOM_UTF8 * (text.encode() != raw)  # It had one, or was not UTF-8.
                _write_through(draft, mark + change(Layout(text, table), table).encode())
                self._assign(new := read_corrections(draft))
                if new is None or len(new.rows) != len(table.rows) + more_rows:
                    raise InputError(f"Not saved: {path.name} has a quote that never closes.")
                if path.exists():
                    shutil.copymode(path, draft)
        except OSError as error:
            raise InputError(
                f"Not saved: {error.strerror or error}. Close {self.path.name} in other programs, "
                "check its disk, and try again."
            ) from None


def _write_through(path: Path, content: bytes) -> None:
    """Onto the disk itself, so that a power cut does not leave an empty file."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
