"""Stage `tracking`: reports/ → MLflow, and Tables II and III → the screen."""

import sys
from dataclasses import replace

from pipeline.config.common import Tracking
from pipeline.config.study import StudySettings
from pipeline.errors import listing
from pipeline.report.record import StudyRecord
from pipeline.report.tables.formats import print_table
from pipeline.report.tables.headline import table2, table3
from pipeline.report.tracking import TrackingError, open_logbook
from pipeline.stages import paths
from pipeline.stages import workspace as files
from pipeline.stages.report import read_results
from pipeline.stages.workspace import Workspace

_TABLES = (
    "table2", "table3", "sham", "differences", "dataset", "subjects", "manipulation", "winners",
    "weights", "subsets", "windows", "clouds", "left_out",
)  # fmt: skip
_CHILD_TABLES = ("table2", "table3", "subjects")


def run(workspace: Workspace, settings: StudySettings) -> None:
    """A server that is down costs the logging only."""
    results = read_results(workspace, settings)
    print_table(table2(results))
    print_table(table3(results))
    for skipped in results.skipped:
        print(f"Skipped {skipped}.")
    left_out = results.tables["left_out"]
    for reason, own in left_out[~left_out["split"].str.endswith("sham")].groupby("reason"):
        scope = listing(dict.fromkeys((own["method"] + " " + own["split"]).str.strip()), 4)
        print(
            f"Left out of {scope or 'the study'}: {listing(own['subject'].unique(), 6)} ({reason})."
        )
    if notes := results.cohort.notes:
        print(f"Note: {notes[0]}" + f" The report has {len(notes) - 1} more." * (len(notes) > 1))
    print(f"Report:  {workspace / paths.REPORTS / 'report.html'}")
    print(f"Tables and figures:  {workspace / paths.REPORTS}", flush=True)
    if settings.tracking.enabled:
        try:
            log_study(workspace, read_record(workspace), settings.tracking)
        except TrackingError as error:
            print(
                f"Warning: {error}\nThe results on disk are complete. Log them later with: "
                f'python -m pipeline.log "output={workspace.root}"',
                file=sys.stderr,
            )


def read_record(workspace: Workspace) -> StudyRecord:
    return files.read_json(workspace / paths.REPORTS / paths.RECORD, StudyRecord)


def log_study(workspace: Workspace, record: StudyRecord, tracking: Tracking) -> None:
    tables = {
        name: table.assign(simulated=record.study.tags["simulated"])
        for name, table in workspace.read_tables(paths.TABLES).items()
        if name in _TABLES and len(table)
    }
    with open_logbook(tracking) as logbook:
        study = logbook.add(replace(record.study, name=tracking.run_name or record.study.name))
        logbook.add_files(study, workspace / paths.REPORTS)
        for name, table in tables.items():
            logbook.add_table(study, name, table)
        for child in record.children:
            run_id = logbook.add(child, study)
            for name in _CHILD_TABLES:
                own = tables[name][["method", "split"]] == [
                    child.params[k] for k in ("method", "split")
                ]
                logbook.add_table(run_id, name, tables[name][own.all(axis=1)])
    print(logbook.where_to_look())
