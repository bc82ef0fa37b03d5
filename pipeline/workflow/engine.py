"""Runs tasks in local processes or on a Dask cluster, and returns their results in order.

Tasks get their tables as arguments and return their results, so only the recordings must be
visible to workers. Few tasks are under way at a time, so memory does not grow with the cohort.
"""

import multiprocessing
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from itertools import chain, islice
from typing import Annotated, Literal, TypeVar

import loky
from annotated_types import Ge, MinLen
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from pipeline.parts import BY_NAME
from pipeline.workflow.cluster import connect, on_cluster
from pipeline.workflow.processes import CHORES, has_idle_workers, in_processes, stop_workers, submit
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
    engine: Engine,
    task: Callable[[Item], Result],
    items: Iterable[Item],
    warm_ups: Sequence[Callable[[], object]] = (),
    travels: bool = False,
) -> Iterator[Result]:
    """`task(item)` for each item. A single one runs here, unless it `travels` and workers wait.

    Local workers first share the `warm_ups`, which compile what each would else compile alone.
    """
    single, items = partial(_on_one_thread, task), iter(items)
    enough = 1 if isinstance(engine, DaskEngine) or (travels and has_idle_workers()) else 2
    first = list(islice(items, enough))
    if len(first) < enough or (isinstance(engine, LocalEngine) and _jobs(engine) == 1):
        yield from map(single, chain(first, items))
    elif isinstance(engine, DaskEngine):
        yield from on_cluster(engine.address, shippable(single), chain(first, items))
    else:
        for warm_up in warm_ups:
            submit(_jobs(engine), warm_up)
        yield from in_processes(_jobs(engine), shippable(single), chain(first, items))


@contextmanager
def workers_ready(
    engine: Engine, modules: Sequence[str], meanwhile: Sequence[Callable[[], object]] = ()
) -> Iterator[None]:
    """Local workers import the `modules` while the block begins, and are stopped when it ends.

    This process may do the chores in `meanwhile` when it would else wait for them.
    """
    try:
        if isinstance(engine, LocalEngine) and (jobs := _jobs(engine)) > 1:
            for _ in range(jobs):
                submit(jobs, _import, modules)
            CHORES.extend(meanwhile)
        yield
    finally:
        CHORES.clear()
        stop_workers()


def _import(modules: Sequence[str]) -> None:
    for name in modules:
        import_module(name)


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


def _jobs(engine: LocalEngine) -> int:
    if multiprocessing.current_process().daemon:  # It may have no children.
        return 1
    return int(loky.cpu_count()) if engine.jobs in (None, -1) else int(engine.jobs or 1)
