"""What happens when a process of a run is killed."""

import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from pipeline import InputError
from pipeline.execution import dask_cluster
from pipeline.execution.parallel import DaskEngine, LocalEngine, run_tasks

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="kills with a signal"),
    pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore:::(distributed|dask|tornado).*"),
]
BUSY = """
import os, time
from pipeline.execution.parallel import LocalEngine, run_tasks
list(run_tasks(LocalEngine(jobs=2), lambda s: (os.write(1, b"busy\\n"), time.sleep(s)), [600] * 2))
"""


def test_a_killed_worker_gives_one_message():
    with pytest.raises(InputError, match=r"worker process was killed.*engine\.jobs=1"):
        list(run_tasks(LocalEngine(jobs=2), signal.raise_signal, [signal.SIGKILL] * 2))
    assert list(run_tasks(LocalEngine(jobs=2), abs, [-1, -2])) == [1, 2]


def test_workers_end_with_a_killed_run():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", BUSY], **pipes) as run:
        assert [run.stdout.readline() for _ in range(2)] == [b"busy\n"] * 2
        assert len(psutil.Process(run.pid).children()) >= 2
        run.kill()
        run.communicate(timeout=60)  # It ends when no worker holds the pipe any longer.


@pytest.fixture
def dask(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(dask_cluster, "_NEXT_WORKER_S", 2)
    monkeypatch.setattr(dask_cluster, "_CONNECT_S", 2)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=1, threads_per_worker=1, scheduler_port=0, **options) as local:
        yield local


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_cluster_that_is_lost_ends_the_run_with_a_message(dask, capsys, lost):
    results = run_tasks(DaskEngine(dask.scheduler_address), time.sleep, [0] + [1] * 30)
    next(results)
    ending = threading.Thread(target=dask.close if lost == "scheduler" else lambda: dask.scale(0))
    ending.start()
    with pytest.raises(InputError, match="No worker is left" if lost == "worker" else "is gone"):
        list(results)
    ending.join()
    assert lost == "scheduler" or "has no worker. Waiting" in capsys.readouterr().err


def test_a_tasks_own_error_arrives_from_a_cluster(dask):
    def fail(kind):
        raise kind("its own")

    for kind in (InputError, TimeoutError):
        with pytest.raises(kind, match="its own"):
            list(run_tasks(DaskEngine(dask.scheduler_address), fail, [kind]))


def test_results_do_not_pile_up_while_they_wait_to_be_used():
    taken = []
    results = run_tasks(LocalEngine(jobs=2), abs, (taken.append(k) or k for k in range(1000)))
    assert next(results) == 0
    time.sleep(0.5)
    assert len(taken) < 100
    assert list(results) == list(range(1, 1000))


def test_an_error_in_making_the_items_arrives():
    def items():
        yield from range(20)
        raise InputError("its own")

    with pytest.raises(InputError, match="its own"):
        list(run_tasks(LocalEngine(jobs=2), abs, items()))
