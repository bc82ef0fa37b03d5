"""Runs tasks in local processes or on a Dask cluster, and returns their results in order.

Tasks get their tables as arguments and return their results, so only the recordings must be
visible to workers. Few tasks are under way at a time, so memory does not grow with the cohort.
"""

import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, TypeVar

import joblib
from annotated_types import Ge, MinLen
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from pipeline.errors import InputError
from pipeline.parts import BY_NAME
from pipeline.workflow.shipping import shippable

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_S = 10
_WORKERS_S = 1800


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


@dataclass(frozen=True, kw_only=True)
class EngineOptions:
    engine: Engine = LocalEngine()


def run_tasks(
    engine: Engine, title: str, total: int, task: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    """`task(item)` for each of the `total` items, with a progress bar on standard error."""
    single = partial(_on_one_thread, task)
    if isinstance(engine, DaskEngine):
        results = _on_cluster(engine, shippable(single), items)
    else:
        results = _on_this_machine(engine, single, items, total)
    console = Console(stderr=True)
    if console.is_terminal:
        yield from track(results, f"{title:<28}", total, console=console)
    else:
        print(f"{title} ({total})", file=sys.stderr, flush=True)
        yield from results


def check_engine(engine: Engine) -> None:
    """Refuse a cluster that cannot be reached."""
    if isinstance(engine, DaskEngine):
        _connect(engine).close()


def _on_one_thread(task: Callable[[Item], Result], item: Item) -> Result:
    """Sums over several threads differ in their last digits, and results must not."""
    with threadpool_limits(1):
        return task(item)


def _on_this_machine(
    engine: LocalEngine, task: Callable[[Item], Result], items: Iterable[Item], total: int
) -> Iterator[Result]:
    jobs = joblib.effective_n_jobs(engine.jobs or -1) if total > 1 else 1
    task = shippable(task) if jobs > 1 else task
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None)
        results = parallel(joblib.delayed(task)(item) for item in items)
    try:
        for result in results:  # noqa: UP028 - "yield from" would close it before the filter is set
            yield result
    finally:
        with warnings.catch_warnings(action="ignore"):  # About the tasks that an error cancels.
            results.close()


def _connect(engine: DaskEngine) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('engine=dask needs Dask. Install it: pip install ".[dask]"') from None
    try:
        connect: Any = Client
        return connect(engine.address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at engine.address={engine.address}. Start one, and give "
            "its address as tcp://HOST:PORT."
        ) from None


def _on_cluster(
    engine: DaskEngine, task: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    with _connect(engine) as client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {engine.address}", file=sys.stderr)
            try:
                client.wait_for_workers(1, timeout=_WORKERS_S)
            except TimeoutError:
                raise InputError(f"No worker joined {engine.address}. Start one.") from None
        pending: deque[Any] = deque()
        for item in items:
            # The scheduler keeps a task with its arguments, and reruns it if its worker dies.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                pending.append(client.submit(partial(task, item), pure=False))
            while len(pending) > 2 * max(sum(client.nthreads().values()), 1):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
