"""Figures of HRV by stage: the groups' means, and the time course around each stage's onset."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pipeline.evaluation.claims.findings import records
from pipeline.hrv import hrv_columns
from pipeline.hrv.subject_rows import STEP_S
from pipeline.report.drawing import (
    GREY,
    SPARE_COLOURS,
    STRESS_SHADE,
    Drawing,
    legend_below,
    legend_label,
    panels,
)
from pipeline.report.hrv.description import Description

_MEASURES = ("heart_rate_bpm", "rmssd", "hf")
_MOST_STAGES = 24
_MOST_ONSETS = 12
_MOST_PANELS_ACROSS = 4


def stage_figure(description: Description) -> Iterator[Drawing]:
    """Draw each group's mean for each stage, if any stage has a measure."""
    measures = [
        measure
        for measure in hrv_columns.MEASURES
        if measure.name in _MEASURES and description.has(measure.name)
    ]
    if not measures:
        return
    groups = description.means_by_heading
    rows = [row for own in groups.values() for row in own]
    rows.sort(key=lambda row: description.design.stages.index(row["title"]))
    stages = list(dict.fromkeys(row["stage"] for row in rows))[:_MOST_STAGES]
    title = f"Means by stage ({description.cohort.source})"
    figure, grid = panels(title, 1, len(measures), 0.8 + 0.27 * len(stages), sharey=True)

    # The groups are spread over a stage's row. The last one is drawn in black.
    shifts = np.linspace(-0.3, 0.3, len(groups) + 2)[1:-1]
    spare = cycle(SPARE_COLOURS)
    colours = [*(next(spare) for _ in range(len(groups) - 1)), "black"]
    for (heading, own), shift, colour in zip(groups.items(), shifts, colours, strict=True):
        means = pd.DataFrame(own).drop_duplicates("stage").set_index("stage").reindex(stages)
        y = np.arange(len(stages)) + shift
        for axes, measure in zip(grid[0], measures, strict=True):
            axes.hlines(y, means[f"{measure.name}_low"], means[f"{measure.name}_high"], colour)
            axes.plot(means[measure.name], y, "o", color=colour, label=legend_label(heading))
            axes.set(xlabel=measure.heading)
    grid[0, 0].set_yticks(range(len(stages)), [_shortened(stage) for stage in stages])
    grid[0, 0].set_ylim(len(stages) - 0.5, -0.5)
    if len(groups) > 1:
        legend_below(figure)
    caption = (
        "Means over subjects. Their intervals include how people differ, so judge an effect by the "
        "tables of change."
    )
    yield Drawing("hrv_stages", figure, caption)


def onset_figures(description: Description) -> Iterator[Drawing]:
    """Draw the heart rate and RMSSD around the onset of each stage."""
    if description.has_baseline:
        column, label = "heart_rate_bpm_change", "Change in heart rate\nfrom baseline (bpm)"
    else:
        column, label = "heart_rate_bpm", "Heart rate (bpm)"
    yield from _onset_figure(description, "hrv_rate", "Heart rate", column, label)
    yield from _onset_figure(description, "hrv_rmssd", "RMSSD", "rmssd", "RMSSD (ms)")


@dataclass(frozen=True)
class _Onset:
    """It is one panel: a stage in one condition and under one label."""

    title: str
    is_stress: bool
    length_s: float
    steps: pd.DataFrame


def _onsets_to_draw(description: Description, column: str) -> list[_Onset]:
    """Take the steps that half of those who have the stage can give, and no panel without any.

    The baseline is never drawn. If not all of the others fit, those of stress are preferred.
    """
    rows = description.design.rows
    baselines = set(rows["title"][rows["stage"].str.casefold() == description.baseline.casefold()])
    course = description.tables["hrv_course_by_condition"]
    fewest = min(2, rows["subject"].nunique())
    onsets = []
    for stage in records(description.means):
        keys = ["stage", "condition", "label"]
        steps = course[(course[keys] == [stage[key] for key in keys]).all(axis=1)]
        subjects = steps["subjects"] - steps[f"{column}_missing"]
        steps = steps[(2 * subjects >= stage["subjects"]) & (subjects >= fewest)]
        if stage["stage"] in baselines or not (steps["time_s"] > 0).any():
            continue
        title = _shortened(description.stage_title(stage))
        if stage["condition"]:
            title += f"\n{_shortened(stage['condition'])}"
        title += f" (n ≤ {subjects.max()})"
        onsets.append(_Onset(title, stage["label"] == "stress", stage["seconds"], steps))
    stressors_first = sorted(range(len(onsets)), key=lambda at: not onsets[at].is_stress)
    return [onsets[at] for at in sorted(stressors_first[:_MOST_ONSETS])]


def _onset_figure(
    description: Description, name: str, measure_title: str, column: str, ylabel: str
) -> Iterator[Drawing]:
    onsets = _onsets_to_draw(description, column)
    if not onsets:
        return
    down = math.ceil(len(onsets) / _MOST_PANELS_ACROSS)
    across = math.ceil(len(onsets) / down)
    title = f"{measure_title} around each onset ({description.cohort.source})"
    figure, grid = panels(title, down, across, 1.8, sharex=True, sharey=True)
    for axes, onset in zip(grid.flat, onsets, strict=False):
        _draw_onset(axes, onset, column)
    last_s = max(onset.steps["time_s"].max() for onset in onsets) + STEP_S / 2
    first_s = min(onset.steps["time_s"].min() for onset in onsets) - STEP_S / 2
    grid[0, 0].set_xlim(min(first_s, -STEP_S), last_s)
    for axes in grid[:, 0]:
        axes.set(ylabel=ylabel)
    for axes in grid.flat[len(onsets) :]:
        axes.set_visible(False)
    figure.supxlabel("Time from the stage's onset (s)", fontsize="medium")
    caption = (
        f"Means over subjects in steps of {STEP_S:g} s, with their intervals. Stress is shaded for "
        "its mean length. A step is left out if under half of the stage's subjects have it, or "
        "only one of a group, and so is a stage with no step left."
    )
    yield Drawing(name, figure, caption)


def _draw_onset(axes: Axes, onset: _Onset, column: str) -> None:
    shown = onset.steps.set_index("time_s")
    # A step that was left out comes back as NaN, which breaks the line there.
    shown = shown.reindex(np.arange(shown.index.min(), shown.index.max() + 1, STEP_S))
    if onset.is_stress:
        axes.axvspan(0, onset.length_s, color=STRESS_SHADE, linewidth=0)
    axes.axvline(0, color=GREY, linewidth=0.8)
    low, high = shown[f"{column}_low"], shown[f"{column}_high"]
    axes.fill_between(shown.index, low, high, color=GREY, alpha=0.3, linewidth=0)
    axes.plot(shown.index, shown[column], ".-", color="black")
    axes.set(title=onset.title)


def _shortened(name: str) -> str:
    """Cut a long name in its middle, since stages often differ only at their end."""
    if len(name) <= 26:
        return name
    return f"{name[:18]}…{name[-7:]}"
