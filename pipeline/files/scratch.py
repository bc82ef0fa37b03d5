"""Hidden folders for unfinished work. Each has a lock beside it, which ends with its process, so
a later run can tell what a killed one left behind."""

import platform
import re
import secrets
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pipeline.errors import InputError

_PREFIX = ".unfinished-"
_HERE = f"{zlib.crc32(platform.node().encode()):08x}"
_ELSEWHERE = re.compile(rf"{re.escape(_PREFIX)}(?!{_HERE})[0-9a-f]{{8}}-")
_DAY_S = 86400


@contextmanager
def scratch_folder(inside: Path, exclusive: bool = False) -> Iterator[Path]:
    """On the same disk as its target, and removed however the block ends.

    There is only one `exclusive` folder at a time.
    """
    name = "results" if exclusive else f"{_HERE}-{secrets.token_hex(4)}"
    folder = inside / f"{_PREFIX}{name}"
    lock = _lock(folder)
    try:
        inside.mkdir(parents=True, exist_ok=True)
        remove_abandoned(inside)
        try:
            lock.acquire(timeout=1)  # Another run may hold it for a moment, to see if it is free.
        except Timeout:
            raise InputError(
                f"Another run is writing to {inside}. Wait for it, or choose another output."
            ) from None
        except (OSError, NotImplementedError):  # Some network disks have no locks.
            pass
        shutil.rmtree(folder, ignore_errors=True)  # Of a run that ended just now.
        folder.mkdir()
    except OSError as error:
        raise InputError(
            f"Cannot write in {inside}: {error.strerror}. Choose another output."
        ) from None
    try:
        yield folder
    finally:
        _remove(folder, lock)


def remove_abandoned(inside: Path) -> None:
    """A lock on a shared disk may not show on other computers, so their folders get a day."""
    for path in list(inside.glob(f"{_PREFIX}*")):
        with suppress(OSError, NotImplementedError):
            age_s = time.time() - path.lstat().st_mtime
            if age_s > _DAY_S or not _ELSEWHERE.match(path.name):
                lock = _lock(folder := path.with_name(path.name.removesuffix(".lock")))
                lock.acquire(blocking=False)
                _remove(folder, lock)


def _lock(folder: Path) -> FileLock:
    return FileLock(f"{folder}.lock")


def _remove(folder: Path, lock: FileLock) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):  # Windows removes it on release.
        Path(lock.lock_file).unlink()
    lock.release()
