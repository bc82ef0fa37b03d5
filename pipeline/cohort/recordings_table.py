"""The `recordings` table: which file belongs to whom."""

import datetime as dt
import os
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from pipeline.cohort.manifest import EVERYONE, FileSource
from pipeline.cohort.sheets import tidy
from pipeline.cohort.tables import SUBJECT_ALIASES, Columns, Row, read_table
from pipeline.errors import InputError
from pipeline.readers.formats.catalogue import main_file
from pipeline.readers.spelling import parse_clock, parse_number

COLUMNS = Columns(
    required=("subject", "file"),
    optional=("recording", "group", "channel", "sampling_rate", "start_time"),
    aliases={
        **SUBJECT_ALIASES,
        **dict.fromkeys(("file_name", "file_path", "path"), "file"),
        **dict.fromkeys(("sample_rate", "sampling_frequency", "fs"), "sampling_rate"),
    },
)
NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–")
"""What people and programs write in a cell that has no value. Names are never read this way."""


@dataclass(frozen=True)
class Listed:
    """A row of the table."""

    place: str
    subject: str
    recording: str
    group: str
    source: FileSource | None
    """None if the row has a problem."""
    start_time: dt.time | None
    problems: tuple[str, ...]


def list_recordings(folder: Path) -> tuple[list[Listed], list[str]]:
    """Every row, each with its own problems, and those of the table. No recording is opened."""
    try:
        table = read_table(folder, "recordings", COLUMNS)
    except InputError as error:
        return [], [str(error)]
    if table is None:
        return [], [
            f"{folder} has no recordings.csv (or .tsv or .xlsx). Add one with the columns subject "
            "and file, or use dataset=wesad if this is WESAD."
        ]
    if not table.rows and not table.problems:
        return [], [f"{table.name} lists no recording. Add a row for each file."]
    stems = Counter((row["subject"], _stem(row["file"])) for row in table.rows)
    listed = [
        _listed(row, folder, stems[row["subject"], _stem(row["file"])] == 1) for row in table.rows
    ]
    return _without_repeats(_with_groups(listed)), list(table.problems)


def locate(folder: Path, cell: str) -> Path:
    """The file that a cell names, as Windows would find it: any separator, any letter case."""
    written = folder / os.path.expanduser(cell.replace("\\", "/"))  # noqa: PTH111
    path = Path(written.anchor)
    for part in written.parts[1:]:
        if not os.path.exists(path / part) and os.access(path, os.R_OK) and path.is_dir():  # noqa: PTH110
            alike = [p.name for p in path.iterdir() if tidy(p.name).casefold() == part.casefold()]
            part = alike[0] if len(alike) == 1 else part
        path /= part
    return main_file(path)


def _stem(cell: str) -> str:
    return PurePosixPath(cell.replace("\\", "/").removesuffix(".gz")).stem


def _listed(row: Row, folder: Path, stem_is_unique: bool) -> Listed:
    problems = [f"'{name}' is empty. Fill it in." for name in COLUMNS.required if not row[name]]
    rate, start_time = None, None
    if (text := row["sampling_rate"]).casefold() not in NO_VALUE:
        digits = re.sub(r"(?i)\s*hz$", "", text)
        rate = parse_number(re.sub(r"^([1-9]\d?)[.,](\d{3})$", r"\1\2", digits))
        if rate is None:
            problems.append(f"sampling_rate is '{text}'. Give a number in Hz, such as 500.")
    text = row["start_time"]
    if text.casefold() not in NO_VALUE and (start_time := parse_clock(text)) is None:
        problems.append(f"start_time is '{text}'. Give a time of day, such as 14:05:30.")
    if os.name != "nt" and re.match(r"[A-Za-z]:[\\/]", row["file"]):
        problems.append(
            f"'{row['file']}' is a path on a Windows drive. Give it from the cohort's folder."
        )
    source = None
    if not problems:
        channel = None if row["channel"].casefold() in NO_VALUE else row["channel"]
        source = FileSource(str(locate(folder, row["file"])), channel, rate)
    by_file = _stem(row["file"]) if stem_is_unique else row["file"].replace("\\", "/")
    placed = tuple(f"{row.place}: {problem}" for problem in problems)
    name = row["recording"] or by_file
    return Listed(row.place, row["subject"], name, row["group"], source, start_time, placed)


def _with_groups(listed: list[Listed]) -> list[Listed]:
    """A subject's group holds for all their rows, and is spelt as in its first row."""
    spelling, groups = {EVERYONE: EVERYONE}, dict[str, str]()
    for item in listed:
        if item.group:
            groups.setdefault(item.subject, spelling.setdefault(item.group.casefold(), item.group))
    grouped = []
    for item in listed:
        group, problems = groups.get(item.subject, EVERYONE), item.problems
        if item.group and item.group.casefold() != group.casefold():
            problems += (
                f"{item.place}: subject '{item.subject}' is in group '{item.group}' here, but in "
                f"'{group}' above. Give each subject one group.",
            )
        grouped.append(replace(item, group=group, problems=problems))
    return grouped


def _without_repeats(listed: list[Listed]) -> list[Listed]:
    first: dict[tuple[str, str], Listed] = {}
    unique = []
    for item in listed:
        earlier = first.setdefault((item.subject, item.recording), item)
        if earlier is not item and item.source:
            problem = (
                f"{item.place}: recording '{item.recording}' of subject '{item.subject}' is also "
                f"in {earlier.place}. Remove one row, or name them apart in a 'recording' column."
            )
            item = replace(item, source=None, problems=(*item.problems, problem))
        unique.append(item)
    return unique
