"""One subject at a glance: scores over the stages, the tachogram, and overlaid beats."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pipeline.cohort.manifest import Entry
from pipeline.ecg.table import OK, RR_ONLY, Beats
from pipeline.evaluation.alarms import smooth
from pipeline.evaluation.claims.findings import split_title, variant_title
from pipeline.report.figures.signals import draw_beats
from pipeline.report.figures.style import (
    GREY,
    IGNORED_SHADE,
    SHADE,
    STRESS_COLOUR,
    WIDTH,
    colour_of,
)
from pipeline.study.settings import StudySettings

_SHADES = {"stress": SHADE, "ignore": IGNORED_SHADE}
_MOST_METHODS = 3
_LETTERS_ACROSS = 108


@dataclass(frozen=True)
class SubjectView:
    entries: list[Entry]
    beats: dict[str, Beats]
    shapes: pd.DataFrame | None
    scores: list[pd.DataFrame]

    @property
    def offsets(self) -> dict[str, float]:
        """Where each recording starts when they are laid end to end, in seconds."""
        starts = accumulate((entry.protocol.duration for entry in self.entries), initial=0.0)
        return {entry.recording: start for entry, start in zip(self.entries, starts, strict=False)}


def subject_figure(settings: StudySettings, source: str, view: SubjectView) -> Figure:
    """The margins are fixed, since working them out would double the time."""
    scores = view.scores[:_MOST_METHODS]
    splits = [s for s in settings.split if any((frame["split"] == s).any() for frame in scores)]
    height = max(1.35 + 1.05 * (len(splits) + 1), 3.6)
    figure = Figure((WIDTH, height))
    figure.text(0.01, 1 - 0.2 / height, f"{view.entries[0].subject[:60]} ({source})", size=10)
    top, bottom = 1 - 0.5 / height, 0.85 / height
    place = {"left": 0.085, "right": 0.69, "top": top, "bottom": bottom, "hspace": 0.15}
    column = figure.subplots(len(splits) + 1, sharex=True, squeeze=False, gridspec_kw=place)[:, 0]
    for axes in column:
        _shade_stages(axes, view, named=axes is column[0])
    for axes, split in zip(column, splits, strict=False):
        _draw_scores(axes, settings, view, [frame[frame["split"] == split] for frame in scores])
        axes.set(ylim=(-0.03, 1.03), yticks=[0, 0.5, 1])
        axes.set_ylabel("Score,\n" + split_title(settings, split), size=8)
    _draw_tachogram(column[-1], view)
    _add_legend(figure, settings, scores)
    if view.shapes is not None:
        beats = figure.add_axes((0.785, bottom, 0.205, top - bottom))
        draw_beats(beats, view.shapes)
        beats.ticklabel_format(axis="y", scilimits=(-2, 4))
        figure.legend(
            *beats.get_legend_handles_labels(),
            loc="lower right", ncols=3, fontsize=7, columnspacing=0.5, handletextpad=0.1,
        )  # fmt: skip
    return figure


def _shade_stages(axes: Axes, view: SubjectView, named: bool) -> None:
    total = sum(entry.protocol.duration for entry in view.entries)
    axes.set_xlim(0, total / 60)
    for entry in view.entries:
        offset = view.offsets[entry.recording]
        if offset:
            axes.axvline(offset / 60, color="black", linewidth=0.8)
        for stage in entry.protocol.covering():
            start, end = (offset + stage.start) / 60, (offset + stage.end) / 60
            if stage.label in _SHADES:
                axes.axvspan(start, end, color=_SHADES[stage.label], linewidth=0)
            room = int(_LETTERS_ACROSS * (stage.end - stage.start) / total)
            if named and room >= 4 and stage.name:
                name = stage.name if len(stage.name) <= room else stage.name[: room - 1] + "…"
                above = axes.get_xaxis_transform()
                axes.text((start + end) / 2, 1.04, name, transform=above, ha="center", size=6)


def _draw_scores(
    axes: Axes, settings: StudySettings, view: SubjectView, frames: list[pd.DataFrame]
) -> None:
    axes.axhline(0.5, color=GREY, linestyle=":", linewidth=0.8)
    for frame in frames:
        for recording, rows in frame.groupby("recording", sort=False):
            name, segment = rows["method"].iloc[0], rows["segment"].to_numpy()
            score = smooth(rows["score"].to_numpy(), segment, max(settings.method[name].smoothing))
            minutes = (rows["time"].to_numpy() + view.offsets[str(recording)]) / 60
            gaps = np.flatnonzero(np.diff(segment)) + 1
            broken = (np.insert(values, gaps, np.nan) for values in (minutes, score))
            axes.plot(*broken, color=colour_of(settings, name), linewidth=0.9)


def _draw_tachogram(axes: Axes, view: SubjectView) -> None:
    for recording, beats in view.beats.items():
        minutes = (beats["r"] + view.offsets[recording]) / 60
        kept = np.isin(beats["status"], [OK, RR_ONLY])
        for rows, colour in ((kept, GREY), (~kept, STRESS_COLOUR)):
            rr_ms = np.minimum(1000 * beats["rr"][rows], 2000)
            axes.plot(minutes[rows], rr_ms, ".", color=colour, markersize=1.2, rasterized=True)
    several = "; recordings end to end" if len(view.entries) > 1 else ""
    axes.set(xlabel=f"Time (min{several})")
    axes.set_ylabel("RR (ms)", size=8)


def _add_legend(figure: Figure, settings: StudySettings, scores: list[pd.DataFrame]) -> None:
    handles = [
        *(
            Line2D(
                [],
                [],
                color=colour_of(settings, n),
                label=variant_title(settings, n, max(method.smoothing)),
            )
            for n, method in settings.method.items()
            if any(frame["method"].iloc[0] == n for frame in scores)
        ),
        Patch(color=SHADE, label="stress"),
        Patch(color=IGNORED_SHADE, label="ignored"),
        Line2D([], [], color=STRESS_COLOUR, marker=".", linestyle="", label="rejected beat"),
    ]
    figure.legend(handles=handles, loc="lower left", ncols=6, fontsize=7.5, columnspacing=1.0)
