"""Runs tasks in local processes or on a Dask cluster, and returns their results in order.

Tasks get their tables as arguments and return their results, so only the recordings must be
visible to workers. Few tasks are under way at a time, so memory does not grow with the cohort.
"""

import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Annotated, Literal, TypeVar

import joblib
from annotated_types import Ge, MinLen
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from pipeline.errors import InputError
from pipeline.parts import BY_NAME
from pipeline.workflow.cluster import connect, on_cluster
from pipeline.workflow.shipping import shippable

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class LocalEngine:
    """Processes on this computer."""

    name: Literal["local"] = "local"
    jobs: Annotated[int, Ge(1)] | Literal[-1] | None = None
    """How many. By default, one a core."""


@dataclass(frozen=True)
class DaskEngine:
    """A Dask cluster."""

    address: Annotated[str, MinLen(1)]
    """Of its scheduler, as `tcp://HOST:PORT`."""
    name: Literal["dask"] = "dask"


Engine = Annotated[LocalEngine | DaskEngine, BY_NAME]


def run_tasks(
    engine: Engine, task: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    """`task(item)` for each item. No worker is started for a single one."""
    single, items = partial(_on_one_thread, task), iter(items)
    first = list(islice(items, 2))
    if first and isinstance(engine, DaskEngine):
        yield from on_cluster(engine.address, shippable(single), chain(first, items))
    elif isinstance(engine, LocalEngine):
        jobs = joblib.effective_n_jobs(engine.jobs or -1) if first[1:] else 1
        run = map if jobs == 1 else partial(_in_processes, jobs)
        yield from run(single, chain(first, items))


def with_progress(results: Iterable[Result], title: str, total: int) -> Iterator[Result]:
    """A bar on standard error."""
    console = Console(stderr=True)
    if console.is_terminal:
        yield from track(results, f"{title:<28}", total, console=console)
    else:
        print(f"{title} ({total})", file=sys.stderr, flush=True)
        yield from results


def check_engine(engine: Engine) -> None:
    """Refuse a cluster that cannot be reached."""
    if isinstance(engine, DaskEngine):
        connect(engine.address).close()


def _on_one_thread(task: Callable[[Item], Result], item: Item) -> Result:
    """Sums over several threads differ in their last digits, and results must not."""
    with threadpool_limits(1):
        return task(item)


def _in_processes(
    jobs: int, task: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    task = shippable(task)
    watch = {"initializer": _end_with, "initargs": (os.getpid(),)}
    with joblib.parallel_config("loky", inner_max_num_threads=1, **watch):
        parallel = joblib.Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None)
        results = parallel(joblib.delayed(task)(item) for item in items)
    try:
        for result in results:  # noqa: UP028 - "yield from" would close it before the filter is set
            yield result
    except BrokenProcessPool as error:
        raise InputError(
            "A worker process was killed, most likely for lack of memory. Run again with fewer of "
            "them, such as engine.jobs=1."
        ) from error
    finally:
        with warnings.catch_warnings(action="ignore"):  # About the tasks that an error cancels.
            results.close()


def _end_with(pid: int) -> None:
    """A process that is killed cannot stop its workers, so each watches it."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
