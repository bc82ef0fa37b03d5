"""How long a user waits: beside release 1.0.0, and for a rerun beside the first run.

Each release runs in a copy of its own, with this environment's libraries, on all cores and by the
clock. Release 1.0.0 comes from git's history.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import real_cohort

_ROOT, _RELEASE = Path(__file__).parents[1], "dbee622"
_RUN = ["python", "-m", "pipeline.run"]
_TURNS = 3


class Project:
    def __init__(self, folder: Path, release: str | None) -> None:
        (folder := folder / "project").mkdir(parents=True)
        self.folder, self.cache = folder, folder.parent / "cache"
        if release:
            archive = subprocess.check_output(["git", "archive", release], cwd=_ROOT)
            subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        else:
            for name in subprocess.check_output(["git", "ls-files"], cwd=_ROOT, text=True).split():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(_ROOT / name, folder / name)
        subprocess.run(["git", "init", "-q"], cwd=folder, check=True)

    def forget(self, compiled: bool = False) -> None:
        shutil.rmtree(self.cache, ignore_errors=True)
        for folder in list(self.folder.rglob("__pycache__")) if compiled else ():
            shutil.rmtree(folder)

    def seconds(self, *words: str) -> float:
        own = {
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            "PYTHONPATH": str(self.folder),
            "XDG_CACHE_HOME": str(self.cache),
            "DVC_SITE_CACHE_DIR": str(self.folder.parent / "dvc"),
            "MLFLOW_TRACKING_URI": "",
        }
        start = time.perf_counter()
        done = subprocess.run(words, cwd=self.folder, env=os.environ | own, capture_output=True)
        if done.returncode:
            sys.exit(f"{' '.join(words)} failed:\n{done.stderr.decode()}")
        return time.perf_counter() - start


def say(what: str, seconds: float, other: float, target: float) -> None:
    print(
        f"{what}: {seconds:.1f} s against {other:.1f} s, {seconds / other:.2f} (target {target})",
        flush=True,
    )


def quick(project: Project) -> Iterator[float]:
    for compiled in (True, False):
        project.forget(compiled)
        yield project.seconds(*_RUN, "experiment=quick")
    yield project.seconds(*_RUN, "experiment=quick")


def changes(cohort: Path) -> Iterator[str]:
    """Makes one after the other, each to another subject."""
    recordings = pd.read_csv(cohort / "recordings.csv")
    protocol = pd.read_csv(cohort / "protocol.csv")
    protocol.loc[protocol["label"].eq("stress").idxmax(), "start"] += 10
    protocol.to_csv(cohort / "protocol.csv", index=False)
    yield "protocol"
    excluded = f"subject,action,start,end\n{recordings['subject'][1]},exclude,400,420\n"
    (cohort / "corrections.csv").write_text(excluded)
    yield "corrections"
    content = bytearray((file := cohort / recordings["file"][2]).read_bytes())
    middle = len(content) // 4 * 2
    content[middle : middle + 20_000] = content[middle - 20_000 : middle]
    file.write_bytes(content)
    yield "file"


def reruns(folder: Path, source: Path, with_dvc: bool) -> None:
    project = Project(folder, None)
    cohort = shutil.copytree(source, folder / "cohort", copy_function=shutil.copyfile)
    cohort.chmod(0o755)
    words = [*_RUN, "dataset=folder", f"dataset.path={cohort}", "output=out"]
    if with_dvc:
        (project.folder / "params.yaml").write_text(f"cohort: {cohort}\n")
        words = ["dvc", "repro"]
    project.seconds(*_RUN, "experiment=quick")  # So that the first run has nothing to compile.
    first, name = project.seconds(*words), "dvc repro" if with_dvc else "pipeline.run"
    for change in changes(cohort):
        say(
            f"{name} after a change of one subject's {change}", project.seconds(*words), first, 0.25
        )


def main() -> None:
    if subprocess.run(["git", "cat-file", "-e", _RELEASE], cwd=_ROOT).returncode:
        print("Skipped: it needs a clone with the project's history.")
        return
    with tempfile.TemporaryDirectory() as name:
        both = Project(Path(name, "now"), None), Project(Path(name, "released"), _RELEASE)
        # In turns, so that a busy spell of the machine slows both.
        turns = np.median([[list(quick(own)) for own in both] for _ in range(_TURNS)], axis=0)
        for start, pair in zip(("cold", "warm, empty cache", "warm"), turns.T, strict=True):
            say(f"experiment=quick, {start}", *pair, 0.6)
        for own in both:
            own.forget(compiled=True)
        say("make run, after installing", *(own.seconds("dvc", "repro") for own in both), 0.5)
        if cohort := real_cohort():
            for with_dvc in (False, True):
                reruns(Path(name, f"reruns-{with_dvc}"), cohort, with_dvc)
