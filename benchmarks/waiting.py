"""How long a user waits: on first use beside release 1.1.0, and for a rerun beside the first run.

Each release runs in a copy of its own, with this environment's libraries, on all cores and by the
clock. Release 1.1.0 comes from git's history.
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

_ROOT, _RELEASE = Path(__file__).parents[1], "be2669b"
_EXTRACT, _DESCRIBE, _RUN = (
    ["python", "-m", f"pipeline.{name}"] for name in ("extract", "describe", "run")
)
_TURNS = 2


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

    def forget(self) -> None:
        """Remove the cached results and the compiled code."""
        shutil.rmtree(self.cache, ignore_errors=True)
        for folder in list(self.folder.rglob("__pycache__")):
            shutil.rmtree(folder)

    def seconds(self, *words: str) -> float:
        own = {
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            "PYTHONPATH": str(self.folder),
            "XDG_CACHE_HOME": str(self.cache),
            "DVC_SITE_CACHE_DIR": str(self.folder.parent / "dvc"),
            "MLFLOW_TRACKING_URI": "",
            "NUMBA_CACHE_DIR": "",
        }
        start = time.perf_counter()
        done = subprocess.run(words, cwd=self.folder, env=os.environ | own, capture_output=True)
        if done.returncode:
            sys.exit(f"{' '.join(words)} failed:\n{done.stderr.decode()}")
        return time.perf_counter() - start


def say(what: str, seconds: float, other: float) -> None:
    print(f"{what}: {seconds:.1f} s against {other:.1f} s, {seconds / other:.2f}", flush=True)


def first_commands(project: Project, cohort: Path) -> list[float]:
    """Time what a new user types first, with nothing compiled or cached."""
    project.forget()
    recording = cohort / pd.read_csv(cohort / "recordings.csv")["file"][0]
    study = ["dataset=folder", f"dataset.path={cohort}"]
    with tempfile.TemporaryDirectory() as out:
        return [
            project.seconds(*_EXTRACT, f"input={recording}", f"output={out}/beats.csv"),
            project.seconds(*_DESCRIBE, *study, f"output={out}/hrv"),
            project.seconds(*_RUN, *study, f"output={out}/study"),
        ]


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


def reruns(project: Project, cohort: Path, source: Path, with_dvc: bool) -> None:
    """The project's code is compiled by now, but no result is cached."""
    shutil.rmtree(project.cache, ignore_errors=True)
    shutil.copytree(source, cohort, copy_function=shutil.copyfile)
    cohort.chmod(0o755)
    words = [*_RUN, "dataset=folder", f"dataset.path={cohort}", "output=out"]
    if with_dvc:
        (project.folder / "params.yaml").write_text(f"cohort: {cohort}\n")
        words = ["dvc", "repro"]
    first, name = project.seconds(*words), "dvc repro" if with_dvc else "beatstress run"
    for change in changes(cohort):
        say(f"{name} after a change of one subject's {change}", project.seconds(*words), first)


def main() -> None:
    stress_lab = real_cohort()
    if not stress_lab:
        return
    if subprocess.run(["git", "cat-file", "-e", _RELEASE], cwd=_ROOT).returncode:
        print("Skipped: it needs a clone with the project's history.")
        return
    with tempfile.TemporaryDirectory() as name:
        both = Project(Path(name, "now"), None), Project(Path(name, "released"), _RELEASE)
        mused = stress_lab.with_name("mused")
        # They take turns, so that a busy spell of the machine slows both.
        turns = [[first_commands(own, mused) for own in both] for _ in range(_TURNS)]
        now, released = np.mean(turns, axis=0)
        for k, command in enumerate(("extract", "describe", "run")):
            say(f"The first {command} on mused, against release 1.1.0", now[k], released[k])
        say("Their sum", now.sum(), released.sum())
        for with_dvc in (False, True):
            reruns(both[0], Path(name, f"cohort-{with_dvc}"), stress_lab, with_dvc)
