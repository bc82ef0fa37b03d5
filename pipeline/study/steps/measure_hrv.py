"""Step `hrv`: beats → the tables of heart-rate variability by stage. It needs no label."""

from functools import partial

import pandas as pd

from pipeline.execution.cache import TaskRunner
from pipeline.hrv.group_tables import summarise_hrv
from pipeline.hrv.stage_measures import HrvSettings
from pipeline.hrv.subject_rows import Row, around_onset, describe_subject
from pipeline.study import paths
from pipeline.study.settings import DescribeSettings, StudySettings
from pipeline.study.store import Store, Subject


def measure_hrv(settings: StudySettings | DescribeSettings, store: Store) -> None:
    runner = TaskRunner(settings.engine, settings.cache)
    count = len(store.cohort.by_subject())
    task = partial(_hrv_of_subject, settings.calibration.stage, settings.hrv)
    stages = []
    steps = []
    for own_stages, own_steps in runner.run("HRV", count, task, store.each_subject()):
        stages += own_stages
        steps += own_steps
    tables = summarise_hrv(
        pd.DataFrame(stages), pd.DataFrame(steps), settings.statistics, settings.seed
    )
    tables["corrections_applied"] = store.tables[paths.CORRECTIONS]
    for name, table in tables.items():
        store.tables[f"{paths.TABLES}/{name}"] = table


def _hrv_of_subject(
    baseline_stage: str, options: HrvSettings, subject: Subject
) -> tuple[list[Row], list[Row]]:
    """Give a row for each stage, and one for each short step around a stage's onset."""
    entries, beats = subject
    stages = describe_subject(entries, beats, baseline_stage, options)
    steps: list[Row] = []
    for stage in stages:
        if stage["recording"] in beats:
            steps += around_onset(stage, beats[stage["recording"]], options)
    return stages, steps
