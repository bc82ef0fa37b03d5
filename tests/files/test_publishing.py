"""A rerun replaces what we wrote, and loses nothing else."""

import errno
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline import InputError
from pipeline.files.publishing import WRITTEN, is_as_written, publishing, written_files
from pipeline.files.safe_writing import replacing, write_text
from pipeline.study.results_folder import new_results
from tests.files.locks import open_elsewhere

NAMES = st.sets(st.sampled_from(["r/a", "r/b", "r/c/d", "r/c/e", "r/ü f"]))
WAITING = """
import sys, pathlib
from pipeline.files.publishing import publishing
from pipeline.files.safe_writing import replacing
with publishing(out := pathlib.Path(sys.argv[1]), ["r"]), replacing(out / "file"):
    print(flush=True)
    input()
"""


def put(folder, texts):
    for name, text in texts.items():
        write_text(folder / name, text)


def publish(output, texts):
    with publishing(output, ["r"]) as draft:
        put(draft, texts)


def held(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and file.name != WRITTEN)
    return {file.relative_to(folder).as_posix(): file.read_text("utf-8") for file in files}


@given(NAMES, NAMES, NAMES)
def test_the_new_results_and_all_the_users_files_are_there_and_no_other(old, users, new):
    with tempfile.TemporaryDirectory() as name:
        publish(output := Path(name), dict.fromkeys(old, "old"))
        put(output, {name: f"mine {name}" for name in users})
        publish(output, dict.fromkeys(new, "new"))
        now = held(output)
        assert {name for name, text in now.items() if text == "new"} == new
        assert {*now.values()} - {"new"} == {f"mine {name}" for name in users}
        assert all(now[name] == f"mine {name}" for name in users - new)


def test_what_is_in_the_way_is_moved_and_named(tmp_path, capsys):
    put(tmp_path, {"r/a/notes": "1", "r/c": "2", "elsewhere": "3"})
    if sys.platform == "win32":  # There, only an administrator may make a link.
        shutil.copy(tmp_path / "elsewhere", tmp_path / "r/b")
    else:
        (tmp_path / "r/b").symlink_to(tmp_path / "elsewhere")
    publish(tmp_path, new := {"r/a": "x", "r/b": "x", "r/c/d": "x"})
    (kept,) = (tmp_path / "kept").iterdir()
    assert held(kept) == {"r/a/notes": "1", "r/b": "3", "r/c": "2"}
    assert new.items() <= held(tmp_path).items() and held(tmp_path)["elsewhere"] == "3"
    message = capsys.readouterr().err
    assert str(kept) in message and "r/a/notes, r/b, r/c" in message


@pytest.mark.parametrize("damage", ["", "[1]", '{"../outside": 1}', "null"])
def test_a_damaged_list_deletes_nothing(tmp_path, damage):
    publish(tmp_path, {"r/a": "old"})
    (tmp_path / WRITTEN).write_text(damage)
    publish(tmp_path, {"r/a": "new"})
    assert sorted(held(tmp_path).values()) == ["new", "old"]


def test_only_our_files_are_passed_on(tmp_path):
    publish(tmp_path, {"r/a": "ours"})
    put(tmp_path, {"r/notes": "private"})
    assert written_files(tmp_path, "r", "r/a") == [tmp_path / "r/a"]


def test_results_without_a_list_do_not_stay_beside_new_ones(tmp_path):
    stale = [
        "data/plan.json", "data/tables/weights.parquet", "reports/weights.csv",
        "reports/figures/weights.png", "reports/figures/weights.pdf",
    ]  # fmt: skip
    mine = ["reports/mine.csv", "reports/figures/edited.png", "data/scores/notes.txt"]
    put(tmp_path, dict.fromkeys(stale + mine, "old"))
    with new_results(tmp_path, {}) as draft:
        put(draft, {"data/plan.json": "new"})
    assert held(next((tmp_path / "kept").iterdir())).keys() == {*stale}
    assert {*mine} <= held(tmp_path).keys()


def test_a_second_run_is_refused_and_a_killed_one_is_cleared_away(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WAITING, tmp_path], **pipes) as other:
        other.stdout.readline()
        under_way = sorted(tmp_path.iterdir())
        with pytest.raises(InputError, match="Another run is writing to"):
            publish(tmp_path, {"r/a": "second"})
        assert sorted(tmp_path.iterdir()) == under_way
        other.kill()
    publish(tmp_path, {"r/a": "third"})
    assert sorted(path.name for path in tmp_path.iterdir()) == [WRITTEN, "r"]


def test_another_computers_draft_is_left_for_a_day(tmp_path):
    (theirs := tmp_path / ".unfinished-00000000-abc").mkdir()
    write_text(tmp_path / "a", "")
    assert theirs.exists()
    os.utime(theirs, (0, 0))
    write_text(tmp_path / "a", "")
    assert not theirs.exists()


def test_an_interrupted_run_leaves_the_old_results_and_never_a_page_beside_a_mixture(
    tmp_path, monkeypatch
):
    publish(tmp_path, old := {"r/page": "same", "r/a": "old", "r/z": "old"})
    rename = os.rename

    def rename_all_but_the_new_z(source, target):
        if Path(target) == tmp_path / "r/z" and Path(source).read_text() == "new":
            assert not (tmp_path / "r/page").exists()
            raise KeyboardInterrupt
        rename(source, target)

    monkeypatch.setattr(os, "rename", rename_all_but_the_new_z)
    with pytest.raises(KeyboardInterrupt), publishing(tmp_path, ["r"], ["r/page"]) as draft:
        put(draft, {"r/page": "same", "r/a": "new", "r/z": "new"})
    assert held(tmp_path) == old


@settings(max_examples=15)
@given(NAMES, NAMES, NAMES, st.sampled_from(["r/a", "r/c/d", WRITTEN]))
def test_an_open_file_costs_neither_the_old_results_nor_the_new(old, users, new, name):
    with tempfile.TemporaryDirectory() as folder:
        publish(output := Path(folder), dict.fromkeys(old | {"r/a", "r/c/d"}, "old"))
        put(output, dict.fromkeys(users, "mine"))
        before = held(output)
        listed = (output / WRITTEN).read_text()
        texts = dict.fromkeys(new | {"r/a", "r/c/d"}, "new")
        with open_elsewhere(output / name), pytest.raises(InputError) as error:
            publish(output, texts)

        (saved,) = (output / "kept").iterdir()
        assert f"Cannot replace {output / name}" in str(error.value)
        assert f"unchanged. The new results are in {saved}." in str(error.value)
        assert held(saved) == texts
        assert all(is_as_written(saved, name) for name in texts)
        shutil.rmtree(saved)
        assert (held(output), (output / WRITTEN).read_text()) == (before, listed)


def test_files_and_folders_that_swapped_places_are_put_back(tmp_path):
    publish(tmp_path, old := {"r/a": "old", "r/b/c/d": "old"})
    with open_elsewhere(tmp_path / "r/z"), pytest.raises(InputError):
        publish(tmp_path, {"r/a/b/c": "new", "r/b": "new", "r/z": "new"})
    shutil.rmtree(tmp_path / "kept")
    assert held(tmp_path) == old


def test_an_old_file_that_cannot_be_put_back_is_kept(tmp_path, monkeypatch):
    publish(tmp_path, {"r/a": "old"})
    rename = os.rename

    def let_nothing_in(source, target):
        if Path(target) == tmp_path / "r/a":
            raise PermissionError(errno.EACCES, "Access is denied")
        rename(source, target)

    monkeypatch.setattr(os, "rename", let_nothing_in)
    with pytest.raises(InputError, match="could not be put back"):
        publish(tmp_path, {"r/a": "new"})
    assert held(next((tmp_path / "kept").iterdir())) == {"r/a": "new", "replaced/r/a": "old"}


def test_results_reach_a_folder_on_another_disk(tmp_path, monkeypatch):
    def across_disks(source, target):
        raise OSError(errno.EXDEV, "Invalid cross-device link")

    monkeypatch.setattr(os, "rename", across_disks)
    for text in ("old", "new"):
        publish(tmp_path, {"r/a": text})
        assert held(tmp_path) == {"r/a": text}


def test_a_folder_that_cannot_be_replaced_stays(tmp_path):
    put(tmp_path, {"r/a": "old"})
    with pytest.raises(OSError) as error, ExitStack() as stack, replacing(tmp_path / "r") as draft:
        put(draft, {"a": "new"})
        stack.enter_context(open_elsewhere(draft))
    assert error.value.filename == str(tmp_path / "r")
    assert held(tmp_path) == {"r/a": "old"}


def test_a_full_disk_is_named_and_costs_no_old_result(tmp_path):
    publish(tmp_path, {"r/a": "old"})
    message = f"Cannot write in {tmp_path}: No space left on device. Make room"
    with (
        pytest.raises(InputError, match=re.escape(message)),
        publishing(tmp_path, ["r"]) as draft,
        replacing(draft / "r/a"),
    ):
        raise OSError(errno.ENOSPC, "Error writing bytes to file")  # pyarrow names no file.
    assert held(tmp_path) == {"r/a": "old"}
