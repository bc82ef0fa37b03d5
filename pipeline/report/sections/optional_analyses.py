"""The section "Analyses": HBM's features, W-HRV's window and the Poincaré cloud, if they ran."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import CALM, STRESS
from pipeline.ecg.table import Beats
from pipeline.evaluation.claims.findings import records
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.methods.hbm import Hbm
from pipeline.methods.method import NormalIntervals
from pipeline.methods.whrv import Whrv
from pipeline.report.display import Line, ReportTable, mean_cell
from pipeline.report.drawing import GREY, STRESS_COLOUR, Drawing, legend_below, panels
from pipeline.report.results import Results
from pipeline.rounding import number
from pipeline.study.store import Store

_SCORES_HEADER = ("n", "Accuracy", "SD", "F1", "SD", "AUROC")
_CLOUD_MEASURES = {"sd1": "SD1", "sd2": "SD2", "sd1_sd2": "SD1·SD2", "sigma": "σ"}
_MOST_POINCARE_PLOTS = 4


def optional_analyses(results: Results, store: Store) -> Iterator[ReportTable | Drawing]:
    if "weights" in results.tables:
        yield _weights_table(results)
    if "subsets" in results.tables:
        yield _subsets_table(results)
    if "windows" in results.tables:
        yield _windows_table(results)
    if "clouds" in results.tables:
        yield _clouds_table(results)

    if "weights" in results.tables:
        yield _weights_figure(results)
    if "windows" in results.tables:
        yield _windows_figure(results)
    if any(results.settings.method[name].measures_cloud for name in results.methods):
        recordings = _first_recordings(store)
        if recordings:
            yield _poincare_figure(results, recordings)


# Which of HBM's features matter


def _weights_table(results: Results) -> ReportTable:
    lines = [
        Line.of(
            row["feature"],
            row["subjects"],
            mean_cell(row, "weight"),
            mean_cell(row, "permutation_shuffled"),
            mean_cell(row, "permutation_blocked"),
        )
        for row in records(results.tables["weights"].sort_values("weight", ascending=False))
    ]
    note = (
        "The absolute weight in a linear SVM (C = 1) on scaled features, and the AUROC that a "
        "forest loses when the feature is permuted. Features that nearly repeat each other, such "
        "as rt and st, share their importance."
    )
    return ReportTable(
        name="weights",
        title=f"Which of HBM's features matter ({results.source})",
        header=["Feature", "n", "SVM weight", "AUROC lost, shuffled", "AUROC lost, blocked"],
        sections={"": lines},
        note=note,
    )


def _weights_figure(results: Results) -> Drawing:
    rows = results.tables["weights"].sort_values("weight")
    figure, grid = panels(f"HBM's features ({results.source})", 1, 3, 2.4, sharey=True)
    labels = {
        "weight": "Absolute weight, linear SVM",
        "permutation_shuffled": "AUROC lost, shuffled folds",
        "permutation_blocked": "AUROC lost, blocked folds",
    }
    for axes, (column, label) in zip(grid[0], labels.items(), strict=True):
        axes.barh(rows["feature"], rows[column], color=Hbm.colour)
        axes.hlines(rows["feature"], rows[f"{column}_low"], rows[f"{column}_high"], color="black")
        axes.set_xlabel(label)
    return Drawing("weights", figure, "Means over subjects, with their intervals.")


def _subsets_table(results: Results) -> ReportTable:
    return ReportTable(
        name="subsets",
        title=f"Subsets of HBM's features ({results.source})",
        header=["Features", *_SCORES_HEADER],
        sections=_scores_by_split(results, "subsets", lambda row: row["features"]),
        note="A forest on unsmoothed beats. SD is over subjects.",
    )


def _scores_by_split(
    results: Results, table: str, title_of: Callable[[Row], str]
) -> dict[str, list[Line]]:
    sections = defaultdict(list)
    for row in records(results.tables[table]):
        figures = [number(row[name], 3) for name in ("accuracy", "accuracy_sd", "f1", "f1_sd")]
        line = Line.of(title_of(row), row["subjects"], *figures, mean_cell(row, "auroc"))
        sections[results.section_heading(row["split"])].append(line)
    return sections


# How long W-HRV's window should be


def _windows_table(results: Results) -> ReportTable:
    note = (
        f"A forest, with {results.settings.analyses.window_folds} shuffled folds as published, "
        "and with blocked folds. SD is over subjects."
    )
    return ReportTable(
        name="windows",
        title=f"W-HRV's window length ({results.source})",
        header=["Window (s)", *_SCORES_HEADER],
        sections=_scores_by_split(results, "windows", lambda row: f"{row['window_s']:g}"),
        note=note,
    )


def _windows_figure(results: Results) -> Drawing:
    figure, grid = panels(f"W-HRV's window length ({results.source})", 1, 2, 2.4)
    labels = {"f1": "Mean F1", "auroc": "Mean AUROC"}
    for axes, (column, label) in zip(grid[0], labels.items(), strict=True):
        axes.set(xlabel="Window (s)", ylabel=label)
        for split, line_style in (("shuffled", "o-"), ("blocked", "s:")):
            rows = results.rows("windows", split=split)
            title = results.split_title(split)
            axes.plot(rows["window_s"], rows[column], line_style, color=Whrv.colour, label=title)
    legend_below(figure)
    caption = "Means over subjects. The sources chose 80 s, with shuffled folds."
    return Drawing("windows", figure, caption)


# Whether the Poincaré cloud widens under stress


def _clouds_table(results: Results) -> ReportTable:
    lines = [
        Line.of(
            _CLOUD_MEASURES[row["measure"]],
            row["subjects"],
            mean_cell(row, "auroc"),
            number(row["wider_percent"], 0),
        )
        for row in records(results.tables["clouds"])
    ]
    note = "Above 0.5 the cloud widens under stress, as Scherz et al. take it; below, it narrows."
    return ReportTable(
        name="clouds",
        title=f"Is the Poincaré cloud wider under stress? ({results.source})",
        header=["Measure", "n", "AUROC of the measure", "Subjects with a wider cloud (%)"],
        sections={"": lines},
        note=note,
    )


def _first_recordings(store: Store) -> list[tuple[Entry, Beats]]:
    """Read the first recording of each subject, until there are enough that have a heartbeat."""
    recordings = []
    for subject, entries in store.cohort.by_subject().items():
        beats = store.read_beats(subject).get(entries[0].recording)
        if beats is not None:
            recordings.append((entries[0], beats))
        if len(recordings) == _MOST_POINCARE_PLOTS:
            break
    return recordings


def _poincare_figure(results: Results, recordings: list[tuple[Entry, Beats]]) -> Drawing:
    figure, grid = panels(f"Poincaré plots ({results.source})", 1, len(recordings), 2.4)
    grid[0, 0].set_ylabel("Next RR (ms)")
    for axes, (entry, beats) in zip(grid[0], recordings, strict=True):
        nn_ms = 1000 * NormalIntervals().push(beats)
        labels = entry.protocol.labels_at(beats["r"][1:])
        for label, title, colour in ((CALM, "non-stress", GREY), (STRESS, "stress", STRESS_COLOUR)):
            this_ms = nn_ms[:-1][labels == label]
            next_ms = nn_ms[1:][labels == label]
            axes.scatter(
                this_ms, next_ms, s=3, color=colour, alpha=0.4, linewidths=0, rasterized=True
            )
            axes.plot([], [], "o", color=colour, label=title)  # The legend needs a larger dot.
        axes.set(title=entry.subject[:20], xlabel="RR (ms)", box_aspect=1)
    legend_below(figure)
    caption = "Each normal interval against the next, for the cohort's first subjects."
    return Drawing("poincare", figure, caption)
