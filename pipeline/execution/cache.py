"""Keeps the result of each task, so that a rerun computes only what has changed.

A result is kept under the fingerprint of all our code, of the task with its options, and of the
item that it worked on. So a task must read nothing but its arguments.
"""

import hashlib
import os
import pickle
import platform
import re
import secrets
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from annotated_types import Gt
from platformdirs import user_cache_path

from pipeline.cohort.datasets import Text
from pipeline.execution.parallel import Engine, run_tasks, with_progress

Item = TypeVar("Item")
Result = TypeVar("Result")

AUTO = "auto"
_FOLDER = "beatstress-tasks"
_ENDING = ".result"
_OUR_FILE = re.compile(rf"[0-9a-f]{{32}}{re.escape(_ENDING)}")
_TRIM_EVERY = 128
"""Trimming looks at every kept result, so it follows only one write in this many."""


@dataclass(frozen=True)
class Cache:
    path: Text | None = AUTO
    """Each subject's results are kept here: `auto` is your cache folder, and `null` nowhere."""
    max_gb: Annotated[float, Gt(0)] = 2.0
    """Beyond about this size, the results that were used longest ago are removed."""


@dataclass(frozen=True)
class TaskRunner:
    """It says where tasks run, and where their results are kept. Neither changes a result."""

    engine: Engine
    cache: Cache

    def run(
        self,
        title: str,
        total: int,
        task: Callable[[Item], Result],
        items: Iterable[Item],
    ) -> Iterator[Result]:
        """Give `task(item)` for each of the `total` items, in order, with a progress bar."""
        task_key = fingerprint(task)
        folder = _CacheFolder.open(self.cache) if task_key else None
        if folder is None:
            results = run_tasks(self.engine, task, items)
        else:
            jobs = (folder.look_up(fingerprint((task_key, item)), item) for item in items)
            results = self._kept_or_computed(folder, task, jobs)
        return with_progress(results, title, total)

    def _kept_or_computed(
        self,
        folder: "_CacheFolder",
        task: Callable[[Any], Any],
        jobs: Iterator["_Job"],
    ) -> Iterator[Any]:
        # Kept results are looked up here, so that no worker need start for them.
        for are_kept, in_a_row in groupby(jobs, key=lambda job: job.kept is not None):
            if are_kept:
                yield from (pickle.loads(job.kept) for job in in_a_row if job.kept is not None)
                continue
            computed = run_tasks(self.engine, partial(_do, task), in_a_row)
            for key, code, result in computed:
                if key and code == CODE:  # A cluster may have another version of the code.
                    folder.put(key, pickle.dumps(result))
                yield result


class _Job(NamedTuple):
    key: str | None
    kept: bytes | None
    item: Any


def _do(task: Callable[[Any], Any], job: _Job) -> tuple[str | None, str, Any]:
    return job.key, CODE, task(job.item)


@dataclass(frozen=True)
class _CacheFolder:
    """It has a file for each result. No fault in here may end a run."""

    path: Path
    limit_bytes: int

    @classmethod
    def open(cls, options: Cache) -> "_CacheFolder | None":
        if options.path is None:
            return None
        parent = Path(options.path).expanduser()
        if options.path == AUTO:
            parent = user_cache_path("beatstress", appauthor=False)
        try:
            _make_private_folder(parent / _FOLDER)
        except OSError:
            _warn_once(parent)
            return None
        return cls(parent / _FOLDER, int(options.max_gb * 1e9))

    def look_up(self, key: str | None, item: Any) -> _Job:
        if key is not None:
            # zlib's checksum finds a damaged file, and the key inside it a misplaced one.
            with suppress(OSError, zlib.error):
                content = zlib.decompress(self._file(key).read_bytes())
                if content.startswith(key.encode()):
                    self._mark_as_used(key)
                    return _Job(key, content[len(key) :], None)
        return _Job(key, None, item)

    def put(self, key: str, pickled: bytes) -> None:
        content = zlib.compress(key.encode() + pickled, 1)
        try:
            _make_private_folder(self.path)  # The user may have cleared the cache meanwhile.
            with open(self._file(key), "wb", opener=partial(os.open, mode=0o600)) as file:
                file.write(content)
        except OSError as error:
            # Windows refuses a file that another run is just using or removing. That is no fault.
            is_in_use = isinstance(error, PermissionError) and self._can_write()
            if not is_in_use:
                _warn_once(self.path.parent)
        if int(key, 16) % _TRIM_EVERY == 0:
            self._trim()

    def _can_write(self) -> bool:
        probe = self._file(secrets.token_hex(16))
        try:
            probe.touch(0o600)
        except OSError:
            return False
        with suppress(OSError):
            probe.unlink()
        return True

    def _file(self, key: str) -> Path:
        return self.path / f"{key}{_ENDING}"

    def _mark_as_used(self, key: str) -> None:
        with suppress(OSError):  # The cache may be one that we can only read.
            os.utime(self._file(key))

    def _trim(self) -> None:
        """Remove the results that were used longest ago, until the others fit the limit."""
        found = []
        for file in self.path.glob(f"*{_ENDING}"):
            if not _OUR_FILE.fullmatch(file.name):
                continue
            with suppress(OSError):  # Another run may be trimming too.
                status = file.stat()
                found.append((status.st_mtime, status.st_size, file))
        total_bytes = 0
        for _, size, file in sorted(found, reverse=True):
            total_bytes += size
            if total_bytes > self.limit_bytes:
                with suppress(OSError):
                    file.unlink()


def _make_private_folder(folder: Path) -> None:
    """The results are health data, so only their owner may enter the folder."""
    folder.mkdir(0o700, parents=True, exist_ok=True)
    with suppress(OSError):  # Some disks have no permissions.
        mode = folder.stat().st_mode
        if mode & 0o077:  # A cache that was copied or unpacked may be open to others.
            folder.chmod(mode & 0o700)


@cache
def _warn_once(folder: Path) -> None:
    print(
        f"Warning: Cannot write to the cache in {folder}, so a rerun will be no faster. Give "
        "another cache.path, or null.",
        file=sys.stderr,
    )


class _UsersCodeError(Exception):
    """The result of a user's code may depend on files and globals that no digest would cover."""


def fingerprint(value: Any) -> str | None:
    """Give a digest that is the same in every process, or None if `value` holds a user's code.

    A pickle will not do: it differs with how equal values share memory, and it names a function
    without saying what that does. Fields with `compare=False` do not count.
    """
    digest = hashlib.sha256(CODE.encode())
    try:
        for part in _parts(value):
            digest.update(b"%d:" % len(part))
            digest.update(part)
    except _UsersCodeError:
        return None
    return digest.hexdigest()[:32]


def _parts(value: Any) -> Iterator[bytes]:
    """Spell a value out in bytes: first its type, and then what it holds."""
    kind = type(value)
    yield kind.__qualname__.encode()
    inner: Any = ()
    if value is None or kind in (str, bool, int, float) or isinstance(value, np.generic):
        yield ascii(value).encode()
    elif kind is np.ndarray:
        yield repr((value.dtype, value.shape)).encode()
        if value.dtype.hasobject:
            inner = value.ravel().tolist()
        elif value.dtype.names:
            # The padding between the fields of a record may hold anything.
            for name in value.dtype.names:
                yield value[name].tobytes()
        else:
            yield value.tobytes()
    elif kind is pd.DataFrame:
        columns = [("", value.index), *value.items()]
        inner = (_column(name, values) for name, values in columns)
    elif kind in (list, tuple):
        inner = [len(value), *value]
    elif kind is dict:
        inner = [len(value), *value.items()]
    elif kind is partial:
        inner = value.func, value.args, value.keywords
    elif kind is FunctionType and "<" not in value.__qualname__:
        yield _own_name(value)
    elif is_dataclass(kind):
        yield _own_name(kind)
        inner = (getattr(value, field.name) for field in fields(kind) if field.compare)
    else:
        raise _UsersCodeError
    for item in inner:
        yield from _parts(item)


def _column(name: Any, values: Any) -> tuple[Any, ...]:
    if isinstance(values.dtype, pd.StringDtype):
        codes, texts = pd.factorize(values)
        return name, "text", codes, texts.tolist()
    return name, str(values.dtype), values.to_numpy()


def _own_name(code: Any) -> bytes:
    if not (code.__module__ or "").startswith("pipeline."):
        raise _UsersCodeError
    return f"{code.__module__}.{code.__qualname__}".encode()


def _digest_of_code() -> str:
    """Digest this package, and the versions of Python and of all that is installed beside NumPy."""
    digest = hashlib.sha256(f"{sys.version} {platform.machine()}".encode())
    for folder, subfolders, files in os.walk(Path(__file__).parents[1]):
        subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
        for name in sorted(files):
            with suppress(OSError):  # An editor's lock file comes and goes.
                digest.update(name.encode() + Path(folder, name).read_bytes())
    places = {Path(str(library.__file__)).parents[1] for library in (np, pd)}
    installed = sorted(path.name for place in places for path in place.glob("*.dist-info"))
    digest.update(ascii(installed).encode())
    return digest.hexdigest()


CODE = _digest_of_code()
"""It is taken on import, so that a later edit is not credited with the loaded code's results."""
