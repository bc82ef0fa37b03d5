"""`extract` and `train` replace their own earlier output, and nothing else."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipeline import InputError
from pipeline.cli import extract_command, train_command
from pipeline.model.model_file import GENERAL, load_model
from tests.files.locks import open_elsewhere

RECORDINGS = {
    "P02.edf": b"0       X X X X" + bytes(range(256)),
    "rr.txt": b"800\n810\n" * 50,
    "ecg.csv": b"time,ecg\n" + b"".join(b"%.3f,1\n" % (k / 250) for k in range(999)),
    "peaks.csv": b"time\n" + b"".join(b"%.1f\n" % (k * 0.8) for k in range(99)),
    "rr.csv": b"time,rr\n" + b"".join(b"%.1f,800\n" % (k * 0.8) for k in range(99)),
    "intervals.csv": b"time,rr_ms\n" + b"".join(b"%.1f,800\n" % (k * 0.8) for k in range(99)),
}
OTHER_FILES = {
    "notes.csv": b"subject,cortisol\nA,3\n",
    "rated.csv": b"r,q,s,my_rating\n1,1,1,good\n",
    "paper.docx": b"PK\x03\x04" + bytes(26) + b"[Content_Types].xml",
    "sheet.xlsx": b"PK\x03\x04 cut short",
    "table.parquet": b"PAR1",
}


@pytest.fixture(autouse=True)
def _in_a_lab(rr_cohort, tmp_path, monkeypatch):
    shutil.copytree(rr_cohort, tmp_path / "study")
    monkeypatch.chdir(tmp_path)


def extract(output, *words):
    extract_command.main(["input=study/A1.txt", f"output={output}", *words])


def train(output):
    small = ["method=heart_rate", "classifier=linear_svm", "subjects=[A,B]", "engine.jobs=1"]
    train_command.main(["study", f"output={output}", "tracking.enabled=false", *small])


@pytest.mark.parametrize("command", [extract, train])
def test_no_other_file_is_replaced(command):
    for name, content in (RECORDINGS | OTHER_FILES).items():
        Path(name).write_bytes(content)
    Path("study/corrections.csv").touch()
    in_cohort = ["protocol.csv", "recordings.csv", "corrections.csv", "C2.txt"]
    for name in [*RECORDINGS, *OTHER_FILES, *(f"study/{name}" for name in in_cohort)]:
        before = Path(name).read_bytes()
        with pytest.raises(InputError, match="Choose another name"):
            command(name)
        assert Path(name).read_bytes() == before
    with pytest.raises(InputError, match="cohort's table"):
        command("study/Participants.xlsx")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such pipes")
def test_a_pipe_is_not_replaced():
    os.mkfifo("pipe")
    with pytest.raises(InputError, match="device or a pipe"):
        extract("pipe")


def test_an_earlier_table_that_a_cohort_now_lists_is_not_replaced():
    extract("beats.csv")
    with Path("study/recordings.csv").open("a") as table:
        table.write("\nD,D1,../beats.csv")
    with pytest.raises(InputError, match="recording of a cohort"):
        extract("beats.csv")


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.csv.gz", "a.parquet", "a.xlsx"])
def test_an_empty_file_and_any_earlier_table_are_replaced(name):
    Path(name).touch()
    contents = set()
    for words in (["method=whrv", "method.whrv.nn50=true"], ["method=heart_rate"], [], []):
        extract(name, *words)
        contents.add(Path(name).read_bytes())
    assert len(contents) >= 3


def test_an_earlier_table_of_a_users_method_is_replaced():
    pd.DataFrame({"time": np.arange(30.0, 300, 10), "a": 0.5, "b": 3}).to_csv("a.csv", index=False)
    extract("a.csv")
    assert "status" in pd.read_csv("a.csv")


def test_an_earlier_model_is_replaced_even_if_it_is_cut_short():
    Path("a.model").write_bytes(GENERAL.read_bytes()[:99])
    train("a.model")
    assert load_model("a.model").recipe.name == "heart_rate"


@pytest.mark.parametrize(("command", "read"), [(extract, pd.read_csv), (train, load_model)])
def test_the_new_file_is_kept_beside_one_that_is_open(tmp_path, command, read):
    (output := tmp_path / "out").touch()
    with open_elsewhere(output), pytest.raises(InputError, match="new file is new-1-out"):
        command("out")
    assert output.read_bytes() == b""
    read("new-1-out")
