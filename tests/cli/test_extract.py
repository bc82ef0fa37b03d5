import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.cli.extract_command import ExtractSettings, extract
from pipeline.cli.options import read_settings


def run(*words):
    return "\n".join(extract(read_settings(ExtractSettings, "extract", list(words))))


@pytest.fixture
def signal(tmp_path, monkeypatch, visit):
    monkeypatch.chdir(tmp_path)
    values = visit(minutes=10.0)[0].signal.copy()
    values[5000:7500] = np.nan
    np.save("é [1], (2).npy", values)
    return values


@pytest.mark.parametrize(
    ("words", "table"),
    [
        ([], lambda b: b),
        (["method=hbm"], pipeline.hbm_features),
        (["method=whrv"], pipeline.whrv_features),
    ],
    ids=["beats", "hbm", "whrv"],
)
def test_the_table_is_that_of_the_python_functions(signal, words, table):
    said = run("input=é [1], (2).npy", "sampling_rate=250", "output=a/b.csv", *words)
    beats = pipeline.find_beats(signal, 250)
    pd.testing.assert_frame_equal(pd.read_csv("a/b.csv"), table(beats))
    for fact in ("250 Hz", "600.0 s", "1, 10.0 s in all", f"{len(beats)} found", "bpm"):
        assert fact in said


def test_an_rr_list_serves_whrv_and_is_refused_for_hbm(tmp_path):
    (file := tmp_path / "rr.txt").write_text("800\n820\n" * 100)
    assert "6 rows" in run(f"input={file}", f"output={tmp_path}/w.csv", "method=whrv")
    with pytest.raises(pipeline.InputError, match="RR list has none"):
        run(f"input={file}", f"output={tmp_path}/h.csv", "method=hbm")
    with pytest.raises(pipeline.InputError, match="overwrite the input"):
        run(f"input={file}", f"output={file}")


def test_it_loads_none_of_the_slow_libraries(signal):
    words = [
        "-X",
        "importtime",
        "-m",
        "pipeline.extract",
        "input=é [1], (2).npy",
        "sampling_rate=250",
    ]
    done = subprocess.run(
        [sys.executable, *words, "output=b.csv"], capture_output=True, text=True, check=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numba" in loaded
    assert not loaded & {"mlflow", "sklearn", "matplotlib"}
