"""The exploratory tables beside Tables II and III."""

from collections.abc import Iterable, Iterator, Sequence

from pipeline.evaluation.claims.contest import Variant
from pipeline.evaluation.claims.findings import records, variant_of
from pipeline.evaluation.measures.columns import FIVE_SCORES, Column, columns_of
from pipeline.report.results import Results
from pipeline.report.tables.display import Display, Line
from pipeline.report.tables.headline import column_cell, difference_cell, marked_title
from pipeline.rounding import number, p_value
from pipeline.study.verdict_cost import Cost

_TESTED = {
    ("samples", "auroc"): ("AUROC", 3),
    ("instants", "auroc"): ("AUROC, common seconds", 3),
    ("samples", "budget_delay_s"): ("Delay at budget (s)", 0),
    ("samples", "delay_s"): ("Plain delay (s)", 1),
}


def comparison_tables(results: Results) -> Iterator[Display]:
    yield _alarms(results)
    if len(results.methods) > 1:
        yield _instants(results)
        yield _tests(results)
    used = (results.classifier(m, s) for m in results.methods for s in results.splits)
    tried = [{candidate.family: None for candidate in own.candidates()} for own in used]
    if any(len(families) > 1 for families in tried) and not results.plan.model:
        yield _winners(results, {f.name: f.caption for families in tried for f in families})


def cost_table(results: Results, costs: Iterable[Cost]) -> Display:
    lines = [
        Line.of(
            results.title(cost.method),
            *(number(us, 1) for us in (cost.features_us, cost.classifier_us)),
            number(each_us := cost.features_us + cost.classifier_us, 1),
            number(cost.verdicts_per_minute, 1),
            number(60 * cost.verdicts_per_minute * each_us / 1000, 1),
        )
        for cost in costs
    ]
    return Display(
        "cost",
        "The cost of a verdict, on the computer that made this report",
        [
            "Method",
            "Features (µs)",
            "Classifier (µs)",
            "Time a verdict (µs)",
            "Verdicts a minute",
            "An hour of signal (ms)",
        ],
        {"": lines},
        "Processor time on one whole recording, with the same random forest for every method that "
        "learns. It leaves out finding the beats and their waves, and varies from run to run.",
    )


def _alarms(results: Results) -> Display:
    columns = [column for column in columns_of("table3") if column.shown == "aside"]
    return Display(
        "alarms",
        f"Events caught under the rule '{results.settings.rule}' ({results.source})",
        ["Method", "n", *(column.title for column in columns)],
        _by_split(results, "table3", columns),
        "The delay runs from an event's onset to its first moment in alarm. The notes under "
        "Table III give the bounds.",
    )


def _instants(results: Results) -> Display:
    return Display(
        "instants",
        f"All methods on the same seconds ({results.source})",
        ["Method", "n", *(column.title for column in FIVE_SCORES)],
        _by_split(results, "instants", FIVE_SCORES),
        "Each scored second at which every method has a current verdict, judged by the latest "
        "one. Unlike Table II, this charges a window for the time it lags behind.",
    )


def _by_split(results: Results, table: str, columns: Sequence[Column]) -> dict[str, list[Line]]:
    return {
        results.split_title(split).capitalize(): [
            Line.of(
                marked_title(results, row),
                row["subjects"],
                *(column_cell(row, column) for column in columns),
            )
            for row in records(results.rows(table, split=split))
        ]
        for split in results.splits
    }


def _tests(results: Results) -> Display:
    sections = {
        results.split_title(split).capitalize(): [
            line
            for row in records(results.rows("table2", split=split))
            for line in _test_lines(results, variant_of(row), split)
        ]
        for split in results.splits
    }
    return Display(
        "differences",
        f"Exploratory differences from {results.title(*results.reference)} ({results.source})",
        ["Method", "Measure", "n", "Difference", "Effect size", "p", "Corrected p"],
        {heading: lines for heading, lines in sections.items() if lines},
        "Wilcoxon's signed-rank test over subjects. The effect size is the rank-biserial "
        "correlation, from −1 to 1. Holm's correction has two families in a split: every pair of "
        "methods and measure on their own samples, and the same on common seconds. "
        "differences.csv has them all. The plain delay rewards firing often.",
        text_columns=2,
    )


def _test_lines(results: Results, variant: Variant, split: str) -> Iterator[Line]:
    for (basis, metric), (title, digits) in _TESTED.items():
        if row := results.difference(variant, results.reference, metric, split, basis=basis):
            yield Line.of(
                results.title(*variant),
                title,
                row["subjects"],
                difference_cell(results, row, digits),
                number(row["effect_size"], 2, signed=True),
                p_value(row["p"]),
                p_value(row["p_holm"]),
            )


def _winners(results: Results, captions: dict[str, str]) -> Display:
    used = [c for c in captions if c in set(results.tables["winners"]["classifier"])]
    sections: dict[str, list[Line]] = {}
    for (split, name), own in results.tables["winners"].groupby(["split", "method"], sort=False):
        counts = dict(zip(own["classifier"], own["subjects"], strict=True))
        line = Line.of(results.title(str(name)), *(counts.get(family, 0) for family in used))
        sections.setdefault(results.split_title(str(split)).capitalize(), []).append(line)
    return Display(
        "winners",
        f"Subjects scored by each classifier ({results.source})",
        ["Method", *(captions[family] for family in used)],
        sections,
        "Where a search ran, these are its winners by F1; a nested search counts the one that won "
        "most folds. Elsewhere the classifier was fixed beforehand.",
    )
