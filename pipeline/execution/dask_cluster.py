"""Runs tasks on a Dask cluster.

A cluster can lose its workers or its scheduler in the middle of a run. No wait in here is without
an end, so that the user then gets a message, and not a run that hangs.
"""

import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from pipeline.errors import InputError

_CONNECT_S = 10
_FIRST_WORKER_S = 1800
"""A batch system may keep the first worker in its queue for a long time."""
_NEXT_WORKER_S = 60
_LOOK_S = 2


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('engine=dask needs Dask. Install it: pip install ".[dask]"') from None
    try:
        client: Any = Client
        return client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at engine.address={address}. Start one, and give "
            "its address as tcp://HOST:PORT."
        ) from None


def on_cluster(address: str, task: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    with connect(address) as client:
        threads = _threads(client, address, _FIRST_WORKER_S)
        pending: deque[Any] = deque()
        for item in items:
            # The scheduler keeps a task with its arguments, and reruns it if its worker dies.
            with _talking(address), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                pending.append(client.submit(partial(task, item), pure=False))
            while len(pending) > 2 * threads:
                yield _result(client, address, pending.popleft())
                threads = _threads(client, address, _NEXT_WORKER_S)
        while pending:
            yield _result(client, address, pending.popleft())


def _result(client: Any, address: str, future: Any) -> Any:
    from distributed import KilledWorker

    while True:
        # Also a finished result is lost with its worker, so no wait may be without an end.
        with suppress(TimeoutError, CancelledError):
            error = future.exception(timeout=_LOOK_S)
            if isinstance(error, KilledWorker):
                raise InputError(
                    f"One task ended every worker of {address} that tried it, most likely for "
                    "lack of memory. Give the workers more, and run again."
                )
            if error is not None:
                break
            found = _fetch(client, future)
            if found:
                return found[0]
        if future.cancelled():
            raise _scheduler_lost(address)
        _threads(client, address, _NEXT_WORKER_S)
    return future.result()  # It raises the task's own error.


def _fetch(client: Any, future: Any) -> list[Any]:
    """Give the result in a list, which is empty if the result has been lost."""
    fetch = partial(client.gather, [future], asynchronous=True)
    with suppress(OSError, RuntimeError):
        return list(client.sync(fetch, callback_timeout=_NEXT_WORKER_S))
    return []


def _threads(client: Any, address: str, wait_s: float) -> int:
    """Count the threads of all workers, once there is one."""
    with _talking(address):
        threads = sum(client.nthreads().values())
        if not threads:
            print(f"{address} has no worker. Waiting {wait_s:g} s for one.", file=sys.stderr)
            try:
                client.wait_for_workers(1, timeout=wait_s)
            except TimeoutError:
                raise InputError(
                    f"No worker is left at {address}, and none has joined in {wait_s:g} s. Start "
                    "some, and run again."
                ) from None
    return max(int(threads), 1)


@contextmanager
def _talking(address: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Dask raises many kinds for a closed connection.
        raise _scheduler_lost(address) from error


def _scheduler_lost(address: str) -> InputError:
    return InputError(f"The Dask scheduler at {address} is gone. Start one, and run again.")
