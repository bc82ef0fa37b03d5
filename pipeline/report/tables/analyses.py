"""The tables of whichever analyses were run."""

from collections.abc import Callable, Iterator
from typing import Any

from pipeline.evaluation.claims.findings import records
from pipeline.report.results import Results
from pipeline.report.tables.display import Display, Line, mean_cell
from pipeline.rounding import number

_MEASURES = {"sd1": "SD1", "sd2": "SD2", "sd1_sd2": "SD1·SD2", "sigma": "σ"}
_SCORES = ["n", "Accuracy", "SD", "F1", "SD", "AUROC"]


def analysis_tables(results: Results) -> Iterator[Display]:
    makers = {"weights": _weights, "subsets": _subsets, "windows": _windows, "clouds": _clouds}
    return (make(results) for name, make in makers.items() if name in results.tables)


def _weights(results: Results) -> Display:
    columns = ("weight", "permutation_shuffled", "permutation_blocked")
    rows = records(results.tables["weights"].sort_values("weight", ascending=False))
    lines = [
        Line.of(r["feature"], r["subjects"], *(mean_cell(r, c) for c in columns)) for r in rows
    ]
    return Display(
        "weights",
        f"Which of HBM's features matter ({results.source})",
        ["Feature", "n", "SVM weight", "AUROC lost, shuffled", "AUROC lost, blocked"],
        {"": lines},
        "The absolute weight in a linear SVM (C = 1) on scaled features, and the AUROC that a "
        "forest loses when the feature is permuted. Features that nearly repeat each other, such "
        "as rt and st, share their importance.",
    )


def _subsets(results: Results) -> Display:
    return Display(
        "subsets",
        f"Subsets of HBM's features ({results.source})",
        ["Features", *_SCORES],
        _scores(results, "subsets", lambda row: row["features"]),
        "A forest on unsmoothed beats. SD is over subjects.",
    )


def _windows(results: Results) -> Display:
    return Display(
        "windows",
        f"W-HRV's window length ({results.source})",
        ["Window (s)", *_SCORES],
        _scores(results, "windows", lambda row: f"{row['window_s']:g}"),
        f"A forest, with {results.settings.analyses.window_folds} shuffled folds as published, "
        "and with blocked folds. SD is over subjects.",
    )


def _scores(
    results: Results, table: str, name: Callable[[dict[str, Any]], str]
) -> dict[str, list[Line]]:
    sections: dict[str, list[Line]] = {}
    for row in records(results.tables[table]):
        figures = (number(row[c], 3) for c in ("accuracy", "accuracy_sd", "f1", "f1_sd"))
        line = Line.of(name(row), row["subjects"], *figures, mean_cell(row, "auroc"))
        sections.setdefault(results.split_title(row["split"]).capitalize(), []).append(line)
    return sections


def _clouds(results: Results) -> Display:
    lines = [
        Line.of(
            _MEASURES[row["measure"]],
            row["subjects"],
            mean_cell(row, "auroc"),
            number(row["wider_percent"], 0),
        )
        for row in records(results.tables["clouds"])
    ]
    return Display(
        "clouds",
        f"Is the Poincaré cloud wider under stress? ({results.source})",
        ["Measure", "n", "AUROC of the measure", "Subjects with a wider cloud (%)"],
        {"": lines},
        "Above 0.5 the cloud widens under stress, as Scherz et al. take it; below, it narrows.",
    )
