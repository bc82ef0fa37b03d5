"""Remakes the review page's picture, of a spoilt simulated ECG: python docs/review_picture.py"""

from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from benchmarks import chromium
from pipeline.cohort.datasets import FolderDataset, SimulatedDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.cohort.simulation.people import true_points
from pipeline.editor.cohort_review import Review, ReviewSettings
from pipeline.editor.page_server import ReviewPage

RATE = 250


def write_cohort(folder: Path) -> np.ndarray:
    """The last subject gets a faint beat, two spikes and noise. Returns their R times."""
    recordings, protocol = ["subject,file,sampling_rate"], ["subject,stage,start,end,label"]
    for entry in load_cohort(SimulatedDataset("simulated", 3, 0, 1, 15, RATE)).entries:
        signal, r = open_recording(entry).signal, true_points(entry.source)["r"]
        if entry.subject == "FF03":
            time = np.arange(len(signal)) / RATE
            level = np.median(signal[abs(time - r[100]) < 0.4])
            signal = level + (signal - level) * (1 - 0.95 * np.exp(-(((time - r[100]) / 0.3) ** 8)))
            for at in (r[98] + 0.5, r[102] + 0.5):
                signal += 1.2 * np.exp(-(((time - at) / 0.015) ** 2))
            signal += (abs(time - 500) < 12) * np.random.default_rng(0).normal(0, 1, len(time))
        np.save(folder / f"{entry.subject}.npy", signal)
        recordings.append(f"{entry.subject},{entry.subject}.npy,{RATE}")
        stages = entry.protocol.stages
        protocol += [f"{entry.subject},{s.name},{s.start},{s.end},{s.label}" for s in stages]
    for name, lines in (("recordings", recordings), ("protocol", protocol)):
        (folder / f"{name}.csv").write_text("\n".join(lines))
    return r


def main(folder: Path) -> None:
    r = write_cohort(folder)
    review = Review(ReviewSettings(dataset=FolderDataset(str(folder))))
    with ReviewPage(review, 0) as server, sync_playwright() as playwright:
        browser = chromium.launch(playwright)
        page = browser.new_page(viewport={"width": 1280, "height": 935})
        page.goto(server.url)
        for time, key in ((r[98] + 0.5, "d"), (r[100], "a"), (r[100], "n")):
            page.wait_for_selector("body[aria-busy=false]")
            page.fill("#time", f"{time:.3f}")
            page.keyboard.press("Enter")
            page.keyboard.press(key)
        page.wait_for_selector("body[aria-busy=false]")
        image = Image.open(BytesIO(page.screenshot())).convert("RGB")
    image.quantize(255, dither=Image.Dither.NONE).save(
        Path(__file__).parent / "pictures/review.png"
    )


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        (cohort := Path(scratch, "simulated files")).mkdir()
        main(cohort)
