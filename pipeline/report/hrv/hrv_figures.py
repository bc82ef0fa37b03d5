"""Figures of HRV by stage: the groups' means, and the time course around each stage's onset."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pipeline.hrv import hrv_columns
from pipeline.hrv.group_tables import with_titles
from pipeline.hrv.subject_rows import STEP_S
from pipeline.report.drawing import GREY, SPARE_COLOURS, STRESS_SHADE, Drawing, legend_below, panels
from pipeline.report.hrv.description import Description
from pipeline.report.results import group_title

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
    stages = list(description.means["stage"])[:_MOST_STAGES]
    title = f"Means by stage ({description.cohort.source})"
    figure, grid = panels(title, 1, len(measures), 0.8 + 0.27 * len(stages), sharey=True)

    groups = list(description.tables["hrv_means"].groupby("group", sort=False))
    # The groups are spread over a stage's row. The last group is everyone, and is drawn in black.
    shifts = np.linspace(-0.3, 0.3, len(groups) + 2)[1:-1]
    spare = cycle(SPARE_COLOURS)
    colours = [*(next(spare) for _ in groups[:-1]), "black"]
    for (group, rows), shift, colour in zip(groups, shifts, colours, strict=True):
        means = rows.set_index("stage").reindex(stages)
        y = np.arange(len(stages)) + shift
        for axes, measure in zip(grid[0], measures, strict=True):
            axes.hlines(y, means[f"{measure.name}_low"], means[f"{measure.name}_high"], colour)
            axes.plot(means[measure.name], y, "o", color=colour, label=group_title(str(group)))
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
    stages = _stages_to_draw(description)
    if not stages:
        return
    if description.has_baseline:
        column, label = "heart_rate_bpm_change", "Change in heart rate\nfrom baseline (bpm)"
    else:
        column, label = "heart_rate_bpm", "Heart rate (bpm)"
    yield _onset_figure(description, stages, "hrv_rate", "Heart rate", column, label)
    yield _onset_figure(description, stages, "hrv_rmssd", "RMSSD", "rmssd", "RMSSD (ms)")


def _stages_to_draw(description: Description) -> dict[str, bool]:
    """Choose the stages, in their own order, and say of each whether it is one of stress.

    The baseline is never drawn. If not all of the others fit, those of stress are preferred.
    """
    rows = with_titles(description.rows)
    baselines = set(rows["title"][rows["stage"].str.casefold() == description.baseline.casefold()])
    stressors = set(rows["title"][rows["label"] == "stress"])
    with_course = description.tables["hrv_course"]["stage"].unique()
    stages = [stage for stage in with_course if stage not in baselines]
    stressors_first = sorted(stages, key=lambda stage: stage not in stressors)
    chosen = stressors_first[:_MOST_ONSETS]
    return {stage: stage in stressors for stage in stages if stage in chosen}


def _onset_figure(
    description: Description,
    stages: dict[str, bool],
    name: str,
    measure_title: str,
    column: str,
    ylabel: str,
) -> Drawing:
    down = math.ceil(len(stages) / _MOST_PANELS_ACROSS)
    across = math.ceil(len(stages) / down)
    title = f"{measure_title} around each onset ({description.cohort.source})"
    figure, grid = panels(title, down, across, 1.7, sharex=True, sharey=True)
    course = description.tables["hrv_course"]
    for axes, (stage, is_stress) in zip(grid.flat, stages.items(), strict=False):
        _draw_onset(axes, stage, course[course["stage"] == stage], column, is_stress)
    for axes in grid[:, 0]:
        axes.set(ylabel=ylabel)
    for axes in grid.flat[len(stages) :]:
        axes.set_visible(False)
    figure.supxlabel("Time from the stage's onset (s)", fontsize="medium")
    caption = (
        f"Means over subjects in steps of {STEP_S:g} s, with their intervals. Stress is "
        "shaded. A step is left out if under half of the subjects have it."
    )
    return Drawing(name, figure, caption)


def _draw_onset(axes: Axes, stage: str, steps: pd.DataFrame, column: str, is_stress: bool) -> None:
    subjects = steps["subjects"] - steps[f"{column}_missing"]
    shown = steps[subjects >= subjects.max() / 2].set_index("time_s")
    # A step that was left out comes back as NaN, which breaks the line there.
    shown = shown.reindex(np.arange(shown.index.min(), shown.index.max() + 1, STEP_S))
    times_s = shown.index
    if is_stress:
        end_s = max(times_s.max() + STEP_S / 2, 0)
        axes.axvspan(0, end_s, color=STRESS_SHADE, linewidth=0)
    axes.axvline(0, color=GREY, linewidth=0.8)
    low, high = shown[f"{column}_low"], shown[f"{column}_high"]
    axes.fill_between(times_s, low, high, color=GREY, alpha=0.3, linewidth=0)
    axes.plot(times_s, shown[column], ".-", color="black")
    axes.set(title=f"{_shortened(stage)} (n ≤ {subjects.max()})")


def _shortened(name: str) -> str:
    """Cut a long name in its middle, since stages often differ only at their end."""
    if len(name) <= 26:
        return name
    return f"{name[:18]}…{name[-7:]}"
