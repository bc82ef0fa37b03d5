import csv
import functools
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", DO_NOT_TRACK="true", DVC_NO_ANALYTICS="1")
os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])
os.environ.pop("MLFLOW_TRACKING_URI", None)
# The tests keep all cores busy, so only those that ask for workers with `engine.jobs` start any.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"

SLOWEST_FILES = [
    "dvc", "full", "install", "raw_to_paper", "docs", "labs", "interface", "run", "monitor", "page",
    "library", "compiled", "study", "fair", "claims", "conditions", "lsl", "fetch", "stored",
    "cache", "detector", "fuzz", "example_notebook",
]  # fmt: skip


@pytest.fixture(scope="module", autouse=True)
def _own_cache(tmp_path_factory):
    """No test reads the user's cache or another file's results."""
    with pytest.MonkeyPatch.context() as patch:
        cache = str(tmp_path_factory.mktemp("cache"))
        patch.setenv("XDG_CACHE_HOME", cache)
        patch.setenv("WIN_PD_OVERRIDE_LOCAL_APPDATA", cache)  # platformdirs reads it on Windows.
        yield


def pytest_collection_modifyitems(items):
    """The slowest files first, so that parallel workers finish together."""
    slow = [f"test_{name}.py" for name in SLOWEST_FILES]
    items.sort(key=lambda item: slow.index(item.path.name) if item.path.name in slow else len(slow))


@pytest.fixture(scope="session")
def reference():
    """The folder of real recordings, which is not part of the project."""
    folder = os.environ.get("ECG_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set ECG_REFERENCE_DATA to the folder of reference recordings")
    return Path(folder).resolve()


@pytest.fixture(params=["1.0.0", "1.1.0"])
def released(request):
    """The options, signatures, files and columns of a release. A test runs once for each release.

    With a wider scope, pytest would sort the tests by release, and repeat their slow fixtures.
    """
    file = Path(__file__).parent / f"released/interface-{request.param}.yaml"
    interface = yaml.safe_load(file.read_text(encoding="utf-8"))
    interface["version"] = request.param
    return interface


@pytest.fixture(scope="session")
def command():
    """Runs `python -m pipeline.NAME`, and checks its exit status."""

    def run(name, *words, cwd, status=0, **options):
        done = subprocess.run(
            [sys.executable, "-m", f"pipeline.{name}", *map(str, words)],
            cwd=cwd, capture_output=True, text=True, encoding="utf-8", timeout=600, **options,
        )  # fmt: skip
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def classifier():
    """A classifier with these options, written as in the config."""
    from pydantic import TypeAdapter

    from pipeline.classifiers.all_classifiers import ClassifierSection

    adapter = TypeAdapter(ClassifierSection)
    return lambda name, **options: adapter.validate_python({"name": name, **options})


@pytest.fixture(scope="session")
def visit():
    """The recording and the protocol of a simulated subject, at 250 Hz."""
    from pipeline.cohort.datasets import SimulatedDataset
    from pipeline.cohort.loading import load_cohort, open_recording

    @functools.cache
    def make(subject="FF01", minutes=40.0, number=0):
        dataset = SimulatedDataset(minutes=minutes, sampling_rate=250.0, recordings=2)
        entry = load_cohort(dataset, [subject]).entries[number]
        return open_recording(entry), entry.protocol

    return make


@pytest.fixture(scope="session")
def write_cohort():
    """Writes a cohort folder from rows of (subject, group, signal at 250 Hz, stages)."""

    def write(folder, rows):
        folder.mkdir(parents=True, exist_ok=True)
        recordings = [("subject", "recording", "group", "file", "sampling_rate")]
        protocol = [("subject", "recording", "stage", "start", "end", "label")]
        for k, (subject, group, signal, stages) in enumerate(rows):
            np.save(folder / f"{k}.npy", signal)
            recordings.append((subject, f"r{k}", group, f"{k}.npy", 250))
            protocol += [(subject, f"r{k}", s.name, s.start, s.end, s.label) for s in stages]
        for name, table in (("recordings", recordings), ("protocol", protocol)):
            with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(table)
        return folder

    return write


@pytest.fixture(scope="session")
def rr_cohort(tmp_path_factory):
    """Three subjects with two RR lists each, whose heart is faster in the middle ten minutes."""
    folder, random = tmp_path_factory.mktemp("rr"), np.random.default_rng(0)
    recordings, protocol = ["subject,recording,file"], ["subject,recording,stage,start,end"]
    for name in ("A1", "A2", "B1", "B2", "C1", "C2"):
        rr = np.repeat([990, 840, 990], [600, 706, 601]) + random.integers(0, 21, 1907)
        np.savetxt(folder / f"{name}.txt", rr, "%d")
        recordings.append(f"{name[0]},{name},{name}.txt")
        protocol.append(f"{name[0]},{name},TSST,600,1200")
    (folder / "recordings.csv").write_text("\n".join(recordings))
    (folder / "protocol.csv").write_text("\n".join(protocol))
    return folder


@pytest.fixture(scope="module")
def blank_figures():
    """From now to the module's end, a report's figures are drawn but saved as blanks.

    Saving them takes most of a small study's time.
    """

    def blank(figure):
        return {"png": b"\x89PNG", "pdf": b"%PDF"}

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pipeline.report.documents.render", blank)
        patch.setattr("pipeline.report.sections.each_subject.render", blank)
        yield


@pytest.fixture
def browser():
    """A Chromium page that may talk to 127.0.0.1 only. `refused` lists what else it asked for."""
    from playwright.sync_api import sync_playwright

    from benchmarks import chromium

    if not chromium.PROGRAM:
        pytest.skip("install Chromium to test the pages")
    with sync_playwright() as playwright:
        instance = chromium.launch(playwright)
        page = instance.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(60_000)
        page.refused, page.errors = [], []
        outside = re.compile(r"^https?://(?!127\.0\.0\.1[:/])")
        page.route(outside, lambda route: (page.refused.append(route.request.url), route.abort()))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        yield page
        instance.close()


@pytest.fixture
def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
