"""A run from the cache equals a fresh one, and computes only what has changed."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.cli.options import read_settings
from pipeline.execution import cache, parallel
from pipeline.execution.cache import Cache, TaskRunner
from pipeline.execution.parallel import LocalEngine
from pipeline.study import workflow
from pipeline.study.settings import StudySettings

SMALL = {
    "methods": "heart_rate", "splits": ["blocked", "subject"], "controls": ["clock"],
    "sham_draws": 1, "engine.jobs": 1, "detection.thresholds": [0], "classifier.trees": 3,
    "statistics.resamples": 100, "detection.chance_shifts": 10, "classifier.boosting.rounds": 2,
}  # fmt: skip


@pytest.fixture
def computed(monkeypatch):
    """The name of the task, for each item that was not found in the cache."""
    names, run_tasks = [], cache.run_tasks

    def counting(engine, task, items):
        inner = task.args[0] if task.func is cache._do else task
        return run_tasks(engine, task, (names.append(inner.func.__name__) or i for i in items))

    monkeypatch.setattr(cache, "run_tasks", counting)
    return names


@pytest.fixture(scope="module")
def first(rr_cohort, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    shutil.copytree(rr_cohort, cohort := folder / "cohort")
    result = pipeline.run_study(cohort, cache={"path": folder / "cache"}, **SMALL)
    return cohort, folder / "cache", result


def assert_equal(one, other):
    assert one.tables.keys() == other.tables.keys()
    for name, table in (one.tables | {"scores": one.scores}).items():
        theirs = other.scores if name == "scores" else other.tables[name]
        pd.testing.assert_frame_equal(table, theirs, check_exact=True)


def test_a_second_run_computes_nothing(first, computed):
    cohort, path, result = first
    assert_equal(pipeline.run_study(cohort, cache={"path": path}, **SMALL), result)
    assert computed == []


@pytest.mark.parametrize(
    ("file", "edit", "beats"),
    [
        ("protocol.csv", lambda text: text.replace("B1,TSST,600", "B1,TSST,610"), 0),
        ("corrections.csv", lambda _: "subject,recording,action,start,end\nB,B1,exclude,9,99\n", 1),
        ("B1.txt", lambda text: "1111\n" + text, 1),
    ],
)
def test_a_change_to_one_subject_redoes_that_subject(first, computed, file, edit, beats):
    cohort, path, result = first
    before = (cohort / file).read_text() if (cohort / file).exists() else None
    (cohort / file).write_text(edit(before))
    try:
        again = pipeline.run_study(cohort, cache={"path": path}, **SMALL)
        steps = "_beats_of_subject", "samples_of_subject", "rows_of_subject"
        assert [computed.count(step) for step in steps[:2]] == [beats, 1]
        assert computed.count("_within_subject") == 2  # The method and the control.
        assert not again.scores.equals(result.scores)
        assert_equal(again, pipeline.run_study(cohort, **SMALL))
    finally:
        (cohort / file).write_text(before) if before else (cohort / file).unlink()


def test_a_damaged_cache_is_rebuilt(first, computed, tmp_path, capsys):
    cohort, path, result = first
    files = sorted(shutil.copytree(path, tmp_path / "cache").rglob("*.result"))
    contents = [file.read_bytes() for file in files]
    for k, (file, whole) in enumerate(zip(files, contents, strict=True)):
        flipped = whole[:-30] + bytes([whole[-30] ^ 1]) + whole[-29:]
        file.write_bytes([b"", whole[:99], flipped, contents[k - 1], b"\xff" * 99][k % 5])
    for expected in (True, False):
        computed.clear()
        assert_equal(
            pipeline.run_study(cohort, cache={"path": tmp_path / "cache"}, **SMALL), result
        )
        assert bool(computed) == expected
    assert "Warning" not in capsys.readouterr().err


def test_a_file_that_changes_during_the_run_is_not_kept_under_its_old_content(first, monkeypatch):
    cohort, compute = first[0], workflow.compute
    before = (cohort / "A1.txt").read_text()
    edit = partial((cohort / "A1.txt").write_text, "1111\n" + before)
    monkeypatch.setattr(workflow, "compute", lambda *arguments: (edit(), compute(*arguments)))
    with pytest.raises(pipeline.InputError, match=r"A1\.txt has changed"):
        pipeline.run_study(cohort, **SMALL)
    (cohort / "A1.txt").write_text(before)


def test_python_keeps_nothing_unasked(rr_cohort, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "user_cache_path", lambda *_, **__: tmp_path / "own")
    pipeline.describe_cohort(rr_cohort, "A")
    assert list(tmp_path.iterdir()) == []
    pipeline.describe_cohort(rr_cohort, "A", cache={"path": "auto"})
    assert list(tmp_path.glob("own/*/*.result"))


def digests(runner, items):
    return list(runner.run("", len(items), partial(cache.fingerprint), items))


@pytest.mark.parametrize("jobs", [1, 2])
def test_kept_and_new_results_come_in_order(tmp_path, monkeypatch, computed, jobs):
    monkeypatch.setattr(parallel, "_TASKS_IN_A_ROUND", 2)
    options = TaskRunner(LocalEngine(jobs=jobs), Cache(str(tmp_path)))
    digests(options, [0, 1, 2, 3, 4, 7, 11])
    assert digests(options, range(12)) == [cache.fingerprint(k) for k in range(12)]
    assert len(computed) == 12


def test_the_cache_keeps_to_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_TRIM_EVERY", 1)
    digests(TaskRunner(LocalEngine(jobs=1), Cache(str(tmp_path), 1e-6)), range(50))
    assert 0 < sum(file.stat().st_size for file in tmp_path.rglob("*.result")) <= 1000


def test_a_cache_that_cannot_be_written_costs_one_warning(tmp_path, capsys):
    (tmp_path / "file").touch()
    for _ in range(2):
        assert digests(TaskRunner(LocalEngine(), Cache(str(tmp_path / "file"))), [1])
    assert capsys.readouterr().err.count("Cannot write to the cache") == 1


def test_whatever_differs_has_another_fingerprint():
    frame = pd.DataFrame({"a": [1.0, 2.0], "b": ["x", "y"]})
    values = [
        None, 0, 0.0, False, "0", [0], (0,), [[0], []], [[], [0]], {"a": 0}, ["a", "b"], ["ab"],
        np.zeros(2), np.zeros(2, int), np.zeros((1, 2)), Cache(), Cache(max_gb=1),
        frame, frame[["b", "a"]], frame.assign(b=["y", "x"]), frame.assign(b=["x", None]),
        frame.assign(a=[1, 2]), frame.set_axis([1, 2]), frame.rename(columns={"a": "c"}),
    ]  # fmt: skip
    assert len({cache.fingerprint(value) for value in values} - {None}) == len(values)


def test_where_a_study_runs_and_where_it_goes_is_no_part_of_its_fingerprint():
    here = read_settings(StudySettings, "run", [])
    elsewhere = replace(here, engine=LocalEngine(jobs=3), cache=Cache(None), output="other")
    assert cache.fingerprint(elsewhere) == cache.fingerprint(here)
    assert cache.fingerprint(replace(here, seed=1)) != cache.fingerprint(here)


def test_trimming_touches_nothing_that_the_cache_did_not_make(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_TRIM_EVERY", 1)
    theirs = tmp_path / "results" / ("ab" * 16) / "notes.result"
    theirs.parent.mkdir(parents=True)
    theirs.write_text("mine" * 1000)
    digests(TaskRunner(LocalEngine(jobs=1), Cache(str(tmp_path), 1e-6)), range(50))
    assert theirs.read_text() == "mine" * 1000


def test_someone_elses_code_has_no_fingerprint():
    for code in (digests, lambda: 0, object(), pipeline.FeatureMethod("mine", digests)):
        assert cache.fingerprint([partial(cache.fingerprint, code)]) is None


def test_an_edit_of_any_code_changes_every_fingerprint(tmp_path):
    own = shutil.copytree(pipeline.__path__[0], tmp_path / "pipeline")
    show = "from pipeline.execution.cache import fingerprint; print(fingerprint(0))"
    look = partial(subprocess.check_output, [sys.executable, "-c", show], cwd=tmp_path, text=True)
    assert look().strip() == cache.fingerprint(0)
    with (own / "ecg/finder.py").open("a") as file:
        file.write("# An edit.\n")
    assert look().strip() != cache.fingerprint(0)


@pytest.mark.skipif(os.name == "nt", reason="Windows has other permissions")
def test_a_folder_that_was_there_is_closed_to_others_and_keeps_its_other_files(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(cache, "_TRIM_EVERY", 1)
    (folder := tmp_path / "beatstress-tasks").mkdir()
    (theirs := folder / "notes.result").write_text("mine" * 1000)
    for path in (tmp_path, folder):
        path.chmod(0o755)
    digests(TaskRunner(LocalEngine(jobs=1), Cache(str(tmp_path), 1e-6)), range(50))
    assert theirs.read_text() == "mine" * 1000
    assert [path.stat().st_mode & 0o777 for path in (tmp_path, folder)] == [0o755, 0o700]
    assert {file.stat().st_mode & 0o777 for file in set(folder.iterdir()) - {theirs}} == {0o600}


def test_runs_that_share_a_cache_give_no_warning(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cache, "_TRIM_EVERY", 1)
    runner = TaskRunner(LocalEngine(jobs=1), Cache(str(tmp_path), 1e-6))
    with ThreadPoolExecutor(2) as runs:
        for result in runs.map(partial(digests, runner), [range(30)] * 2):
            assert result == [cache.fingerprint(k) for k in range(30)]
    assert "Warning" not in capsys.readouterr().err


@pytest.mark.parametrize(("refusals", "warnings"), [(1, 0), (99, 1)])
def test_a_file_in_use_is_told_from_a_folder_that_cannot_be_written(
    tmp_path, monkeypatch, capsys, refusals, warnings
):
    left, os_open = [refusals], os.open

    def refusing(path, *arguments, **options):
        if str(path).endswith(".result") and left[0]:
            left[0] -= 1
            raise PermissionError(13, "Access is denied")
        return os_open(path, *arguments, **options)

    monkeypatch.setattr(os, "open", refusing)
    digests(TaskRunner(LocalEngine(jobs=1), Cache(str(tmp_path))), range(3))
    assert left[0] < refusals
    assert capsys.readouterr().err.count("Warning") == warnings


def test_a_cache_that_is_cleared_during_a_run_goes_on(tmp_path, capsys):
    runner = TaskRunner(LocalEngine(jobs=1), Cache(str(tmp_path / "cache")))
    results = runner.run("", 2, partial(cache.fingerprint), range(2))
    next(results)
    shutil.rmtree(tmp_path / "cache")
    next(results)
    assert len(list(tmp_path.rglob("*.result"))) == 1
    assert "Warning" not in capsys.readouterr().err
