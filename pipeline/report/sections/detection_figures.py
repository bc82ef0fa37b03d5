"""The section "Detection": delay against false alarms, and three figures of Axman et al. (2017).

Those three show the trigger time, which is when a score first passes a threshold. It is given in
percent of the event's length, and counts as feasible within a region around the event's onset.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.report.drawing import GREY, IGNORED_SHADE, Drawing, curves, legend_below, panels
from pipeline.report.results import Results

_THRESHOLD_LABEL = "Threshold (log-odds)"
_BINS_PERCENT = np.arange(-100, 101, 10)
_FAINT = {"alpha": 0.3, "linewidth": 1.0, "label": None}


def detection_figures(results: Results) -> Iterator[Drawing]:
    if "sweep" in results.tables:
        yield _at_equal_budgets(results)
        yield _trigger_times(results)
        yield _feasible_triggers(results)
        yield _trigger_histograms(results)
        yield _alarm_rules(results)


def _at_equal_budgets(results: Results) -> Drawing:
    measures = (
        ("budget_delay_s", "chance_delay_s", "Delay (s)"),
        ("budget_caught_percent", "chance_caught_percent", "Events caught (%)"),
    )
    title = f"Detection at an equal budget of false alarms ({results.source})"
    figure, grid = panels(title, len(measures), len(results.splits), 2.2, sharex=True, sharey="row")
    budget_percent = results.settings.detection.budget_percent
    for row_of_axes, (real, chance, label) in zip(grid, measures, strict=True):
        for axes, split in zip(row_of_axes, results.splits, strict=True):
            axes.axvline(budget_percent, color=GREY, linewidth=0.8, label="Table III")
            for curve, style in curves(results, results.rows("budgets", split=split)):
                axes.plot(curve["budget_percent"], curve[real], marker="o", markersize=3, **style)
                axes.plot(curve["budget_percent"], curve[chance], **(style | _FAINT))
            axes.plot([], [], color=GREY, **(_FAINT | {"label": "faint: its chance level"}))
            axes.set(xlabel="Non-stress minutes with\na false alarm (%)", ylabel=label)
            axes.label_outer()
    for axes, split in zip(grid[0], results.splits, strict=True):
        axes.set_title(results.split_title(split))
    legend_below(figure)
    caption = (
        "A method is worth the distance from its own chance level: what its scores get when they "
        "are shifted in time. A missed event counts as its length."
    )
    return Drawing("tradeoff", figure, caption)


def _trigger_times(results: Results) -> Drawing:
    figure, cells = _panels_by_split(
        results,
        "Trigger time against threshold",
        variations=["mean", "median"],
        height=2.3,
        xlabel=_THRESHOLD_LABEL,
        ylabel="Trigger time\n(% of the event)",
    )
    for axes, split, statistic in cells:
        axes.axhspan(*_feasible_region(results), color=IGNORED_SHADE, label="feasible region")
        for curve, style in curves(results, results.rows("sweep", split=split)):
            axes.plot(curve["threshold"], curve[f"{statistic}_trigger_percent"], **style)
    legend_below(figure)
    caption = (
        "When the score first passes a threshold, over subjects. Below zero it fired before the "
        "event. Log-odds of 0, 1 and 2 are scores of 0.5, 0.73 and 0.88. Missed events are not "
        "in these means, and a curve ends where all are missed."
    )
    return Drawing("trigger_times", figure, caption)


def _feasible_triggers(results: Results) -> Drawing:
    figure, cells = _panels_by_split(
        results,
        "Feasible triggers against threshold",
        variations=[""],
        height=2.8,
        xlabel=_THRESHOLD_LABEL,
        ylabel="Subjects with a feasible trigger (%)",
    )
    for axes, split, _ in cells:
        axes.set_ylim(-3, 103)
        for curve, style in curves(results, results.rows("sweep", split=split)):
            axes.plot(curve["threshold"], curve["feasible_percent"], **style)
    legend_below(figure)
    caption = (
        "A subject with several events counts by the share of them that trigger in the feasible "
        "region. A missed event is not feasible."
    )
    return Drawing("feasible_triggers", figure, caption)


def _trigger_histograms(results: Results) -> Drawing:
    """Draw the first two methods, at the thresholds that lie nearest to 0, 1 and 2."""
    swept = np.unique(results.tables["triggers"]["threshold"])
    nearest = np.unique([swept[np.argmin(abs(swept - wanted))] for wanted in (0, 1, 2)])
    thresholds = {f"threshold {threshold:g}": threshold for threshold in nearest}
    figure, cells = _panels_by_split(
        results,
        "Trigger times of single events",
        variations=list(thresholds),
        height=1.8,
        xlabel="Trigger time (% of the event)",
        ylabel="Events",
    )
    for axes, split, variation in cells:
        axes.axvspan(*_feasible_region(results), color=IGNORED_SHADE, label="feasible region")
        rows = results.rows("triggers", split=split, threshold=thresholds[variation])
        rows = rows[rows["method"].isin(results.methods[:2])]
        for events, style in curves(results, rows):
            times = events["trigger_percent"].dropna().clip(_BINS_PERCENT[0], _BINS_PERCENT[-1])
            counts, _ = np.histogram(times, _BINS_PERCENT)
            axes.stairs(counts, _BINS_PERCENT, linewidth=1.4, **style)
        axes.locator_params(axis="y", integer=True)
    legend_below(figure)
    caption = "The leftmost bin also holds all earlier triggers. Missed events are not shown."
    return Drawing("trigger_histograms", figure, caption)


def _alarm_rules(results: Results) -> Drawing:
    figure, cells = _panels_by_split(
        results,
        "Plain delay against alarm starts",
        variations=list(results.tables["tradeoff"]["rule"].unique()),
        height=2.3,
        xlabel="False alarms (per hour)",
        ylabel="Delay (s)",
    )
    for axes, split, rule in cells:
        for curve, style in curves(results, results.rows("tradeoff", split=split, rule=rule)):
            x = curve["false_alarms_per_hour"]
            y = curve["delay_s"]
            useful = (curve["time_in_alarm_percent"] <= 50) & (curve["caught_percent"] >= 50)
            axes.plot(x[useful], y[useful], marker="o", markersize=3.5, **style)
            axes.plot(x[~useful], y[~useful], "o", ms=3.5, mfc="none", mec=style["color"], mew=0.6)
    legend_below(figure)
    caption = (
        "One point a threshold, for each alarm rule; lower left is better. A hollow point is of "
        "no use: it misses most events, or it is in alarm for most of the non-stress time, which "
        "also makes few alarms start."
    )
    return Drawing("alarm_rules", figure, caption)


def _feasible_region(results: Results) -> tuple[float, float]:
    return results.settings.detection.feasible_percent


def _panels_by_split(
    results: Results, title: str, variations: Sequence[str], height: float, xlabel: str, ylabel: str
) -> tuple[Figure, list[tuple[Axes, str, str]]]:
    """Make a panel for each split and variation, all with the same scales.

    Each split has a row of panels. If there is only one variation, the splits stand side by side.
    """
    if len(variations) > 1:
        rows, columns = len(results.splits), len(variations)
    else:
        rows, columns = 1, len(results.splits)
    title = f"{title} ({results.source})"
    figure, grid = panels(title, rows, columns, height, sharex=True, sharey=True)
    cells = []
    for axes, (split, variation) in zip(
        grid.flat, product(results.splits, variations), strict=True
    ):
        heading = results.split_title(split)
        if variation:
            heading += f", {variation}"
        axes.set(title=heading, xlabel=xlabel, ylabel=ylabel)
        axes.label_outer()
        cells.append((axes, split, variation))
    return figure, cells
