"""The sections "Further comparisons" and "Cost". All of it is exploratory, and names no winner."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from pipeline.evaluation.claims.findings import records, variant_of
from pipeline.evaluation.measures.columns import FIVE_SCORES, Column, columns_of
from pipeline.report.display import Line, ReportTable
from pipeline.report.drawing import GREY, Drawing, curves, legend_below, panels
from pipeline.report.results import Results
from pipeline.report.sections.headline import (
    PAIRED_TEST_HEADER,
    method_header,
    method_line,
    paired_test_cells,
)
from pipeline.rounding import MISSING, number
from pipeline.study.verdict_cost import Cost

_TESTED = (
    # basis, metric, title, digits
    ("samples", "auroc", "AUROC", 3),
    ("instants", "auroc", "AUROC, common seconds", 3),
    ("samples", "budget_delay_s", "Delay at budget (s)", 0),
    ("samples", "delay_s", "Plain delay (s)", 1),
)


def further_comparisons(results: Results) -> Iterator[ReportTable | Drawing]:
    yield _roc_figure(results)
    yield _alarms_table(results)
    if len(results.methods) > 1:
        yield _common_seconds_table(results)
        yield _differences_table(results)
    if _has_searched(results):
        yield _winning_classifiers_table(results)
    yield published_table()


def _roc_figure(results: Results) -> Drawing:
    count = len(results.splits)
    title = f"ROC curves ({results.source})"
    figure, grid = panels(title, 1, count, min(3.2, 9.6 / count), sharey=True)
    grid[0, 0].set_ylabel("True positive rate")
    for axes, split in zip(grid[0], results.splits, strict=True):
        axes.set(title=results.split_title(split), xlabel="False positive rate", box_aspect=1)
        axes.plot([0, 1], [0, 1], ":", color=GREY, label="chance")
        for curve, style in curves(results, results.rows("roc", split=split)):
            x = [0, *curve["false_positive_rate"]]
            y = [0, *curve["true_positive_rate"]]
            axes.plot(x, y, **style)
    legend_below(figure)
    return Drawing("roc", figure, "The mean of the subjects' own curves.")


def _alarms_table(results: Results) -> ReportTable:
    columns = [column for column in columns_of("table3") if column.shown == "aside"]
    note = (
        "The delay runs from an event's onset to its first moment in alarm. The notes under "
        "Table III give the bounds."
    )
    return ReportTable(
        name="alarms",
        title=f"Events caught under the rule '{results.settings.rule}' ({results.source})",
        header=method_header(columns),
        sections=_by_split(results, "table3", columns),
        note=note,
    )


def _common_seconds_table(results: Results) -> ReportTable:
    columns = list(FIVE_SCORES)
    note = (
        "Each scored second at which every method has a current verdict, judged by the latest "
        "one. Unlike Table II, this charges a window for the time it lags behind."
    )
    return ReportTable(
        name="instants",
        title=f"All methods on the same seconds ({results.source})",
        header=method_header(columns),
        sections=_by_split(results, "instants", columns),
        note=note,
    )


def _by_split(results: Results, table: str, columns: list[Column]) -> dict[str, list[Line]]:
    sections = {}
    for split in results.splits:
        rows = records(results.rows(table, split=split))
        lines = [method_line(results, row, columns) for row in rows]
        sections[results.section_heading(split)] = lines
    return sections


def _differences_table(results: Results) -> ReportTable:
    reference = results.reference
    sections = defaultdict(list)
    for split in results.splits:
        for variant in map(variant_of, records(results.rows("table2", split=split))):
            for basis, metric, measure, digits in _TESTED:
                if row := results.difference(variant, reference, metric, split, basis=basis):
                    cells = paired_test_cells(results, row, digits, row["p_holm"])
                    line = Line.of(results.title(*variant), measure, *cells)
                    sections[results.section_heading(split)].append(line)
    note = (
        "Wilcoxon's signed-rank test over subjects. The effect size is the rank-biserial "
        "correlation, from −1 to 1. Holm's correction has two families in a split: every pair of "
        "methods and measure on their own samples, and the same on common seconds. "
        "differences.csv has them all. The plain delay rewards firing often."
    )
    return ReportTable(
        name="differences",
        title=f"Exploratory differences from {results.title(*reference)} ({results.source})",
        header=["Method", "Measure", *PAIRED_TEST_HEADER],
        sections=sections,
        note=note,
        text_columns=2,
    )


def _has_searched(results: Results) -> bool:
    """Tell whether any method had its classifier chosen from several kinds."""
    if results.plan.model:
        return False
    for classifier in results.classifiers(results.splits):
        if len({candidate.family for candidate in classifier.candidates()}) > 1:
            return True
    return False


def _winning_classifiers_table(results: Results) -> ReportTable:
    winners = results.tables["winners"]
    captions = {}
    for classifier in results.classifiers(results.splits):
        for candidate in classifier.candidates():
            captions[candidate.family.name] = candidate.family.caption
    families = [name for name in captions if name in set(winners["classifier"])]

    sections = defaultdict(list)
    for (split, method), rows in winners.groupby(["split", "method"], sort=False):
        subjects = dict(zip(rows["classifier"], rows["subjects"], strict=True))
        counts = [subjects.get(family, 0) for family in families]
        line = Line.of(results.title(str(method)), *counts)
        sections[results.section_heading(str(split))].append(line)
    note = (
        "Where a search ran, these are its winners by F1; a nested search counts the one that won "
        "most folds. Elsewhere the classifier was fixed beforehand."
    )
    return ReportTable(
        name="winners",
        title=f"Subjects scored by each classifier ({results.source})",
        header=["Method", *(captions[family] for family in families)],
        sections=sections,
        note=note,
    )


def published_table() -> ReportTable:
    """Quote what the sources report for their own private recordings. We measured none of it."""
    header = [
        "Method", "Accuracy", "Precision", "Recall", "F1", "AUROC", "D (%)", "Window (s)",
        "Resolution (s)",
    ]  # fmt: skip
    sections = {
        "Patent, Tables II and III: firefighters": [
            Line.of("HBM", "0.837", "0.703", "0.595", "0.628", "0.845", "1.55", "0.79", "0.79"),
            Line.of("W-HRV", "0.928", "0.865", "0.800", "0.814", "0.958", "2.03", "80", "16"),
        ],
        "Patent, Tables II and III: air traffic controllers": [
            Line.of("HBM", "0.861", "0.711", "0.527", "0.590", "0.833", "5.32", "0.76", "0.76"),
            Line.of("W-HRV", "0.906", "0.889", "0.817", "0.845", "0.956", "3.88", "80", "16"),
        ],
        "Conference paper, Table III": [
            Line.of("HBM", "0.90", "0.87", "0.56", "0.64", "0.95", MISSING, MISSING, MISSING),
            Line.of("W-HRV", "0.90", "0.82", "0.69", "0.74", "0.93", MISSING, MISSING, MISSING),
        ],
    }
    note = (
        "Cunha and Paiva, 'Method and device for detecting stress using beat-to-beat ECG "
        "features', EP 3 449 828 A1; Axman, Paiva, de La Torre and Cunha, 'Beat-to-beat ECG "
        "Features for Time Resolution Improvements in Stress Detection', 2017. Both use shuffled "
        "folds, so compare them with the shuffled rows only."
    )
    title = "Published values, for comparison (other subjects; not measured here)"
    return ReportTable("published", title, header, sections, note)


def cost_table(results: Results, costs: Iterable[Cost]) -> ReportTable:
    lines = []
    for cost in costs:
        verdict_us = cost.features_us + cost.classifier_us
        hour_ms = 60 * cost.verdicts_per_minute * verdict_us / 1000
        line = Line.of(
            results.title(cost.method),
            number(cost.features_us, 1),
            number(cost.classifier_us, 1),
            number(verdict_us, 1),
            number(cost.verdicts_per_minute, 1),
            number(hour_ms, 1),
        )
        lines.append(line)
    header = [
        "Method",
        "Features (µs)",
        "Classifier (µs)",
        "Time a verdict (µs)",
        "Verdicts a minute",
        "An hour of signal (ms)",
    ]
    note = (
        "Processor time on one whole recording, with the same random forest for every method that "
        "learns. It leaves out finding the beats and their waves, and varies from run to run."
    )
    title = "The cost of a verdict, on the computer that made this report"
    return ReportTable("cost", title, header, {"": lines}, note)
