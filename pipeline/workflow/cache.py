"""Keeps the result of each task, under the fingerprint of its code, options and data."""

import pickle
import sys
import warnings
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Annotated, Any, TypeVar

import joblib
from annotated_types import Gt
from platformdirs import user_cache_path

from pipeline.cohort.datasets import Text
from pipeline.workflow.engine import Engine, LocalEngine, run_tasks, with_progress
from pipeline.workflow.fingerprint import CODE, fingerprint

Item = TypeVar("Item")
Result = TypeVar("Result")
Options = TypeVar("Options")

AUTO = "auto"
_HELD_BYTES = 32 * 2**20
"""Of kept results that wait in memory for an earlier one to be computed."""
_TRIM_EVERY = 128


@dataclass(frozen=True)
class Cache:
    path: Text | None = AUTO
    """Where each subject's results are kept: `auto` is your cache folder, and `null` nowhere."""
    max_gb: Annotated[float, Gt(0)] = 2.0
    """Beyond about this size, the results that were used longest ago are removed."""


@dataclass(frozen=True, kw_only=True)
class TaskOptions:
    engine: Engine = field(default=LocalEngine(), compare=False)
    cache: Cache = field(default=Cache(), compare=False)


def narrowed(kind: type[Options], options: Any) -> Options:
    """Without the options of other steps, which would else be part of a task's fingerprint."""
    own: Any = kind
    return kind(**{option.name: getattr(options, option.name) for option in fields(own)})


def run_cached(
    options: TaskOptions,
    title: str,
    total: int,
    task: Callable[[Item], Result],
    items: Iterable[Item],
    warm_ups: Sequence[Callable[[], object]] = (),
) -> Iterator[Result]:
    """`task(item)` for each of the `total` items, in order, computed only if it is not kept."""
    task_key, run = fingerprint(task), partial(run_tasks, options.engine, warm_ups=warm_ups)
    if task_key and (shelf := _Shelf.open(options.cache)):
        results = _merged(partial(run, travels=True), shelf, task, task_key, iter(items))
    else:
        results = run(task, items)
    return with_progress(results, title, total)


def _merged(
    run: Callable[..., Iterator[Any]],
    shelf: "_Shelf",
    task: Callable[[Any], Any],
    task_key: str,
    items: Iterator[Any],
) -> Iterator[Any]:
    waiting: deque[tuple[str | None, bytes | None]] = deque()

    def missing() -> Iterator[Any]:
        held = 0
        for item in items:
            key = fingerprint((task_key, item))
            waiting.append((key, kept := shelf.get(key) if key else None))
            if kept is None:
                yield item
            elif (held := held + len(kept)) > _HELD_BYTES:
                return

    def ready() -> Iterator[Any]:
        while waiting and (kept := waiting[0][1]) is not None:
            waiting.popleft()
            yield pickle.loads(kept)

    while True:
        for code, result in run(partial(_with_code, task), missing()):
            yield from ready()
            if (key := waiting.popleft()[0]) and code == CODE:  # A worker may have another version.
                shelf.put(key, pickle.dumps(result))
            yield result
        yield from ready()
        if not (following := list(islice(items, 1))):
            return
        items = chain(following, items)


def _with_code(task: Callable[[Item], Result], item: Item) -> tuple[str, Result]:
    return CODE, task(item)


@dataclass(frozen=True)
class _Shelf:
    """joblib's store. zlib's checksum finds damage, and no fault here may end a run."""

    memory: Any
    limit_bytes: int

    @classmethod
    def open(cls, options: Cache) -> "_Shelf | None":
        if options.path is None:
            return None
        folder = Path(options.path).expanduser()
        if options.path == AUTO:
            folder = user_cache_path("beatstress", appauthor=False)
        try:
            (own := folder / "results").mkdir(0o700, parents=True, exist_ok=True)
            return cls(joblib.Memory(own, verbose=0), int(options.max_gb * 1e9))
        except OSError:
            _warn_once(str(folder))
            return None

    def get(self, key: str) -> bytes | None:
        with suppress(Exception):
            kept = zlib.decompress(self.memory.store_backend.load_item([key[:2], key], verbose=0))
            if kept.startswith(key.encode()):
                return kept[len(key) :]
        return None

    def put(self, key: str, value: bytes) -> None:
        store, place = self.memory.store_backend, [key[:2], key]
        with suppress(OSError), warnings.catch_warnings(action="ignore"):
            store.clear_item(place)
            store.dump_item(place, zlib.compress(key.encode() + value, 1), verbose=0)
        if not store.contains_item(place):
            _warn_once(str(Path(store.location).parent))
        if int(key, 16) % _TRIM_EVERY == 0:  # It takes a look at every result.
            with suppress(OSError):
                self.memory.reduce_size(self.limit_bytes)


@cache
def _warn_once(folder: str) -> None:
    print(
        f"Warning: Cannot write to the cache in {folder}, so a rerun will be no faster. Give "
        "another cache.path, or null.",
        file=sys.stderr,
    )
