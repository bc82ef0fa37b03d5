"""`beatstress init`: write a study folder for a lab's raw files, or add what is new to it.

Nothing in the raw folder is changed. In the study folder, a file that exists is never replaced: a
table only gets rows at its end. A small record remembers what has been drafted, so that a row which
the user has deleted does not come back.
"""

import csv
import io
import json
import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from pipeline.checking import check
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from pipeline.cohort.manifest import Cohort
from pipeline.cohort.tables import participants_table, protocol_table, recordings_table
from pipeline.cohort.tables.named_columns import Columns, Table, read_table
from pipeline.cohort.tables.recordings_table import ListedRecording, list_files
from pipeline.cohort.tables.spreadsheet import FORMULA_START, SEPARATORS, find_table, tidy
from pipeline.config.overrides import overrides_of_params
from pipeline.errors import InputError, listing
from pipeline.files.safe_writing import replacing, write_text
from pipeline.provenance import versions
from pipeline.readers.input_file import decode
from pipeline.readers.spelling import plain_words
from pipeline.study_folder.drafting import (
    PROTOCOL_HEADER,
    RECORDINGS_HEADER,
    Cells,
    Draft,
    path_from,
)
from pipeline.study_folder.raw_files import look_through

RECORD = ".beatstress-init.json"
_TEMPLATE = Path(__file__).with_name("template")
_FROM_TEMPLATE = {
    "params.yaml": "params.yaml",
    "dvc.yaml": "dvc-stages.yaml",
    ".gitignore": "gitignore.txt",
    ".dvc/config": "dvc-config.txt",
    ".dvc/.gitignore": "dvc-gitignore.txt",
}


@dataclass
class InitRecord:
    """Its paths start from the study folder."""

    raw: str = ""
    log: str = ""
    files: list[str] = field(default_factory=list)
    """These files have had their row in the recordings table."""
    staged: list[str] = field(default_factory=list)
    """These recordings, as `subject/recording`, have had their rows in the protocol."""
    format: int = 1


@dataclass(frozen=True)
class SubjectRow:
    subject: str
    files: int
    minutes: float
    heart_rates_bpm: list[float]
    stages: list[str]


@dataclass(frozen=True)
class Initialised:
    subjects: list[SubjectRow]
    new_files: int
    logs: list[str]
    labels: dict[str, str]
    """These stages were labelled by their names alone."""
    doubts: list[str]
    problems: list[str]
    """The study cannot run until these are mended."""


def initialise(raw: Path | None, log: Path | None, study: Path) -> Initialised:
    record = _read_record(study)
    last_raw = _absolute(study, record.raw) if record.raw else None
    raw, log = _what_to_read(raw, log, study, record)
    listed = _listed_files(study)
    known = {_absolute(study, name) for name in record.files}
    known |= {_absolute(study, item.source.path) for item in listed if item.source}
    found = look_through(raw, study, log, known)
    if not (found.recordings or found.unreadable or listed):
        raise InputError(
            f"{raw} holds no recording. Give the folder that has your ECG or RR files."
        )

    draft = Draft(raw, study)
    logs = [log] if log else found.logs
    draft.read_logs(logs, was_named=log is not None)
    if log and found.logs:
        names = listing(draft.shown(path) for path in found.logs)
        draft.doubts.append(f"These look like logs too, and are not used: {names}.")
    recordings = draft.recording_rows(found, listed)
    if not recordings and not listed:
        raise InputError(f"No file in {raw} could be read.\n  " + "\n  ".join(draft.doubts))
    if recordings and listed and last_raw not in (None, raw):
        draft.doubts.append(
            f"This study came from {last_raw}, and now has the files of {raw} too. If those are "
            "another study, delete their rows from its tables, and run init again with another "
            "output."
        )
    _add_rows(study, "recordings", recordings_table.COLUMNS, RECORDINGS_HEADER, recordings)
    record.files += [row["file"] for row in recordings]
    _write_record(study, record)

    listed = _listed_files(study)
    before = _protocol(study)
    stages = draft.stage_rows(listed, {*record.staged, *_staged_in(before, listed)})
    given = {row["stage"].casefold(): row["label"] for row in before.rows} if before else {}
    labels = draft.label_stages(stages, given)
    _add_rows(study, "protocol", protocol_table.COLUMNS, PROTOCOL_HEADER, stages)
    _add_participants(study, draft, listed, [row["subject"] for row in stages])
    record.staged = sorted({*record.staged, *_staged_in(_protocol(study), listed)})
    _write_record(study, record)
    _write_project_files(study, _baseline_stage(stages, draft))

    cohort, problems = _check(study)
    subjects = _subject_rows(draft, listed, _protocol(study))
    doubts = list(dict.fromkeys([*draft.doubts, *(cohort.warnings if cohort else ())]))
    used_logs = [draft.shown(path) for path in logs] if draft.log else []
    return Initialised(subjects, len(recordings), used_logs, labels, doubts, problems)


def _what_to_read(
    raw: Path | None, log: Path | None, study: Path, record: InitRecord
) -> tuple[Path, Path | None]:
    """Give the raw folder and the log, which are by default those of the last time."""
    if raw is None and not record.raw:
        raise InputError("Name the folder of your raw files, as in: beatstress init raw")
    raw = raw or _absolute(study, record.raw)
    if not raw.is_dir():
        raise InputError(f"There is no folder {raw}. Give the one that holds your recordings.")
    if log is None and record.log:
        log = _absolute(study, record.log)
    if log is not None and not log.is_file():
        raise InputError(f"There is no log {log}. Check log=FILE.")
    if study.is_file():
        raise InputError(f"output={study} is a file. Name a folder for the study.")
    for name in ("params.yaml", "dvc.yaml"):
        if (study / name).exists() and not (study / RECORD).exists():
            raise InputError(f"{study} has a {name} of another project. Choose another output.")
    record.raw = path_from(study, raw)
    record.log = path_from(study, log) if log else ""
    return raw, log


def _absolute(study: Path, name: str) -> Path:
    return Path(os.path.normpath(study / name))


def _read_record(study: Path) -> InitRecord:
    if not (study / RECORD).is_file():
        return InitRecord()
    try:
        return InitRecord(**json.loads((study / RECORD).read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{study / RECORD} is damaged. Restore it with git.") from None


def _write_record(study: Path, record: InitRecord) -> None:
    write_text(study / RECORD, json.dumps(asdict(record), indent=1) + "\n")


def _listed_files(study: Path) -> list[ListedRecording]:
    if not study.is_dir() or find_table(study, "recordings") is None:
        return []
    listed, problems = list_files(study)
    if problems:
        raise InputError(f"{problems[0]} Then run init again.")
    return listed


def _protocol(study: Path) -> Table | None:
    path = find_table(study, "protocol")
    return read_table(path, protocol_table.COLUMNS) if path else None


def _staged_in(protocol: Table | None, listed: list[ListedRecording]) -> set[str]:
    """A row that names no recording stands for all those of its subject."""
    named = set()
    for row in protocol.rows if protocol else ():
        named.add((row["subject"].casefold(), row["recording"].casefold()))
    return {
        f"{item.subject}/{item.recording}"
        for item in listed
        if {(item.subject.casefold(), name) for name in ("", item.recording.casefold())} & named
    }


def _add_rows(
    study: Path, name: str, columns: Columns, header: Sequence[str], rows: list[Cells]
) -> None:
    """Write a new table, or add to the user's, in its own columns, separator and encoding."""
    path = find_table(study, name) if study.is_dir() else None
    if path is None:
        optional = ("duration", "vas", "group", "condition")
        used = [c for c in header if c not in optional or any(row.get(c) for row in rows)]
        lines = [used, *([row.get(column, "") for column in used] for row in rows)]
        # With this mark at its start, a spreadsheet program reads the file as UTF-8.
        text = _as_text(lines, ",", "\n")
        write_text(study / f"{name}.csv", text if text.isascii() else "\ufeff" + text)
        return
    if not rows:
        return
    table = read_table(path, columns)
    for column in header:
        if column not in table.positions and any(row.get(column) for row in rows):
            raise InputError(f"{path} needs a column '{column}' for the new rows. Add it, empty.")
    lines = []
    for row in rows:
        by_position = {at: row.get(column, "") for column, at in table.positions.items()}
        lines.append([by_position.get(at, "") for at in range(len(table.header))])
    if path.suffix.lower() == ".xlsx":
        raise InputError(
            f"init cannot add rows to {path}. Save it as {name}.csv, and move it away."
        )
    _append_lines(path, table, lines)


def _add_participants(
    study: Path, draft: Draft, listed: list[ListedRecording], new: list[str]
) -> None:
    subjects = list(dict.fromkeys(item.subject for item in listed if item.subject))
    rows = draft.participant_rows(subjects, list(dict.fromkeys(new)))
    if not rows:
        return
    header = list(dict.fromkeys(title for row in rows for title in row))
    own_titles = tuple(title for title in header if title not in ("subject", "condition"))
    columns = replace(participants_table.COLUMNS, optional=("condition", *own_titles))
    try:
        _add_rows(study, "participants", _by_exact_title(columns), header, rows)
    except InputError as error:
        draft.doubts.append(f"The log's further columns are not carried over. {error}")


def _by_exact_title(columns: Columns) -> Columns:
    """A column is found by its title's plain words, so each of the user's own gets that alias."""
    aliases = {plain_words(title).replace(" ", "_"): title for title in columns.optional}
    return replace(columns, aliases={**columns.aliases, **aliases})


def _append_lines(path: Path, table: Table, lines: list[list[str]]) -> None:
    content = path.read_bytes()
    text = decode(content)
    header_line = re.split(r"\r\n|\r|\n", text)[table.header_row - 1]
    separator = next(
        separator
        for separator in SEPARATORS
        if tuple(map(tidy, next(csv.reader([header_line], delimiter=separator)))) == table.header
    )
    line_end = "\r\n" if "\r\n" in text else "\n"
    if not text.endswith(("\n", "\r")):
        text += line_end
    added = _as_text(lines, separator, line_end)
    with replacing(path) as draft:
        if content.isascii() and added.isascii():
            draft.write_bytes((text + added).encode())
        else:
            draft.write_bytes((text.removeprefix("\ufeff") + added).encode("utf-8-sig"))


def _as_text(lines: list[list[str]], separator: str, line_end: str) -> str:
    """A name that a spreadsheet would run as a formula gets an apostrophe, which we read past."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end)
    for cells in lines:
        writer.writerow(re.sub(FORMULA_START, "'", cell) for cell in cells)
    return text.getvalue()


def _baseline_stage(stages: list[Cells], draft: Draft) -> str | None:
    """Where no stage is called baseline, a rest that opens every visit is taken for it."""
    first_stages: dict[tuple[str, str], Cells] = {}
    for row in stages:
        if row["stage"].casefold() == "baseline":
            return None
        if row["label"] == "non-stress":
            first_stages.setdefault((row["subject"], row["recording"]), row)
    names = {row["stage"] for row in first_stages.values()}
    if len(names) != 1 or (draft.study / "params.yaml").exists():
        return None
    name = names.pop()
    draft.doubts.append(
        f"The stage '{name}' is taken as the baseline (calibration, in params.yaml)."
    )
    return name


def _write_project_files(study: Path, baseline: str | None) -> None:
    texts = {}
    for name, template in _FROM_TEMPLATE.items():
        texts[name] = (_TEMPLATE / template).read_text(encoding="utf-8")
    if baseline:
        texts["params.yaml"] = texts["params.yaml"].replace(
            "stage: null", f"stage: {json.dumps(baseline)}"
        )
    libraries = versions()
    texts["requirements.txt"] = f"# This study was begun with Python {libraries.pop('python')}.\n"
    texts["requirements.txt"] += "".join(
        f"{name}=={number}\n" for name, number in libraries.items()
    )
    if not (study / ".dvc/config").exists() and not _has_git_repository(study):
        texts[".dvc/config"] += "    no_scm = true\n"
    for name, text in texts.items():
        if not (study / name).exists():
            write_text(study / name, text)


def _has_git_repository(study: Path) -> bool:
    """Start one, unless the study lies in one already and is not ignored there."""
    if shutil.which("git") is None:
        return False

    def git(*words: str) -> int:
        return subprocess.run(["git", *words], cwd=study, capture_output=True).returncode

    is_part_of_one = git("check-ignore", "--quiet", "dvc.yaml") == 1
    return is_part_of_one or git("init", "--quiet") == 0


def _check(study: Path) -> tuple[Cohort | None, list[str]]:
    try:
        options: dict[str, Any] = {"path": str(study)}
        for line in overrides_of_params(study / "params.yaml"):
            if line.key in ("dataset.times", "dataset.stress_stages"):
                options[line.key.removeprefix("dataset.")] = line.text()
        return load_cohort(check(FolderDataset, options)), []
    except InputError as error:
        return None, _by_cause(error.problems or [str(error)])


def _by_cause(problems: Sequence[str]) -> list[str]:
    """Name a problem that many rows of a table have only once."""
    rows_by_cause: dict[tuple[str, str], list[str]] = {}
    for problem in problems:
        parts = re.fullmatch(r"(.*?), row (\d+): (.*)", problem, re.DOTALL)
        if parts:
            rows_by_cause.setdefault((parts[1], parts[3]), []).append(parts[2])
        else:
            rows_by_cause["", problem] = []
    found = []
    for (table, cause), rows in rows_by_cause.items():
        word = "rows" if len(rows) > 1 else "row"
        found.append(f"{table}, {word} {listing(rows)}: {cause}" if rows else cause)
    return found


def _subject_rows(
    draft: Draft, listed: list[ListedRecording], protocol: Table | None
) -> list[SubjectRow]:
    rows = []
    for subject in dict.fromkeys(item.subject for item in listed if item.subject):
        items = [item for item in listed if item.subject == subject]
        files = [file for file in map(draft.recording_of, items) if file]
        rates_bpm = []
        for file in files:
            if file.heart_rate_bpm is None:
                draft.doubts.append(f"{file.clock.name} shows no heartbeat. Check its channel.")
            else:
                rates_bpm.append(file.heart_rate_bpm)
        all_stages = protocol.rows if protocol else ()
        stages = [r["stage"] for r in all_stages if r["subject"].casefold() == subject.casefold()]
        minutes = sum(file.clock.duration_s for file in files) / 60
        rows.append(SubjectRow(subject, len(items), minutes, rates_bpm, stages))
    for path, file in draft.looked_at.items():
        if path in draft.nobodys:
            rates_bpm = [file.heart_rate_bpm] if file.heart_rate_bpm else []
            rows.append(SubjectRow(f"? {path.name}", 1, file.clock.duration_s / 60, rates_bpm, []))
    return rows
