"""Remakes the manual's pictures by following the tutorial: python docs/pictures.py"""

import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from matplotlib.figure import Figure

import pipeline
from pipeline import init
from pipeline.report.drawing import GREY, STRESS_SHADE, drawing_style, panels, render

DOCS = Path(__file__).resolve().parent
PICTURES = DOCS / "pictures"
SOURCE = "simulated practice files"
"""Also the name of the cohort folder, which the report puts into each figure's title."""


def blocks(language: str) -> list[str]:
    tutorial = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", tutorial, re.DOTALL)


def folds(scores: pd.DataFrame) -> Figure:
    own = scores.query("subject == 'P01' and method == 'whrv'")
    figure, (row,) = panels(f"The W-HRV windows of P01 in each fold ({SOURCE})", 1, 2, 1.6)
    for axes, split in zip(row, ("shuffled", "blocked"), strict=True):
        windows = own[own["split"] == split]
        minutes, fold = windows["time"] / 60, windows["fold"] + 1
        stress = minutes[windows["label"] == 1]
        axes.axvspan(stress.min(), stress.max(), color=STRESS_SHADE)
        axes.plot(minutes, fold, "|", color=GREY, markersize=10, markeredgewidth=2)
        axes.set(title=f"{split} folds", xlabel="Time (min); stress is shaded", ylabel="Fold")
        axes.set(yticks=fold.unique(), ylim=(fold.max() + 0.5, 0.5))
    return figure


def main() -> None:
    write_recordings, draw_beats = blocks("python")
    exec(write_recordings, {})
    Path("raw/log.csv").write_text(*blocks("csv"))
    init.main(["raw", f"output={SOURCE}"])
    result = pipeline.run_study(SOURCE, engine={"jobs": 1})
    figures = result.save("results").parent / "figures"
    shutil.copy(figures / "overview.png", PICTURES)
    shutil.copy(next(figures.glob("subjects/P01*.png")), PICTURES / "subject.png")
    exec(draw_beats, {})
    shutil.copy("P01-beats.png", PICTURES / "beats.png")
    with drawing_style():
        (PICTURES / "folds.png").write_bytes(render(folds(result.scores))["png"])


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    with TemporaryDirectory() as folder, chdir(folder):
        main()
