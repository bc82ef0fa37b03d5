"""The three detection figures of Axman et al. (2017), and delay against false alarms."""

from collections.abc import Iterator

import numpy as np

from pipeline.report.figures.style import IGNORED_SHADE, Drawing, curves, legend_below, panels
from pipeline.report.results import Results, split_title

_THRESHOLD = "Threshold (log-odds)"
_BINS = np.arange(-100, 101, 10)


def detection_figures(results: Results) -> Iterator[Drawing]:
    if "sweep" in results.tables:
        yield _trigger_times(results)
        yield _feasible(results)
        yield _histograms(results)
        yield _tradeoff(results)


def _trigger_times(results: Results) -> Drawing:
    title = f"Trigger time against threshold ({results.source})"
    figure, grid = panels(title, 2, len(results.splits), 2.3, sharex=True, sharey=True)
    for row, statistic in zip(grid, ("mean", "median"), strict=True):
        row[0].set_ylabel(f"{statistic.capitalize()} trigger time\n(% of the event)")
        for axes, split in zip(row, results.splits, strict=True):
            feasible = results.settings.detection.feasible_percent
            axes.axhspan(*feasible, color=IGNORED_SHADE, label="feasible region")
            for own, look in curves(results, results.rows("sweep", split=split)):
                axes.plot(own["threshold"], own[f"{statistic}_trigger_percent"], **look)
    for top, bottom, split in zip(*grid, results.splits, strict=True):
        top.set_title(split_title(split))
        bottom.set_xlabel(_THRESHOLD)
    legend_below(figure)
    return Drawing(
        "trigger_times",
        figure,
        "When the score first passes a threshold, over subjects. Below zero it fired before the "
        "event. Log-odds of 0, 1 and 2 are scores of 0.5, 0.73 and 0.88. Missed events are not "
        "in these means, and a curve ends where all are missed.",
    )


def _feasible(results: Results) -> Drawing:
    title = f"Feasible triggers against threshold ({results.source})"
    figure, (row,) = panels(title, 1, len(results.splits), 2.8, sharey=True)
    row[0].set(ylabel="Subjects with a feasible trigger (%)", ylim=(-3, 103))
    for axes, split in zip(row, results.splits, strict=True):
        axes.set(title=split_title(split), xlabel=_THRESHOLD)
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
    thresholds = np.unique([swept[np.argmin(abs(swept - wanted))] for wanted in (0, 1, 2)])
    title = f"Trigger times of single events ({results.source})"
    figure, grid = panels(
        title, len(results.splits), len(thresholds), 1.8, sharex=True, sharey=True
    )
    for row, split in zip(grid, results.splits, strict=True):
        row[0].set_ylabel("Events")
        for axes, threshold in zip(row, thresholds, strict=True):
            axes.set_title(f"{split_title(split)}, threshold {threshold:g}")
            feasible = results.settings.detection.feasible_percent
            axes.axvspan(*feasible, color=IGNORED_SHADE, label="feasible region")
            rows = results.rows("triggers", split=split, threshold=threshold)
            for own, look in curves(results, rows[rows["method"].isin(results.methods[:2])]):
                times = own["trigger_percent"].dropna().clip(_BINS[0], _BINS[-1])
                axes.stairs(np.histogram(times, _BINS)[0], _BINS, linewidth=1.4, **look)
            axes.locator_params(axis="y", integer=True)
    for axes in grid[-1]:
        axes.set_xlabel("Trigger time (% of the event)")
    legend_below(figure)
    return Drawing(
        "trigger_histograms",
        figure,
        "The leftmost bin also holds all earlier triggers. Missed events are not shown.",
    )


def _tradeoff(results: Results) -> Drawing:
    rules = list(results.tables["tradeoff"]["rule"].unique())
    title = f"Delay against false alarms ({results.source})"
    figure, grid = panels(title, len(results.splits), len(rules), 2.3, sharex=True, sharey=True)
    for row, split in zip(grid, results.splits, strict=True):
        row[0].set_ylabel("Delay (s)")
        for axes, rule in zip(row, rules, strict=True):
            axes.set_title(f"{split_title(split)}, {rule}")
            for own, look in curves(results, results.rows("tradeoff", split=split, rule=rule)):
                useful = (own["time_in_alarm_percent"] <= 50) & (own["caught_percent"] >= 50)
                x, y = own["false_alarms_per_hour"], own["delay_s"]
                axes.plot(x[useful], y[useful], marker="o", markersize=3.5, **look)
                axes.plot(
                    x[~useful], y[~useful], "o", ms=3.5, mfc="none", mec=look["color"], mew=0.6
                )
    for axes in grid[-1]:
        axes.set_xlabel("False alarms (per hour)")
    legend_below(figure)
    return Drawing(
        "tradeoff",
        figure,
        "One point a threshold, for each alarm rule; lower left is better. A hollow point is of "
        "no use: it misses most events, or it is in alarm for most of the non-stress time, which "
        "also makes few alarms start.",
    )
