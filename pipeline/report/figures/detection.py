"""The three detection figures of Axman et al. (2017), and delay against false alarms."""

from collections.abc import Iterator

import numpy as np

from pipeline.report.figures.style import (
    GREY,
    IGNORED_SHADE,
    Drawing,
    curves,
    legend_below,
    panels,
    split_panels,
)
from pipeline.report.results import Results

_THRESHOLD = "Threshold (log-odds)"
_BINS = np.arange(-100, 101, 10)
_AT_BUDGET = (
    ("budget_delay_s", "chance_delay_s", "Delay (s)"),
    ("budget_caught_percent", "chance_caught_percent", "Events caught (%)"),
)
_BY_CHANCE = {"alpha": 0.3, "linewidth": 1.0, "label": None}


def detection_figures(results: Results) -> Iterator[Drawing]:
    if "sweep" in results.tables:
        yield _tradeoff(results)
        yield _trigger_times(results)
        yield _feasible(results)
        yield _histograms(results)
        yield _rules(results)


def _feasible_region(results: Results) -> tuple[float, float]:
    return results.settings.detection.feasible_percent


def _trigger_times(results: Results) -> Drawing:
    labels = _THRESHOLD, "Trigger time\n(% of the event)"
    title = "Trigger time against threshold"
    figure, cells = split_panels(results, title, ("mean", "median"), 2.3, labels)
    for axes, split, statistic in cells:
        axes.axhspan(*_feasible_region(results), color=IGNORED_SHADE, label="feasible region")
        for own, look in curves(results, results.rows("sweep", split=split)):
            axes.plot(own["threshold"], own[f"{statistic}_trigger_percent"], **look)
    legend_below(figure)
    return Drawing(
        "trigger_times",
        figure,
        "When the score first passes a threshold, over subjects. Below zero it fired before the "
        "event. Log-odds of 0, 1 and 2 are scores of 0.5, 0.73 and 0.88. Missed events are not "
        "in these means, and a curve ends where all are missed.",
    )


def _feasible(results: Results) -> Drawing:
    labels = _THRESHOLD, "Subjects with a feasible trigger (%)"
    figure, cells = split_panels(results, "Feasible triggers against threshold", [""], 2.8, labels)
    for axes, split, _ in cells:
        axes.set_ylim(-3, 103)
        for own, look in curves(results, results.rows("sweep", split=split)):
            axes.plot(own["threshold"], own["feasible_percent"], **look)
    legend_below(figure)
    return Drawing(
        "feasible_triggers",
        figure,
        "A subject with several events counts by the share of them that trigger in the feasible "
        "region. A missed event is not feasible.",
    )


def _histograms(results: Results) -> Drawing:
    swept = np.unique(results.tables["triggers"]["threshold"])
    nearest = np.unique([swept[np.argmin(abs(swept - wanted))] for wanted in (0, 1, 2)])
    thresholds = {f"threshold {threshold:g}": threshold for threshold in nearest}
    labels = "Trigger time (% of the event)", "Events"
    title = "Trigger times of single events"
    figure, cells = split_panels(results, title, list(thresholds), 1.8, labels)
    for axes, split, threshold in cells:
        axes.axvspan(*_feasible_region(results), color=IGNORED_SHADE, label="feasible region")
        rows = results.rows("triggers", split=split, threshold=thresholds[threshold])
        for own, look in curves(results, rows[rows["method"].isin(results.methods[:2])]):
            times = own["trigger_percent"].dropna().clip(_BINS[0], _BINS[-1])
            axes.stairs(np.histogram(times, _BINS)[0], _BINS, linewidth=1.4, **look)
        axes.locator_params(axis="y", integer=True)
    legend_below(figure)
    return Drawing(
        "trigger_histograms",
        figure,
        "The leftmost bin also holds all earlier triggers. Missed events are not shown.",
    )


def _tradeoff(results: Results) -> Drawing:
    title = f"Detection at an equal budget of false alarms ({results.source})"
    figure, grid = panels(
        title, len(_AT_BUDGET), len(results.splits), 2.2, sharex=True, sharey="row"
    )
    budget = results.settings.detection.budget_percent
    for row, (real, chance, label) in zip(grid, _AT_BUDGET, strict=True):
        for axes, split in zip(row, results.splits, strict=True):
            rows = results.rows("budgets", split=split)
            axes.axvline(budget, color=GREY, linewidth=0.8, label="Table III")
            for own, look in curves(results, rows):
                axes.plot(own["budget_percent"], own[real], marker="o", markersize=3, **look)
                axes.plot(own["budget_percent"], own[chance], **look | _BY_CHANCE)
            axes.plot([], [], color=GREY, **_BY_CHANCE | {"label": "faint: its chance level"})
            axes.set(xlabel="Non-stress minutes with\na false alarm (%)", ylabel=label)
            axes.label_outer()
    for axes, split in zip(grid[0], results.splits, strict=True):
        axes.set_title(results.split_title(split))
    legend_below(figure)
    return Drawing(
        "tradeoff",
        figure,
        "A method is worth the distance from its own chance level: what its scores get when they "
        "are shifted in time. A missed event counts as its length.",
    )


def _rules(results: Results) -> Drawing:
    rules = list(results.tables["tradeoff"]["rule"].unique())
    labels = "False alarms (per hour)", "Delay (s)"
    figure, cells = split_panels(results, "Plain delay against alarm starts", rules, 2.3, labels)
    for axes, split, rule in cells:
        for own, look in curves(results, results.rows("tradeoff", split=split, rule=rule)):
            useful = (own["time_in_alarm_percent"] <= 50) & (own["caught_percent"] >= 50)
            x, y = own["false_alarms_per_hour"], own["delay_s"]
            axes.plot(x[useful], y[useful], marker="o", markersize=3.5, **look)
            axes.plot(x[~useful], y[~useful], "o", ms=3.5, mfc="none", mec=look["color"], mew=0.6)
    legend_below(figure)
    return Drawing(
        "alarm_rules",
        figure,
        "One point a threshold, for each alarm rule; lower left is better. A hollow point is of "
        "no use: it misses most events, or it is in alarm for most of the non-stress time, which "
        "also makes few alarms start.",
    )
