"""How well the methods separate stress from the rest, and how much of that is leakage."""

from collections.abc import Iterator
from typing import Any

from pipeline.methods.hbm import Hbm
from pipeline.methods.whrv import Whrv
from pipeline.report.figures.style import GREY, Drawing, colour_of, curves, legend_below, panels
from pipeline.report.results import Results, records, variant_of


def overview(results: Results) -> Drawing:
    variants = list(dict.fromkeys(map(variant_of, records(results.rows("table2")))))
    has_sham = not results.tables["sham"].empty
    title = f"Real events{' beside made-up ones' * has_sham} ({results.source})"
    height = 0.9 + 0.36 * len(variants)
    figure, (row,) = panels(title, 1, len(results.splits), height, sharex=True, sharey=True)
    row[0].set_yticks(range(len(variants)), [results.title(*variant) for variant in variants])
    row[0].set_ylim(len(variants) - 0.4, -0.6)
    for axes, split in zip(row, results.splits, strict=True):
        axes.set(title=results.split_title(split), xlabel="Mean AUROC")
        axes.axvline(0.5, color=GREY, linestyle=":", label="chance")
        for table, shift, fill in (("table2", -0.13, None), ("sham", 0.13, "white")):
            for own in records(results.rows(table, split=split)):
                y, colour = (
                    variants.index(variant_of(own)) + shift,
                    colour_of(results.settings, own["method"]),
                )
                axes.hlines(y, own["auroc_low"], own["auroc_high"], color=colour)
                axes.plot(own["auroc"], y, "o", color=colour, markerfacecolor=fill)
    row[0].plot([], [], "o", color=GREY, label="real stress")
    if has_sham:
        row[0].plot([], [], "o", color=GREY, mfc="white", label="made-up event in non-stress data")
    legend_below(figure)
    caption = "Means over subjects, with their intervals."
    if has_sham:
        caption += " Whatever a made-up event scores above chance is leakage or drift."
    return Drawing("overview", figure, caption)


def roc(results: Results) -> Drawing:
    title = f"ROC curves ({results.source})"
    figure, (row,) = panels(
        title, 1, len(results.splits), min(3.2, 9.6 / len(results.splits)), sharey=True
    )
    row[0].set_ylabel("True positive rate")
    for axes, split in zip(row, results.splits, strict=True):
        axes.set(title=results.split_title(split), xlabel="False positive rate", box_aspect=1)
        axes.plot([0, 1], [0, 1], ":", color=GREY, label="chance")
        for own, look in curves(results, results.rows("roc", split=split)):
            axes.plot([0, *own["false_positive_rate"]], [0, *own["true_positive_rate"]], **look)
    legend_below(figure)
    return Drawing("roc", figure, "The mean of the subjects' own curves.")


def analysis_figures(results: Results) -> Iterator[Drawing]:
    if "weights" in results.tables:
        yield _weights(results)
    if "windows" in results.tables:
        yield _windows(results)


def _weights(results: Results) -> Drawing:
    rows = results.tables["weights"].sort_values("weight")
    figure, (row,) = panels(f"HBM's features ({results.source})", 1, 3, 2.4, sharey=True)
    labels = {
        "weight": "Absolute weight, linear SVM",
        "permutation_shuffled": "AUROC lost, shuffled folds",
        "permutation_blocked": "AUROC lost, blocked folds",
    }
    for axes, (column, label) in zip(row, labels.items(), strict=True):
        axes.barh(rows["feature"], rows[column], color=Hbm.colour)
        axes.hlines(rows["feature"], rows[f"{column}_low"], rows[f"{column}_high"], color="black")
        axes.set_xlabel(label)
    return Drawing("weights", figure, "Means over subjects, with their intervals.")


def _windows(results: Results) -> Drawing:
    figure, (row,) = panels(f"W-HRV's window length ({results.source})", 1, 2, 2.4)
    for axes, (metric, label) in zip(row, {"f1": "F1", "auroc": "AUROC"}.items(), strict=True):
        axes.set(xlabel="Window (s)", ylabel=f"Mean {label}")
        for split, dashes in (("shuffled", "o-"), ("blocked", "s:")):
            own = results.rows("windows", split=split)
            look: dict[str, Any] = {"color": Whrv.colour, "label": results.split_title(split)}
            axes.plot(own["window_s"], own[metric], dashes, **look)
    legend_below(figure)
    return Drawing(
        "windows",
        figure,
        "Means over subjects. The sources chose 80 s, with shuffled folds.",
    )
