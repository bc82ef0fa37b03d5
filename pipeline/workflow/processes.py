"""Runs tasks in worker processes on this computer."""

import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any

import loky
import psutil

from pipeline.errors import InputError
from pipeline.garbage import collect_seldom

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")}
_IDLE_S = 300
_CHORE_AFTER_S = 0.3
_started: list[Any] = []
_latest: list[Any] = []
CHORES: list[Callable[[], object]] = []
"""For this process, whenever a result is slow to come."""


def has_idle_workers() -> bool:
    return bool(_started) and all(future.done() for future in _latest)


def submit(jobs: int, task: Callable[..., Any], *arguments: Any) -> Any:
    """Its future. The workers are started on first use, and serve later calls too."""
    _started[:] = [
        loky.get_reusable_executor(
            jobs, timeout=_IDLE_S, initializer=_start, initargs=(os.getpid(),), env=_ONE_THREAD
        )
    ]
    _latest[:] = [*(f for f in _latest if not f.done()), _started[0].submit(task, *arguments)]
    return _latest[-1]


def in_processes(jobs: int, task: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    # loky replaces a worker that has grown, and warns of that.
    warnings.filterwarnings("ignore", "A worker stopped while", module="loky")
    pending: deque[Any] = deque()
    try:
        for item in items:
            pending.append(submit(jobs, task, item))
            if len(pending) > 3 * jobs:
                yield _first(pending)
        while pending:
            yield _first(pending)
    except BrokenProcessPool as error:
        raise InputError(
            "A worker process was killed, most likely for lack of memory. Run again with fewer of "
            "them, such as engine.jobs=1."
        ) from error
    finally:
        if pending:
            stop_workers()


def stop_workers() -> None:
    """At once, whatever they are doing."""
    while _started:
        _started.pop().shutdown(kill_workers=True)
        # This thread frees the queue's locks. If Python exits first, loky reports them as leaked.
        for thread in threading.enumerate():
            if thread.name == "QueueFeederThread":
                thread.join(0.5)


def _first(pending: deque[Any]) -> Any:
    while CHORES and wait([pending[0]], _CHORE_AFTER_S).not_done:
        with suppress(Exception):  # It will fail again where it matters.
            CHORES.pop(0)()
    result = pending[0].result()
    pending.popleft()
    return result


def _start(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all, and the run answers it.
    collect_seldom()
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(pid: int) -> None:
    """A process that is killed cannot stop its workers, so each watches it."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
