"""Figures of the heartbeats themselves."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pipeline.arrays import Floats
from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import CALM, STRESS
from pipeline.ecg.table import Beats
from pipeline.evaluation.claims.findings import records
from pipeline.methods.method import NormalIntervals
from pipeline.report.figures.style import GREY, STRESS_COLOUR, Drawing, legend_below, panels
from pipeline.report.results import Results

MARKS = {
    "qt_start": ("QT start", ">", "#009E73"),
    "q": ("Q", "v", "#0072B2"),
    "r": ("R", "o", "#D55E00"),
    "s": ("S", "^", "#CC79A7"),
    "t_peak": ("T peak", "s", "#E69F00"),
    "t_end": ("T end", "<", "#000000"),
}


def draw_beats(axes: Axes, shapes: pd.DataFrame, size: float = 3.0) -> None:
    """Beats on top of each other, with their six marks."""
    beats = records(shapes)
    for beat in beats:
        axes.plot(
            1000 * beat["time"], beat["wave"], color=GREY, linewidth=max(0.3, 1.5 / len(beats))
        )
    for name, (label, marker, colour) in MARKS.items():
        heights = [np.interp(beat[name], beat["time"], beat["wave"]) for beat in beats]
        axes.plot(1000 * shapes[name], heights, marker, color=colour, markersize=size, label=label)
    axes.set(xlabel="Time from R (ms)", ylabel="ECG (the file's unit)")


def one_beat(results: Results, subject: str, shapes: pd.DataFrame) -> Drawing:
    waves = np.nan_to_num(np.stack(list(shapes["wave"])))
    typical = int(np.argmin(np.abs(waves - np.median(waves, axis=0)).sum(axis=1)))
    figure, ((axes,),) = panels(f"A beat and its marks ({results.source})", 1, 1, 2.6)
    draw_beats(axes, shapes.iloc[[typical]], size=8)
    legend_below(figure)
    caption = f"A typical beat of {subject}, filtered as the beat finder sees it."
    return Drawing("beat", figure, caption)


def poincare(results: Results, recordings: list[tuple[Entry, Beats]]) -> Drawing:
    figure, (row,) = panels(f"Poincaré plots ({results.source})", 1, len(recordings), 2.4)
    row[0].set_ylabel("Next RR (ms)")
    for axes, (entry, beats) in zip(row, recordings, strict=True):
        nn: Floats = 1000 * NormalIntervals().push(beats)
        labels = entry.protocol.labels_at(beats["r"][1:])
        for code, label, colour in ((CALM, "non-stress", GREY), (STRESS, "stress", STRESS_COLOUR)):
            look: dict[str, Any] = {"color": colour, "linewidths": 0, "rasterized": True}
            axes.scatter(nn[:-1][labels == code], nn[1:][labels == code], 3, alpha=0.4, **look)
            axes.plot([], [], "o", color=colour, label=label)
        axes.set(title=entry.subject[:20], xlabel="RR (ms)", box_aspect=1)
    legend_below(figure)
    caption = "Each normal interval against the next, for the cohort's first subjects."
    return Drawing("poincare", figure, caption)
