"""The corrections file of a cohort folder, while it is being edited.

Each edit reads the file anew and replaces it whole, under a lock. So nothing is lost to a kill, to
a second tab or server, or to an edit by hand in between.

The file is the user's own, and may have other columns, separators or decimal marks than ours. So an
edit adds or takes out the lines of one row, and leaves all other text as it is.
"""

import codecs
import csv
import io
import os
import re
import shutil
import stat
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from pipeline.cohort.manifest import Entry
from pipeline.cohort.recording_files import list_recordings
from pipeline.cohort.tables.corrections_table import (
    assign_corrections,
    decimal_marks,
    find_corrections,
    read_corrections,
)
from pipeline.cohort.tables.named_columns import Table
from pipeline.cohort.tables.spreadsheet import FORMULA_START, SEPARATORS, tidy
from pipeline.ecg.table import Correction
from pipeline.errors import InputError, raise_problems
from pipeline.files.safe_writing import file_stem, replacing, scratch_folder
from pipeline.readers.input_file import decode

DECIMALS = 4
"""Times get four decimals, as a spreadsheet with decimal commas would read 12.345 as 12,345."""
_HEADER = "subject,recording,action,start,end,note\n"
_ANYONE_WRITES = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_LOCK_TIMEOUT_S = 20


class CorrectionsFile:
    """A recording's `number` is its place in `entries`, which may be only a part of the cohort."""

    def __init__(self, folder: Path, entries: Sequence[Entry]) -> None:
        self._folder = folder
        self._entries = entries
        self._all_recordings = list_recordings(folder)[0]
        place_by_name = {
            (item.subject, item.recording): place for place, item in enumerate(self._all_recordings)
        }
        self._places = [place_by_name[entry.subject, entry.recording] for entry in entries]
        self._last_content: bytes | None = None
        self._last_corrections: list[tuple[Correction, ...]] = []
        # The lock is not in the cohort folder, where DVC would take it for a change.
        stem = file_stem(f"{folder.name} {folder} {Path.home()}")
        lock_path = Path(tempfile.gettempdir(), f"beatstress-{stem}.lock")
        self._lock = FileLock(lock_path, timeout=_LOCK_TIMEOUT_S)

    @property
    def path(self) -> Path:
        return find_corrections(self._folder) or self._folder / "corrections.csv"

    def why_read_only(self) -> str:
        """Why no edit can be saved, or nothing if one can."""
        path = self.path
        if path.suffix.lower() == ".xlsx":
            return f"{path.name} is a workbook. Save it as corrections.csv, and move it away."
        for place in (self._folder, path):
            if place.exists() and not _is_writable(place):
                return f"{place} is read-only. Allow writing to it, or review a copy of the folder."
        try:
            with scratch_folder(self._folder):
                return ""
        except InputError:
            return f"{self._folder} cannot be written to. Review a copy of the folder."

    def read(self) -> list[tuple[Correction, ...]]:
        """The corrections of each recording, as the file stands now."""
        path = self.path
        content = path.read_bytes() if path.exists() else b""
        if content != self._last_content:
            table = read_corrections(path if content else None)
            self._last_corrections = self._by_recording(table)
            self._last_content = content
        return self._last_corrections

    def append(self, number: int, correction: Correction) -> None:
        entry = self._entries[number]
        subjects = [item.subject for item in self._all_recordings]
        has_several = subjects.count(entry.subject) > 1

        def add_row(text: _TableText) -> str:
            names_recording = has_several or "recording" in text.table.positions
            recording = entry.recording if names_recording else ""
            return text.with_row(entry.subject, recording, correction)

        self._save(add_row, added_rows=1)

    def withdraw(self, number: int, correction: Correction) -> None:
        """Take out the last row that says the same, wherever it stands by now."""

        def remove_row(text: _TableText) -> str:
            for saved in reversed(self._by_recording(text.table)[number]):
                if replace(saved, row=correction.row) == correction:
                    return text.without_row(saved.row)
            raise InputError("That correction is no longer in the file.")

        self._save(remove_row, added_rows=-1)

    def _by_recording(self, table: Table | None) -> list[tuple[Correction, ...]]:
        """The corrections of each recording. It raises if the table has any problem."""
        durations = {
            place: entry.protocol.duration
            for place, entry in zip(self._places, self._entries, strict=True)
        }
        by_place, problems = assign_corrections(table, self._all_recordings, durations)
        raise_problems("in the corrections", problems)
        return [tuple(by_place.get(place, ())) for place in self._places]

    def _save(self, edit: Callable[["_TableText"], str], added_rows: int) -> None:
        if reason := self.why_read_only():
            raise InputError(f"Not saved: {reason}")
        try:
            with self._lock:
                path = self.path
                with replacing(path.resolve()) as draft:
                    self._write_draft(path, draft, edit, added_rows)
        except OSError as error:
            raise InputError(
                f"Not saved: {error.strerror or error}. Close {self.path.name} in other programs, "
                "check its disk, and try again."
            ) from None

    def _write_draft(
        self, path: Path, draft: Path, edit: Callable[["_TableText"], str], added_rows: int
    ) -> None:
        """Write the edited file to `draft`. The table must be sound before the edit and after."""
        content = path.read_bytes() if path.exists() else b""
        draft.write_bytes(content)
        before = read_corrections(draft)
        if before is None:
            content = _HEADER.encode()
            draft.write_bytes(content)
            before = read_corrections(draft)
        assert before is not None
        self._by_recording(before)

        text = decode(content).rstrip("\0\x1a")
        edited = edit(_TableText(text, before)).encode()
        if text.encode() != content:
            # The file had a byte-order mark or was not UTF-8, and Excel needs the mark to read it.
            edited = codecs.BOM_UTF8 + edited
        _write_through(draft, edited)

        after = read_corrections(draft)
        self._by_recording(after)
        if after is None or len(after.rows) != len(before.rows) + added_rows:
            raise InputError(f"Not saved: {path.name} has a quote that never closes.")
        if path.exists():
            shutil.copymode(path, draft)


class _TableText:
    """The text of a corrections table. A row goes by the number of its first line, from 1."""

    def __init__(self, text: str, table: Table) -> None:
        self.table = table
        self._lines = io.StringIO(text, newline="").readlines()
        self._newline = "\r\n" if "\r\n" in text else "\n"
        self._separator = next(
            separator
            for separator in SEPARATORS
            if self._parse(table.header_row, separator)[0] == table.header
        )

    def without_row(self, row: int) -> str:
        _, last_line = self._parse(row, self._separator)
        return "".join(self._lines[: row - 1] + self._lines[last_line:])

    def with_row(self, subject: str, recording: str, correction: Correction) -> str:
        """The text with one more row. A column that the row needs is added to the header."""
        values = {
            "subject": _not_a_formula(subject),
            "recording": _not_a_formula(recording),
            "action": correction.action,
            "start": self._time(correction.start, "start"),
            "end": "" if correction.end is None else self._time(correction.end, "end"),
            "note": _not_a_formula(correction.note),
        }
        cells = [""] * len(self.table.header)
        new_titles = ""
        for name, value in values.items():
            if name in self.table.positions:
                cells[self.table.positions[name]] = value
            elif value:
                cells.append(value)
                new_titles += self._separator + name
        row = io.StringIO()
        csv.writer(row, delimiter=self._separator, lineterminator=self._newline).writerow(cells)

        lines = self._lines.copy()
        _, header_end = self._parse(self.table.header_row, self._separator)
        lines[header_end - 1] = lines[header_end - 1].rstrip("\r\n") + new_titles + self._newline
        lines[-1] = lines[-1].rstrip("\r\n") + self._newline
        return "".join(lines) + row.getvalue()

    def _time(self, seconds: float, column: str) -> str:
        """A time with the table's decimal mark, and with its unit if the column has another."""
        text = f"{seconds:.{DECIMALS}f}"
        if decimal_marks(self.table) == {","}:
            text = text.replace(".", ",")
        if self.table.units.get(column, "") not in ("", "s"):
            text += " s"
        return text

    def _parse(self, row: int, separator: str) -> tuple[tuple[str, ...], int]:
        """The cells of a row, and the number of its last line. A quoted cell may span lines."""
        lines = (re.sub(r"\r\n?", "\n", line) for line in self._lines[row - 1 :])
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        cells = tuple(tidy(cell) for cell in next(reader))
        return cells, row - 1 + reader.line_num


def _not_a_formula(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text that starts like a formula."""
    return re.sub(FORMULA_START, "'", text)


def _is_writable(path: Path) -> bool:
    """An administrator may write anywhere, so the permissions themselves are looked at too."""
    return os.access(path, os.W_OK) and bool(path.stat().st_mode & _ANYONE_WRITES)


def _write_through(path: Path, content: bytes) -> None:
    """Write to the disk itself, so that a power cut does not leave an empty file."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
