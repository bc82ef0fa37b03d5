"""The tables beside Tables II and III: the cohort, the comparisons and the analyses."""

from collections.abc import Iterator, Sequence

from pipeline.evaluation.measures.catalogue import columns_of
from pipeline.evaluation.measures.classification import Classification
from pipeline.evaluation.measures.contract import Column
from pipeline.report.results import Results, Variant, group_title, records, variant_of
from pipeline.report.tables.display import (
    Display,
    Line,
    mean_cell,
    number,
    p_value,
)
from pipeline.report.tables.headline import difference_cell, marked_title

_TESTED = {
    ("samples", "auroc"): ("AUROC", 3),
    ("instants", "auroc"): ("AUROC, common instants", 3),
    ("samples", "delay_s"): ("Delay (s)", 1),
}


def cohort_tables(results: Results) -> Iterator[Display]:
    yield _dataset(results)
    yield _manipulation(results)
    if rows := records(results.tables["left_out"]):
        yield _left_out(results, rows)


def comparison_tables(results: Results) -> Iterator[Display]:
    yield _alarms(results)
    if len(results.methods) > 1:
        yield _instants(results)
        yield _tests(results)
    used = (results.classifier(m, s) for m in results.methods for s in results.splits)
    tried = [{candidate.family: None for candidate in own.candidates()} for own in used]
    if any(len(families) > 1 for families in tried):
        yield _winners(results, {f.name: f.caption for families in tried for f in families})


def _dataset(results: Results) -> Display:
    sections: dict[str, list[Line]] = {}
    for row in records(results.tables["dataset"]):
        heading = group_title(row["group"])
        sections.setdefault(heading, []).append(
            Line.of(
                row["label"],
                row["subjects"],
                number(row["minutes"], 0),
                *(f"{row[name]:,}" for name in ("beats", "kept", "rejected")),
                number(row["rejected_percent"], 1),
                number(row["heart_rate_bpm"], 1),
            )
        )
    return Display(
        "dataset",
        f"The data ({results.source})",
        ["Label", "n", "Minutes", "Beats", "Kept", "Rejected", "Rejected (%)", "Heart rate (bpm)"],
        sections,
        "Kept beats are those that HBM uses; the beats of an RR list count as rejected. Methods "
        "that need only R peaks use every normal beat. A gate that rejects far more under one "
        "label than the other biases the result.",
    )


def _manipulation(results: Results) -> Display:
    rows = records(results.rows("manipulation"))
    rated = results.tables["manipulation"]["vas"].notna().any()
    columns = ["heart_rate_bpm", "heart_rate_change_bpm", *["vas"] * int(rated)]
    lines = [
        Line.of(r["stage"], r["label"], r["subjects"], *(mean_cell(r, c, 1) for c in columns))
        for r in rows
    ]
    return Display(
        "manipulation",
        f"Did the stressor work? ({results.source})",
        ["Stage", "Label", "n", "Heart rate (bpm)", "Change (bpm)", *["VAS"] * int(rated)],
        {"": lines},
        "The change is from the mean of the subject's own non-stress stages."
        + " VAS is the subject's own rating of their stress." * int(rated),
        text_columns=2,
    )


def _left_out(results: Results, rows: list[dict[str, str]]) -> Display:
    subjects: dict[tuple[str, str], dict[str, None]] = {}
    for row in rows:
        scope = ", ".join(filter(None, [row["method"], row["split"]])) or "everything"
        name = row["subject"] + (f" ({row['recording']})" if row["recording"] else "")
        subjects.setdefault((scope, row["reason"]), {})[name] = None
    lines = [Line.of(", ".join(names), *key) for key, names in subjects.items()]
    title = f"Left out ({results.source})"
    return Display("left_out", title, ["Subjects", "From", "Reason"], {"": lines}, text_columns=3)


def _alarms(results: Results) -> Display:
    columns = [column for column in columns_of("table3") if column.shown == "aside"]
    return Display(
        "alarms",
        f"Events caught under the rule '{results.settings.rule}' ({results.source})",
        ["Method", "n", *(column.title for column in columns)],
        _by_split(results, "table3", columns),
        "The delay runs from an event's onset to its first moment in alarm. The note of Table III "
        "gives the bounds.",
    )


def _instants(results: Results) -> Display:
    return Display(
        "instants",
        f"All methods on the same instants ({results.source})",
        ["Method", "n", *(column.title for column in Classification.columns)],
        _by_split(results, "instants", Classification.columns),
        "Each scored second at which every method has a current verdict, judged by the latest "
        "one. Unlike Table II, this charges a window for the time it lags behind.",
    )


def _by_split(results: Results, table: str, columns: Sequence[Column]) -> dict[str, list[Line]]:
    return {
        results.split_title(split).capitalize(): [
            Line.of(
                marked_title(results, row),
                row["subjects"],
                *(mean_cell(row, column.name, column.digits) for column in columns),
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
        f"Paired differences from {results.title(*results.reference)} ({results.source})",
        ["Method", "Measure", "n", "Difference", "Effect size", "p", "Corrected p"],
        {heading: lines for heading, lines in sections.items() if lines},
        "Wilcoxon's signed-rank test over subjects. The effect size is the rank-biserial "
        "correlation, from −1 to 1. Holm's correction counts every pair of methods and every "
        "measure of the split; differences.csv has them all.",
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
