"""The review page on a day's ECG against an hour's: the wait for each move, and the memory."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks import chromium
from benchmarks.measuring import simulated

_MOVES, _EDITS = 200, 20
_PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def write_cohort(folder: Path, hours: int) -> None:
    signal = edfio.EdfSignal(np.tile(simulated()[0].signal, hours), 500, label="ECG")
    edfio.Edf([signal]).write(folder / "ecg.edf")
    (folder / "recordings.csv").write_text("subject,file\nA,ecg.edf\n")


def wait_s(page: Page, key: str) -> float:
    """From a key to the painted result."""
    start = time.perf_counter()
    page.keyboard.press(key)
    page.wait_for_selector("body[aria-busy=false]")
    page.evaluate(_PAINTED)
    return time.perf_counter() - start


def memory_mb(process: subprocess.Popen[str]) -> float:
    """What it holds beyond mapped files, on Linux."""
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("RssAnon")) / 1000


def measure(page: Page, folder: Path, hours: int) -> None:
    words = ["-m", "pipeline.review", "dataset=folder", f"dataset.path={folder}", "port=0"]
    with subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(server.stdout.readline().split()[-1])
            page.wait_for_selector("body[aria-busy=false]")
            moves, edits, before = [], [], memory_mb(server)
            for k, place in enumerate(np.random.default_rng(0).uniform(9, 3600 * hours, _MOVES)):
                page.fill("#time", f"{place:.1f}")
                moves.append(wait_s(page, "Enter"))
                if k >= _MOVES - _EDITS:
                    wait_s(page, "ArrowLeft")
                    edits += [wait_s(page, "d"), wait_s(page, "a")]
            print(
                f"{hours:2} h: a move takes {np.median(moves):.2f} s, at most {max(moves):.2f} s "
                f"(target 0.3); an edit {np.median(edits):.2f} s. The server holds {before:.0f} MB "
                f"before them and {memory_mb(server):.0f} MB after"
            )
        finally:
            server.terminate()


def main() -> None:
    with sync_playwright() as playwright:
        browser = chromium.launch(playwright)
        for hours in (1, 24):
            with tempfile.TemporaryDirectory() as folder:
                write_cohort(Path(folder), hours)
                measure(browser.new_page(), Path(folder), hours)
        browser.close()
