"""Runs tasks in local processes or on a Dask cluster, and returns their results in order.

Tasks get their tables as arguments and return their results, so only the recordings must be
visible to workers. Few tasks are under way at a time, so memory does not grow with the cohort.
"""

import operator
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import chain, islice
from multiprocessing import current_process
from types import ModuleType
from typing import Annotated, Any, Literal, TypeVar

import cloudpickle
import joblib
import psutil
from annotated_types import Ge, MinLen
from joblib.externals.loky import process_executor
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from pipeline.compiled import CodePart, needs_compiling, say_compiling
from pipeline.errors import InputError, describe_failure, is_users_file
from pipeline.execution.dask_cluster import connect, on_cluster
from pipeline.garbage import collect_seldom
from pipeline.parts import BY_NAME

Item = TypeVar("Item")
Result = TypeVar("Result")

_TASKS_IN_A_ROUND = 32
"""Each worker takes this many tasks before joblib waits for their results to be used."""
_MOST_GROWTH_BYTES = 10**9


@dataclass(frozen=True)
class LocalEngine:
    """Processes on this computer."""

    name: Literal["local"] = "local"
    jobs: Annotated[int, Ge(1)] | Literal[-1] | None = None
    """This many processes work at the same time. By default there is one for each core."""


@dataclass(frozen=True)
class DaskEngine:
    """A Dask cluster."""

    address: Annotated[str, MinLen(1)]
    """The cluster's scheduler listens at this address, which is written `tcp://HOST:PORT`."""
    name: Literal["dask"] = "dask"


Engine = Annotated[LocalEngine | DaskEngine, BY_NAME]


def run_tasks(
    engine: Engine, task: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    """Give `task(item)` for each item, in order."""
    task = partial(_on_one_thread, task)
    if isinstance(engine, DaskEngine):
        yield from on_cluster(engine.address, _with_users_code(task), items)
        return

    # Starting workers takes seconds, which a single task does not repay.
    items = iter(items)
    first_two = list(islice(items, 2))
    jobs = count_jobs(engine)
    if jobs == 1 or len(first_two) < 2:
        yield from map(task, chain(first_two, items))
    else:
        yield from _in_processes(jobs, _with_users_code(task), chain(first_two, items))


def compile_first(engine: Engine, parts: Sequence[CodePart]) -> None:
    """Have the workers share out those `parts` that are not on disk yet.

    Left alone, each process would compile all that it calls. A cluster still does so.
    """
    missing = [part for part in parts if any(map(needs_compiling, part.modules))]
    if missing and isinstance(engine, LocalEngine):
        say_compiling(missing[0].modules[0].__name__)
        list(run_tasks(engine, operator.call, [part.run for part in missing]))


def check_engine(engine: Engine) -> None:
    """Refuse a cluster that cannot be reached."""
    if isinstance(engine, DaskEngine):
        connect(engine.address).close()


def with_progress(results: Iterable[Result], title: str, total: int) -> Iterator[Result]:
    """Pass the results on, and show a bar on standard error."""
    console = Console(stderr=True)
    if console.is_terminal:
        yield from track(results, f"{title:<28}", total, console=console)
    else:
        print(f"{title} ({total})", file=sys.stderr, flush=True)
        yield from results


def count_jobs(engine: LocalEngine) -> int:
    if current_process().daemon:  # Such a process may have no children.
        return 1
    if engine.jobs is None or engine.jobs == -1:
        return int(joblib.cpu_count())
    return engine.jobs


def _on_one_thread(task: Callable[[Item], Result], item: Item) -> Result:
    """Sums over several threads differ in their last digits, and results must not."""
    with threadpool_limits(1):
        return task(item)


def _in_processes(jobs: int, task: Callable[[Any], Any], items: Iterator[Any]) -> Iterator[Any]:
    # joblib warns when it replaces a worker that has grown, and when an error ends a run early.
    warnings.filterwarnings("ignore", "A worker stopped while", module="joblib")
    warnings.filterwarnings("ignore", r"\d+ tasks (have been|which were)", module="joblib")
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(
            jobs,
            return_as="generator",
            batch_size=1,
            max_nbytes=None,
            initializer=_start_worker,
            initargs=(os.getpid(),),
        )
    try:
        with _ignoring_ctrl_c():  # The workers start with the first task, so there must be one.
            started = parallel([joblib.delayed(os.getpid)()])
        list(started)
        # joblib goes on however many results are waiting, so it gets the items in rounds.
        for first in items:
            this_round = chain([first], islice(items, _TASKS_IN_A_ROUND * jobs))
            yield from parallel(joblib.delayed(task)(item) for item in this_round)
    except BrokenProcessPool as error:
        raise InputError(
            "A worker process was killed, most likely for lack of memory. Run again with fewer of "
            "them, such as engine.jobs=1."
        ) from error


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """A process that starts in this block ignores Ctrl-C from birth, and so during its imports."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield  # We could not put the handler back.
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _start_worker(parent_pid: int) -> None:
    # Ctrl-C reaches every process, and only the main one should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()
    # joblib replaces a worker that has grown by 300 MB, which our libraries alone can make it do.
    process_executor._MAX_MEMORY_LEAK_SIZE = _MOST_GROWTH_BYTES
    threading.Thread(target=_end_with, args=(parent_pid,), daemon=True).start()


def _end_with(parent_pid: int) -> None:
    """A process that is killed cannot stop its workers, so each of them watches it."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def _with_users_code(task: Callable[[Item], Result]) -> Callable[[Item], Result]:
    """Pack the task for another process, with the user's own modules inside it.

    Pickle sends only a function's name. A worker may then lack the user's module, or hold an older
    version of it, so modules that are not installed travel by value.
    """
    with suppress(Exception):  # A global such as an open file cannot travel, but its name can.
        return partial(_unpack_and_run, _pickled_by_value(task))
    try:
        return partial(_unpack_and_run, cloudpickle.dumps(task))
    except Exception as error:
        raise InputError(
            f"Your method or classifier cannot be sent to other processes "
            f"({describe_failure(error)}). Move it into a module of its own, or run in one "
            "process with engine.jobs=1."
        ) from error


def _pickled_by_value(task: Callable[..., Any]) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and name == module.__name__
        and name not in registered
        and is_users_file(vars(module).get("__file__") or "")
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(task))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _unpack_and_run(packed: bytes, item: Any) -> Any:
    return _unpack(packed)(item)


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except ImportError as error:
        raise InputError(
            f"A worker cannot load your method or classifier: {error}. Install that there too."
        ) from None
