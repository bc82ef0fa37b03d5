"""The one file that `extract` or `train` writes, and what it may take the place of."""

from collections.abc import Callable, Sequence
from pathlib import Path

from pipeline.cohort.cohort_folder import OWN_TABLES
from pipeline.cohort.tables.recordings_table import list_files
from pipeline.cohort.tables.spreadsheet import TABLE_ENDINGS, find_table
from pipeline.errors import InputError
from pipeline.files.safe_writing import scratch_folder


def check_output_file(
    output: str, inputs: Sequence[Path], kind: str, is_of_kind: Callable[[Path], bool]
) -> Path:
    """Return the path of the output, if it is new, empty, or an earlier file of its `kind`."""
    path = Path(output).expanduser()
    if path.is_dir():
        raise InputError(f"output={output} is a folder. Give the name of a file.")
    if path.exists() and not path.is_file():
        raise InputError(f"output={output} is a device or a pipe. Give the name of a file.")
    if _is_among(path, inputs):
        raise InputError(f"output={output} would overwrite the input. Choose another name.")
    has_content = path.exists() and path.stat().st_size > 0
    is_earlier_output = has_content and is_of_kind(path)
    if not is_earlier_output and any(map(_is_table_of_cohort, (path, path.resolve()))):
        raise InputError(f"output={output} is the name of a cohort's table. Choose another name.")
    if path.exists() and _is_among(path, _recordings_of_cohorts_near([path, *inputs[:1]])):
        raise InputError(f"output={output} is a recording of a cohort. Choose another name.")
    if has_content and not is_earlier_output:
        raise InputError(
            f"output={output} exists and is no {kind}, so it is not overwritten. Choose another "
            "name, or delete it first."
        )
    # Making a scratch folder shows, before any work is done, that we may write there.
    with scratch_folder(path.parent):
        return path


def _is_among(path: Path, files: Sequence[Path]) -> bool:
    return path.exists() and any(file.exists() and path.samefile(file) for file in files)


def _is_table_of_cohort(path: Path) -> bool:
    """A table that is not there yet counts too, since the cohort would read the output as it."""
    is_named_so = path.stem.casefold() in OWN_TABLES and path.suffix.casefold() in TABLE_ENDINGS
    return is_named_so and _is_cohort(path.parent)


def _is_cohort(folder: Path) -> bool:
    try:
        return find_table(folder, "recordings") is not None
    except InputError:
        return False


def _recordings_of_cohorts_near(files: Sequence[Path]) -> list[Path]:
    """List the recordings of every cohort that holds one of these files, or the current folder."""
    folders = {Path.cwd(), *Path.cwd().parents}
    for file in files:
        folders.update(file.resolve().parents)
    recordings = []
    for folder in filter(_is_cohort, folders):
        rows, _ = list_files(folder)
        recordings += [Path(row.source.path) for row in rows if row.source]
    return recordings
