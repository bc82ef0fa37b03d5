"""Replacing the results in a folder where the user may also keep files of their own.

The folder has a hidden list of the files that we wrote, each with a digest of its content. Only a
file that still matches that list is ever deleted. Any other file is the user's. It stays where it
is, or moves to kept/ if it is in the way.

Files are named by their path under the output folder, such as "reports/table2.csv". A place is
such a name too, of a file or of a whole folder.
"""

import datetime as dt
import hashlib
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from pipeline.errors import listing
from pipeline.files.safe_writing import scratch_folder, write_text

KEPT = "kept"
WRITTEN = ".beatstress-files.json"
"""This file holds the list of what we wrote."""
_WRITTEN_IN_DATA = f"data/{WRITTEN}"
"""A study keeps its list in data/, where it is out of the user's sight."""
_LISTS = (_WRITTEN_IN_DATA, WRITTEN)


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

        for name in sorted(ours - unchanged, key=lambda name: name not in last):
            (output / name).unlink()
        _move_to_kept(output, in_the_way)
        _remove_emptied_folders(output, [*ours, *in_the_way])

        elsewhere = {name: digest for name, digest in written.items() if not _is_in(name, places)}
        _write_list(output, elsewhere | new)
        for name in sorted(new.keys() - unchanged, key=lambda name: name in last):
            _move(draft / name, output / name)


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


def _write_list(output: Path, digests: dict[str, str]) -> None:
    if any(_is_in(name, ["data"]) for name in digests):
        current, outdated = _WRITTEN_IN_DATA, WRITTEN
    else:
        current, outdated = WRITTEN, _WRITTEN_IN_DATA
    write_text(output / current, json.dumps(digests, indent=0) + "\n")
    with suppress(FileNotFoundError, NotADirectoryError):
        (output / outdated).unlink()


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
    if file.is_symlink() or not file.is_file() or not os.access(file, os.R_OK):
        return "none of ours"
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def _is_in(name: str, places: Iterable[str]) -> bool:
    return any(name == place or name.startswith(f"{place}/") for place in places)


def _with_their_folders(names: Iterable[str]) -> set[str]:
    """Return these names, and the name of every folder above one of them."""
    found = set()
    for name in names:
        found.add(name)
        found.update(str(folder) for folder in PurePosixPath(name).parents)
    return found


def _move_to_kept(output: Path, names: list[str]) -> None:
    if not names:
        return
    today = dt.date.today()
    number = 1
    while (output / KEPT / f"{today}-{number}").exists():
        number += 1
    kept = output / KEPT / f"{today}-{number}"
    for name in names:
        _move(output / name, kept / name)
    print(
        f"Moved to {kept}, since they were changed or added after a run, or may have been: "
        f"{listing(names)}.",
        file=sys.stderr,
    )


def _remove_emptied_folders(output: Path, names: list[str]) -> None:
    folders: set[Path] = set()
    for name in names:
        # The last of the parents is the output folder itself, which stays.
        folders.update(output / folder for folder in PurePosixPath(name).parents[:-1])
    for folder in sorted(folders, reverse=True):  # A folder comes after those inside it.
        if not folder.is_symlink() and not any(folder.iterdir()):
            folder.rmdir()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.is_dir():
        target.rmdir()
    shutil.move(source, target)
