"""One interface to every kind of cohort."""

from collections.abc import Sequence

from pipeline.cohort.manifest import Cohort, Entry, FileSource, WesadSource
from pipeline.cohort.settings import Dataset, FolderDataset, WesadDataset
from pipeline.errors import InputError
from pipeline.readers.recording import Recording


def load_cohort(
    dataset: Dataset, subjects: Sequence[str] | None = None, needs_stress: bool = True
) -> Cohort:
    """Check the cohort, or just the chosen `subjects`, and raise all its problems at once."""
    if isinstance(dataset, FolderDataset):
        from pipeline.cohort.folder import load_folder
        from pipeline.cohort.several import load_several

        load = load_several if len(dataset.paths) > 1 else load_folder
        return load(dataset, subjects, needs_stress)
    if isinstance(dataset, WesadDataset):
        from pipeline.cohort.wesad import load_wesad

        return load_wesad(dataset, subjects)
    from pipeline.cohort.simulation.people import load_simulated

    return load_simulated(dataset, subjects)


def check_unchanged(entry: Entry, recording: Recording) -> None:
    """After its use, since results are recorded and kept under the entry's digest."""
    source = entry.source
    if isinstance(source, FileSource) and source.digest(recording.files) != entry.digest:
        raise InputError(
            f"{source.path} has changed since the cohort was checked. Run again; with DVC, start "
            "with: dvc repro --force --single-item cohort"
        )


def open_recording(entry: Entry) -> Recording:
    """The signals of one entry."""
    source = entry.source
    if isinstance(source, FileSource):
        from pipeline.readers.opening import read_recording

        return read_recording(source.path, source.channel, source.sampling_rate)
    if isinstance(source, WesadSource):
        from pipeline.cohort.wesad import open_wesad

        return open_wesad(source)
    from pipeline.cohort.simulation.people import open_simulated

    return open_simulated(source)
