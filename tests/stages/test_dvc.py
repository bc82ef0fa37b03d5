"""`dvc repro` in a copy of the project, on a cohort folder."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def project(tmp_path_factory, write_cohort, visit):
    folder = tmp_path_factory.mktemp("project")
    for name in ("pipeline", "conf"):
        shutil.copytree(ROOT / name, folder / name)
    (folder / ".dvc").mkdir()
    for name in (
        "dvc.yaml",
        "params.yaml",
        ".dvcignore",
        ".gitignore",
        ".dvc/config",
        ".dvc/.gitignore",
    ):
        shutil.copy(ROOT / name, folder / name)
    recording, protocol = visit(minutes=15.0)
    cohort = write_cohort(
        tmp_path_factory.mktemp("cohort"), [("A", "g", recording.signal, protocol.stages)]
    )
    params = yaml.safe_load((folder / "params.yaml").read_text())
    params |= {
        "cohort": str(cohort),
        "method": ["hbm", "whrv", "mine"],
        "split": "shuffled",
        "classifier": "forest",
        "classifier.trees": 3,
        "controls": ["heart_rate_calibrated"],
        "method.whrv.pnn_ms": 50,
    }
    (folder / "params.yaml").write_text(yaml.safe_dump(params))
    (folder / "conf/method/mine.yaml").write_text("mine: {function: mylab.rr}")
    (folder / "conf/mylab.py").write_text(
        "def rr(beats):\n    return beats.assign(time=beats.r, rr=beats.r.diff())[['time', 'rr']]\n"
    )
    for words in (
        ["init"],
        ["config", "user.name", "test"],
        ["config", "user.email", "test@localhost"],
        ["add", "."],
        ["commit", "-m", "Start"],
    ):
        call(folder, "git", *words)
    assert len(repro(folder)) == 8 + 2 * 3
    return folder


def call(folder, *words):
    changes = {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "DVC_SITE_CACHE_DIR": str(folder.parent / "dvc-site"),
    }
    done = subprocess.run(
        words, cwd=folder, env=os.environ | changes, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def repro(folder, *words):
    lines = call(folder, "dvc", *(words or ["repro"])).splitlines()
    return {line.split("'")[1] for line in lines if line.startswith("Running stage")}


def stale(folder):
    return set(json.loads(call(folder, "dvc", "status", "--json")))


def test_a_second_repro_runs_nothing_and_the_results_show(project):
    assert repro(project) == set()
    assert call(project, "git", "status", "--porcelain").split() == ["??", "dvc.lock"]
    metrics = call(project, "dvc", "metrics", "show").split()
    assert {"whrv.shuffled.auroc", "mine.shuffled.auroc", "hbm.shuffled.budget_delay_s"} <= set(
        metrics
    )
    assert set(pd.read_parquet(project / "data/scores")["method"]) == {"hbm", "whrv", "mine"}
    call(project, "dvc", "plots", "show")
    assert "shuffled: W-HRV" in (project / "dvc_plots/index.html").read_text()
    assert (project / "mlflow.db").is_file()
    assert "DVC empties reports/" in (project / "reports/README.txt").read_text()


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("pipeline/report/writing.py", {"config", "report"}),
        ("conf/method/hbm.yaml", {"config"}),
    ],
)
def test_an_edit_marks_what_depends_on_it(project, file, expected):
    before = (project / file).read_bytes()
    (project / file).write_bytes(before + b"# An edit.\n")
    try:
        assert stale(project) == expected
    finally:
        (project / file).write_bytes(before)


def test_an_option_of_one_method_reruns_that_method_alone(project):
    params = project / "params.yaml"
    params.write_text(params.read_text().replace("pnn_ms: 50", "pnn_ms: 20"))
    ran = repro(project, "exp", "run", "-S", "seed=0", "scores")
    assert {stage for stage in ran if "@" in stage} == {"samples@whrv", "scores@whrv"}
    assert "beats" not in ran
    assert "tables" in stale(project)


def test_an_edit_of_ones_own_code_reaches_its_samples(project):
    assert "samples@others" not in stale(project)
    with (project / "conf/mylab.py").open("a") as file:
        file.write("# An edit.\n")
    assert repro(project, "repro", "config") == {"config"}
    assert "samples@others" in stale(project)


def test_a_correction_reaches_the_beats(project):
    cohort = Path(yaml.safe_load((project / "params.yaml").read_text())["cohort"])
    (cohort / "corrections.csv").write_text("subject,action,start,end\nA,exclude,10,20\n")
    assert repro(project, "repro", "beats") == {"cohort", "beats"}
    assert "excluded" in set(pd.read_parquet(project / "data/beats")["status"])


def test_a_check_reaches_the_cohort_that_the_tables_rest_on(project):
    cohort = Path(yaml.safe_load((project / "params.yaml").read_text())["cohort"])
    (cohort / "reviews.csv").write_text("subject,reviewer,date\nA,Ana,2026-03-02\n")
    assert repro(project, "repro", "cohort") == {"cohort"}
    assert "Ana" in (project / "data/cohort.json").read_text()


def test_a_changed_recording_reaches_the_beats(project):
    file = Path(yaml.safe_load((project / "params.yaml").read_text())["cohort"]) / "0.npy"
    np.save(file, np.load(file)[::-1])
    assert repro(project, "repro", "cohort") == {"cohort"}
    assert "beats" in stale(project)
