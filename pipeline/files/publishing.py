"""Replacing the results in a folder where the user may also keep files of their own.

A list of digests says what we wrote. Only a file that still matches it is ever deleted.
"""

import datetime as dt
import hashlib
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath

from pipeline.errors import listing
from pipeline.files import write_text
from pipeline.files.scratch import scratch_folder

WRITTEN, KEPT = ".beatstress-files.json", "kept"
_LISTS = (f"data/{WRITTEN}", WRITTEN)
"""A study's list lies out of sight, with what its steps pass on."""


@contextmanager
def publishing(
    output: Path,
    places: Sequence[str],
    last: Sequence[str] = (),
    could_mislead: Callable[[str], bool] = lambda name: False,
) -> Iterator[Path]:
    """A folder to write to. If the block succeeds, it replaces what we wrote in these `places`.

    The `last` files say that a result is whole, so they go first and come last. Any other file
    stays, or moves to kept/ if its name is needed or it `could_mislead` beside the new results.
    """
    with scratch_folder(output, exclusive=True) as draft:
        yield draft
        new = {name: _digest(draft / name) for name in _files(draft, places)}
        old = {name: _digest(output / name) for name in _files(output, places)}
        written = _written(output)
        same = {name for name in old if old[name] == new.get(name)} - {*last}
        ours = {name for name in old if old[name] in (written.get(name), new.get(name))}
        needed = {*new, *(str(up) for name in new for up in PurePosixPath(name).parents)}
        aside = [
            name
            for name in sorted(old.keys() - ours)
            if name in needed or _is_in(name, new) or could_mislead(name)
        ]
        for name in sorted(ours - same, key=lambda name: name not in last):
            (output / name).unlink()
        _set_aside(output, aside)
        _remove_emptied(output, [*ours, *aside])
        others = {name: digest for name, digest in written.items() if not _is_in(name, places)}
        listed = others | new
        chosen, other = _LISTS if any(_is_in(name, ["data"]) for name in listed) else _LISTS[::-1]
        write_text(output / chosen, json.dumps(listed, indent=0) + "\n")
        with suppress(FileNotFoundError, NotADirectoryError):
            (output / other).unlink()
        for name in sorted(new.keys() - same, key=lambda name: name in last):
            _move(draft / name, output / name)


def has_list(output: Path) -> bool:
    return any((output / name).exists() for name in _LISTS)


def is_as_written(output: Path, name: str) -> bool:
    return _written(output).get(name) == _digest(output / name)


def written_files(output: Path, place: str, witness: str) -> list[Path]:
    """Those of `place` that we wrote; or all, if the list does not tell of the `witness`."""
    names = _files(output, [place])
    written = _written(output) if is_as_written(output, witness) else names
    return [output / name for name in names if name in written]


def _files(root: Path, places: Iterable[str]) -> list[str]:
    found = [root / place for place in places if (root / place).is_file()]
    for folder in (root / place for place in places):
        found += (path for path in folder.rglob("*") if not path.is_dir())
    return sorted(path.relative_to(root).as_posix() for path in found)


def _digest(file: Path) -> str:
    if file.is_symlink() or not file.is_file() or not os.access(file, os.R_OK):
        return "none of ours"
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def _written(output: Path) -> dict[str, str]:
    for name in _LISTS:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads((output / name).read_bytes()))
    return {}


def _is_in(name: str, places: Iterable[str]) -> bool:
    return any(f"{name}/".startswith(f"{place}/") for place in places)


def _set_aside(output: Path, names: list[str]) -> None:
    if names:
        dated = (output / KEPT / f"{dt.date.today()}-{number}" for number in count(1))
        kept = next(folder for folder in dated if not folder.exists())
        for name in names:
            _move(output / name, kept / name)
        print(
            f"Moved to {kept}, since they were changed or added after a run, or may have been: "
            f"{listing(names)}.",
            file=sys.stderr,
        )


def _remove_emptied(output: Path, names: list[str]) -> None:
    folders = {output / up for name in names for up in PurePosixPath(name).parents[:-1]}
    for folder in sorted(folders, reverse=True):
        if not folder.is_symlink() and not any(folder.iterdir()):
            folder.rmdir()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.is_dir():
        target.rmdir()
    shutil.move(source, target)
