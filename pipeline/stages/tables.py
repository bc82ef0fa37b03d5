"""Stage `tables`: scores and beats → every result table, in data/tables."""

from collections import defaultdict
from dataclasses import asdict, fields, replace
from functools import partial

import pandas as pd

from pipeline.cohort.manifest import Entry
from pipeline.config.study import StudySettings
from pipeline.errors import InputError
from pipeline.files import replacing
from pipeline.stages import paths
from pipeline.stages.cohort import read_plan
from pipeline.stages.engine import run_tasks
from pipeline.stages.subject_tables import SubjectData, rows_of_subject
from pipeline.stages.workspace import LeftOut, Workspace
from pipeline.study.summary import summarise_study

_REASONS_SHOWN = 12


def run(workspace: Workspace, settings: StudySettings) -> None:
    subjects, plan = workspace.read_cohort().by_subject(), read_plan(workspace)
    items = (_gather(workspace, plan.methods, entries) for entries in subjects.values())
    task = partial(rows_of_subject, settings)
    parts = defaultdict(list)
    for result in run_tasks(settings.engine, "Tables", len(subjects), task, items):
        for name, frame in result.items():
            parts[name].append(frame)
    left_out = _left_out(workspace, plan.methods)
    if "subjects" not in parts:
        raise InputError(explain_nobody(left_out))
    rows = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    rows = {name: _in_order(frame, settings) for name, frame in rows.items()}
    rows |= workspace.read_tables(paths.ANALYSES)
    tables = summarise_study(rows, settings.statistics, settings.seed)
    columns = [field.name for field in fields(LeftOut)]
    tables["left_out"] = pd.DataFrame([asdict(row) for row in left_out], columns=columns)
    with replacing(workspace / paths.TABLES) as folder:
        folder.mkdir()
        for name, table in tables.items():
            table.to_parquet(folder / f"{name}.parquet", index=False)


def explain_nobody(left_out: list[LeftOut]) -> str:
    reasons = list(dict.fromkeys(f"  - {row.subject}: {row.reason}" for row in left_out))
    more = f"\n  and {len(reasons) - _REASONS_SHOWN} more" if len(reasons) > _REASONS_SHOWN else ""
    return (
        "No subject can be evaluated. Each needs a heartbeat, and a few minutes each of stress "
        "and non-stress in the protocol.\n" + "\n".join(reasons[:_REASONS_SHOWN]) + more
    )


def read_methods(
    workspace: Workspace, folder: str, methods: list[str], subject: str
) -> list[pd.DataFrame]:
    """The subject's table in each method's folder that has one."""
    frames = (workspace.read_subject(f"{folder}/{name}", subject) for name in methods)
    return [frame for frame in frames if frame is not None]


def _gather(workspace: Workspace, methods: list[str], entries: list[Entry]) -> SubjectData:
    subject = entries[0].subject
    clouds = read_methods(
        workspace, paths.SAMPLES, [m for m in methods if m == "poincare"], subject
    )
    return SubjectData(
        entries,
        workspace.read_beats(subject),
        read_methods(workspace, paths.SCORES, methods, subject),
        read_methods(workspace, paths.SHAM, methods, subject),
        clouds[0] if clouds else None,
    )


def _left_out(workspace: Workspace, methods: list[str]) -> list[LeftOut]:
    rows = workspace.read_left_out(paths.BEATS)
    for name in methods:
        rows += (
            replace(r, method=name) for r in workspace.read_left_out(f"{paths.SAMPLES}/{name}")
        )
        rows += workspace.read_left_out(f"{paths.SCORES}/{name}")
        sham = workspace.read_left_out(f"{paths.SHAM}/{name}")
        rows += (replace(row, split=f"{row.split}, sham") for row in sham)
    return rows


def _in_order(frame: pd.DataFrame, settings: StudySettings) -> pd.DataFrame:
    """By split and method as they were asked for, whoever lacks one."""
    if "method" not in frame:
        return frame
    ranks = {"split": pd.Index(list(settings.split)), "method": pd.Index(list(settings.method))}
    ranked = frame.assign(**{k: rank.get_indexer(pd.Index(frame[k])) for k, rank in ranks.items()})
    order = ranked.sort_values(["split", "method", "smoothing"], kind="stable").index
    return frame.loc[order].reset_index(drop=True)
