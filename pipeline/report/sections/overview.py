"""The sections "Overview" and "Tests and controls", which show what the answers rest on.

The first sets the methods beside their controls. The second has the primary tests, the controls'
own scores, the leakage of shuffled folds, and the scores for each stressor.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.claims.contest import AUROC, DELAY
from pipeline.evaluation.claims.findings import records, variant_of
from pipeline.evaluation.controls import CONTROLS
from pipeline.evaluation.measures.columns import COLUMNS
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.evaluation.result_tables import OF_CONTROLS
from pipeline.report.display import Line, ReportTable, mean_cell
from pipeline.report.drawing import GREY, Drawing, colour_of, legend_below, panels
from pipeline.report.results import Results
from pipeline.report.sections.headline import PAIRED_TEST_HEADER, marked_title, paired_test_cells
from pipeline.rounding import number, p_value

_TITLE_AND_DIGITS = {AUROC: ("AUROC, common seconds", 3), DELAY: ("Delay at budget (s)", 0)}
_MOST_STRESSORS = 8


def overview(results: Results) -> Iterator[ReportTable | Drawing]:
    if results.cohorts:
        yield _by_cohort_table(results)
    yield _overview_figure(results)


def _by_cohort_table(results: Results) -> ReportTable:
    """Give each cohort a column, in a study of several."""

    def line(title: str, table: str, **key: Any) -> Line:
        rows = [results.row(table, group=cohort, **key) for cohort in results.cohorts]
        return Line.of(title, *(mean_cell(row, "auroc") for row in rows))

    sections = {}
    for split in results.splits:
        lines = []
        for row in records(results.rows("table2", split=split)):
            method, smoothing = variant_of(row)
            title = marked_title(results, row)
            lines.append(line(title, "table2", split=split, method=method, smoothing=smoothing))
        for control in results.rows("controls", split=split)["control"]:
            title = f"Control: {CONTROLS[control].title.lower()}"
            lines.append(line(title, "controls", split=split, control=control))
        sections[results.section_heading(split)] = lines
    return ReportTable(
        name="by_cohort",
        title="AUROC by cohort",
        header=["Method", *results.cohorts],
        sections=sections,
        note="Means over the subjects that each could score; Table II and controls.csv count them.",
    )


def _overview_figure(results: Results) -> Drawing:
    """Give each split a panel, or each cohort in a study of several."""
    if results.cohorts:
        title = f"Methods beside their controls ({results.split_title(results.lead_split)})"
        shown = [(cohort, results.lead_split, cohort) for cohort in results.cohorts]
    else:
        title = f"Methods beside their controls ({results.source})"
        shown = [(EVERYONE, split, results.split_title(split)) for split in results.splits]
    variants = list(dict.fromkeys(variant_of(row) for row in records(results.rows("table2"))))
    controls = list(results.tables["controls"]["control"].unique())
    labels = [results.title(*variant) for variant in variants]
    labels += [CONTROLS[name].title for name in controls]

    figure, grid = panels(title, 1, len(shown), 0.9 + 0.3 * len(labels), sharex=True, sharey=True)
    first = grid[0, 0]
    first.set_yticks(range(len(labels)), labels)
    first.set_ylim(len(labels) - 0.4, -0.6)
    for axes, (group, split, heading) in zip(grid[0], shown, strict=True):
        axes.set(title=heading, xlabel="Mean AUROC")
        axes.axvline(0.5, color=GREY, linestyle=":", label="0.5")
        for row in records(results.rows("table2", group=group, split=split)):
            y = variants.index(variant_of(row)) - 0.15
            _dot(axes, row, "auroc", y, colour_of(results.settings, row["method"]))
        for row in records(results.rows("sham", group=group, split=split)):
            y = variants.index(variant_of(row)) + 0.15
            _dot(axes, row, "mean_auroc", y, colour_of(results.settings, row["method"]), "white")
        for row in records(results.rows("controls", group=group, split=split)):
            y = len(variants) + controls.index(row["control"])
            _dot(axes, row, "auroc", y, GREY, marker="s")

    # These empty lines only make the legend's entries.
    first.plot([], [], "o", color="black", label="real stress")
    if len(results.tables["sham"]):
        first.plot([], [], "o", color="black", mfc="white", label="sham: a made-up event at rest")
    if controls:
        first.plot([], [], "s", color=GREY, label="control")
    legend_below(figure)
    caption = "Means over subjects, with their intervals. Judge a method by its lead over the rest."
    return Drawing("overview", figure, caption)


def _dot(
    axes: Axes,
    row: Row,
    column: str,
    y: float,
    colour: str,
    fill: str | None = None,
    marker: str = "o",
) -> None:
    """Draw a mean as a dot, and its interval as a line through that."""
    axes.hlines(y, row[f"{column}_low"], row[f"{column}_high"], color=colour)
    axes.plot(row[column], y, color=colour, marker=marker, markerfacecolor=fill)


# Tests and controls


def checks_and_controls(results: Results) -> list[ReportTable]:
    tables = [
        _primary_table(results),
        _controls_table(results),
        _placebo_table(results),
        _leakage_table(results),
        _stressors_table(results),
    ]
    return [table for table in tables if any(table.sections.values())]


def _placebo_table(results: Results) -> ReportTable:
    sections = defaultdict(list)
    for row in records(results.tables.get("placebo", pd.DataFrame())):
        method = row["method"]
        title = results.title(method) if method in results.methods else CONTROLS[method].title
        heading = f"{row['stage']}: {row['condition']} against {row['versus']}"
        sections[f"{heading}, {results.split_title(row['split'])}"].append(
            Line.of(
                title,
                f"{row['stress_subjects']}, {row['placebo_subjects']}",
                number(row["auroc"], 2),
                p_value(row["p"]),
                number(row["stress_in_alarm_percent"], 0),
                number(row["placebo_in_alarm_percent"], 0),
            )
        )
    return ReportTable(
        name="placebo",
        title=f"Stress against placebo ({results.source})",
        header=["Method", "n", "AUROC", "p", "In alarm, stress (%)", "In alarm, placebo (%)"],
        sections=sections,
        note=(
            "The AUROC tells the two arms apart by each subject's mean score in the stage. Its p "
            "is Mann and Whitney's, or Wilcoxon's within subjects, and is not corrected. The clock "
            "is the time at which the stage starts, and should be near 0.5."
        ),
    )


def _primary_table(results: Results) -> ReportTable:
    comparisons = list(results.contest.primary) if results.can_conclude else []
    split = results.lead_split
    lines = []
    for criterion, first, second in comparisons:
        if row := results.difference(first, second, criterion.metric, split, basis=criterion.basis):
            pair = f"{results.title(*first)} − {results.title(*second)}"
            measure, digits = _TITLE_AND_DIGITS[criterion]
            cells = paired_test_cells(results, row, digits, row["p_primary"])
            lines.append(Line.of(pair, measure, *cells))
    note = (
        "Fixed beforehand, and the only ones that can name the better method. Wilcoxon's paired "
        "test, with Holm's correction over these rows; * marks one that passes. An interval is of "
        "one mean and is not corrected, so it can miss zero where the test does not pass. The "
        "effect size is the rank-biserial correlation, from −1 to 1."
    )
    return ReportTable(
        name="primary",
        title=f"The primary comparisons ({results.basis})",
        header=["Methods", "Measure", *PAIRED_TEST_HEADER],
        sections={"": lines},
        note=note,
        text_columns=2,
    )


def _controls_table(results: Results) -> ReportTable:
    columns = [COLUMNS[name] for name in OF_CONTROLS]
    sections = defaultdict(list)
    for split in results.splits:
        for row in records(results.rows("controls", split=split)):
            cells = [mean_cell(row, column.name, column.digits) for column in columns]
            line = Line.of(CONTROLS[row["control"]].title, row["subjects"], *cells)
            sections[results.section_heading(split)].append(line)
    controls = [CONTROLS[name] for name in results.tables["controls"]["control"].unique()]
    return ReportTable(
        name="controls",
        title=f"What can be had without a method ({results.source})",
        header=["Control", "n", *(column.title for column in columns)],
        sections=sections,
        note=" ".join(f"{control.title} is {control.sentence()}." for control in controls),
    )


def _leakage_table(results: Results) -> ReportTable:
    sections = defaultdict(list)
    for row in records(results.rows("leakage")):
        heading = f"{results.split_title(row['split'])} minus {results.split_title(row['versus'])}"
        line = Line.of(marked_title(results, row), row["subjects"], mean_cell(row, "leakage"))
        sections[heading.capitalize()].append(line)
    note = (
        "What a method gains from training on the neighbours of its test samples. It includes "
        "what it gains from more training data and, where a search ran, from choosing the "
        "classifier on the test folds."
    )
    return ReportTable(
        name="leakage",
        title=f"Leakage ({results.source})",
        header=["Method", "n", "AUROC gained"],
        sections=sections,
        note=note,
    )


def _stressors_table(results: Results) -> ReportTable:
    """Give a column to each of the stressors that the most subjects had."""
    of_methods = results.rows("stressors", split=results.lead_split)
    of_controls = results.rows("control_stressors", split=results.lead_split)
    subjects = of_methods.groupby("stressor", sort=False)["subjects"].max()
    stressors = list(subjects.sort_values(ascending=False, kind="stable").index[:_MOST_STRESSORS])

    def line(title: str, rows: pd.DataFrame) -> Line:
        by_stressor = {row["stressor"]: row for row in records(rows)}
        return Line.of(title, *(mean_cell(by_stressor.get(name), "auroc") for name in stressors))

    lines = []
    for _, rows in of_methods.groupby(["method", "smoothing"], sort=False):
        variant = variant_of(records(rows)[0])
        lines.append(line(results.title(*variant), rows))
    for control, rows in of_controls.groupby("control", sort=False):
        lines.append(line(CONTROLS[str(control)].title, rows))
    note = (
        "Each stressor against all non-stress time. Speaking and moving change the ECG too, so a "
        "method that finds only one stressor may be finding the task."
    )
    return ReportTable(
        name="stressors",
        title=f"AUROC by stressor ({results.basis})",
        header=["Method or control", *(f"{name} (n={subjects[name]})" for name in stressors)],
        sections={"": lines},
        note=note,
    )
