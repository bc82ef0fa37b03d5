"""From a raw folder to the rows of `recordings.csv` and `protocol.csv`.

Only rows for what is new are drafted, so the tables may have been edited in any way. Whatever is
not certain becomes a doubt, and whatever cannot be settled stays an empty cell.
"""

import datetime as dt
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pipeline.cohort.markers import stages_from_markers
from pipeline.cohort.stress_stages import usual_label
from pipeline.cohort.tables.named_columns import SUBJECT_ALIASES, Columns, Row, Table, read_sheet
from pipeline.cohort.tables.recordings_table import ListedRecording
from pipeline.cohort.tables.spreadsheet import has_value
from pipeline.cohort.tables.stage_logs import read_protocol
from pipeline.cohort.tables.stage_times import Extent, Reading, elapsed_s, parse_time
from pipeline.errors import InputError, listing
from pipeline.readers.joining import FileClock, onsets_by_clock
from pipeline.readers.recording import Marker, notes_on_markers_outside
from pipeline.study_folder.file_names import date_and_time_in, owner_of, same_subject
from pipeline.study_folder.raw_files import RawFolder, RawRecording, look_at

RECORDINGS_HEADER = (
    "subject",
    "recording",
    "file",
    "group",
    "condition",
    "channel",
    "sampling_rate",
    "start_time",
)
PROTOCOL_HEADER = ("subject", "recording", "stage", "start", "end", "duration", "label", "vas")
Cells = dict[str, str]

_DATE_COLUMN = Columns(("subject",), ("date",), {**SUBJECT_ALIASES, "datum": "date"})
_CURED_BY_A_CELL = r"Name one with channel|\bsampling_rate\b"
_SLACK_S = 300.0
"""A stage belongs to a visit if it starts within it, give or take this much."""


@dataclass(frozen=True)
class LogRow:
    """It is one stage of the lab's log, with its times in a form that needs no column title."""

    place: str
    cells: Cells
    date: str
    others: Mapping[str, str]
    """These are the cells of a wide log's further columns, such as the age."""


@dataclass
class Draft:
    raw: Path
    study: Path
    log: list[LogRow] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    looked_at: dict[Path, RawRecording] = field(default_factory=dict)
    nobodys: list[Path] = field(default_factory=list)
    """The names of these new files show no subject."""

    def shown(self, path: Path) -> str:
        return path.relative_to(self.raw).as_posix() if path.is_relative_to(self.raw) else str(path)

    # The log

    def read_logs(self, paths: Sequence[Path], was_named: bool) -> None:
        """Several logs are all used if no two of them have the same subject."""
        logs = {}
        for path in paths:
            try:
                logs[path] = self._rows_of(path)
            except InputError as error:
                if was_named:
                    raise
                self.doubts.append(f"{self.shown(path)} looks like a log, but is not used. {error}")
        subjects = [name for rows in logs.values() for name in {r.cells["subject"] for r in rows}]
        if len(subjects) > len(set(subjects)):
            names = listing(self.shown(path) for path in logs)
            self.doubts.append(
                f"These all look like the log, so none is used: {names}. Give log=FILE."
            )
        else:
            self.log = [row for rows in logs.values() for row in rows]

    def _rows_of(self, path: Path) -> list[LogRow]:
        table = read_protocol(path)
        self.doubts += [f"{problem} Then run init again." for problem in table.problems]
        if table.problems:
            return []
        self.doubts += table.notes
        sheet = read_sheet(path, _DATE_COLUMN)
        date_at = sheet.find(_DATE_COLUMN).get("date")
        dates = {}
        if date_at is not None:
            dates = {number: "".join(cells[date_at : date_at + 1]) for number, cells in sheet.body}
        others = {row.number: row.cells for row in table.others}
        rows = []
        for row in table.rows:
            if not row["subject"]:
                self.doubts.append(
                    f"{table.name}, row {row.number} is not used: it has no subject."
                )
            cells = {column: row[column] for column in (*PROTOCOL_HEADER, "group", "condition")}
            for column in ("start", "end", "duration"):
                cells[column] = _with_its_unit(row, column, table)
            rows.append(
                LogRow(
                    row.place,
                    cells,
                    dates.get(row.number) or row["start"],
                    others.get(row.number, {}),
                )
            )
        return rows

    def log_subjects(self) -> list[str]:
        return list(dict.fromkeys(row.cells["subject"] for row in self.log if row.cells["subject"]))

    # The recordings

    def recording_rows(self, found: RawFolder, listed: Sequence[ListedRecording]) -> list[Cells]:
        """Give a row for each new file. `listed` are the files that the study has already."""
        self.looked_at |= found.recordings
        subjects = list(dict.fromkeys(item.subject for item in listed if item.subject))
        subjects += [name for name in self.log_subjects() if not same_subject(name, subjects)]
        rows: dict[Path, Cells] = {}
        for path in sorted([*found.recordings, *found.unreadable]):
            problem = found.unreadable.get(path, "")
            if problem and not re.search(_CURED_BY_A_CELL, problem):
                self.doubts.append(f"{self.shown(path)} is left out: {problem}")
                continue
            subject = self._whose(path, subjects)
            rows[path] = {"subject": subject, "file": path_from(self.study, path)}
            if subject and subject not in subjects:
                subjects.append(subject)
            if problem:
                self.doubts.append(f"{self.shown(path)} needs a cell in recordings.csv: {problem}")
            else:
                rows[path]["start_time"] = self._take_clock_from_name(path)

        self.nobodys = [path for path, row in rows.items() if not row["subject"]]
        if self.nobodys:
            names = listing(self.shown(path) for path in self.nobodys)
            self.doubts.append(
                f"The names of these files show no subject: {names}. Fill those in, in "
                "recordings.csv, or delete their rows. Then run init again, for their stages."
            )
        for subject in subjects:
            own = {path: row for path, row in rows.items() if row["subject"] == subject}
            if own:
                self._name_visits(own, [item for item in listed if item.subject == subject])
                self._add_group_and_condition(subject, subjects, own)
        return sorted(rows.values(), key=lambda row: _in_natural_order(row["subject"]))

    def _whose(self, path: Path, subjects: list[str]) -> str:
        owner = owner_of(path.relative_to(self.raw), subjects)
        if owner is None:
            return ""
        if owner.is_guess:
            self.doubts.append(f"{self.shown(path)} is taken for subject {owner.subject}.")
        return owner.subject

    def _take_clock_from_name(self, path: Path) -> str:
        """Give the cell `start_time`, which is needed only if the file itself has no clock."""
        date, time = date_and_time_in(path.relative_to(self.raw))
        recording = self.looked_at[path]
        clock = replace(recording.clock, start_date=recording.clock.start_date or date)
        cell = ""
        if clock.start_time is None and time is not None:
            clock = replace(clock, start_time=time)
            cell = f"{time:%H:%M:%S}"
            self.doubts.append(
                f"{self.shown(path)} has no clock, so its start is taken from its name, "
                f"{time:%H:%M}, which may be a minute off."
            )
        self.looked_at[path] = replace(recording, clock=clock)
        return cell

    def _name_visits(self, new: dict[Path, Cells], old: list[ListedRecording]) -> None:
        """Files that follow each other on one clock get the same name, and so are one recording."""
        visits: dict[str, list[FileClock]] = {}
        for item in old:
            recording = self.recording_of(item)
            visits.setdefault(item.recording, []).extend([recording.clock] if recording else [])
        for path in sorted(new, key=self._when):
            clock = self.looked_at[path].clock if path in self.looked_at else None
            name = None
            if clock is not None:
                fitting = (n for n, clocks in visits.items() if _are_one_visit([*clocks, clock]))
                name = next((n for n in fitting if visits[n]), None)
            if name is None:
                number = len(visits) + 1
                while f"visit{number}" in visits:
                    number += 1
                name = f"visit{number}"
            visits.setdefault(name, []).extend([clock] if clock else [])
            new[path]["recording"] = name

    def _when(self, path: Path) -> tuple[dt.date, dt.time, list[str | int]]:
        recording = self.looked_at.get(path)
        clock = recording.clock if recording else FileClock("", None, None, 0.0)
        name = _in_natural_order(str(path))
        return clock.start_date or dt.date.min, clock.start_time or dt.time.min, name

    def _add_group_and_condition(
        self, subject: str, subjects: list[str], new: dict[Path, Cells]
    ) -> None:
        log = self._log_of(subject, subjects)
        visits: dict[str, list[RawRecording]] = {}
        for path, row in new.items():
            files = visits.setdefault(row["recording"], [])
            if path in self.looked_at:
                files.append(self.looked_at[path])
        groups = {row.cells["group"] for row in log} - {""}
        for cells in new.values():
            of_visit = [row for row in log if _visit_of(row, visits) == cells["recording"]]
            conditions = {row.cells["condition"] for row in of_visit} - {""}
            if len(groups) == 1:
                cells["group"] = min(groups)
            if len(conditions) == 1:
                cells["condition"] = min(conditions)
            elif any(row.cells["condition"] for row in log):
                self.doubts.append(f"Fill in the condition of subject {subject} in recordings.csv.")

    def participant_rows(self, subjects: list[str], new: Collection[str]) -> list[Cells]:
        """Give the further columns of a wide log, for the `new` subjects and their conditions."""
        rows: dict[tuple[str, str], Cells] = {}
        for subject in new:
            for row in self._log_of(subject, subjects):
                own = {t: cell for t, cell in row.others.items() if not _DATE_COLUMN.match(t)}
                if own:
                    condition = row.cells["condition"]
                    rows[subject, condition] = {"subject": subject, "condition": condition} | own
        return list(rows.values())

    def recording_of(self, item: ListedRecording) -> RawRecording | None:
        """Open one row's file as the table says. If that fails, the study's own check says why."""
        if item.source is None:
            return None
        path = Path(os.path.normpath(item.source.path))
        if path not in self.looked_at:
            try:
                self.looked_at[path] = look_at(item.source)
            except InputError:
                return None
        recording = self.looked_at[path]
        clock = replace(
            recording.clock,
            start_time=item.start_time or recording.clock.start_time,
            start_date=recording.clock.start_date or date_and_time_in(Path(path.name))[0],
        )
        return replace(recording, clock=clock)

    # The stages

    def stage_rows(self, listed: Sequence[ListedRecording], done: Collection[str]) -> list[Cells]:
        """Give the stages of each recording whose `subject/recording` is not among those `done`."""
        subjects = list(dict.fromkeys(item.subject for item in listed if item.subject))
        rows = []
        for subject in subjects:
            visits: dict[str, list[RawRecording]] = {}
            for item in listed:
                if item.subject == subject:
                    recording = self.recording_of(item)
                    visits.setdefault(item.recording, []).extend([recording] if recording else [])
            wanted = [name for name in visits if f"{subject}/{name}" not in done]
            if not wanted:
                continue
            own = self._stages_from_log(subject, subjects, visits, len(wanted) == len(visits))
            if not self.log:
                own = [r for name in wanted for r in self._stages_from_markers(name, visits[name])]
            own = [row for row in own if row["recording"] in ("", *wanted)]
            rows += [row | {"subject": subject} for row in own]
            if not own:
                self.doubts.append(f"Subject {subject} has no stages. Add them to protocol.csv.")
        without_file = [name for name in self.log_subjects() if not same_subject(name, subjects)]
        if without_file:
            self.doubts.append(f"The log has subjects with no file: {listing(without_file)}.")
        return rows

    def _log_of(self, subject: str, subjects: list[str]) -> list[LogRow]:
        return [row for row in self.log if same_subject(row.cells["subject"], subjects) == subject]

    def _stages_from_log(
        self, subject: str, subjects: list[str], visits: dict[str, list[RawRecording]], is_new: bool
    ) -> list[Cells]:
        rows = []
        for row in self._log_of(subject, subjects):
            name = _visit_of(row, visits)
            if name or is_new:
                rows.append(row.cells | {"recording": name})
        for name, files in visits.items():
            own = [row for row in rows if row["recording"] == name]
            if _are_hours_and_minutes(own, files):
                self.doubts.append("The log's times are taken as hours and minutes of the day.")
                for cells in own:
                    _add_seconds(cells)
        if any(not row["recording"] for row in rows):
            self.doubts.append(
                f"Subject {subject} has several recordings ({listing(visits)}), and the log "
                "does not show which some stages are in. Fill in their recording in protocol.csv."
            )
        return rows

    def _stages_from_markers(self, name: str, files: list[RawRecording]) -> list[Cells]:
        if not files:
            return []
        try:
            onsets_s = onsets_by_clock([file.clock for file in files]) if files[1:] else [0.0]
            markers: list[Marker] = []
            for file, onset_s in zip(files, onsets_s, strict=True):
                markers += [replace(m, time=m.time + onset_s) for m in file.markers]
            ends_s = [t + file.clock.duration_s for file, t in zip(files, onsets_s, strict=True)]
            markers.sort(key=lambda marker: marker.time)
            for note in notes_on_markers_outside(markers, max(ends_s)):
                self.doubts.append(f"{files[0].clock.name}: {note}")
            stressors = [m.text for m in markers if m.duration and usual_label(m.text) == "stress"]
            stages = stages_from_markers(markers, max(ends_s), ["TSST", *stressors])
        except InputError as error:
            self.doubts.append(f"{files[0].clock.name}: {error}")
            return []
        return [
            {
                "recording": name,
                "stage": stage.name,
                "start": f"{stage.start:.2f} s",
                "end": f"{stage.end:.2f} s",
            }
            for stage in stages
        ]

    def label_stages(self, rows: list[Cells], given: dict[str, str]) -> dict[str, str]:
        """Fill in each label that the study has `given` to that stage, or that is usual for it.

        Returns the labels that were taken from the names alone.
        """
        guessed = {}
        for row in rows:
            if has_value(row.get("label", "")):
                continue
            row["label"] = given.get(row["stage"].casefold(), "")
            if not row["label"]:
                row["label"] = guessed[row["stage"]] = usual_label(row["stage"]) or ""
        return {stage: label for stage, label in guessed.items() if label}


def path_from(study: Path, path: Path) -> str:
    """The path is relative, so that the study can be moved together with its raw files.

    If no folder holds both, they will not be moved together, and the path is given in full.
    """
    if study.parts[:2] != path.parts[:2]:
        return path.as_posix()
    return Path(os.path.relpath(path, study)).as_posix()


def _with_its_unit(row: Row, column: str, table: Table) -> str:
    """Give the cell as it was written, unless its meaning hangs on the unit in the log's title."""
    cell = re.sub(r"(?<=:\d\d)\.0+\b", "", row[column])
    unit = table.units.get(column, "")
    if not unit or not has_value(cell):
        return cell
    time = parse_time(cell, unit, Reading(), length=column == "duration")
    is_ambiguous = cell.count(":") == 2  # It may be a time of day under any of these titles.
    if time is None or time.of_day or is_ambiguous or (unit.startswith("h") and ":" in cell):
        return cell
    return f"{time.seconds:.10g} s"


def _are_one_visit(clocks: list[FileClock]) -> bool:
    try:
        onsets_by_clock(clocks)
    except InputError:
        return False
    return True


def _visit_of(row: LogRow, visits: dict[str, list[RawRecording]]) -> str:
    """Find the one visit that the row's name, date or time of day allows, or give an empty name."""
    if len(visits) == 1 and not re.search(r"\d{4}", row.date):
        return next(iter(visits))
    named = row.cells["recording"].casefold()
    tests = (
        lambda name, _: name.casefold() == named,
        lambda _, file: named in (file.name.casefold(), Path(file.name).stem.casefold()),
        lambda _, file: _is_written_date(file.start_date, row.date),
        lambda _, file: _starts_within(file, row.cells["start"]),
    )
    names = list(visits)
    for test in tests:
        allowed = [n for n in names if any(test(n, file.clock) for file in visits[n])]
        names = allowed or names
    return names[0] if len(names) == 1 else ""


def _is_written_date(date: dt.date | None, text: str) -> bool:
    """The day and the month may stand in either order."""
    numbers = [int(number) for number in re.findall(r"\d+", text)[:3]]
    if date is None or len(numbers) < 3:
        return False
    days = (sorted([year, date.month, date.day]) for year in (date.year, date.year % 100))
    return sorted(numbers) in days


def _are_hours_and_minutes(rows: list[Cells], files: list[RawRecording]) -> bool:
    """They are if they fit the files' clocks, and no stage would last a minute as mm:ss."""
    for row in rows:
        start, end = (parse_time(row[column], "", Reading()) for column in ("start", "end"))
        if row["start"].count(":") != 1 or start is None:
            return False
        if end is not None and abs(end.seconds - start.seconds) >= 60:
            return False
        if not any(_starts_within(file.clock, row["start"]) for file in files):
            return False
    return any(row["end"] for row in rows)


def _add_seconds(row: Cells) -> None:
    for column in ("start", "end"):
        if re.fullmatch(r"\d\d?:\d\d", row[column]):
            row[column] += ":00"


def _starts_within(file: FileClock, start: str) -> bool:
    time = parse_time(start, "", Reading(clock=True))
    if time is None or not time.of_day or file.start_time is None:
        return False
    seconds = elapsed_s(time, Extent(file.duration_s, file.start_time))
    return -_SLACK_S <= seconds <= file.duration_s + _SLACK_S


def _in_natural_order(name: str) -> list[str | int]:
    """With this key, 2 comes before 10."""
    parts = re.split(r"(\d+)", name)
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]
