"""The section "Cohort and signal": who was recorded, how they responded, and how good it was."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.evaluation.claims.cautions import HOLE_IN_WORDS, has_hole
from pipeline.evaluation.claims.findings import (
    records,
    subject_title,
    subjects_with_several_recordings,
)
from pipeline.report.display import Line, ReportTable, mean_cell
from pipeline.report.drawing import Drawing, legend_below, panels
from pipeline.report.results import Results, group_title
from pipeline.report.sections.each_subject import draw_beats
from pipeline.rounding import number
from pipeline.study import paths
from pipeline.study.store import Store

_MOST_STAGES_ACROSS = 12


def cohort_and_signal(results: Results, store: Store) -> Iterator[ReportTable | Drawing]:
    yield _dataset_table(results)
    yield _manipulation_table(results)
    yield _usable_table(results)
    if len(results.tables["left_out"]):
        yield _left_out_table(results)
    for subject in results.cohort.by_subject():
        shapes = store.read(paths.SHAPES, subject)
        if shapes is not None:  # Only a subject with an ECG has shapes.
            yield _typical_beat_figure(results, subject, shapes)
            break


def _dataset_table(results: Results) -> ReportTable:
    sections = defaultdict(list)
    for row in records(results.tables["dataset"]):
        line = Line.of(
            row["label"],
            row["subjects"],
            number(row["minutes"], 0),
            f"{row['beats']:,}",
            f"{row['kept']:,}",
            f"{row['rejected']:,}",
            number(row["rejected_percent"], 1),
            number(row["heart_rate_bpm"], 1),
        )
        sections[group_title(row["group"])].append(line)
    header = [
        "Label", "n", "Minutes", "Beats", "Kept", "Rejected", "Rejected (%)", "Heart rate (bpm)",
    ]  # fmt: skip
    note = (
        "Kept beats are those that HBM uses or, in an RR list, the normal ones. Methods that need "
        "only R peaks use every normal beat. A gate that rejects far more under one label than "
        "the other biases the result."
    )
    return ReportTable("dataset", f"The data ({results.source})", header, sections, note)


def _manipulation_table(results: Results) -> ReportTable:
    """Make the manipulation check, which gives each stage's heart rate and rating of stress."""
    table = results.tables["manipulation"]
    baseline = results.settings.calibration.stage
    if table["heart_rate_from_baseline_bpm"].notna().any():
        columns = ["heart_rate_bpm", "heart_rate_from_baseline_bpm"]
        note = f"The change is from the subject's own stage '{baseline}'."
    else:
        columns = ["heart_rate_bpm", "heart_rate_change_bpm"]
        note = f"With no stage '{baseline}', the change is from the subject's non-stress stages."
    header = ["Stage", "Label", "n", "Heart rate (bpm)", "Change (bpm)"]
    if table["vas"].notna().any():
        columns.append("vas")
        header.append("VAS")
        note += " VAS is the subject's own rating of their stress."

    lines = []
    for row in records(results.rows("manipulation")):
        cells = [mean_cell(row, column, 1) for column in columns]
        lines.append(Line.of(row["stage"], row["label"], row["subjects"], *cells))
    title = f"Did the stressor work? ({results.source})"
    return ReportTable("manipulation", title, header, {"": lines}, note, text_columns=2)


def _usable_table(results: Results) -> ReportTable:
    """Give each stage a column, or a row if there are too many to fit across the page."""
    rows = results.tables["stages"]
    several = subjects_with_several_recordings(results.cohort)
    usable: dict[str, dict[str, str]] = defaultdict(dict)
    for row in records(rows):
        text = number(row["usable_percent"], 0)
        if has_hole(row):
            text = f"! {text}"
        usable[subject_title(row, several)][row["stage"]] = text

    stages = list(rows.groupby("stage")["start"].mean().sort_values().index)
    lines = []
    if len(stages) <= _MOST_STAGES_ACROSS:
        header = ["Subject", *stages]
        text_columns = 1
        for who, by_stage in usable.items():
            lines.append(Line.of(who, *(by_stage.get(stage, "") for stage in stages)))
    else:
        header = ["Subject", "Stage", "Usable"]
        text_columns = 2
        for who, by_stage in usable.items():
            lines += [Line.of(who, stage, text) for stage, text in by_stage.items()]
    title = f"Usable signal, in percent of each stage ({results.source})"
    note = f"The share that intervals between normal beats fill. ! marks a hole: {HOLE_IN_WORDS}."
    return ReportTable("usable", title, header, {"": lines}, note, text_columns)


def _left_out_table(results: Results) -> ReportTable:
    subjects: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in records(results.tables["left_out"]):
        scope = ", ".join(part for part in (row["method"], row["split"]) if part) or "everything"
        who = row["subject"]
        if row["recording"]:
            who += f" ({row['recording']})"
        if who not in subjects[scope, row["reason"]]:
            subjects[scope, row["reason"]].append(who)
    lines = [Line.of(", ".join(who), scope, reason) for (scope, reason), who in subjects.items()]
    title = f"Left out ({results.source})"
    header = ["Subjects", "From", "Reason"]
    return ReportTable("left_out", title, header, {"": lines}, text_columns=3)


def _typical_beat_figure(results: Results, subject: str, shapes: pd.DataFrame) -> Drawing:
    """Draw the subject's beat that lies nearest to their median beat."""
    waves = np.nan_to_num(np.stack(list(shapes["wave"])))
    distances = np.abs(waves - np.median(waves, axis=0)).sum(axis=1)
    typical = int(np.argmin(distances))
    figure, grid = panels(f"A beat and its marks ({results.source})", 1, 1, 2.6)
    draw_beats(grid[0, 0], shapes.iloc[[typical]], marker_size=8)
    legend_below(figure)
    caption = f"A typical beat of {subject}, filtered as the beat finder sees it."
    return Drawing("beat", figure, caption)
