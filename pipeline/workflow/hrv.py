"""Step `hrv`: beats → the tables of heart-rate variability by stage. It needs no label."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from pipeline.cohort.manifest import Entry
from pipeline.ecg.table import Beats
from pipeline.evaluation.aggregation import Statistics
from pipeline.hrv.group_tables import summarise_hrv
from pipeline.hrv.stage_measures import HrvSettings
from pipeline.hrv.subject_rows import Row, around_onset, describe_subject
from pipeline.workflow import paths
from pipeline.workflow.cache import TaskOptions, run_cached
from pipeline.workflow.shared_options import CalibrationOptions, SeedOptions
from pipeline.workflow.store import Store


@dataclass(frozen=True, kw_only=True)
class Options(TaskOptions, SeedOptions, CalibrationOptions):
    hrv: HrvSettings = HrvSettings()
    statistics: Statistics = Statistics()


def run(options: Options, store: Store) -> None:
    subjects = store.cohort.by_subject()
    items = ((entries, store.read_beats(subject)) for subject, entries in subjects.items())
    task = partial(_describe, options.calibration.stage, options.hrv)
    rows, steps = [], []
    for own_rows, own_steps in run_cached(options, "HRV", len(subjects), task, items):
        rows += own_rows
        steps += own_steps
    tables = summarise_hrv(
        pd.DataFrame(rows), pd.DataFrame(steps), options.statistics, options.seed
    )
    tables["corrections_applied"] = store.tables[paths.CORRECTIONS]
    for name, table in tables.items():
        store.tables[f"{paths.TABLES}/{name}"] = table


def _describe(
    baseline: str, settings: HrvSettings, subject: tuple[list[Entry], dict[str, Beats]]
) -> tuple[list[Row], list[Row]]:
    entries, beats = subject
    rows = describe_subject(entries, beats, baseline, settings)
    return rows, [
        step
        for row in rows
        if row["recording"] in beats
        for step in around_onset(row, beats[row["recording"]], settings)
    ]
