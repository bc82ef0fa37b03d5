"""The tables and figures of the fair contest: equal memory, and what the waves add."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from pipeline.evaluation.claims.findings import records
from pipeline.evaluation.fair_features import RHYTHM_SPANS_S, SINGLE_BEAT, WAVE_SPAN_S
from pipeline.evaluation.trial import Row
from pipeline.methods.hbm import Hbm
from pipeline.methods.heart_rate import HeartRate
from pipeline.methods.method import Method
from pipeline.methods.whrv import Whrv
from pipeline.report.figures.style import GREY, Drawing, legend_below, panels
from pipeline.report.results import Results
from pipeline.report.tables.display import Cell, Display, Line, mean_cell
from pipeline.rounding import and_listing, bounds, number

_METHODS: dict[str, type[Method]] = {method.kind: method for method in (Hbm, Whrv, HeartRate)}
_MARKERS = {"hbm": "o", "whrv": "s", "heart_rate": "^"}
_UNTRAINED = "Heart rate, untrained"
_FEATURES = {
    "rr": "RR alone",
    "rhythm": "Rhythm",
    "rhythm_and_qr": "Rhythm + QR",
    "rhythm_and_rt": "Rhythm + RT",
    "rhythm_and_qrs": "Rhythm + QRS",
    "rhythm_and_qt": "Rhythm + QT",
    "rhythm_and_waves": "Rhythm + all four",
    "rhythm_and_t_height": "Rhythm + T's height",
    "rhythm_and_waves_and_t_height": "Rhythm + all four + T's height",
}


def fair_items(results: Results) -> Iterator[Display | Drawing]:
    if "memory" in results.tables:
        yield _memory_figure(results)
        yield _memory_table(results)
    if "waves" in results.tables:
        yield _waves_figure(results)
        yield _waves_table(results)


def fair_tables(results: Results) -> Iterator[Display]:
    if "memory" in results.tables:
        yield _memory_table(results)
    if "waves" in results.tables:
        yield _waves_table(results)


def _basis(results: Results, table: str) -> str:
    row = records(results.rows(table))[0]
    return f"{results.source}, {results.split_title(row['split'])}, n = {row['subjects']}"


def _entrants(results: Results) -> Iterator[tuple[str, str, str, pd.DataFrame]]:
    """The title, the method, the prefix of the columns, and the rows of each."""
    for name, rows in results.rows("memory").groupby("method", sort=False):
        yield _METHODS[str(name)].title, str(name), "", rows
        if name == HeartRate.kind:
            yield _UNTRAINED, str(name), "untrained_", rows


def _memory_name(memory_s: float) -> str:
    return "one beat" if memory_s == SINGLE_BEAT else f"{memory_s:g} s"


def _memory_table(results: Results) -> Display:
    sections = {
        title: [
            Line.of(
                _memory_name(row["memory_s"]),
                mean_cell(row, f"{prefix}auroc"),
                mean_cell(row, f"{prefix}budget_delay_s", 0),
                number(row[f"{prefix}chance_delay_s"], 0),
                number(row[f"{prefix}budget_caught_percent"], 0),
            )
            for row in records(rows)
        ]
        for title, _, prefix, rows in _entrants(results)
    }
    return Display(
        "memory",
        f"The methods at equal memory ({_basis(results, 'memory')})",
        ["Memory", "AUROC", "Delay at budget (s)", "Chance delay (s)", "Caught at budget (%)"],
        sections,
        "HBM's features and the heart rate are averaged over the memory, which is also W-HRV's "
        "window. All get the same classifier, except the untrained heart rate, which is its own "
        "score, as on a pulse watch. The AUROC is on the seconds that all rows share, and only "
        "subjects who have every row count. A miss counts as the event's length.",
    )


def _memory_figure(results: Results) -> Drawing:
    figure, (row,) = panels(f"Equal memory ({_basis(results, 'memory')})", 1, 2, 3.0)
    memories = sorted(set(results.rows("memory")["memory_s"]))
    labels = {"auroc": "AUROC (higher is better)", "budget_delay_s": "Delay at budget (s)"}
    for axes, (column, label) in zip(row, labels.items(), strict=True):
        axes.set(xlabel="Memory", ylabel=label)
        axes.set_xticks(range(len(memories)), [_memory_name(m) for m in memories])
        for k, (title, name, prefix, rows) in enumerate(_entrants(results)):
            # Each line is moved a little to the side, so that the intervals do not hide each other.
            places = [memories.index(memory_s) + 0.06 * (k - 1.5) for memory_s in rows["memory_s"]]
            look: dict[str, Any] = {"color": _METHODS[name].colour, "marker": _MARKERS[name]}
            if prefix:
                look |= {"linestyle": "--", "mfc": "white"}
            own = prefix + column
            axes.plot(places, rows[own], label=title, **look)
            ends = rows[f"{own}_low"], rows[f"{own}_high"]
            axes.vlines(places, *ends, color=look["color"], alpha=0.3, linewidth=1)
    chance = results.rows("memory").groupby("memory_s")["chance_delay_s"].mean()
    row[1].plot(range(len(memories)), chance[memories], ":", color=GREY, label="chance")
    row[0].axhline(0.5, color=GREY, linestyle=":")
    legend_below(figure)
    caption = (
        "Means over subjects, with their intervals. The delay of chance is the mean over the "
        "methods. Subjects differ far more than methods do, so the paired tests of the answer "
        "can pass where these intervals overlap."
    )
    return Drawing("memory", figure, caption)


def _waves_table(results: Results) -> Display:
    lines = [
        Line.of(
            _FEATURES[row["features"]],
            mean_cell(row, "auroc"),
            _gain_cell(row, "gain"),
            _gain_cell(row, "sham_gain"),
        )
        for row in records(results.rows("waves"))
    ]
    spans = and_listing([str(span_s) for span_s in RHYTHM_SPANS_S])
    return Display(
        "waves",
        f"What the waves add to the rhythm ({_basis(results, 'waves')})",
        ["Features", "AUROC", "Gain", "Gain for the sham event"],
        {"": lines},
        f"The rhythm is log RR and its running means over {spans} s. A wave feature is a mean over "
        f"{WAVE_SPAN_S} s; T's height is none of HBM's. The gain is the paired difference from the "
        "rhythm's AUROC, on the same beats, with a scaled logistic regression. The sham event is "
        "a made-up one in non-stress time, so its gain comes from drift. Blocked folds keep a gap "
        f"of at least {max(RHYTHM_SPANS_S)} s here.",
    )


def _gain_cell(row: Row, column: str) -> Cell:
    if row["features"] == "rhythm":
        return Cell("")
    interval = bounds(row[f"{column}_low"], row[f"{column}_high"], 3)
    return Cell(number(row[column], 3, signed=True), interval)


def _waves_figure(results: Results) -> Drawing:
    rows = [row for row in records(results.rows("waves")) if row["features"].startswith("rhythm_")]
    title = f"What the waves add to the rhythm ({_basis(results, 'waves')})"
    figure, ((axes,),) = panels(title, 1, 1, 0.9 + 0.3 * len(rows))
    axes.set_yticks(range(len(rows)), [_FEATURES[row["features"]] for row in rows])
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Gain in AUROC over the rhythm alone")
    axes.axvline(0, color=GREY, linestyle=":")
    _gains(axes, rows, "gain", -0.15, label="real stress")
    if not all(isnan(row["sham_gain"]) for row in rows):
        _gains(axes, rows, "sham_gain", 0.15, label="sham: a made-up event at rest", mfc="white")
    legend_below(figure)
    caption = "Means over subjects, with their intervals. A gain counts if it exceeds the sham's."
    return Drawing("waves", figure, caption)


def _gains(axes: Axes, rows: list[Row], column: str, shift: float, **look: Any) -> None:
    places = [k + shift for k in range(len(rows))]
    lows = [row[f"{column}_low"] for row in rows]
    highs = [row[f"{column}_high"] for row in rows]
    axes.hlines(places, lows, highs, color=Hbm.colour)
    axes.plot([row[column] for row in rows], places, "o", color=Hbm.colour, **look)
