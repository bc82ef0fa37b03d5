"""Tables II and III, by group and split, with their difference rows."""

from collections.abc import Callable, Iterator
from typing import Any

from pipeline.report.results import Results, Variant, group_title, records, split_title, variant_of
from pipeline.report.tables.display import (
    METRIC_TITLES,
    Cell,
    Display,
    Line,
    bounds,
    mean_cell,
    number,
)

Row = dict[str, Any]


def table2(results: Results) -> Display:
    has_sham = not results.tables["sham"].empty

    def cells(row: Row) -> list[Cell]:
        key = {name: row[name] for name in ("group", "method", "split", "smoothing")}
        sham = [mean_cell(results.row("sham", **key), "auroc")] if has_sham else []
        return [*(mean_cell(row, metric) for metric in METRIC_TITLES), *sham]

    compared = dict.fromkeys(METRIC_TITLES, 3)
    note = (
        " Sham AUROC is what a forest scores on a made-up event in non-stress data; an honest "
        "evaluation gives about 0.5."
    )
    return Display(
        "table2",
        f"Table II. How well stress is localised ({results.source})",
        ["Method", "n", *METRIC_TITLES.values(), *["Sham AUROC"] * has_sham],
        _sections(results, "table2", cells, compared),
        _common_note(results) + note * has_sham,
    )


def table3(results: Results) -> Display:
    def cells(row: Row) -> list[Cell | str]:
        return [
            mean_cell(row, "d_percent", 2),
            mean_cell(row, "trigger_percent", 1),
            mean_cell(row, "false_alarms_per_hour", 1),
            mean_cell(row, "time_in_alarm_percent", 1),
            number(row["d_perfect_percent"], 2),
            number(row["trigger_perfect_percent"], 1),
            f"{row['missed_events']}/{row['events']}",
            number(row["window_s"], 2),
            number(row["resolution_s"], 2),
        ]

    compared = {"d_percent": 2, "trigger_percent": 1, "false_alarms_per_hour": 1}
    header = [
        "Method", "n", "D (%)", "Trigger (%)", "False alarms (/h)", "In alarm (%)",
        "Perfect D (%)", "Perfect trigger (%)", "Missed events", "Window (s)", "Step (s)",
    ]  # fmt: skip
    return Display(
        "table3",
        f"Table III. How soon stress is detected ({results.source})",
        header,
        _sections(results, "table3", cells, compared),
        "D is the distance from an event's onset to the nearest stress verdict, and the trigger "
        "is the first such verdict since the last event (negative: before the onset), both in "
        "percent of the event's length. Perfect is what a classifier that knows the labels gets. "
        "False alarms and time in alarm are of non-stress time, under the rule "
        f"'{results.settings.rule}'. Step is the time resolution. {_common_note(results)}",
    )


def difference_cell(results: Results, row: Row | None, digits: int) -> Cell:
    if row is None:
        return Cell("")
    text = number(row["difference"], digits, signed=True) + "*" * results.is_significant(row)
    return Cell(text, bounds(row["low"], row["high"], digits))


def marked_title(results: Results, row: Row) -> str:
    """The variant's title, with a dagger where its score is not free of leaks."""
    return results.title(*variant_of(row)) + " †" * results.leaks(row["method"], row["split"])


def _sections(
    results: Results, table: str, cells: Callable[[Row], list[Any]], compared: dict[str, int]
) -> dict[str, list[Line]]:
    sections = {}
    frame = results.tables[table]
    groups = list(frame["group"].unique())
    for group in groups[-1:] if len(groups) == 2 else groups:  # One group is everyone.
        for split in results.splits:
            rows = records(results.rows(table, group=group, split=split))
            lines = [Line.of(marked_title(results, r), r["subjects"], *cells(r)) for r in rows]
            if lines:
                variants = [variant_of(row) for row in rows]
                width = len(lines[0].cells)
                lines += _difference_lines(results, variants, group, split, compared, width)
                sections[f"{group_title(group)}, {split_title(split)}"] = lines
    return sections


def _difference_lines(
    results: Results,
    variants: list[Variant],
    group: str,
    split: str,
    compared: dict[str, int],
    width: int,
) -> Iterator[Line]:
    for variant in variants:
        rows = [
            results.difference(variant, results.reference, metric, split, group=group)
            for metric in compared
        ]
        if rows[0] is not None:
            yield Line.of(
                f"{results.title(*variant)} − {results.title(*results.reference)}",
                rows[0]["subjects"],
                *(difference_cell(results, *p) for p in zip(rows, compared.values(), strict=True)),
                *[""] * (width - 2 - len(rows)),
                is_difference=True,
            )


def _common_note(results: Results) -> str:
    confidence = results.settings.statistics.confidence
    note = f"Means over n subjects, with {100 * confidence:g}% bootstrap intervals."
    if len(results.methods) > 1:
        note += f" * p < {1 - confidence:.2g} in Wilcoxon's paired test, after Holm's correction."
    if any(results.leaks(name, split) for name in results.methods for split in results.splits):
        note += (
            " † The method remembers minutes, so only unseen subjects and unseen recordings "
            "test it without a leak."
        )
    return note
