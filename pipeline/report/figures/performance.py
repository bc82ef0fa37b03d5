"""How well the methods separate stress from the rest, beside their controls."""

from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes

from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.claims.findings import records, variant_of
from pipeline.evaluation.controls import CONTROLS
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.methods.hbm import Hbm
from pipeline.methods.whrv import Whrv
from pipeline.report.figures.style import GREY, Drawing, colour_of, curves, legend_below, panels
from pipeline.report.results import Results

_REAL_AND_SHAM = (("table2", "auroc", -0.15, None), ("sham", "mean_auroc", 0.15, "white"))


def overview(results: Results) -> Drawing:
    variants = list(dict.fromkeys(map(variant_of, records(results.rows("table2")))))
    controls = list(results.tables["controls"]["control"].unique())
    names = [*(results.title(*v) for v in variants), *(CONTROLS[name].title for name in controls)]
    title, height = f"Methods beside their controls ({results.source})", 0.9 + 0.3 * len(names)
    shown = [(EVERYONE, split, results.split_title(split)) for split in results.splits]
    if results.cohorts:
        title = f"Methods beside their controls ({results.split_title(results.lead_split)})"
        shown = [(cohort, results.lead_split, cohort) for cohort in results.cohorts]
    figure, (row,) = panels(title, 1, len(shown), height, sharex=True, sharey=True)
    row[0].set_yticks(range(len(names)), names)
    row[0].set_ylim(len(names) - 0.4, -0.6)
    for axes, (group, split, heading) in zip(row, shown, strict=True):
        axes.set(title=heading, xlabel="Mean AUROC")
        axes.axvline(0.5, color=GREY, linestyle=":", label="0.5")
        for table, column, shift, fill in _REAL_AND_SHAM:
            for own in records(results.rows(table, group=group, split=split)):
                colour = colour_of(results.settings, own["method"])
                _dot(axes, own, column, variants.index(variant_of(own)) + shift, colour, mfc=fill)
        for own in records(results.rows("controls", group=group, split=split)):
            _dot(
                axes, own, "auroc", len(variants) + controls.index(own["control"]), GREY, marker="s"
            )
    row[0].plot([], [], "o", color="black", label="real stress")
    if len(results.tables["sham"]):
        row[0].plot([], [], "o", color="black", mfc="white", label="sham: a made-up event at rest")
    if controls:
        row[0].plot([], [], "s", color=GREY, label="control")
    legend_below(figure)
    caption = "Means over subjects, with their intervals. Judge a method by its lead over the rest."
    return Drawing("overview", figure, caption)


def _dot(axes: Axes, row: Row, column: str, y: float, colour: str, **look: Any) -> None:
    axes.hlines(y, row[f"{column}_low"], row[f"{column}_high"], color=colour)
    look.setdefault("marker", "o")
    axes.plot(row[column], y, color=colour, **look)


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
