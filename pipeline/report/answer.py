"""The report's opening: what the numbers say, in a few sentences."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import pandas as pd

from pipeline.report.results import Results, records, variant_of
from pipeline.report.tables.display import bounds, number, p_value

Row = dict[str, Any]


def answer(results: Results) -> list[str]:
    """Paragraphs: the published question first, under the most trustworthy split."""
    lead, *others = results.trusted_splits
    scored = list(results.rows("table2", split=lead)["method"].unique())
    pair = [name for name in scored if name in map(results.in_role, ("challenger", "reference"))]
    pair = pair if len(pair) == 2 else scored
    further = [lead] * (len(scored) > len(pair)) + others
    paragraphs = [
        _localising(results, lead, pair),
        _detecting(results, lead, pair),
        *(_localising(results, split, results.methods) for split in further),
        *(" ".join(_leakage(results, split)) for split in results.splits),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def _rivals(results: Results, ranked: pd.DataFrame, methods: list[str]) -> list[Row]:
    """The best variant, and the best of any other method. One that leaks does not compete."""
    rows = [row for row in records(ranked) if row["method"] in methods]
    rows = [row for row in rows if not results.leaks(row["method"], row["split"])] or rows
    return rows[:1] + [row for row in rows if row["method"] != rows[0]["method"]][:1]


def _name(results: Results, row: Row) -> str:
    title, smoothing = results.title(row["method"]), row["smoothing"]
    return title if smoothing == 1 else f"{title} (mean of {smoothing} scores)"


def _localising(results: Results, split: str, methods: list[str]) -> str:
    ranked = results.rows("table2", split=split).sort_values(
        "auroc", ascending=False, kind="stable"
    )
    best, *others = _rivals(results, ranked, methods)
    rank = "better" if len(methods) == 2 else "best"
    rank += " (of those with a short memory)" * any(results.leaks(name, split) for name in methods)
    opening = f"With {results.split_title(split)} (n = {best['subjects']}), {_name(results, best)}"
    score = f"{number(best['auroc'], 2)} {bounds(best['auroc_low'], best['auroc_high'], 2)}".strip()
    if not others:
        return f"{opening} localises stress with a mean AUROC of {score}."
    return (
        f"{opening} localises stress {rank}: a mean AUROC of {score}, against "
        f"{number(others[0]['auroc'], 2)} for {_name(results, others[0])}. "
        + _sureness(results, best, others[0], "auroc", 2, "")
    )


def _detecting(results: Results, split: str, methods: list[str]) -> str:
    ranked = results.rows("table3", split=split).sort_values("delay_s", kind="stable")
    rows = _rivals(results, ranked.dropna(subset="delay_s"), methods)
    if not rows:
        return f"With {results.split_title(split)}, no method raises an alarm during any event."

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


def _leakage(results: Results, name: str) -> Iterator[str]:
    if not (split := results.settings.split[name]).trains_on_neighbours:
        return
    parts: list[str] = []
    for sham in records(results.rows("sham", split=name, smoothing=1)):
        real = results.row("table2", split=name, smoothing=1, method=sham["method"])
        if real and real["auroc"] > 0.5 and results.settings.method[sham["method"]].needs_labels:
            share = 100 * max(sham["auroc"] - 0.5, 0) / (real["auroc"] - 0.5)
            parts.append(
                f"{number(sham['auroc'], 2)} for {results.title(sham['method'])} ({share:.0f}% of "
                f"the way from chance to its real {number(real['auroc'], 2)})"
            )
    published = ", the published protocol" * split.selects_on_test_folds
    yield f"With {results.split_title(name)}{published}, neighbours in time may land on both sides."
    if parts:
        yield f"There, a made-up event in non-stress data scores {'; '.join(parts[:3])}."
    else:
        yield "No sham control was run to show how much that flatters these scores."
