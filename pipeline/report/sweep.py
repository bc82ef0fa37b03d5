"""The runs of a sweep, side by side."""

from pathlib import Path

import pandas as pd

from pipeline.evaluation.measures.columns import COLUMNS
from pipeline.files import write_text
from pipeline.report.tables.display import Display, Line
from pipeline.report.tables.formats import print_table, to_csv
from pipeline.rounding import number
from pipeline.tracking.record import StudyRecord

_SHOWN = ("auroc", "f1", "false_alarms_per_hour", "budget_delay_s")


def compare_runs(options: dict[str, list[str]], studies: list[StudyRecord], file: Path) -> None:
    """Write and print a row for each run, method and split. `options` has each run's values."""
    rows = [
        {"folder": str(k)}
        | {key: values[k] for key, values in options.items()}
        | {key: child.params[key] for key in ("method", "split")}
        | {name: value for name, value in child.metrics.items() if "/" not in name}
        | {"simulated": study.study.tags["simulated"]}
        for k, study in enumerate(studies)
        for child in study.children
    ]
    write_text(file, to_csv(table := pd.DataFrame(rows)))
    keys = list(dict.fromkeys(["folder", *options, "method", "split"]))
    shown = [COLUMNS[name] for name in _SHOWN if name in table]
    lines = [
        Line.of(*row[keys], *(number(row[column.name], column.digits) for column in shown))
        for _, row in table.iterrows()
    ]
    title = "The sweep" + " (simulated)" * bool((table["simulated"] == "True").any())
    note = "Means over subjects, unsmoothed. The best of many runs is flattered by being chosen."
    header = [*keys, *(column.title for column in shown)]
    print_table(Display("runs", title, header, {"": lines}, note, len(keys)))
