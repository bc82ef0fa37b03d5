"""A cohort folder: a table of recordings, a protocol table, and the files that they name."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.cohort.corrections_table import assign_corrections, find_corrections, read_corrections
from pipeline.cohort.manifest import EVERYONE, Cohort, Entry, FileSource
from pipeline.cohort.markers import stages_from_markers
from pipeline.cohort.protocol import Protocol, Stage
from pipeline.cohort.protocol_table import Extent, read_stages
from pipeline.cohort.recordings_table import Listed, list_recordings
from pipeline.cohort.selection import unknown_subjects
from pipeline.cohort.settings import FolderDataset
from pipeline.cohort.sheets import encoding_notes
from pipeline.cohort.stage_logs import read_protocol
from pipeline.cohort.stressors import doubts_about_stressors
from pipeline.cohort.tables import Table, find_table, table_files
from pipeline.ecg.table import Correction
from pipeline.errors import InputError, listing, raise_problems
from pipeline.readers.failures import naming
from pipeline.readers.opening import read_recording
from pipeline.readers.recording import Marker


@dataclass(frozen=True)
class _Facts:
    """What is kept of a recording once it has been checked."""

    source: FileSource
    extent: Extent
    markers: tuple[Marker, ...]
    notes: tuple[str, ...]
    digest: str
    has_ecg: bool


def load_folder(
    dataset: FolderDataset, subjects: Sequence[str] | None, needs_stress: bool
) -> Cohort:
    """Check the tables and the files of the chosen `subjects`, and raise all problems at once."""
    folder = cohort_folder(dataset)
    listed, problems = list_recordings(folder)
    if listed:
        problems += unknown_subjects(subjects, (item.subject for item in listed))
    facts = {
        at: _inspect(item, problems)
        for at, item in enumerate(listed)
        if not subjects or item.subject in subjects
    }
    stages, notes, groups = _stages(dataset, listed, facts, problems)
    if needs_stress and not problems:
        problems += _without_stress(stages, dataset)
    corrections = _corrections(folder, listed, facts, problems)
    raise_problems(f"in the cohort {folder}", problems)
    for table in table_files(folder, "recordings") + table_files(folder, "protocol"):
        notes += encoding_notes(table)
    entries = []
    noted: dict[str, list[Entry]] = {}
    for at, found in facts.items():
        assert found is not None
        item = listed[at]
        protocol = Protocol(tuple(stages.get(at, ())), found.extent.duration)
        group = (
            groups.get(item.subject.casefold(), EVERYONE) if item.group == EVERYONE else item.group
        )
        names = item.subject, item.recording, group
        mended = tuple(corrections.get(at, ()))
        entries.append(Entry(*names, found.source, protocol, found.digest, found.has_ecg, mended))
        for note in found.notes if at in stages else (*found.notes, "It has no stages."):
            noted.setdefault(note, []).append(entries[-1])
    notes += (f"{_whose(own, len(entries))}: {note}" for note, own in noted.items())
    named = dataset.stress_stages if dataset.stress_stages != FolderDataset.stress_stages else ()
    doubts = doubts_about_stressors(entries, named) if needs_stress else ()
    return Cohort(folder.name, (*entries,), False, (*notes, *shared_files(entries)), (*doubts,))


def cohort_folder(dataset: FolderDataset) -> Path:
    if len(dataset.paths) > 1:
        raise InputError("This command takes one cohort folder. Give one as dataset.path.")
    folder = Path(dataset.paths[0]).expanduser().resolve()
    with naming(f"dataset.path {folder}"):
        if not folder.is_dir():
            found = "it is a file" if folder.exists() else "there is no such folder"
            raise InputError(f"{found}. Give the folder that holds recordings.csv.")
    return folder


def _inspect(item: Listed, problems: list[str]) -> _Facts | None:
    """Open one recording. What is wrong with it is added to `problems`."""
    problems += item.problems
    if (source := item.source) is None:
        return None
    try:
        with naming(item.place):
            recording = read_recording(source.path, source.channel, source.sampling_rate)
            digest = source.digest(recording.files)
    except InputError as error:
        problems.append(str(error))
        return None
    extent = Extent(recording.duration, item.start_time or recording.start_time, recording.joins)
    has_ecg = recording.ecg is not None
    return _Facts(source, extent, recording.markers, recording.notes, digest, has_ecg)


def _stages(
    dataset: FolderDataset,
    listed: list[Listed],
    facts: dict[int, _Facts | None],
    problems: list[str],
) -> tuple[dict[int, list[Stage]], list[str], dict[str, str]]:
    """Each recording's stages, notes, and any groups of subjects. Adds to `problems`."""
    try:
        table = (
            read_protocol(path)
            if (path := find_table(cohort_folder(dataset), "protocol"))
            else None
        )
    except InputError as error:
        problems.append(str(error))
        return {}, [], {}
    if table is None:
        stages = _marked_stages(dataset, listed, facts, problems)
        note = "There is no protocol table, so the stages are the recordings' markers."
        return stages, [note] * bool(stages), {}
    if not listed:
        return {}, [], {}
    extents = {at: found.extent if found else None for at, found in facts.items()}
    stages, faults = read_stages(table, listed, extents, dataset)
    problems += faults
    groups = {row["subject"].casefold(): row["group"] for row in table.rows if row["group"]}
    return stages, [*table.notes, *_unlabelled(table)], groups


def _marked_stages(
    dataset: FolderDataset,
    listed: list[Listed],
    facts: dict[int, _Facts | None],
    problems: list[str],
) -> dict[int, list[Stage]]:
    opened = {at: found for at, found in facts.items() if found}
    stages = {}
    for at, found in opened.items():
        try:
            duration = found.extent.duration
            if marked := stages_from_markers(found.markers, duration, dataset.stress_stages):
                stages[at] = marked
        except InputError as error:
            problems.append(f"{listed[at].place}: {found.source.path}: {error}")
    return stages


def _corrections(
    folder: Path, listed: list[Listed], facts: dict[int, _Facts | None], problems: list[str]
) -> dict[int, list[Correction]]:
    """Each recording's corrections. What is wrong is added to `problems`."""
    try:
        table = read_corrections(find_corrections(folder)) if listed else None
    except InputError as error:
        problems.append(str(error))
        return {}
    durations = {at: found.extent.duration for at, found in facts.items() if found}
    corrections, faults = assign_corrections(table, listed, durations)
    problems += faults
    return corrections


def _unlabelled(table: Table) -> list[str]:
    numbers = [str(row.number) for row in table.rows if not row["label"]]
    if not 0 < len(numbers) < len(table.rows):
        return []
    return [f"{table.name}: dataset.stress_stages labels the rows {listing(numbers)}."]


def _without_stress(stages: dict[int, list[Stage]], dataset: FolderDataset) -> list[str]:
    everyone = [stage for own in stages.values() for stage in own]
    if any(stage.label == "stress" for stage in everyone):
        return []
    if not everyone:
        return [
            f"{cohort_folder(dataset)} has no protocol.csv (or .tsv or .xlsx), and the recordings "
            "have no markers. Add the table, with the columns subject, stage, start and end."
        ]
    names = listing(dict.fromkeys(stage.name for stage in everyone))
    return [
        f"No stage is stress: dataset.stress_stages is [{listing(dataset.stress_stages)}], and the "
        f"stages are: {names}. Set dataset.stress_stages, or write stress in the protocol's label "
        "column, which goes before it."
    ]


def _whose(entries: list[Entry], everyone: int) -> str:
    """A note that holds for several recordings is given once."""
    if len(entries) == 1:
        return f"Subject {entries[0].subject}, recording {entries[0].recording}"
    if len(entries) == everyone:
        return f"All {everyone} recordings"
    names = (e.subject + f" ({e.recording})" * (e.recording != e.subject) for e in entries)
    return f"{len(entries)} recordings, of {listing(names)}"


def shared_files(entries: list[Entry]) -> list[str]:
    owners: dict[str, list[str]] = {}
    for entry in entries:
        owners.setdefault(entry.digest, []).append(f"{entry.subject} ({entry.recording})")
    return [
        f"These recordings hold the same data: {listing(names)}."
        for names in owners.values()
        if len(names) > 1
    ]
