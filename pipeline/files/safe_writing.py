"""Writing a file or folder so that it is either whole or absent.

The work is done in a hidden scratch folder beside the target, and is renamed into place when it is
finished. Each scratch folder has a lock, which ends with the process that holds it. So a later run
can tell what a killed run left behind, and remove it.
"""

import errno
import hashlib
import os
import platform
import re
import secrets
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from filelock import FileLock, Timeout

from pipeline.errors import InputError

_PREFIX = ".unfinished-"
_THIS_COMPUTER = f"{zlib.crc32(platform.node().encode()):08x}"
_OF_ANOTHER_COMPUTER = re.compile(rf"{re.escape(_PREFIX)}(?!{_THIS_COMPUTER})[0-9a-f]{{8}}-")
_DAY_S = 86400
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Give a path to write a file or folder to. It takes `target`'s place if the block succeeds."""
    with scratch_folder(target.parent) as scratch:
        draft = scratch / target.name
        yield draft
        old = scratch / f"{target.name}.old"
        try:
            if draft.is_dir() and target.exists():
                # A folder cannot be renamed over another. The old one goes with the scratch folder.
                target.rename(old)
            draft.replace(target)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(target)) from error
        finally:
            if old.exists() and not target.exists():
                old.rename(target)


@contextmanager
def replacing_or_beside(target: Path) -> Iterator[Path]:
    """Do as `replacing` does, but keep the new file beside a `target` that cannot be replaced."""
    with scratch_folder(target.parent) as scratch:
        draft = scratch / target.name
        yield draft
        try:
            draft.replace(target)
        except OSError as error:
            number = 1
            while (beside := target.with_name(f"new-{number}-{target.name}")).exists():
                number += 1
            draft.rename(beside)
            raise InputError(
                f"{explain_not_replaced(target, error)} It is unchanged, and the new file is "
                f"{beside}."
            ) from None


def explain_not_replaced(file: Path, error: OSError) -> str:
    """Windows lets nobody replace, move or delete a file that a program has open."""
    text = f"Cannot replace {file}: {error.strerror or error}."
    if isinstance(error, PermissionError):
        text += " If it is open in another program, such as Excel, close it there."
    return text


def is_disk_full(error: OSError) -> bool:
    return error.errno in _NO_ROOM


def write_text(target: Path, text: str) -> None:
    with replacing(target) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def file_stem(name: str) -> str:
    """Make a file name of any text. It is readable, and distinct even where case is ignored."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] or "x"
    digest = hashlib.sha256(name.encode()).hexdigest()[:8]
    return f"{readable}-{digest}"


@contextmanager
def scratch_folder(inside: Path, exclusive: bool = False) -> Iterator[Path]:
    """Give a hidden folder in `inside`, and remove it however the block ends.

    Only one run at a time can have the `exclusive` folder. A second one is refused.
    """
    if exclusive:
        folder = inside / f"{_PREFIX}results"
    else:
        folder = inside / f"{_PREFIX}{_THIS_COMPUTER}-{secrets.token_hex(4)}"
    lock = _lock_of(folder)
    try:
        inside.mkdir(parents=True, exist_ok=True)
        remove_abandoned(inside)
        _acquire(lock, inside)
        # A run that was killed a moment ago may have left the exclusive folder behind.
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
    except OSError as error:
        if lock.is_locked:
            _remove(folder, lock)
        raise InputError(_explain_not_written(inside, error)) from None
    try:
        yield folder
    except OSError as error:
        if is_disk_full(error):
            raise InputError(_explain_not_written(inside, error)) from None
        raise
    finally:
        _remove(folder, lock)


def _explain_not_written(folder: Path, error: OSError) -> str:
    """Name the folder that the user knows, and not a scratch folder inside it."""
    known = Path(*takewhile(lambda part: not part.startswith(_PREFIX), folder.parts)).absolute()
    reason = os.strerror(error.errno) if error.errno else error  # Some libraries add their own.
    if is_disk_full(error):
        return f"Cannot write in {known}: {reason}. Make room on the disk, and try again."
    return f"Cannot write in {known}: {reason}. Choose another output."


def remove_abandoned(inside: Path) -> None:
    """Remove the scratch folders whose lock nobody holds.

    A lock on a shared disk may not show on other computers, so their folders are left for a day.
    """
    for path in list(inside.glob(f"{_PREFIX}*")):
        # A lock that is held raises Timeout, which is an OSError, and so its folder stays.
        with suppress(OSError, NotImplementedError):
            age_s = time.time() - path.lstat().st_mtime
            if _OF_ANOTHER_COMPUTER.match(path.name) and age_s <= _DAY_S:
                continue
            folder = path.with_name(path.name.removesuffix(".lock"))
            lock = _lock_of(folder)
            lock.acquire(blocking=False)
            _remove(folder, lock)


def _lock_of(folder: Path) -> FileLock:
    return FileLock(f"{folder}.lock")


def _acquire(lock: FileLock, inside: Path) -> None:
    try:
        lock.acquire(timeout=1)  # Another run may hold it for a moment, to see if it is free.
    except Timeout:
        raise InputError(
            f"Another run is writing to {inside}. Wait for it, or choose another output."
        ) from None
    except (OSError, NotImplementedError):
        pass  # Some network disks have no locks.


def _remove(folder: Path, lock: FileLock) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):  # Windows refuses this, and removes the lock file on its release.
        Path(lock.lock_file).unlink()
    lock.release()
