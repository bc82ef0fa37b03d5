"""The `recordings` table, which says which file belongs to whom.

The rest of the code knows a recording by its position in a list. The other tables name it by
`subject` and `recording`, and a `RecordingIndex` looks that up.
"""

import datetime as dt
import os
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from pipeline.cohort.manifest import EVERYONE, FileSource
from pipeline.cohort.tables.named_columns import (
    SUBJECT_ALIASES,
    Columns,
    Row,
    read_table,
    without_formula_guards,
)
from pipeline.cohort.tables.spreadsheet import find_table, has_value, tidy
from pipeline.errors import InputError, listing, suggest
from pipeline.readers.opening import main_file
from pipeline.readers.spelling import parse_clock, parse_sampling_rate

COLUMNS = Columns(
    required=("subject", "file"),
    optional=("recording", "group", "condition", "channel", "sampling_rate", "start_time"),
    aliases={
        **SUBJECT_ALIASES,
        **dict.fromkeys(("file_name", "file_path", "path"), "file"),
        **dict.fromkeys(("sample_rate", "sampling_frequency", "fs"), "sampling_rate"),
    },
)
_NO_CONDITION = ("na", "n/a", "#n/a", "nan", "-")


@dataclass(frozen=True)
class ListedRecording:
    """A row of the table."""

    place: str
    subject: str
    recording: str
    group: str
    source: FileSource | None
    """A row whose file cannot be opened, because of one of its problems, has no source."""
    start_time: dt.time | None
    problems: tuple[str, ...]
    condition: str = ""
    is_named: bool = False
    """This is false if the recording goes by its file's name, for want of another."""
    more_files: tuple["ListedRecording", ...] = ()
    """These rows give further files of the same recording."""


def list_files(folder: Path) -> tuple[list[ListedRecording], list[str]]:
    """Return every row, each with its own problems, and the problems of the table itself.

    No recording is opened.
    """
    try:
        path = find_table(folder, "recordings")
        if path is None:
            raise InputError(
                f"{folder} has no recordings.csv (or .tsv or .xlsx). Add one with the columns "
                "subject and file, or use dataset=wesad if this is WESAD."
            )
        table = read_table(path, COLUMNS)
    except InputError as error:
        return [], [str(error)]
    table = without_formula_guards(table)
    if not table.rows and not table.problems:
        return [], [f"{table.name} lists no recording. Add a row for each file."]

    stem_counts = Counter((row["subject"], _stem(row["file"])) for row in table.rows)
    listed = []
    for row in table.rows:
        # A recording without a name goes by its file's, or by the whole path if that is not unique.
        default_name = _stem(row["file"])
        if stem_counts[row["subject"], default_name] > 1:
            default_name = row["file"].replace("\\", "/")
        listed.append(_read_row(row, folder, default_name))
    return _refusing_repeats(_with_groups(listed)), list(table.problems)


def _stem(cell: str) -> str:
    return PurePosixPath(cell.replace("\\", "/").removesuffix(".gz")).stem


def _read_row(row: Row, folder: Path, default_name: str) -> ListedRecording:
    problems = [f"'{name}' is empty. Fill it in." for name in COLUMNS.required if not row[name]]
    rate = None
    if has_value(row["sampling_rate"]):
        rate = parse_sampling_rate(re.sub(r"(?i)\s*hz$", "", row["sampling_rate"]))
        if rate is None:
            problems.append(
                f"sampling_rate is '{row['sampling_rate']}'. Give a number in Hz, such as 500."
            )
    start_time = None
    if has_value(row["start_time"]):
        start_time = parse_clock(row["start_time"])
        if start_time is None:
            problems.append(
                f"start_time is '{row['start_time']}'. Give a time of day, such as 14:05:30."
            )
    if os.name != "nt" and re.match(r"[A-Za-z]:[\\/]", row["file"]):
        problems.append(
            f"'{row['file']}' is a path on a Windows drive. Give it from the cohort's folder."
        )
    source = None
    if not problems:
        channel = row["channel"] if has_value(row["channel"]) else None
        source = FileSource(str(_locate(folder, row["file"])), channel, rate)
    return ListedRecording(
        place=row.place,
        subject=row["subject"],
        recording=row["recording"] or default_name,
        group=row["group"],
        source=source,
        start_time=start_time,
        problems=tuple(f"{row.place}: {problem}" for problem in problems),
        condition=row["condition"] if row["condition"].casefold() not in _NO_CONDITION else "",
        is_named=bool(row["recording"]),
    )


def _locate(folder: Path, cell: str) -> Path:
    """Find the file that a cell names as Windows would: with any separator, in any letter case."""
    # Unlike those of pathlib, these functions of os.path do not raise for an impossible name.
    written = folder / os.path.expanduser(cell.replace("\\", "/"))  # noqa: PTH111
    path = Path(written.anchor)
    for part in written.parts[1:]:
        is_missing = not os.path.exists(path / part)  # noqa: PTH110
        if is_missing and os.access(path, os.R_OK) and path.is_dir():
            alike = [p.name for p in path.iterdir() if tidy(p.name).casefold() == part.casefold()]
            if len(alike) == 1:
                part = alike[0]
        path /= part
    return main_file(path)


def _with_groups(listed: list[ListedRecording]) -> list[ListedRecording]:
    """A subject's group holds for all their rows, and is spelt as in the first row that has it."""
    spellings = {EVERYONE: EVERYONE}
    groups: dict[str, str] = {}
    for item in listed:
        if item.group:
            spelling = spellings.setdefault(item.group.casefold(), item.group)
            groups.setdefault(item.subject, spelling)
    grouped = []
    for item in listed:
        group = groups.get(item.subject, EVERYONE)
        problems = item.problems
        if item.group and item.group.casefold() != group.casefold():
            problems += (
                f"{item.place}: subject '{item.subject}' is in group '{item.group}' here, but in "
                f"'{group}' above. Give each subject one group.",
            )
        grouped.append(replace(item, group=group, problems=problems))
    return grouped


def _refusing_repeats(listed: list[ListedRecording]) -> list[ListedRecording]:
    first_rows: dict[tuple[str, str, FileSource | None], ListedRecording] = {}
    checked = []
    for item in listed:
        first = first_rows.setdefault((item.subject, item.recording, item.source), item)
        if first is not item and item.source:
            problem = (
                f"{item.place}: recording '{item.recording}' of subject '{item.subject}' is also "
                f"in {first.place}. Remove one row, or name them apart in a 'recording' column."
            )
            item = replace(item, source=None, problems=(*item.problems, problem))
        checked.append(item)
    return checked


class RecordingIndex:
    """Finds the recording that a row of another table means, or raises `InputError`."""

    def __init__(self, listed: Sequence[ListedRecording]) -> None:
        self._listed = listed
        self._positions: dict[str, dict[str, int]] = {}
        for at, item in enumerate(listed):
            if item.subject:
                self._positions.setdefault(item.subject, {}).setdefault(item.recording, at)

    def recordings_of(self, subject: str) -> dict[str, int]:
        """Return the position of each of the subject's recordings, by its name."""
        known = _in_any_case(subject, self._positions)
        if known is not None:
            return self._positions[known]
        if not subject:
            raise InputError("'subject' is empty. Fill it in on every row.")
        # A spreadsheet turns 007 into 7.
        padded = [other for other in self._positions if other.lstrip("0") == subject.lstrip("0")]
        hint = f"Did you mean '{padded[0]}'?" if padded else suggest(subject, self._positions)
        raise InputError(f"the recordings table has no subject '{subject}'. {hint}")

    def position_of(self, row: Row) -> int:
        """The row may name the recording or its file, or neither if the subject has only one."""
        by_name = self.recordings_of(row["subject"])
        if not row["recording"]:
            if len(by_name) == 1:
                return next(iter(by_name.values()))
            condition = row["condition"].casefold()
            same = [
                at for at in by_name.values() if self._listed[at].condition.casefold() == condition
            ]
            if condition and len(same) == 1:
                return same[0]
            raise InputError(
                f"subject '{row['subject']}' has several recordings. Name one in a 'recording' "
                f"column: {listing(by_name)}."
            )
        by_file = {}
        for at in by_name.values():
            if source := self._listed[at].source:
                by_file[Path(source.path).name] = at
        for positions in (by_name, by_file):
            name = _in_any_case(row["recording"], positions)
            if name is not None:
                return positions[name]
        raise InputError(
            f"subject '{row['subject']}' has no recording '{row['recording']}'. "
            f"{suggest(row['recording'], by_name)}"
        )


def _in_any_case(name: str, known: Collection[str]) -> str | None:
    """Return the known name that equals `name`, or else the only one that does in another case."""
    if name in known:
        return name
    alike = [other for other in known if other.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None
