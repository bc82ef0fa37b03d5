"""The wheel, used from a folder outside the checkout."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

import pipeline

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/own-method.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-deps"]
    words = [
        *pip,
        "--no-build-isolation",
        "--target",
        site := tmp_path_factory.mktemp("site"),
        ROOT,
    ]
    subprocess.run(words, check=True, capture_output=True)
    return site


@pytest.fixture
def call(site, tmp_path, rr_cohort):
    study = shutil.copytree(rr_cohort, tmp_path / "study")
    for name in ("recordings.csv", "protocol.csv"):  # One recording each of two subjects will do.
        table = pd.read_csv(study / name)
        table[table["recording"].isin(["A1", "B1"])].to_csv(study / name, index=False)

    def run(*words, status=0):
        done = subprocess.run(
            words, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)},
            capture_output=True, text=True, encoding="utf-8",
        )  # fmt: skip
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    return run


def test_the_wheel_has_its_files_its_version_and_its_command(site, call):
    assert all(
        (site / "pipeline" / name).is_file()
        for name in (
            "live/page.js",
            "editor/page.css",
            "py.typed",
            "model/general.model",
            "stages/project-dvc.yaml",
            "study_folder/template/params.yaml",
            "study_folder/template/gitignore.txt",
        )
    )
    assert (site / f"beatstress-{pipeline.__version__}.dist-info").is_dir()
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == pipeline.__version__
    assert str(site) in call(sys.executable, "-c", "import pipeline; print(pipeline.__file__)")
    command = site / "bin/beatstress"
    assert pipeline.__version__ in call(command, "--version")
    assert "beatstress train study" in call(command, "train", "--help")
    assert (site / "pipeline/cohort/public/tables/sources.csv").is_file()
    assert "Did you mean 'train'" in call(command, "trian", status=2)
    assert "RR list has none" in call(
        command, "run", "dataset=folder", "dataset.path=study", "method=hbm", status=2
    )


def test_the_manuals_own_method_gives_the_same_from_python_and_from_a_config(site, call, tmp_path):
    for name, text in re.findall(r"```\w+\n# (\S+\.\w+)\n(.*?)```", PAGE, re.DOTALL):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    call(sys.executable, "compare.py")
    (line,) = re.findall(r"^beatstress (run study --config-dir .*)", PAGE, re.MULTILINE)
    call(site / "bin/beatstress", *shlex.split(line))
    (table,) = tmp_path.glob("outputs/*/*/reports/table2.csv")
    pd.testing.assert_frame_equal(
        pd.read_csv(table), pd.read_csv(tmp_path / "out/reports/table2.csv")
    )
    assert (pd.read_csv(table).query("method == 'mine'")["auroc"] > 0.9).all()
    assert (tmp_path / "mlflow.db").is_file()
