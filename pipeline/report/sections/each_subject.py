"""The section "Subjects": each one's figure, their rejected beats, and any reason to look closer.

The figure has the scores over the protocol's stages, the tachogram, and overlaid beats.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pipeline.cohort.manifest import Entry
from pipeline.ecg.table import OK, RR_ONLY, STATUSES, Beats
from pipeline.evaluation.alarms import smooth
from pipeline.evaluation.claims.cautions import flag_subjects
from pipeline.evaluation.claims.findings import records, split_title, variant_title
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.evaluation.signal_quality import REASONS
from pipeline.execution.cache import TaskRunner
from pipeline.files.safe_writing import file_stem
from pipeline.report.documents import write_figure
from pipeline.report.drawing import (
    GREY,
    IGNORED_SHADE,
    STRESS_COLOUR,
    STRESS_SHADE,
    WIDTH_INCHES,
    ReportFigure,
    colour_of,
    drawing_style,
    render,
)
from pipeline.report.results import Results
from pipeline.rounding import number
from pipeline.study import paths
from pipeline.study.settings import StudySettings
from pipeline.study.store import Store

_MOST_METHODS = 3
_LONGEST_RR_MS = 2000
_LETTERS_ACROSS = 108
"""This many letters of the stages' names fit along the time axis."""
_SHADES = {"stress": STRESS_SHADE, "ignore": IGNORED_SHADE}
MARKS = {
    "qt_start": ("QT start", ">", "#009E73"),
    "q": ("Q", "v", "#0072B2"),
    "r": ("R", "o", "#D55E00"),
    "s": ("S", "^", "#CC79A7"),
    "t_peak": ("T peak", "s", "#E69F00"),
    "t_end": ("T end", "<", "#000000"),
}
REASON_TITLES = {
    "first": "first of the recording",
    "after_gap": "after a gap",
    "after_rejected": "after an ectopic or noisy beat",
    "missing_point": "a point missing",
    "implausible": "implausible intervals",
    "published_bounds": "outside the published bounds",
    "rejected_in_review": "rejected in review",
    "excluded": "in an excluded span",
}


@dataclass(frozen=True)
class SubjectView:
    """All that a worker needs to draw one subject."""

    entries: list[Entry]
    beats: dict[str, Beats]
    shapes: pd.DataFrame | None
    scores: list[pd.DataFrame]
    """There is one table of scores for each method."""

    @classmethod
    def of(cls, store: Store, entries: list[Entry]) -> "SubjectView":
        subject = entries[0].subject
        return cls(
            entries,
            store.read_beats(subject),
            store.read(paths.SHAPES, subject),
            list(store.read_methods(paths.SCORES, subject).values()),
        )

    @property
    def offsets_s(self) -> dict[str, float]:
        """The time at which each recording starts, when they are laid end to end."""
        offsets_s = {}
        elapsed_s = 0.0
        for entry in self.entries:
            offsets_s[entry.recording] = elapsed_s
            elapsed_s += entry.protocol.duration
        return offsets_s


def figure_name(subject: str) -> str:
    return f"subjects/{file_stem(subject)}"


def subjects_with_figures(results: Results) -> list[str]:
    return list(results.tables["beats"]["subject"].unique())


def save_subject_figures(results: Results, store: Store, reports: Path) -> None:
    """Have the workers draw each subject who has a heartbeat, unless the figure is cached."""
    subjects = subjects_with_figures(results)
    entries = results.cohort.by_subject()
    views = (SubjectView.of(store, entries[subject]) for subject in subjects)
    settings = results.settings
    task = partial(_render_subject, settings, results.source)
    runner = TaskRunner(settings.engine, settings.cache)
    rendered = runner.run("Figures", len(subjects), task, views)
    for subject, contents in zip(subjects, rendered, strict=True):
        write_figure(reports, figure_name(subject), contents)


def _render_subject(settings: StudySettings, source: str, view: SubjectView) -> dict[str, bytes]:
    with drawing_style():
        return render(subject_figure(settings, source, view))


def subject_figure(settings: StudySettings, source: str, view: SubjectView) -> Figure:
    """Stack a panel of scores for each split above the tachogram, with the beats at their right."""
    scores = view.scores[:_MOST_METHODS]
    scored_splits = set()
    for frame in scores:
        scored_splits.update(frame["split"].unique())
    splits = [split for split in settings.split if split in scored_splits]

    # The margins are fixed, since having matplotlib work them out would double the time.
    count = len(splits) + 1
    height = max(1.35 + 1.05 * count, 3.6)
    top = 1 - 0.5 / height
    bottom = 0.85 / height
    margins = {"left": 0.085, "right": 0.69, "top": top, "bottom": bottom, "hspace": 0.15}
    figure = ReportFigure((WIDTH_INCHES, height))
    figure.text(0.01, 1 - 0.2 / height, f"{view.entries[0].subject[:60]} ({source})", size=10)
    stack = figure.subplots(count, sharex=True, squeeze=False, gridspec_kw=margins)[:, 0]

    for axes in stack:
        _shade_stages(axes, view, with_names=axes is stack[0])
    for axes, split in zip(stack[:-1], splits, strict=True):
        axes.axhline(0.5, color=GREY, linestyle=":", linewidth=0.8)
        for frame in scores:
            _draw_scores(axes, settings, view, frame[frame["split"] == split])
        axes.set(ylim=(-0.03, 1.03), yticks=[0, 0.5, 1])
        axes.set_ylabel("Score,\n" + split_title(settings, split), size=8)
    _draw_tachogram(stack[-1], view)
    _add_legend(figure, settings, scores)

    if view.shapes is not None:
        beat_axes = figure.add_axes((0.785, bottom, 0.205, top - bottom))
        draw_beats(beat_axes, view.shapes)
        beat_axes.ticklabel_format(axis="y", scilimits=(-2, 4))
        figure.legend(
            *beat_axes.get_legend_handles_labels(),
            loc="lower right",
            ncols=3,
            fontsize=7,
            columnspacing=0.5,
            handletextpad=0.1,
        )
    return figure


def _shade_stages(axes: Axes, view: SubjectView, with_names: bool) -> None:
    total_s = sum(entry.protocol.duration for entry in view.entries)
    axes.set_xlim(0, total_s / 60)
    for entry in view.entries:
        offset_s = view.offsets_s[entry.recording]
        if offset_s > 0:
            axes.axvline(offset_s / 60, color="black", linewidth=0.8)
        for stage in entry.protocol.covering():
            start_min = (offset_s + stage.start) / 60
            end_min = (offset_s + stage.end) / 60
            if stage.label in _SHADES:
                axes.axvspan(start_min, end_min, color=_SHADES[stage.label], linewidth=0)
            if stage.start > 0:
                axes.axvline(start_min, color=GREY, linewidth=0.3, zorder=1)
            letters = int(_LETTERS_ACROSS * (stage.end - stage.start) / total_s)
            if with_names and stage.name and letters >= 4:
                name = stage.name
                if len(name) > letters:
                    name = name[: letters - 1] + "…"
                middle_min = (start_min + end_min) / 2
                transform = axes.get_xaxis_transform()
                axes.text(middle_min, 1.04, name, transform=transform, ha="center", size=6)


def _draw_scores(
    axes: Axes, settings: StudySettings, view: SubjectView, scores: pd.DataFrame
) -> None:
    """Draw one method's scores under one split, with its longest smoothing."""
    for recording, rows in scores.groupby("recording", sort=False):
        method = rows["method"].iloc[0]
        segment = rows["segment"].to_numpy()
        score = smooth(rows["score"].to_numpy(), segment, max(settings.method[method].smoothing))
        minutes = (rows["time"].to_numpy() + view.offsets_s[str(recording)]) / 60
        # A NaN breaks the line where one segment ends and the next begins.
        breaks = np.flatnonzero(np.diff(segment)) + 1
        x = np.insert(minutes, breaks, np.nan)
        y = np.insert(score, breaks, np.nan)
        axes.plot(x, y, color=colour_of(settings, method), linewidth=0.9)


def _draw_tachogram(axes: Axes, view: SubjectView) -> None:
    for recording, beats in view.beats.items():
        minutes = (beats["r"] + view.offsets_s[recording]) / 60
        rr_ms = np.minimum(1000 * beats["rr"], _LONGEST_RR_MS)
        kept = np.isin(beats["status"], [OK, RR_ONLY])
        for rows, colour in ((kept, GREY), (~kept, STRESS_COLOUR)):
            axes.plot(
                minutes[rows], rr_ms[rows], ".", color=colour, markersize=1.2, rasterized=True
            )
    if len(view.entries) > 1:
        axes.set_xlabel("Time (min; recordings end to end)")
    else:
        axes.set_xlabel("Time (min)")
    axes.set_ylabel("RR (ms)", size=8)


def _add_legend(figure: Figure, settings: StudySettings, scores: list[pd.DataFrame]) -> None:
    drawn = {frame["method"].iloc[0] for frame in scores}
    handles: list[Artist] = []
    for name, method in settings.method.items():
        if name in drawn:
            label = variant_title(settings, name, max(method.smoothing))
            handles.append(Line2D([], [], color=colour_of(settings, name), label=label))
    handles += [
        Patch(color=STRESS_SHADE, label="stress"),
        Patch(color=IGNORED_SHADE, label="ignored"),
        Line2D([], [], color=STRESS_COLOUR, marker=".", linestyle="", label="rejected beat"),
    ]
    figure.legend(handles=handles, loc="lower left", ncols=6, fontsize=7.5, columnspacing=1.0)


def draw_beats(axes: Axes, shapes: pd.DataFrame, marker_size: float = 3.0) -> None:
    """Draw beats on top of each other, with their six marks."""
    beats = records(shapes)
    line_width = max(0.3, 1.5 / len(beats))
    for beat in beats:
        axes.plot(1000 * beat["time"], beat["wave"], color=GREY, linewidth=line_width)
    for point, (label, marker, colour) in MARKS.items():
        times_ms = 1000 * shapes[point]
        heights = [np.interp(beat[point], beat["time"], beat["wave"]) for beat in beats]
        axes.plot(times_ms, heights, marker, color=colour, markersize=marker_size, label=label)
    axes.set(xlabel="Time from R (ms)", ylabel="ECG (the file's unit)")


# The words beside each figure


def reasons_to_look(results: Results) -> dict[str, list[str]]:
    """List the reasons to look closer at a subject, for each one who has any."""
    reasons = defaultdict(list)
    # A reason that a split foresees follows from the study's design, and is no fault of a subject.
    foreseen = {split.foreseen for split in results.settings.split.values()}
    for row in records(results.exclusions()):
        if row["reason"] not in foreseen:
            parts = (row["recording"], row["method"], row["split"])
            scope = ", ".join(part for part in parts if part)
            reasons[row["subject"]].append(f"Left out ({scope}): {row['reason']}.")
    for flag in flag_subjects(results):
        reasons[flag.subject].append(f"{flag.kind}: {flag.text}.")
    return dict(reasons)


def rejection_sentences(results: Results) -> dict[str, list[str]]:
    """Say for each subject with a heartbeat how many beats were rejected under each label."""
    beats = results.tables["beats"]
    labelled = beats[beats["label"] != "ignore"]
    sums = labelled.groupby(["subject", "label"], sort=False).sum(numeric_only=True)
    sentences = defaultdict(list)
    for row in records(sums.reset_index()):
        sentences[row["subject"]].append(_rejection_sentence(row))
    return dict(sentences)


def _rejection_sentence(row: Row) -> str:
    percent = 100 * row["rejected"] / max(row["beats"], 1)
    text = (
        f"{row['label'].capitalize()}: {row['rejected']:,} of {row['beats']:,} beats rejected "
        f"({number(percent, 1)}%)"
    )
    # A beat of an RR list has no waves, but it is not rejected for that.
    reasons = [reason for reason in REASONS if row[reason] and reason != STATUSES[RR_ONLY]]
    reasons.sort(key=lambda reason: row[reason], reverse=True)
    if reasons:
        counts = [f"{row[reason]:,} {REASON_TITLES.get(reason, reason)}" for reason in reasons]
        text += f": {', '.join(counts)}"
    return f"{text}."
