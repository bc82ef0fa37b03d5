"""Step `hrv`: beats → heart-rate variability by stage and by minute, and the tests of those."""

from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from pipeline.cohort.inspections import INSPECTION_COLUMNS, inspections_of
from pipeline.cohort.locomotion_by_stage import stages_with_locomotion
from pipeline.execution.cache import TaskRunner
from pipeline.hrv.design import Design, tests_of
from pipeline.hrv.epochs import EPOCH_COLUMNS, RECOVERY_COLUMNS, epochs_of, recoveries_of
from pipeline.hrv.group_tables import summarise_hrv
from pipeline.hrv.own_variables import covariates_of, variables_by_subject
from pipeline.hrv.stage_measures import HrvSettings
from pipeline.hrv.subject_rows import Row, around_onset, baseline_row_of, describe_subject
from pipeline.study import paths
from pipeline.study.settings import DescribeSettings, StudySettings
from pipeline.study.store import Store, Subject


@dataclass
class _HrvRows:
    stages: list[Row] = field(default_factory=list)
    steps: list[Row] = field(default_factory=list)
    """These are the short steps around each stage's onset."""
    epochs: list[Row] = field(default_factory=list)
    recoveries: list[Row] = field(default_factory=list)


def measure_hrv(settings: StudySettings | DescribeSettings, store: Store) -> None:
    runner = TaskRunner(settings.engine, settings.cache)
    count = len(store.cohort.by_subject())
    baseline = settings.calibration.stage
    task = partial(_hrv_of_subject, baseline, settings.hrv)
    everyone = _HrvRows()
    for own in runner.run("HRV", count, task, store.each_subject()):
        everyone.stages += own.stages
        everyone.steps += own.steps
        everyone.epochs += own.epochs
        everyone.recoveries += own.recoveries

    stages = pd.DataFrame(everyone.stages)
    steps = pd.DataFrame(everyone.steps)
    variables = variables_by_subject(store.cohort)
    tables = summarise_hrv(stages, steps, variables, settings.statistics, settings.seed)
    tables["hrv_epochs"] = pd.DataFrame(everyone.epochs, columns=EPOCH_COLUMNS)
    tables["hrv_recovery"] = pd.DataFrame(everyone.recoveries, columns=RECOVERY_COLUMNS)
    covariates, notes = covariates_of(store.cohort, settings.covariates)
    tables |= tests_of(Design(stages), baseline, covariates, settings.statistics.confidence, notes)
    tables["corrections_applied"] = store.tables[paths.CORRECTIONS]
    tables["inspections"] = _inspections(store)
    tables["signal_cautions"] = store.tables[paths.SIGNAL_CAUTIONS]
    tables["locomotion"] = stages_with_locomotion(store.tables[paths.LOCOMOTION], store.cohort)
    for name, table in tables.items():
        store.tables[f"{paths.TABLES}/{name}"] = table


def _inspections(store: Store) -> pd.DataFrame:
    """Hold each check of a recording against the beats and the stages that were measured."""
    checked = {check.subject for check in store.cohort.checks}
    rows: list[list[str]] = []
    for subject, entries in store.cohort.by_subject().items():
        if subject in checked:
            beats = store.read_beats(subject)
            for entry in entries:
                rows += inspections_of(store.cohort, entry, beats.get(entry.recording))
    return pd.DataFrame(rows, columns=INSPECTION_COLUMNS, dtype="str")


def _hrv_of_subject(baseline_stage: str, options: HrvSettings, subject: Subject) -> _HrvRows:
    entries, beats = subject
    rows = _HrvRows(stages=describe_subject(entries, beats, baseline_stage, options))
    for entry in entries:
        if entry.recording not in beats:
            continue
        own_beats = beats[entry.recording]
        baseline = baseline_row_of(entry.recording, rows.stages, baseline_stage)
        epochs: list[Row] = []
        for stage in rows.stages:
            if stage["recording"] == entry.recording:
                rows.steps += around_onset(stage, baseline, own_beats, options)
                epochs += epochs_of(stage, baseline, own_beats, entry.has_ecg, options)
        rows.epochs += epochs
        rows.recoveries += recoveries_of(entry, epochs, baseline, own_beats, options)
    return rows
