"""Several cohort folders as one study's cohort, in which each is a group."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pipeline.cohort.folder import cohort_folder, load_folder, shared_files
from pipeline.cohort.manifest import EVERYONE, Cohort, Entry
from pipeline.cohort.recordings_table import list_recordings
from pipeline.cohort.selection import unknown_subjects
from pipeline.cohort.settings import FolderDataset
from pipeline.errors import InputError, raise_problems


def load_several(
    dataset: FolderDataset, subjects: Sequence[str] | None, needs_stress: bool
) -> Cohort:
    """A subject whose name recurs in another cohort is called `cohort/subject`."""
    folders = _by_name([cohort_folder(replace(dataset, path=path)) for path in dataset.paths])
    listed = {
        name: dict.fromkeys(item.subject for item in list_recordings(folder)[0])
        for name, folder in folders.items()
    }
    counts = Counter(subject for own in listed.values() for subject in own)
    full_names = [f"{name}/{subject}" for name, own in listed.items() for subject in own]
    problems = unknown_subjects(subjects, [*counts, *full_names])
    entries: list[Entry] = []
    notes, warnings = list[str](), list[str]()
    for name, folder in folders.items():
        chosen = [s for s in listed[name] if {s, f"{name}/{s}"} & set(subjects or ())]
        if subjects and listed[name] and not chosen:
            continue
        try:
            cohort = load_folder(replace(dataset, path=str(folder)), chosen, needs_stress)
        except InputError as error:
            problems += (f"{name}: {problem}" for problem in error.problems or [str(error)])
            continue
        notes += (f"{name}: {note}" for note in cohort.notes)
        warnings += (f"{name}: {warning}" for warning in cohort.warnings)
        for entry in cohort.entries:
            unique = counts[entry.subject] == 1 and entry.subject not in full_names
            subject = entry.subject if unique else f"{name}/{entry.subject}"
            entries.append(replace(entry, subject=subject, group=name, cohort=name))
    raise_problems("in the cohorts", problems)
    if len(distinct := {(e.digest, e.cohort): e for e in entries}) > len(
        {e.digest for e in entries}
    ):
        warnings.insert(
            0, f"The cohorts are not independent. {shared_files([*distinct.values()])[0]}"
        )
    name = ", ".join(dict.fromkeys(entry.cohort for entry in entries))
    return Cohort(name, tuple(entries), notes=tuple(notes), warnings=tuple(warnings))


def _by_name(folders: list[Path]) -> dict[str, Path]:
    """Each goes by its own name, with as many of its parents' as it takes to tell it apart."""
    for folder in (folder for folder in folders if folders.count(folder) > 1):
        raise InputError(f"dataset.path names {folder} twice. Give each cohort folder once.")

    def name(folder: Path) -> str:
        for depth in range(1, len(folder.parts)):
            tail = folder.parts[-depth:]
            if tail != (EVERYONE,) and sum(other.parts[-depth:] == tail for other in folders) == 1:
                return "/".join(tail)
        return folder.as_posix()

    return {name(folder): folder for folder in folders}
