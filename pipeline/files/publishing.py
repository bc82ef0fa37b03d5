"""Replacing the results in a folder where the user may also keep files of their own.

The folder has a hidden list of the files that we wrote, each with a digest of its content. Only a
file that still matches that list is ever deleted. Any other file is the user's. It stays where it
is, or moves to kept/ if it is in the way.

Nothing is deleted until every new file is in place. If one cannot be, as on Windows while the old
one is open in Excel, the old files are put back and the new results go to kept/.

Files are named by their path under the output folder, such as "reports/table2.csv". A place is
such a name too, of a file or of a whole folder.
"""

import datetime as dt
import errno
import hashlib
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from pipeline.errors import InputError, listing
from pipeline.files.safe_writing import explain_not_replaced, replacing, scratch_folder, write_text

KEPT = "kept"
WRITTEN = ".beatstress-files.json"
"""This file holds the list of what we wrote."""
_WRITTEN_IN_DATA = f"data/{WRITTEN}"
"""A study keeps its list in data/, where it is out of the user's sight."""
_LISTS = (_WRITTEN_IN_DATA, WRITTEN)
_REPLACED = "replaced"
"""The old files wait in this folder of the draft, until all the new ones are in place."""

_Move = tuple[Path, Path]


@contextmanager
def publishing(
    output: Path,
    places: Sequence[str],
    last: Sequence[str] = (),
    could_mislead: Callable[[str], bool] = lambda name: False,
) -> Iterator[Path]:
    """Give a folder to write to. If the block succeeds, it replaces what we wrote in `places`.

    The `last` files tell a reader that a result is whole, so they are removed first and arrive
    last. A user's file moves to kept/ if its name is needed, or if it `could_mislead` beside the
    new results.
    """
    with scratch_folder(output, exclusive=True) as draft:
        yield draft
        new = _digests(draft, places)
        old = _digests(output, places)
        written = _read_list(output)

        ours = {name for name in old if old[name] in (written.get(name), new.get(name))}
        unchanged = {name for name in old if old[name] == new.get(name) and name not in last}
        users_files = sorted(old.keys() - ours)
        needed = _with_their_folders(new)
        in_the_way = [
            name
            for name in users_files
            if name in needed or _is_in(name, new) or could_mislead(name)
        ]

        kept = _free_folder(output)
        elsewhere = {name: digest for name, digest in written.items() if not _is_in(name, places)}
        new_list = _write_list(draft, elsewhere | new)

        leaving = sorted(ours - unchanged, key=lambda name: name not in last)
        arriving = sorted(new.keys() - unchanged, key=lambda name: name in last)
        old_lists = [name for name in _LISTS if (output / name).is_file()]
        moves = [(output / name, draft / _REPLACED / name) for name in leaving]
        moves += [(output / name, kept / name) for name in in_the_way]
        moves += [(output / name, draft / _REPLACED / name) for name in old_lists]
        moves += [(draft / name, output / name) for name in (new_list, *arriving)]
        _move_all_or_none(moves, draft, output)

    if in_the_way:
        print(
            f"Moved to {kept}, since they were changed or added after a run, or may have been: "
            f"{listing(in_the_way)}.",
            file=sys.stderr,
        )


def has_list(output: Path) -> bool:
    """Tell whether anything has been published in this folder."""
    return any((output / name).exists() for name in _LISTS)


def is_as_written(output: Path, name: str) -> bool:
    """Tell whether we wrote this file, and nobody has changed it since."""
    return _read_list(output).get(name) == _digest(output / name)


def written_files(output: Path, place: str, witness: str) -> list[Path]:
    """List the files in `place` that we wrote.

    If the file `witness` does not match the list, then the results were written without one, as
    under DVC. In that case all files count as ours.
    """
    names = _files(output, [place])
    if is_as_written(output, witness):
        written = _read_list(output)
        names = [name for name in names if name in written]
    return [output / name for name in names]


def _read_list(output: Path) -> dict[str, str]:
    """Read each file's digest. A damaged list counts as empty, so that nothing is deleted."""
    for name in _LISTS:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads((output / name).read_bytes()))
    return {}


def _write_list(folder: Path, digests: dict[str, str]) -> str:
    """Write the list, and return its name."""
    has_data = any(_is_in(name, ["data"]) for name in digests)
    name = _WRITTEN_IN_DATA if has_data else WRITTEN
    write_text(folder / name, json.dumps(digests, indent=0) + "\n")
    return name


def _files(root: Path, places: Iterable[str]) -> list[str]:
    found = []
    for place in places:
        if (root / place).is_file():
            found.append(root / place)
        else:
            found += [path for path in (root / place).rglob("*") if not path.is_dir()]
    return sorted(path.relative_to(root).as_posix() for path in found)


def _digests(root: Path, places: Iterable[str]) -> dict[str, str]:
    return {name: _digest(root / name) for name in _files(root, places)}


def _digest(file: Path) -> str:
    if file.is_file() and not file.is_symlink():
        with suppress(PermissionError), file.open("rb") as opened:
            return hashlib.file_digest(opened, "sha256").hexdigest()
    return "none of ours"


def _is_in(name: str, places: Iterable[str]) -> bool:
    return any(name == place or name.startswith(f"{place}/") for place in places)


def _with_their_folders(names: Iterable[str]) -> set[str]:
    """Return these names, and the name of every folder above one of them."""
    found = set()
    for name in names:
        found.add(name)
        found.update(str(folder) for folder in PurePosixPath(name).parents)
    return found


def _free_folder(output: Path, ending: str = "") -> Path:
    """Name a folder in kept/ that does not exist yet."""
    today = dt.date.today()
    number = 1
    while (folder := output / KEPT / f"{today}-{number}{ending}").exists():
        number += 1
    return folder


def _move_all_or_none(moves: list[_Move], draft: Path, output: Path) -> None:
    """If a move fails or is interrupted, take the others back. After a failure, keep the draft."""
    begun: list[_Move] = []
    try:
        for source, target in moves:
            begun.append((source, target))
            _move(source, target)
    except BaseException as error:
        is_restored = _take_back(begun, output)
        if isinstance(error, OSError):
            source, target = begun[-1]
            file = target if source.is_relative_to(draft) else source
            cause = explain_not_replaced(file, error)
        elif is_restored:
            raise
        else:
            cause = "The run was interrupted."
        raise InputError(f"{cause} {_keep_draft(draft, output, is_restored)}") from None
    _remove_emptied_folders(output, [source for source, _ in moves if draft not in source.parents])


def _take_back(moves: list[_Move], output: Path) -> bool:
    """Undo these moves, of which the last may not have happened. Tell whether all were undone."""
    is_restored = True
    last_source, _ = moves[-1]
    made = moves[:-1] if os.path.lexists(last_source) else moves
    for source, target in reversed(made):
        try:
            _move(target, source)
        except OSError:
            is_restored = False
    _remove_emptied_folders(output, [target for _, target in moves])
    return is_restored


def _keep_draft(draft: Path, output: Path, is_restored: bool) -> str:
    """Save the new results from going with the scratch folder, and say where everything is."""
    folder = _free_folder(output, "-new")
    try:
        _move(draft, folder)
    except OSError:
        new = "The new results could not be kept, so run again."
    else:
        new = f"The new results are in {folder}."
    if is_restored:
        return f"The earlier results are unchanged. {new}"
    return f"{new} Its folder {_REPLACED} holds earlier files that could not be put back."


def _remove_emptied_folders(output: Path, files: list[Path]) -> None:
    folders = {folder for file in files for folder in file.parents if output in folder.parents}
    for folder in sorted(folders, reverse=True):  # A folder comes after those inside it.
        with suppress(OSError):  # A folder that holds anything, or is in use, stays.
            if not folder.is_symlink():
                folder.rmdir()


def _move(source: Path, target: Path) -> None:
    """Move a file or folder to a place that holds nothing, or only empty folders."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.is_dir() and not target.is_symlink():
        for folder in (*sorted(target.rglob("*"), reverse=True), target):
            folder.rmdir()
    if os.path.lexists(target):
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(target))
    try:
        source.rename(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # A folder of the results is a link to another disk, so the file has to be copied.
        with replacing(target) as copy:
            shutil.copy2(source, copy, follow_symlinks=False)
        source.unlink()
