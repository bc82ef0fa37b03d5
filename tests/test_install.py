import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]


def test_the_installed_wheel_runs_a_study_from_an_empty_folder(command, tmp_path):
    site, home = tmp_path / "site", tmp_path / "home"
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", site, ROOT], check=True, capture_output=True)
    assert (site / "pipeline/live/page.js").is_file()
    (cohort := tmp_path / "cohort").mkdir()
    home.mkdir()
    rr = np.repeat([1000, 750, 1000], [600, 800, 601]) + np.random.default_rng(0).integers(
        0, 20, 2001
    )
    np.savetxt(cohort / "a.txt", rr, "%d")
    (cohort / "recordings.csv").write_text("subject,file\nA,a.txt\n")
    (cohort / "protocol.csv").write_text("subject,stage,start,end\nA,TSST,606,1214\n")
    words = ("dataset=folder", f"dataset.path={cohort}", "classifier.trees=5", "classifier=forest")
    installed = {"cwd": home, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert "RR list has none" in command("run", *words, status=2, **installed).stderr
    command("run", *words, "method=whrv", "tracking.enabled=false", **installed)
    (table,) = home.glob("outputs/*/*/reports/table2.csv")
    assert (pd.read_csv(table)["auroc"] > 0.9).all()
    assert list(site.glob("pipeline/ecg/__pycache__/*.nbi"))  # So it was this copy that ran.
