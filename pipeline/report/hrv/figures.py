"""Figures of HRV by stage: the groups' means, and the time course around each onset."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from pipeline.hrv import columns
from pipeline.hrv.group_tables import with_titles
from pipeline.hrv.subject_rows import STEP_S
from pipeline.report.figures.style import (
    GREY,
    SHADE,
    SPARE_COLOURS,
    Drawing,
    legend_below,
    panels,
)
from pipeline.report.hrv.description import Description
from pipeline.report.results import group_title

_MEASURES = ("heart_rate_bpm", "rmssd", "hf")
_MOST_STAGES, _MOST_ONSETS, _ACROSS = 24, 12, 4


def stage_figure(description: Description) -> Iterator[Drawing]:
    stages = list(description.means["stage"])[:_MOST_STAGES]
    shown = [c for c in columns.MEASURES if c.name in _MEASURES]
    if not (shown := [c for c in shown if description.rows[c.name].notna().any()]):
        return
    title = f"Means by stage ({description.cohort.source})"
    figure, (row,) = panels(title, 1, len(shown), 0.8 + 0.27 * len(stages), sharey=True)
    groups = list(description.tables["hrv_means"].groupby("group", sort=False))
    shifts = np.linspace(-0.3, 0.3, len(groups) + 2)[1:-1]
    colours = cycle(SPARE_COLOURS)
    for shift, (group, means) in zip(shifts, groups, strict=True):
        own, places = means.set_index("stage").reindex(stages), np.arange(len(stages)) + shift
        colour = "black" if group == groups[-1][0] else next(colours)
        for axes, column in zip(row, shown, strict=True):
            axes.hlines(places, own[f"{column.name}_low"], own[f"{column.name}_high"], colour)
            axes.plot(own[column.name], places, "o", color=colour, label=group_title(str(group)))
            axes.set(xlabel=column.heading)
    row[0].set_yticks(range(len(stages)), [_short(stage) for stage in stages])
    row[0].set_ylim(len(stages) - 0.5, -0.5)
    if len(groups) > 1:
        legend_below(figure)
    caption = "Means over subjects. Their intervals include how people differ, so "
    yield Drawing("hrv_stages", figure, caption + "judge an effect by the tables of change.")


def course_figures(description: Description) -> Iterator[Drawing]:
    """Of the stress stages first if not all fit, and never of the baseline."""
    course, titled = description.tables["hrv_course"], with_titles(description.rows)
    is_baseline = (
        titled["stage"].str.casefold() == description.settings.calibration.stage.casefold()
    )
    stages = [s for s in course["stage"].unique() if s not in set(titled["title"][is_baseline])]
    stress = set(titled["title"][titled["label"] == "stress"])
    kept = sorted(stages, key=lambda stage: stage not in stress)[:_MOST_ONSETS]
    if not (stages := [stage for stage in stages if stage in kept]):
        return
    rate = ("heart_rate_bpm", "Heart rate (bpm)")
    if description.has_baseline:
        rate = ("heart_rate_bpm_change", "Change in heart rate\nfrom baseline (bpm)")
    across = math.ceil(len(stages) / (down := math.ceil(len(stages) / _ACROSS)))
    for name, what, (column, label) in (
        ("rate", "Heart rate", rate),
        ("rmssd", "RMSSD", ("rmssd", "RMSSD (ms)")),
    ):
        title = f"{what} around each onset ({description.cohort.source})"
        figure, grid = panels(title, down, across, 1.7, sharex=True, sharey=True)
        for axes, stage in zip(grid.flat, stages, strict=False):
            own = course[course["stage"] == stage]
            counts = own["subjects"] - own[f"{column}_missing"]
            own = own.set_index("time_s")[(2 * counts >= counts.max()).to_numpy()]
            own = own.reindex(np.arange(own.index.min(), own.index.max() + 1, STEP_S))
            if stage in stress:
                axes.axvspan(0, max(own.index.max() + STEP_S / 2, 0), color=SHADE, linewidth=0)
            axes.axvline(0, color=GREY, linewidth=0.8)
            low, high = own[f"{column}_low"], own[f"{column}_high"]
            axes.fill_between(own.index, low, high, color=GREY, alpha=0.3, linewidth=0)
            axes.plot(own.index, own[column], ".-", color="black")
            axes.set(title=f"{_short(stage)} (n ≤ {counts.max()})")
        for axes in grid[:, 0]:
            axes.set(ylabel=label)
        for axes in grid.flat[len(stages) :]:
            axes.set_visible(False)
        figure.supxlabel("Time from the stage's onset (s)", fontsize="medium")
        yield Drawing(
            f"hrv_{name}",
            figure,
            f"Means over subjects in steps of {STEP_S:g} s, with their intervals. Stress is "
            "shaded. A step is left out if under half of the subjects have it.",
        )


def _short(name: str) -> str:
    return name if len(name) <= 26 else f"{name[:18]}…{name[-7:]}"
