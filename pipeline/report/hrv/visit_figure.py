"""The figure of a stress paper: heart rate and RMSSD over the whole visit, for each condition.

Stages differ in length between people. So each stage is drawn at its median length, and each
subject's minutes are stretched to fit that. A very long stage is drawn shorter.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pipeline.arrays import Floats
from pipeline.report.drawing import STRESS_SHADE, Drawing, ReportFigure, legend_label
from pipeline.report.hrv.description import Description

_SIZE_INCHES = (3.5, 4.0)
"""This is the width of a journal's column."""
_TYPE_POINTS = 8
_MEASURES = {"heart_rate_bpm": "Heart rate (bpm)", "rmssd": "RMSSD (ms)"}
_STYLES = (
    ("#000000", "-", "o"),
    ("#3A9AD9", "--", "s"),
    ("#D55E00", ":", "^"),
    ("#009E73", "-.", "D"),
)
"""The lines differ in lightness, dashes and marks, so that they can be told apart in grey too."""
_MOST_STAGES = 14
_WIDEST_TO_USUAL = 2


@dataclass(frozen=True)
class _Slot:
    """A stage's place on the horizontal axis."""

    title: str
    minutes: float
    left: float
    width: float
    is_stress: bool


def visit_figure(description: Description) -> Iterator[Drawing]:
    design = description.design
    slots = _slots(design.rows, design.stages)
    if not slots or not description.has("heart_rate_bpm"):
        return
    epochs = description.tables["hrv_epochs"]
    keys = ["subject", "recording", "stage", "occurrence"]
    minutes_by_stage = dict(list(epochs.groupby(keys, sort=False)))

    figure = ReportFigure(_SIZE_INCHES, layout="constrained")
    grid = figure.subplots(len(_MEASURES), sharex=True)
    for axes, (measure, label) in zip(grid, _MEASURES.items(), strict=True):
        for arm, style in zip(design.arms, cycle(_STYLES)):
            rows = design.stages_of(arm)
            name = legend_label(f"{_short(arm)} (n = {rows['subject'].nunique()})")
            for slot in slots:
                stages = rows[rows["title"] == slot.title].drop_duplicates("subject")
                curves = []
                for stage in stages.to_dict("records"):
                    minutes = minutes_by_stage.get(tuple(stage[key] for key in keys))
                    values = [stage[measure]] if minutes is None else list(minutes[measure])
                    curves.append(_stretched(np.array(values, float), _points_in(slot)))
                if curves and _draw(axes, description, slot, np.array(curves), style, name):
                    name = ""
        _frame(axes, slots, label)
    labels = [f"{_short(slot.title)} ({slot.minutes:.0f} min)" for slot in slots]
    centres = [slot.left + slot.width / 2 for slot in slots]
    grid[-1].set_xticks(centres, labels, rotation=40, ha="right", rotation_mode="anchor")
    handles, names = grid[0].get_legend_handles_labels()
    title = "Simulated data" if description.cohort.simulated else None
    if handles:
        figure.legend(
            handles, names, loc="outside upper center", ncols=2, fontsize=_TYPE_POINTS, title=title
        )
    confidence = 100 * description.settings.statistics.confidence
    caption = (
        f"Heart rate and RMSSD over the visit: means with {confidence:g}% intervals, from each "
        "subject's minutes. A stage has its median length, to which each subject's is stretched, "
        "and a very long one is drawn shorter. Stages that are stress in any arm are shaded. A "
        "point is left out if under half of the arm have it."
    )
    yield Drawing("hrv_visit", figure, caption)


def _slots(rows: pd.DataFrame, titles: list[str]) -> list[_Slot]:
    """Take the stages that at least half of some arm have."""
    sizes = rows.groupby("arm")["subject"].nunique()
    having = rows.groupby(["title", "arm"])["subject"].transform("nunique")
    common = set(rows["title"][2 * having >= rows["arm"].map(sizes)])
    shown = [title for title in titles if title in common][:_MOST_STAGES]
    minutes = ((rows["end"] - rows["start"]) / 60).groupby(rows["title"]).median()[shown]
    stressors = set(rows["title"][rows["label"] == "stress"])
    slots = []
    left = 0.0
    for title in shown:
        width = max(min(minutes[title], _WIDEST_TO_USUAL * minutes.median()), minutes.median() / 3)
        slots.append(_Slot(title, minutes[title], left, width, title in stressors))
        left += width
    return slots


def _points_in(slot: _Slot) -> int:
    return int(np.clip(round(min(slot.minutes, slot.width)), 1, 15))


def _stretched(minutes: Floats, points: int) -> Floats:
    """Each point is the mean of the minutes that its share of the stage covers."""
    pieces = np.repeat(minutes, points).reshape(points, -1)
    counts = np.isfinite(pieces).sum(axis=1)
    return np.where(counts > 0, np.nansum(pieces, axis=1) / np.maximum(counts, 1), np.nan)


def _draw(
    axes: Axes,
    description: Description,
    slot: _Slot,
    curves: Floats,
    style: tuple[str, str, str],
    name: str,
) -> bool:
    """`curves` has a row for each subject. Returns whether any point could be drawn."""
    settings = description.settings
    points = np.array([settings.statistics.interval(values, settings.seed) for values in curves.T])
    points[2 * np.isfinite(curves).sum(axis=0) < len(curves)] = np.nan
    if np.isnan(points[:, 0]).all():
        return False
    mean, low, high = points.T
    colour, dashes, mark = style
    x = slot.left + slot.width * (np.arange(len(mean)) + 0.5) / len(mean)
    if len(x) == 1:
        axes.vlines(x, np.maximum(low, 0), high, colour, alpha=0.3, linewidth=3)
    axes.fill_between(x, np.maximum(low, 0), high, color=colour, alpha=0.18, linewidth=0)
    axes.plot(x, mean, color=colour, ls=dashes, marker=mark, ms=2, lw=1.1, label=name or None)
    return True


def _frame(axes: Axes, slots: list[_Slot], label: str) -> None:
    for slot in slots:
        if slot.is_stress:
            axes.axvspan(slot.left, slot.left + slot.width, color=STRESS_SHADE, lw=0, zorder=0)
        axes.axvline(slot.left, color="#AAAAAA", linewidth=0.5, zorder=0.5)
    axes.set_xlim(0, slots[-1].left + slots[-1].width)
    axes.set_ylabel(label, fontsize=_TYPE_POINTS)
    axes.tick_params(labelsize=_TYPE_POINTS)


def _short(name: str) -> str:
    return name if len(name) <= 18 else f"{name[:12]}…{name[-5:]}"
