"""The tables behind the answers: the primary tests, the controls, leakage and the stressors."""

from collections.abc import Iterator

import pandas as pd

from pipeline.evaluation.claims.contest import AUROC, DELAY
from pipeline.evaluation.claims.findings import records, variant_of
from pipeline.evaluation.controls import CONTROLS
from pipeline.evaluation.measures.columns import COLUMNS
from pipeline.evaluation.result_tables import OF_CONTROLS
from pipeline.report.results import Results
from pipeline.report.tables.display import Display, Line, mean_cell
from pipeline.report.tables.headline import difference_cell, marked_title
from pipeline.rounding import number, p_value

_CRITERIA = {AUROC: ("AUROC, common seconds", 3), DELAY: ("Delay at budget (s)", 0)}
_MOST_STRESSORS = 8


def check_tables(results: Results) -> Iterator[Display]:
    for table in (_primary, _controls, _leakage, _stressors):
        if any((display := table(results)).sections.values()):
            yield display


def _primary(results: Results) -> Display:
    lines, split = [], results.lead_split
    for on, first, second in results.contest.primary if results.can_conclude else ():
        if row := results.difference(first, second, on.metric, split, basis=on.basis):
            title, digits = _CRITERIA[on]
            lines.append(
                Line.of(
                    f"{results.title(*first)} − {results.title(*second)}",
                    title,
                    row["subjects"],
                    difference_cell(results, row, digits),
                    number(row["effect_size"], 2, signed=True),
                    p_value(row["p"]),
                    p_value(row["p_primary"]),
                )
            )
    return Display(
        "primary",
        f"The primary comparisons ({results.basis})",
        ["Methods", "Measure", "n", "Difference", "Effect size", "p", "Corrected p"],
        {"": lines},
        "Fixed beforehand, and the only ones that can name the better method. Wilcoxon's paired "
        "test, with Holm's correction over these rows; * marks one that passes. An interval is of "
        "one mean and is not corrected, so it can miss zero where the test does not pass. The "
        "effect size is the rank-biserial correlation, from −1 to 1.",
        text_columns=2,
    )


def _controls(results: Results) -> Display:
    columns = [COLUMNS[name] for name in OF_CONTROLS]
    sections = {
        results.split_title(split).capitalize(): [
            Line.of(
                CONTROLS[row["control"]].title,
                row["subjects"],
                *(mean_cell(row, column.name, column.digits) for column in columns),
            )
            for row in records(results.rows("controls", split=split))
        ]
        for split in results.splits
    }
    ran = (CONTROLS[name] for name in results.tables["controls"]["control"].unique())
    return Display(
        "controls",
        f"What can be had without a method ({results.source})",
        ["Control", "n", *(column.title for column in columns)],
        {heading: lines for heading, lines in sections.items() if lines},
        " ".join(f"{control.title} is {control.sentence()}." for control in ran),
    )


def _leakage(results: Results) -> Display:
    sections: dict[str, list[Line]] = {}
    for row in records(results.rows("leakage")):
        heading = " minus ".join(results.split_title(row[key]) for key in ("split", "versus"))
        line = Line.of(marked_title(results, row), row["subjects"], mean_cell(row, "leakage"))
        sections.setdefault(heading.capitalize(), []).append(line)
    return Display(
        "leakage",
        f"Leakage ({results.source})",
        ["Method", "n", "AUROC gained"],
        sections,
        "What a method gains from training on the neighbours of its test samples. It includes "
        "what it gains from more training data and, where a search ran, from choosing the "
        "classifier on the test folds.",
    )


def _stressors(results: Results) -> Display:
    split = results.lead_split
    methods, controls = (results.rows(t, split=split) for t in ("stressors", "control_stressors"))
    counts = methods.groupby("stressor", sort=False)["subjects"].max()
    names = list(counts.sort_values(ascending=False, kind="stable").index[:_MOST_STRESSORS])

    def line(title: str, own: pd.DataFrame) -> Line:
        rows = {row["stressor"]: row for row in records(own)}
        return Line.of(title, *(mean_cell(rows.get(name), "auroc") for name in names))

    lines = [
        *(
            line(results.title(*variant_of(records(own)[0])), own)
            for _, own in methods.groupby(["method", "smoothing"], sort=False)
        ),
        *(line(CONTROLS[str(n)].title, own) for n, own in controls.groupby("control", sort=False)),
    ]
    return Display(
        "stressors",
        f"AUROC by stressor ({results.basis})",
        ["Method or control", *(f"{name} (n={counts[name]})" for name in names)],
        {"": lines},
        "Each stressor against all non-stress time. Speaking and moving change the ECG too, so a "
        "method that finds only one stressor may be finding the task.",
    )
