"""A cohort folder: a table of recordings, a protocol table, and the files that they name.

`load_folder` opens every recording once, to check it and to learn its length and its clock. With
those it places the stages and the corrections. Each step adds what is wrong to one list of
problems, which is raised at the end, so that a user can mend everything in one go.

`load_several` makes one study's cohort of several such folders, in which each is a group.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.inspections import checks_of
from pipeline.cohort.manifest import EVERYONE, Cohort, Entry, Sighting, Variables, unknown_subjects
from pipeline.cohort.markers import stages_from_markers
from pipeline.cohort.protocol import Protocol, Stage
from pipeline.cohort.recording_files import CheckedRecording, check_recording, list_recordings
from pipeline.cohort.stress_stages import doubts_about_stressors, label_by_name, usual_label
from pipeline.cohort.tables.corrections_table import (
    assign_corrections,
    find_corrections,
    possible_times_of_day,
    read_corrections,
)
from pipeline.cohort.tables.finding_logs import looks_like_log
from pipeline.cohort.tables.named_columns import Row, Table
from pipeline.cohort.tables.participants_table import conditions_of, read_participants, variables_of
from pipeline.cohort.tables.protocol_table import read_stages
from pipeline.cohort.tables.recordings_table import ListedRecording, RecordingIndex
from pipeline.cohort.tables.reviews_table import assign_reviews, find_reviews, read_reviews
from pipeline.cohort.tables.spreadsheet import encoding_notes, find_table, has_value
from pipeline.cohort.tables.stage_logs import read_protocol
from pipeline.ecg.table import Correction
from pipeline.errors import InputError, listing, raise_problems, suggest
from pipeline.readers.failures import naming
from pipeline.readers.recording import notes_on_markers_outside

_TINY_S = 20.0
OWN_TABLES = ("recordings", "protocol", "corrections", "participants", "reviews")


@dataclass(frozen=True)
class _Timetable:
    """What the protocol table or the markers say."""

    stages: Mapping[int, list[Stage]]
    """The stages are listed by their recording's position in the recordings table."""
    notes: list[str]
    groups: Mapping[str, str]
    """A wide log may give each subject a group. The subjects are in lower case here."""
    warnings: Sequence[str] = ()
    by_clock: bool = False
    """This is true if the protocol's times are times of day."""
    table: Table | None = None
    markers_outside: Sequence[str] = ()
    """These notes name markers that lie outside their recordings, and so may give no stage."""


def load_folder(
    dataset: FolderDataset, subjects: Sequence[str] | None, needs_stress: bool
) -> Cohort:
    """Check the tables and the files of the chosen `subjects`, and raise all problems at once."""
    folder = cohort_folder(dataset)
    listed, problems = list_recordings(folder)
    if listed:
        problems += unknown_subjects(subjects, (item.subject for item in listed))
    chosen = [at for at, item in enumerate(listed) if not subjects or item.subject in subjects]
    checked = {}
    for at in chosen:
        if recording := check_recording(listed[at], problems):
            checked[at] = recording
    timetable = _read_timetable(dataset, listed, chosen, checked, problems)
    unused_logs = [
        f"{name} looks like a log of stages, but is not used. Only a table named protocol is."
        for name in _unused_logs(folder, listed)
    ]
    if needs_stress and not problems:
        problems += [
            " ".join([problem, *timetable.markers_outside[:3], *unused_logs])
            for problem in _problems_without_stress(timetable, dataset)
        ]
    corrections = _read_corrections(folder, listed, checked, timetable.by_clock, problems)
    variables, conditions, participant_notes = _read_participants(
        folder, listed, timetable, problems
    )
    raise_problems(f"in the cohort {folder}", problems)

    entries = {}
    for at, recording in checked.items():
        item = listed[at]
        group = item.group
        if group == EVERYONE:
            group = timetable.groups.get(item.subject.casefold(), EVERYONE)
        entries[at] = Entry(
            subject=item.subject,
            recording=item.recording,
            group=group,
            source=recording.source,
            protocol=Protocol(tuple(timetable.stages.get(at, ())), recording.extent.duration_s),
            digest=recording.digest,
            has_ecg=recording.has_ecg,
            corrections=tuple(corrections.get(at, ())),
            known_as=recording.known_as,
            condition=conditions[at],
        )
    if dataset.placebo:
        known = sorted(set(conditions.values()) - {""})
        if dataset.placebo.casefold() not in map(str.casefold, known):
            hint = suggest(dataset.placebo, known) if known else "Add a column 'condition'."
            raise InputError(
                f"dataset.placebo: no recording has the condition '{dataset.placebo}'. {hint}"
            )
        for at, entry in entries.items():
            if entry.condition.casefold() == dataset.placebo.casefold():
                entries[at] = _without_stress(entry)
    notes = list(timetable.notes)
    for table_name in ("recordings", "protocol"):
        if path := find_table(folder, table_name):
            notes += encoding_notes(path)
    notes += _notes_on_recordings(entries, checked, timetable)
    notes += _notes_on_repeated_data(list(entries.values()))
    checks, review_warnings = _read_checks(folder, listed, checked)
    warnings = [*timetable.warnings, *participant_notes, *review_warnings]
    warnings += _warnings_of_stress_in_every_condition(list(entries.values()), timetable)
    if find_table(folder, "protocol"):
        notes += unused_logs
    else:
        warnings += unused_logs
    if needs_stress:
        # The default names a stage that the user never asked for, so it may well be absent.
        is_default = dataset.stress_stages == FolderDataset.stress_stages
        named = () if is_default else dataset.stress_stages
        warnings += doubts_about_stressors(list(entries.values()), named)
    return Cohort(
        folder.name,
        tuple(entries.values()),
        notes=tuple(notes),
        warnings=tuple(warnings),
        folder=str(folder),
        checks=tuple(checks),
        variables=tuple(variables),
    )


def cohort_folder(dataset: FolderDataset) -> Path:
    """Return the one folder that `dataset.path` names."""
    if len(dataset.paths) > 1:
        raise InputError("This command takes one cohort folder. Give one as dataset.path.")
    folder = Path(dataset.paths[0]).expanduser().resolve()
    with naming(f"dataset.path {folder}"):
        if not folder.is_dir():
            found = "it is a file" if folder.exists() else "there is no such folder"
            raise InputError(f"{found}. Give the folder that holds recordings.csv.")
    return folder


def _read_timetable(
    dataset: FolderDataset,
    listed: list[ListedRecording],
    chosen: list[int],
    checked: Mapping[int, CheckedRecording],
    problems: list[str],
) -> _Timetable:
    try:
        path = find_table(cohort_folder(dataset), "protocol")
        table = read_protocol(path) if path else None
    except InputError as error:
        problems.append(str(error))
        return _Timetable({}, [], {})
    if table is None:
        return _timetable_from_markers(dataset, listed, checked, problems)
    if not listed:
        return _Timetable({}, [], {})
    extents = {at: checked[at].extent if at in checked else None for at in chosen}
    stages, by_clock, row_problems = read_stages(table, listed, extents, dataset)
    problems += row_problems
    warnings = _warnings_of_unlabelled_rows(table, dataset)
    if dataset.times == "auto" and not problems:
        warnings += _warnings_of_tiny_stages(table, stages, checked)
    notes = [*table.notes, *_notes_on_unlabelled_rows(table)]
    return _Timetable(stages, notes, _groups_in(table), warnings, by_clock, table)


def _groups_in(table: Table) -> dict[str, str]:
    """A wide log's `group` is the subject's. Without it, so is their only condition."""
    column = "group" if "group" in table.positions else "condition"
    spellings: dict[str, str] = {}
    named: dict[str, set[str]] = {}
    for row in table.rows:
        if row[column]:
            name = spellings.setdefault(row[column].casefold(), row[column])
            named.setdefault(row["subject"].casefold(), set()).add(name)
    return {subject: names.pop() for subject, names in named.items() if len(names) == 1}


def _read_participants(
    folder: Path, listed: list[ListedRecording], timetable: _Timetable, problems: list[str]
) -> tuple[list[Variables], dict[int, str], list[str]]:
    """Give the user's own variables, each recording's condition, and notes."""
    tables = []
    in_log: dict[int, set[str]] = {}
    if timetable.table and listed:
        tables.append(timetable.table)
        index = RecordingIndex(listed)
        for row in timetable.table.rows:
            with suppress(InputError):  # It has been reported with the stages, if it matters.
                if has_value(row["condition"]):
                    in_log.setdefault(index.position_of(row), set()).add(row["condition"])
    try:
        participants = read_participants(folder)
    except InputError as error:
        problems.append(str(error))
    else:
        if participants and listed:
            problems += participants.problems
            tables.append(participants)
    variables, notes = variables_of(tables, listed, problems)
    return variables, conditions_of(listed, in_log, variables, problems), notes


def _warnings_of_stress_in_every_condition(
    entries: list[Entry], timetable: _Timetable
) -> list[str]:
    """A placebo's TSST has the name of the real one, so only a label can say that it is calm."""
    conditions = {entry.condition for entry in entries} - {""}
    rows = timetable.table.rows if timetable.table else ()
    labelled = {row["stage"].casefold() for row in rows if has_value(row["label"])}
    stress_in: dict[str, set[str]] = {}
    for entry in entries:
        for stage in entry.protocol.stages:
            if stage.label == "stress" and stage.name.casefold() not in labelled:
                stress_in.setdefault(stage.name, set()).add(entry.condition)
    return [
        f"The stage '{name}' is stress by its name, under every condition. If one of those is a "
        "placebo, name it in dataset.placebo, or give that stage the label non-stress there."
        for name, found in stress_in.items()
        if len(conditions) > 1 and conditions <= found
    ]


def _without_stress(entry: Entry) -> Entry:
    stages = [
        replace(stage, label="non-stress") if stage.label == "stress" else stage
        for stage in entry.protocol.stages
    ]
    return replace(entry, protocol=replace(entry.protocol, stages=tuple(stages)))


def _timetable_from_markers(
    dataset: FolderDataset,
    listed: list[ListedRecording],
    checked: Mapping[int, CheckedRecording],
    problems: list[str],
) -> _Timetable:
    stages = {}
    outside = []
    for at, recording in checked.items():
        duration_s = recording.extent.duration_s
        for note in notes_on_markers_outside(recording.markers, duration_s):
            outside.append(f"Subject {listed[at].subject}: {note}")
        try:
            if found := stages_from_markers(recording.markers, duration_s, dataset.stress_stages):
                stages[at] = found
        except InputError as error:
            item = listed[at]
            path = item.source.path if item.source else item.recording
            problems.append(f"{item.place}: {path}: {error}")
    notes = []
    if stages:
        notes.append("There is no protocol table, so the stages are the recordings' markers.")
    return _Timetable(stages, notes, {}, markers_outside=outside)


def _problems_without_stress(timetable: _Timetable, dataset: FolderDataset) -> list[str]:
    stages = [stage for its_stages in timetable.stages.values() for stage in its_stages]
    if any(stage.label == "stress" for stage in stages):
        return []
    if not stages:
        return [
            f"{cohort_folder(dataset)} has no protocol.csv (or .tsv or .xlsx), and the recordings "
            "have no markers. Add the table, with the columns subject, stage, start and end."
        ]
    names = listing(dict.fromkeys(stage.name for stage in stages))
    return [
        f"No stage is stress: dataset.stress_stages is [{listing(dataset.stress_stages)}], and the "
        f"stages are: {names}. Set dataset.stress_stages, or write stress in the protocol's label "
        "column, which goes before it."
    ]


def _read_corrections(
    folder: Path,
    listed: list[ListedRecording],
    checked: Mapping[int, CheckedRecording],
    by_clock: bool,
    problems: list[str],
) -> dict[int, list[Correction]]:
    if not listed:
        return {}
    try:
        table = read_corrections(find_corrections(folder))
    except InputError as error:
        problems.append(str(error))
        return {}
    durations_s = {at: recording.extent.duration_s for at, recording in checked.items()}
    corrections, row_problems = assign_corrections(table, listed, durations_s)
    problems += row_problems
    if table and by_clock:
        extents = {at: recording.extent for at, recording in checked.items()}
        problems += possible_times_of_day(table, listed, extents)
    return corrections


def _read_checks(
    folder: Path, listed: list[ListedRecording], checked: Mapping[int, CheckedRecording]
) -> tuple[list[Sighting], list[str]]:
    """Give the rows of the reviews table that mark a recording as checked, and warnings."""
    try:
        table = read_reviews(find_reviews(folder))
    except InputError as error:
        return [], [f"No recording counts as checked. {error}"]
    durations_s = {at: recording.extent.duration_s for at, recording in checked.items()}
    sightings, problems = assign_reviews(table, listed, durations_s)
    checks = [row for rows in sightings.values() for row in rows if row.finding == "checked"]
    return checks, [f"{problem} That row is not counted." for problem in problems]


def _warnings_of_unlabelled_rows(table: Table, dataset: FolderDataset) -> list[str]:
    """An empty label among filled ones may be a question that nobody has answered yet."""
    if "label" not in table.units or dataset.stress_stages != FolderDataset.stress_stages:
        return []
    labelled = {row["stage"].casefold() for row in table.rows if row["label"]}
    first_rows: dict[str, Row] = {}
    for row in table.rows:
        is_stress = label_by_name(row["stage"], dataset.stress_stages) == "stress"
        if row["stage"].casefold() not in labelled and not is_stress:
            first_rows.setdefault(row["stage"].casefold(), row)
    return [
        f"{row.place}: the stage '{row['stage']}' has an empty label, so it counts as non-stress. "
        "Write stress, non-stress or ignore there."
        for row in first_rows.values()
        if usual_label(row["stage"]) != "non-stress"
    ]


def _warnings_of_tiny_stages(
    table: Table, stages: Mapping[int, list[Stage]], checked: Mapping[int, CheckedRecording]
) -> list[str]:
    """Times that are read in too small a unit always fit, so no problem would show them."""
    placed = {at: own for at, own in stages.items() if at in checked}
    longest_s = max((s.end - s.start for own in placed.values() for s in own), default=_TINY_S)
    if longest_s >= _TINY_S or all(checked[at].extent.duration_s < 10 * _TINY_S for at in placed):
        return []
    return [
        f"{table.name}: as its times are read, no stage lasts more than {longest_s:g} s. If that "
        "is wrong, set dataset.times, and check each recording's start_time."
    ]


def _notes_on_unlabelled_rows(table: Table) -> list[str]:
    """Where only some rows have a label, the user may not expect the others to get one."""
    numbers = [str(row.number) for row in table.rows if not row["label"]]
    if not 0 < len(numbers) < len(table.rows):
        return []
    return [f"{table.name}: dataset.stress_stages labels the rows {listing(numbers)}."]


def _notes_on_recordings(
    entries: Mapping[int, Entry], checked: Mapping[int, CheckedRecording], timetable: _Timetable
) -> list[str]:
    """A note that holds for several recordings is given once."""
    entries_by_note: dict[str, list[Entry]] = {}
    for at, entry in entries.items():
        notes = list(checked[at].notes)
        if at not in timetable.stages:
            notes.append("It has no stages.")
        for note in notes:
            entries_by_note.setdefault(note, []).append(entry)
    return [
        f"{_name_recordings(concerned, len(entries))}: {note}"
        for note, concerned in entries_by_note.items()
    ]


def _name_recordings(entries: list[Entry], cohort_size: int) -> str:
    if len(entries) == 1:
        return f"Subject {entries[0].subject}, recording {entries[0].recording}"
    if len(entries) == cohort_size:
        return f"All {cohort_size} recordings"
    names = []
    for entry in entries:
        if entry.recording == entry.subject:
            names.append(entry.subject)
        else:
            names.append(f"{entry.subject} ({entry.recording})")
    return f"{len(entries)} recordings, of {listing(names)}"


def _notes_on_repeated_data(entries: list[Entry]) -> list[str]:
    """Data that different subjects share is graver, and gets a warning in `load_cohort`."""
    names: dict[tuple[str, str], list[str]] = {}
    for entry in entries:
        name = f"{entry.subject} ({entry.recording})"
        names.setdefault((entry.subject, entry.known_as[0]), []).append(name)
    return [
        f"These recordings hold the same data: {listing(same)}."
        for same in names.values()
        if len(same) > 1
    ]


def _unused_logs(folder: Path, listed: list[ListedRecording]) -> list[str]:
    recordings = set()
    for item in listed:
        recordings |= {Path(file.source.path) for file in (item, *item.more_files) if file.source}
    return [
        path.name
        for path in sorted(folder.iterdir())
        if path.stem.casefold() not in OWN_TABLES
        and path not in recordings
        and looks_like_log(path)
    ]


def load_several(
    dataset: FolderDataset, subjects: Sequence[str] | None, needs_stress: bool
) -> Cohort:
    """Load each folder as a group. A subject whose name recurs is called `cohort/subject`."""
    folders = _name_folders([cohort_folder(replace(dataset, path=path)) for path in dataset.paths])
    members: dict[str, list[str]] = {}
    cohorts_with: Counter[str] = Counter()
    full_names = []
    for name, folder in folders.items():
        listed, _ = list_recordings(folder)
        members[name] = list(dict.fromkeys(item.subject for item in listed))
        cohorts_with.update(members[name])
        full_names += [f"{name}/{subject}" for subject in members[name]]
    problems = unknown_subjects(subjects, [*cohorts_with, *full_names])

    entries: list[Entry] = []
    notes: list[str] = []
    warnings: list[str] = []
    variables: list[Variables] = []
    checks: list[Sighting] = []
    for name, folder in folders.items():
        chosen = None
        if subjects:
            chosen = [s for s in members[name] if s in subjects or f"{name}/{s}" in subjects]
            # A folder that lists nobody is loaded all the same, so that its problem is reported.
            if members[name] and not chosen:
                continue
        try:
            cohort = load_folder(replace(dataset, path=str(folder)), chosen, needs_stress)
        except InputError as error:
            problems += [f"{name}: {problem}" for problem in error.problems or [str(error)]]
            continue
        notes += [f"{name}: {note}" for note in cohort.notes]
        warnings += [f"{name}: {warning}" for warning in cohort.warnings]
        for entry in cohort.entries:
            is_unique = cohorts_with[entry.subject] == 1 and entry.subject not in full_names
            subject = entry.subject if is_unique else f"{name}/{entry.subject}"
            entries.append(replace(entry, subject=subject, group=name, cohort=name))
            own = [row for row in cohort.variables if row.subject == entry.subject]
            variables += [replace(row, subject=subject) for row in own]
            checks += [replace(row, subject=subject) for row in checks_of(cohort, entry)]
    raise_problems("in the cohorts", problems)
    name = ", ".join(dict.fromkeys(entry.cohort for entry in entries))
    return Cohort(
        name,
        tuple(entries),
        notes=tuple(notes),
        warnings=tuple(warnings),
        variables=tuple(variables),
        checks=tuple(checks),
    )


def _name_folders(folders: list[Path]) -> dict[str, Path]:
    for folder in folders:
        if folders.count(folder) > 1:
            raise InputError(f"dataset.path names {folder} twice. Give each cohort folder once.")
    return {_distinct_name(folder, folders): folder for folder in folders}


def _distinct_name(folder: Path, folders: list[Path]) -> str:
    """Return the folder's name, with as many of its parents' as it takes to tell it apart."""
    for depth in range(1, len(folder.parts)):
        tail = folder.parts[-depth:]
        namesakes = [other for other in folders if other.parts[-depth:] == tail]
        if len(namesakes) == 1 and tail != (EVERYONE,):
            return "/".join(tail)
    return folder.as_posix()
