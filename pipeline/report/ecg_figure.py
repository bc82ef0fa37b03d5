"""A stretch of ECG with the marks of its beats, in which the rejected beats stand out."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.arrays import Floats
from pipeline.ecg.finder import as_samples
from pipeline.ecg.table import OK, POINTS, RR_ONLY, STATUSES, Beats
from pipeline.readers.recording import Track
from pipeline.report.drawing import GREY, STRESS_COLOUR, drawing_style, panels
from pipeline.report.sections.each_subject import MARKS, REASON_TITLES

_BEFORE_R_S = 0.1
_AFTER_R_S = 0.3
"""The shade of a rejected beat reaches so far to each side of its R peak."""
_LONGEST_CLOSE_VIEW_S = 30


@drawing_style()
def ecg_figure(title: str, ecg: Track, beats: Beats, start_s: float, end_s: float) -> Figure:
    first = math.floor(start_s * ecg.rate)
    stop = min(math.ceil(end_s * ecg.rate) + 1, ecg.length)
    signal = as_samples(ecg.read(first, stop))
    time = np.arange(first, stop) / ecg.rate

    figure, grid = panels(title, 1, 1, 2.4)
    axes = grid[0, 0]
    is_close = end_s - start_s <= _LONGEST_CLOSE_VIEW_S
    axes.plot(time, signal, color=GREY, linewidth=1.0 if is_close else 0.4)
    axes.set(xlim=(start_s, end_s), xlabel="Time (s)", ylabel="ECG (the file's unit)")
    _mark_points(axes, beats, time, signal, size=4.5 if is_close else 2)
    _shade_rejected(axes, beats[(beats["r"] >= start_s) & (beats["r"] <= end_s)])
    figure.legend(loc="outside lower center", ncols=len(POINTS) + 1)
    # matplotlib makes the ticks when it first draws, and they too must get our style.
    figure.draw_without_rendering()
    return figure


def _mark_points(axes: Axes, beats: Beats, time: Floats, signal: Floats, size: float) -> None:
    for point in POINTS:
        label, marker, colour = MARKS[point]
        times = beats[point][(beats[point] >= time[0]) & (beats[point] <= time[-1])]
        heights = np.interp(times, time, signal)
        axes.plot(times, heights, marker, color=colour, markersize=size, label=label)


def _shade_rejected(axes: Axes, beats: Beats) -> None:
    """Shade each rejected beat, and count the beats and the reasons above the panel."""
    rejected = beats[~np.isin(beats["status"], [OK, RR_ONLY])]
    text = f"Beats: {len(beats):,} found, {len(rejected):,} rejected"
    if len(rejected):
        axes.broken_barh(
            [(r - _BEFORE_R_S, _BEFORE_R_S + _AFTER_R_S) for r in rejected["r"]],
            (0, 1),
            transform=axes.get_xaxis_transform(),
            color=STRESS_COLOUR,
            alpha=0.2,
            linewidth=0.5,
            label="rejected beat",
        )
        reasons = []
        for status, count in zip(*np.unique(rejected["status"], return_counts=True), strict=True):
            reasons.append(f"{REASON_TITLES.get(STATUSES[status], STATUSES[status])}: {count:,}")
        text += f" ({'; '.join(reasons)})"
    if rejected["normal"].any():
        text += f". Of those, {rejected['normal'].sum():,} still count for HRV"
    axes.set_title(text, wrap=True)
