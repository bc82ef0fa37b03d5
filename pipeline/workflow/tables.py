"""Step `tables`: scores and beats → every result table."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import pandas as pd

from pipeline.cohort.manifest import Entry
from pipeline.errors import InputError
from pipeline.evaluation.claims.answers import with_claims
from pipeline.evaluation.claims.findings import Findings
from pipeline.evaluation.controls.catalogue import CONTROLS
from pipeline.evaluation.summary import summarise_study
from pipeline.workflow import controls, paths
from pipeline.workflow.cache import narrowed, run_cached
from pipeline.workflow.store import LeftOut, Store, left_out_table
from pipeline.workflow.subject_tables import Options as Options
from pipeline.workflow.subject_tables import SubjectData, rows_of_subject

_REASONS_SHOWN = 12
_DESCRIBED = ("hrv", "corrections_applied")
"""Of the step `hrv`, if that has run."""


def run(options: Options, store: Store) -> None:
    subjects = store.cohort.by_subject()
    items = (_gather(options, store, entries) for entries in subjects.values())
    task = partial(rows_of_subject, narrowed(Options, options))
    parts = defaultdict(list)
    for result in run_cached(options, "Tables", len(subjects), task, items):
        for name, frame in result.items():
            parts[name].append(frame)
    left_out = _left_out(store)
    if "subjects" not in parts:
        raise InputError(explain_nobody(left_out))
    rows = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    rows = {name: _in_order(frame, options) for name, frame in rows.items()}
    rows |= store.read_folder(paths.ANALYSES)
    described = {
        n: t for n in _DESCRIBED if (t := store.tables.get(f"{paths.TABLES}/{n}")) is not None
    }
    tables = summarise_study(rows | described, options.split, options.statistics, options.seed)
    tables |= described
    tables["left_out"] = left_out_table(left_out)
    for name, table in with_claims(Findings(options, store.cohort, tables, store.plan)).items():
        store.tables[f"{paths.TABLES}/{name}"] = table


def explain_nobody(left_out: list[LeftOut]) -> str:
    reasons = list(dict.fromkeys(f"  - {row.subject}: {row.reason}" for row in left_out))
    more = f"\n  and {len(reasons) - _REASONS_SHOWN} more" if len(reasons) > _REASONS_SHOWN else ""
    return (
        "No subject can be evaluated. Each needs a heartbeat, and a few minutes each of stress "
        "and non-stress in the protocol.\n" + "\n".join(reasons[:_REASONS_SHOWN]) + more
    )


def _gather(options: Options, store: Store, entries: list[Entry]) -> SubjectData:
    subject = entries[0].subject
    clouds = [name for name in store.plan.methods if options.method[name].measures_cloud]
    return SubjectData(
        entries,
        store.read_beats(subject),
        store.read_methods(paths.SCORES, subject),
        store.read_methods(paths.SHAM, subject),
        store.read_methods(paths.SHAM_DRAWS, subject),
        store.read_methods(controls.SCORES, subject, CONTROLS),
        store.read(f"{paths.SAMPLES}/{clouds[0]}", subject) if clouds else None,
    )


def _left_out(store: Store) -> list[LeftOut]:
    rows = store.read_left_out(paths.BEATS)
    for name in store.plan.methods:
        rows += store.read_left_out(f"{paths.SAMPLES}/{name}")
        rows += store.read_left_out(f"{paths.SCORES}/{name}")
        sham = store.read_left_out(f"{paths.SHAM}/{name}")
        rows += (replace(row, split=f"{row.split}, sham") for row in sham)
    return rows


def _in_order(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """By split and method as they were asked for, whoever lacks one."""
    if "method" not in frame:
        return frame
    ranks = {"split": pd.Index(list(options.split)), "method": pd.Index(list(options.method))}
    ranked = frame.assign(**{k: rank.get_indexer(pd.Index(frame[k])) for k, rank in ranks.items()})
    order = ranked.sort_values(["split", "method", "smoothing"], kind="stable").index
    return frame.loc[order].reset_index(drop=True)
