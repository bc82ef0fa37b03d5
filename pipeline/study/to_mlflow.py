"""A finished results folder → MLflow."""

import sys
from dataclasses import replace
from pathlib import Path

from pipeline.errors import InputError
from pipeline.files.publishing import written_files
from pipeline.shell import shell_command
from pipeline.study import paths
from pipeline.study.results_folder import read_json
from pipeline.study.store import ParquetFolder
from pipeline.tracking.client import open_runs
from pipeline.tracking.logged_runs import StudyRecord, Tracking, TrackingError

_TABLES = (
    "table2", "table3", "sham", "differences", "dataset", "subjects", "manipulation", "winners",
    "weights", "subsets", "windows", "clouds", "left_out", "claims", "controls", "leakage",
    "stressors", "memory", "waves", "fair_claims", "placebo", "contrasts", "anova",
)  # fmt: skip
_CHILD_TABLES = ("table2", "table3", "subjects")


def read_record(root: Path) -> StudyRecord:
    try:
        ParquetFolder(root).file(f"{paths.TABLES}/table2").stat()
        return read_json(root / paths.RECORD, StudyRecord)
    except (OSError, ValueError):
        raise InputError(
            f"{root} holds no finished run that this release can read. Give the folder that has "
            "reports/run.json and data/tables in it."
        ) from None


def log_as_asked(root: Path) -> None:
    """Log the run if it asked for that. A server that is down costs the logging only."""
    record = read_record(root)
    try:
        if record.tracking.enabled:
            print(log_study(root, record, record.tracking))
    except TrackingError as error:
        command = shell_command("python", "-m", "pipeline.log", f"output={root}")
        print(
            f"Warning: {error}\nThe results on disk are complete. Log them later with: {command}",
            file=sys.stderr,
        )


def log_study(root: Path, record: StudyRecord, tracking: Tracking) -> str:
    """Log the study and a run for each method and split, and say where to look at them."""
    tables = {}
    for name in _TABLES:
        table = ParquetFolder(root).get(f"{paths.TABLES}/{name}")
        if table is not None and len(table):
            tables[name] = table.assign(simulated=record.study.tags["simulated"])
    with open_runs(tracking) as writer:
        study = writer.add(replace(record.study, name=tracking.run_name or record.study.name))
        writer.update_list()
        for file in written_files(root, paths.REPORTS, paths.RECORD):
            writer.add_file(study, file, file.parent.relative_to(root / paths.REPORTS).as_posix())
        for name, table in tables.items():
            writer.add_table(study, name, table)
        for child in record.children:
            run_id = writer.add(child, study)
            for name in _CHILD_TABLES:
                keys = ["method", "split"]
                own = (tables[name][keys] == [child.params[key] for key in keys]).all(axis=1)
                writer.add_table(run_id, name, tables[name][own])
    return writer.where_to_look()
