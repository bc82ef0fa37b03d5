"""The report's opening: what the numbers say, in a few sentences."""

from collections.abc import Iterator
from math import isnan
from typing import Any

from pipeline.report.results import Results, records, split_title, variant_of
from pipeline.report.tables.display import bounds, number, p_value

Row = dict[str, Any]


def answer(results: Results) -> list[str]:
    """Paragraphs, with the most trustworthy split first."""
    splits = results.trusted_splits
    paragraphs = [
        _localising(results, splits[0]),
        _detecting(results, splits[0]),
        *(_localising(results, split) for split in splits[1:]),
        " ".join(_leakage(results)),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def _rivals(results: Results, table: str, split: str, metric: str, lowest: bool) -> list[Row]:
    """The best variant, and the best of any other method. One that leaks does not compete."""
    rows = results.rows(table, split=split).dropna(subset=metric)
    ranked = records(rows.sort_values(metric, ascending=lowest, kind="stable"))
    ranked = [row for row in ranked if not results.leaks(row["method"], split)] or ranked
    return ranked[:1] + [row for row in ranked if row["method"] != ranked[0]["method"]][:1]


def _name(results: Results, row: Row) -> str:
    title, smoothing = results.title(row["method"]), row["smoothing"]
    return title if smoothing == 1 else f"{title} (mean of {smoothing} scores)"


def _localising(results: Results, split: str) -> str:
    best, *others = _rivals(results, "table2", split, "auroc", lowest=False)
    opening = f"With {split_title(split)} (n = {best['subjects']}), {_name(results, best)}"
    score = f"{number(best['auroc'], 2)} {bounds(best['auroc_low'], best['auroc_high'], 2)}".strip()
    if not others:
        return f"{opening} localises stress with a mean AUROC of {score}."
    return (
        f"{opening} localises stress best: a mean AUROC of {score}, against "
        f"{number(others[0]['auroc'], 2)} for {_name(results, others[0])}. "
        + _sureness(results, best, others[0], "auroc", 2, "")
    )


def _detecting(results: Results, split: str) -> str:
    rows = _rivals(results, "table3", split, "delay_s", lowest=True)
    if not rows:
        return f"With {split_title(split)}, no method raises an alarm during any event."

    def each(column: str, digits: int, unit: str) -> str:
        return " against ".join(f"{number(row[column], digits)}{unit}" for row in rows)

    verdict = f"detects sooner than {_name(results, rows[1])}: it" if rows[1:] else ""
    sureness = _sureness(results, rows[0], rows[1], "delay_s", 0, " s") + " " if rows[1:] else ""
    return (
        f"{_name(results, rows[0])} {verdict}".strip()
        + f" raises its alarm {each('delay_s', 0, ' s')} after "
        f"the onset, in {each('caught_percent', 0, '%')} of events. {sureness}"
        f"The price is {each('false_alarms_per_hour', 1, '')} false alarms an hour, and "
        f"{each('time_in_alarm_percent', 0, '%')} of non-stress time in alarm."
    )


def _sureness(
    results: Results, first: Row, second: Row, metric: str, digits: int, unit: str
) -> str:
    row = results.difference(variant_of(first), variant_of(second), metric, first["split"])
    if row is None or isnan(row["p_holm"]):
        return "There are too few subjects to test that difference."
    p = p_value(row["p_holm"])
    verdict = "is unlikely to be chance" if results.is_significant(row) else "may be chance"
    return (
        f"The paired difference, {number(row['difference'], digits, signed=True)}{unit} "
        f"{bounds(row['low'], row['high'], digits)}, {verdict} "
        f"(corrected p {p if p.startswith('<') else f'= {p}'})."
    )


def _leakage(results: Results) -> Iterator[str]:
    if "shuffled" not in results.splits:
        return
    parts = []
    for sham in records(results.rows("sham", split="shuffled", smoothing=1)):
        real = results.row("table2", split="shuffled", smoothing=1, method=sham["method"])
        if real and real["auroc"] > 0.5 and results.settings.method[sham["method"]].needs_labels:
            share = 100 * max(sham["auroc"] - 0.5, 0) / (real["auroc"] - 0.5)
            parts.append(
                f"{number(sham['auroc'], 2)} for {results.title(sham['method'])} ({share:.0f}% of "
                f"the way from chance to its real {number(real['auroc'], 2)})"
            )
    yield "Shuffled folds, the published protocol, put neighbours in time on both sides."
    if parts:
        yield f"Under them, a made-up event in non-stress data scores {'; '.join(parts)}."
    else:
        yield "No sham control was run to show how much that flatters these scores."
