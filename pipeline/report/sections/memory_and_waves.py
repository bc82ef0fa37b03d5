"""The section "A fair contest": the methods at equal memory, and what the waves add."""

from collections.abc import Iterator
from math import isnan
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from pipeline.evaluation.claims.findings import records
from pipeline.evaluation.fair_features import RHYTHM_SPANS_S, SINGLE_BEAT, WAVE_SPAN_S
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.methods.hbm import Hbm
from pipeline.methods.heart_rate import HeartRate
from pipeline.methods.method import Method
from pipeline.methods.whrv import Whrv
from pipeline.report.display import Cell, Line, ReportTable, mean_cell
from pipeline.report.drawing import GREY, Drawing, legend_below, panels
from pipeline.report.results import Results
from pipeline.rounding import and_listing, bounds, number

_METHODS: dict[str, type[Method]] = {method.kind: method for method in (Hbm, Whrv, HeartRate)}
_MARKERS = {"hbm": "o", "whrv": "s", "heart_rate": "^"}
_FEATURE_TITLES = {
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


def fair_contest(results: Results) -> Iterator[ReportTable | Drawing]:
    if "memory" in results.tables:
        yield _memory_figure(results)
        yield _memory_table(results)
    if "waves" in results.tables:
        yield _waves_figure(results)
        yield _waves_table(results)


def fair_tables(results: Results) -> list[ReportTable]:
    """Return the section's tables without its figures, for MLflow."""
    tables = []
    if "memory" in results.tables:
        tables.append(_memory_table(results))
    if "waves" in results.tables:
        tables.append(_waves_table(results))
    return tables


def _basis(results: Results, table: str) -> str:
    """Name the cohort, the split and the number of subjects of one of the two analyses."""
    row = records(results.rows(table))[0]
    return f"{results.source}, {results.split_title(row['split'])}, n = {row['subjects']}"


# The methods at equal memory


class _Entrant(NamedTuple):
    title: str
    rows: pd.DataFrame
    """These are its rows of memory.csv, one for each memory."""
    prefix: str
    """The names of its columns start with this."""
    style: dict[str, Any]


def _entrants(results: Results) -> Iterator[_Entrant]:
    """Give each method once, and the heart rate twice: with a classifier and without."""
    for name, rows in results.rows("memory").groupby("method", sort=False):
        method = _METHODS[str(name)]
        style = {"color": method.colour, "marker": _MARKERS[str(name)]}
        yield _Entrant(method.title, rows, "", style)
        if method is HeartRate:
            hollow = style | {"linestyle": "--", "mfc": "white"}
            yield _Entrant("Heart rate, untrained", rows, "untrained_", hollow)


def _memory_title(memory_s: float) -> str:
    return "one beat" if memory_s == SINGLE_BEAT else f"{memory_s:g} s"


def _memory_figure(results: Results) -> Drawing:
    figure, grid = panels(f"Equal memory ({_basis(results, 'memory')})", 1, 2, 3.0)
    auroc_axes, delay_axes = grid[0]
    memories_s = sorted(set(results.rows("memory")["memory_s"]))
    ticks = range(len(memories_s))
    for axes, measure, label in (
        (auroc_axes, "auroc", "AUROC (higher is better)"),
        (delay_axes, "budget_delay_s", "Delay at budget (s)"),
    ):
        axes.set(xlabel="Memory", ylabel=label)
        axes.set_xticks(ticks, [_memory_title(memory_s) for memory_s in memories_s])
        for k, (title, rows, prefix, style) in enumerate(_entrants(results)):
            # Each line is moved a little to the side, so that the intervals do not hide each other.
            shift = 0.06 * (k - 1.5)
            x = [memories_s.index(memory_s) + shift for memory_s in rows["memory_s"]]
            column = prefix + measure
            axes.plot(x, rows[column], label=title, **style)
            low, high = rows[f"{column}_low"], rows[f"{column}_high"]
            axes.vlines(x, low, high, color=style["color"], alpha=0.3, linewidth=1)
    chance_s = results.rows("memory").groupby("memory_s")["chance_delay_s"].mean()
    delay_axes.plot(ticks, chance_s[memories_s], ":", color=GREY, label="chance")
    auroc_axes.axhline(0.5, color=GREY, linestyle=":")
    legend_below(figure)
    caption = (
        "Means over subjects, with their intervals. The delay of chance is the mean over the "
        "methods. Subjects differ far more than methods do, so the paired tests of the answer "
        "can pass where these intervals overlap."
    )
    return Drawing("memory", figure, caption)


def _memory_table(results: Results) -> ReportTable:
    sections = {}
    for entrant in _entrants(results):
        sections[entrant.title] = [
            Line.of(
                _memory_title(row["memory_s"]),
                mean_cell(row, f"{entrant.prefix}auroc"),
                mean_cell(row, f"{entrant.prefix}budget_delay_s", 0),
                number(row[f"{entrant.prefix}chance_delay_s"], 0),
                number(row[f"{entrant.prefix}budget_caught_percent"], 0),
            )
            for row in records(entrant.rows)
        ]
    header = ["Memory", "AUROC", "Delay at budget (s)", "Chance delay (s)", "Caught at budget (%)"]
    note = (
        "HBM's features and the heart rate are averaged over the memory, which is also W-HRV's "
        "window. All get the same classifier, except the untrained heart rate, which is its own "
        "score, as on a pulse watch. The AUROC is on the seconds that all rows share, and only "
        "subjects who have every row count. A miss counts as the event's length."
    )
    return ReportTable(
        name="memory",
        title=f"The methods at equal memory ({_basis(results, 'memory')})",
        header=header,
        sections=sections,
        note=note,
    )


# What the waves add


def _waves_figure(results: Results) -> Drawing:
    rows = [row for row in records(results.rows("waves")) if row["features"].startswith("rhythm_")]
    title = f"What the waves add to the rhythm ({_basis(results, 'waves')})"
    figure, grid = panels(title, 1, 1, 0.9 + 0.3 * len(rows))
    axes = grid[0, 0]
    axes.set_yticks(range(len(rows)), [_FEATURE_TITLES[row["features"]] for row in rows])
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Gain in AUROC over the rhythm alone")
    axes.axvline(0, color=GREY, linestyle=":")
    _draw_gains(axes, rows, "gain", -0.15, label="real stress")
    if not all(isnan(row["sham_gain"]) for row in rows):
        label = "sham: a made-up event at rest"
        _draw_gains(axes, rows, "sham_gain", 0.15, label=label, mfc="white")
    legend_below(figure)
    caption = "Means over subjects, with their intervals. A gain counts if it exceeds the sham's."
    return Drawing("waves", figure, caption)


def _draw_gains(axes: Axes, rows: list[Row], column: str, shift: float, **style: Any) -> None:
    y = [k + shift for k in range(len(rows))]
    lows = [row[f"{column}_low"] for row in rows]
    highs = [row[f"{column}_high"] for row in rows]
    axes.hlines(y, lows, highs, color=Hbm.colour)
    axes.plot([row[column] for row in rows], y, "o", color=Hbm.colour, **style)


def _waves_table(results: Results) -> ReportTable:
    lines = [
        Line.of(
            _FEATURE_TITLES[row["features"]],
            mean_cell(row, "auroc"),
            _gain_cell(row, "gain"),
            _gain_cell(row, "sham_gain"),
        )
        for row in records(results.rows("waves"))
    ]
    spans = and_listing([str(span_s) for span_s in RHYTHM_SPANS_S])
    note = (
        f"The rhythm is log RR and its running means over {spans} s. A wave feature is a mean over "
        f"{WAVE_SPAN_S} s; T's height is none of HBM's. The gain is the paired difference from the "
        "rhythm's AUROC, on the same beats, with a scaled logistic regression. The sham event is "
        "a made-up one in non-stress time, so its gain comes from drift. Blocked folds keep a gap "
        f"of at least {max(RHYTHM_SPANS_S)} s here."
    )
    return ReportTable(
        name="waves",
        title=f"What the waves add to the rhythm ({_basis(results, 'waves')})",
        header=["Features", "AUROC", "Gain", "Gain for the sham event"],
        sections={"": lines},
        note=note,
    )


def _gain_cell(row: Row, column: str) -> Cell:
    if row["features"] == "rhythm":  # The gains are measured from this row.
        return Cell("")
    interval = bounds(row[f"{column}_low"], row[f"{column}_high"], 3)
    return Cell(number(row[column], 3, signed=True), interval)
