"""What `pipeline.run` does when things go wrong, and that its results can be repeated."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

from pipeline import InputError, run
from pipeline.cli.options import read_settings
from pipeline.report import writing
from pipeline.study import workflow
from pipeline.study.settings import StudySettings
from pipeline.study.store import Store

pytestmark = pytest.mark.usefixtures("blank_figures")

TINY = [
    "dataset=small", "dataset.minutes=15", "dataset.firefighters=2", "dataset.controllers=1",
    "method=hbm", "classifier=forest", "classifier.trees=3", "detection.thresholds=0",
    "controls=[]", "sham_draws=1", "cache.path=null",
]  # fmt: skip
LONE = [*TINY, "subjects=FF01", "split=shuffled", "sham=false"]


def checked(*words):
    return workflow.prepare(read_settings(StudySettings, "run", list(words)))


def scores_of(*words):
    settings = read_settings(StudySettings, "run", [*TINY, "split=[shuffled,subject]", *words])
    store = Store(*workflow.prepare(settings))
    for step in (workflow.detect_beats, workflow.make_samples, workflow.score_methods):
        step(settings, store)
    return pd.concat(
        t for name in ("scores", "sham") for t in store.read_folder(f"data/{name}").values()
    )


@pytest.fixture(scope="module")
def alone():
    return scores_of("engine.jobs=1")


def test_equal_seeds_give_equal_results_whatever_the_workers(alone):
    pd.testing.assert_frame_equal(scores_of("engine.jobs=2"), alone, check_exact=True)
    assert not scores_of("engine.jobs=1", "seed=1").equals(alone)


@pytest.mark.skipif(os.name != "posix", reason="kills a worker with a signal")
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore:::(distributed|dask|tornado).*")
def test_a_cluster_gives_the_local_results_although_a_worker_is_killed(alone):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, scheduler_port=0, **options) as cluster:
        victim, killed, done = cluster.workers[0], [], threading.Event()

        def kill_once_it_works():
            while not killed and not done.wait(0.01):
                if cluster.scheduler.workers[victim.worker_address].processing:
                    os.kill(victim.pid, signal.SIGKILL)
                    killed.append(victim.pid)

        (killer := threading.Thread(target=kill_once_it_works)).start()
        try:
            remote = scores_of("engine=dask", f"engine.address={cluster.scheduler_address}")
        finally:
            done.set()
            killer.join()
    assert killed
    pd.testing.assert_frame_equal(remote, alone, check_exact=True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["split=subject", "subjects=FF01"], "only one"),
        (["split=recording"], "each subject has only one"),
        (["method=hbm_context", "calibration.stage=TSST"], "calibration span"),
    ],
)
def test_what_the_cohort_cannot_support_is_refused_or_named(words, message):
    with pytest.raises(InputError, match=message):
        checked(*TINY, *words)
    others = [word for word in words if not word.startswith(("split", "method"))]
    assert any(message in line for line in checked("experiment=full", *others)[1].skipped)


def test_a_stage_that_nobody_has_is_refused_if_asked_for_and_else_named(rr_cohort, capsys):
    words = ["dataset=folder", f"dataset.path={rr_cohort}", "method=reactivity"]
    with pytest.raises(InputError, match=r"no recording has a stage 'TSTT'.*mean 'TSST'"):
        checked(*words, "calibration.stage=TSTT")
    checked(*words)
    assert "no stage 'baseline' for A, B, C, so the first 300 s" in capsys.readouterr().err


def test_a_mistake_gives_one_message_and_no_folder(command, tmp_path):
    done = command("run", "metod=hbm", cwd=tmp_path, status=2)
    assert done.stderr == "Error: There is no option 'metod'. Did you mean 'method'?\n"
    assert list(tmp_path.iterdir()) == []


def test_the_run_fails_if_nobody_is_left(tmp_path, write_cohort, visit):
    write_cohort(tmp_path / "c", [("A", "g", np.zeros(600 * 250), visit(minutes=10.0)[1].stages)])
    with pytest.raises(InputError, match="A: no heartbeat"):
        run.main(["dataset=folder", f"dataset.path={tmp_path}/c", f"output={tmp_path}/out"])
    assert list((tmp_path / "out").iterdir()) == []


def test_files_that_no_run_made_are_not_replaced(tmp_path):
    (tmp_path / "reports").mkdir()
    (tmp_path / "reports/thesis.tex").touch()
    with pytest.raises(InputError, match="not from an earlier run"):
        run.main([*LONE, f"output={tmp_path}"])


def test_a_dead_server_and_then_an_interrupt_leave_whole_results(
    tmp_path, capsys, monkeypatch, free_port
):
    run.main([*LONE, f"tracking.uri=http://127.0.0.1:{free_port}", f"output={tmp_path}"])
    assert "python -m pipeline.log" in capsys.readouterr().err
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    assert b"These data are simulated" in before[tmp_path / "reports/report.html"]

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(writing, "write_report", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run.main([*LONE, "seed=1", f"output={tmp_path}"])
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_a_rerun_keeps_notes_and_an_edited_figure_and_logs_neither(tmp_path, capsys):
    words = [*LONE, f"output={tmp_path}/out", f"cache.path={tmp_path}/cache"]
    run.main([*words, "tracking.enabled=false"])
    (notes := tmp_path / "out/reports/notes.txt").write_text("mine")
    (figure := tmp_path / "out/reports/figures/roc.png").write_text("edited")
    run.main([*words, f"tracking.uri=sqlite:///{tmp_path}/mlflow.db"])
    (kept,) = (file for file in (tmp_path / "out/kept").rglob("*") if file.is_file())
    assert (notes.read_text(), kept.read_text()) == ("mine", "edited")
    assert figure.read_bytes().startswith(b"\x89PNG")
    assert "reports/figures/roc.png" in capsys.readouterr().err
    logged = {file.name for file in (tmp_path / "mlartifacts").rglob("*")}
    assert "roc.png" in logged and "notes.txt" not in logged


def test_a_sweep_and_another_run_at_once_arrive_in_one_database(tmp_path, monkeypatch):
    from mlflow import MlflowClient

    words = [sys.executable, "-m", "pipeline.run", *LONE, "method=heart_rate", "engine.jobs=1"]
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.DEVNULL) as other:
        monkeypatch.chdir(tmp_path)
        run.main(["-m", *LONE, "seed=1,2"])
    assert other.returncode == 0
    assert len(list(tmp_path.glob("outputs/**/report.html"))) == 3
    table = pd.read_csv(sweep := next(tmp_path.glob("outputs/*/*/runs.csv")))
    own = [pd.read_csv(sweep.parent / f"{k}/reports/table2.csv") for k in table["folder"]]
    assert list(table["seed"]) == [1, 2]
    assert list(table["auroc"]) == [
        t.query("group == 'all' and smoothing == 1").auroc.item() for t in own
    ]
    runs = MlflowClient(f"sqlite:///{tmp_path}/mlflow.db").search_runs(["1"])
    assert sorted(run.data.params["seed"] for run in runs) == list("001122")
    assert {run.info.status for run in runs} == {"FINISHED"}
