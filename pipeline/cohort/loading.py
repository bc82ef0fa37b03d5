"""Load any kind of cohort, and open any of its recordings.

Each kind's module is imported only when it is needed, so that a command starts quickly.
"""

from collections.abc import Sequence
from dataclasses import replace

from pipeline.cohort.datasets import Dataset, FolderDataset, WesadDataset
from pipeline.cohort.manifest import Cohort, Entry, FileSource, JoinedSource, WesadSource
from pipeline.errors import InputError, listing
from pipeline.readers.recording import Recording


def load_cohort(
    dataset: Dataset, subjects: Sequence[str] | None = None, needs_stress: bool = True
) -> Cohort:
    """Check the cohort, or just the chosen `subjects`, and raise all its problems at once."""
    if isinstance(dataset, FolderDataset):
        from pipeline.cohort.cohort_folder import load_folder, load_several

        load = load_several if len(dataset.paths) > 1 else load_folder
        return _warning_of_shared_data(load(dataset, subjects, needs_stress))
    if isinstance(dataset, WesadDataset):
        from pipeline.cohort.wesad import load_wesad

        return load_wesad(dataset, subjects)
    from pipeline.cohort.simulation.people import load_simulated

    return load_simulated(dataset, subjects)


def _warning_of_shared_data(cohort: Cohort) -> Cohort:
    warnings = []
    for entries in cohort.sharing_data():
        names = listing(f"{entry.subject} ({entry.recording})" for entry in entries)
        warning = (
            f"These recordings hold the same data: {names}. They are given to different subjects, "
            "so no score across them is honest, and no winner is named from it. Check the "
            "recordings table."
        )
        if len({entry.cohort for entry in entries}) > 1:
            warning = f"The cohorts are not independent. {warning}"
        warnings.append(warning)
    return replace(cohort, warnings=(*warnings, *cohort.warnings))


def open_recording(entry: Entry) -> Recording:
    """Open the signals of one entry."""
    source = entry.source
    if isinstance(source, FileSource):
        from pipeline.readers.opening import read_recording

        return read_recording(source.path, source.channel, source.sampling_rate)
    if isinstance(source, JoinedSource):
        from pipeline.readers.joining import join_recordings

        parts = [open_recording(replace(entry, source=part)) for part in source.parts]
        return join_recordings(parts, source.onsets_s)
    if isinstance(source, WesadSource):
        from pipeline.cohort.wesad import open_wesad

        return open_wesad(source)
    from pipeline.cohort.simulation.people import open_simulated

    return open_simulated(source)


def check_unchanged(entry: Entry, recording: Recording) -> None:
    """Refuse a file that has changed since the cohort was checked.

    Call this after the recording has been used, since results are kept under the entry's digest.
    """
    source = entry.source
    if not isinstance(source, FileSource | JoinedSource):
        return
    if source.digest(recording.files) != entry.digest:
        raise InputError(
            f"{' or '.join(map(str, entry.paths))} has changed since the cohort was checked. Run "
            "again; with DVC, start with: dvc repro --force --single-item cohort"
        )
