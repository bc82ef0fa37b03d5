"""The study's result tables, from the rows of all subjects."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from pipeline.study.aggregation import (
    EVERYONE,
    VARIANT,
    Statistics,
    by_group,
    differences,
    summarise,
    summarise_sweep,
)
from pipeline.study.description import REASONS
from pipeline.study.metrics import METRICS

Tables = dict[str, pd.DataFrame]

ALARMS = (
    "false_alarms_per_hour", "time_in_alarm_percent", "delay_s", "caught_percent",
    "caught_in_time_percent",
)  # fmt: skip
DETECTION = (
    "d_percent", "d_perfect_percent", "trigger_percent", "trigger_perfect_percent",
    "feasible_percent", *ALARMS, "window_s", "resolution_s",
)  # fmt: skip
COMPARED = (*METRICS, "d_percent", "trigger_percent", "delay_s", "false_alarms_per_hour")


def summarise_study(rows: Tables, statistics: Statistics, seed: int) -> Tables:
    """docs/outputs.md describes each table."""
    means = partial(summarise, statistics=statistics, seed=seed)
    subjects = rows["subjects"]
    bases = {"samples": (subjects, COMPARED), "instants": (rows["instants"], METRICS)}
    tables = {
        "subjects": subjects,
        "beats": _with_rates(rows["beats"]),
        "dataset": _dataset(rows["beats"]),
        "stages": rows["stages"],
        "manipulation": _manipulation(rows["stages"], statistics, seed),
        "table2": means(subjects, METRICS),
        "table3": means(subjects, DETECTION).merge(_event_counts(subjects), how="left"),
        "sham": means(rows.get("sham_subjects", pd.DataFrame()), METRICS),
        "instants": means(rows["instants"], METRICS),
        "differences": differences(bases, statistics, seed),
        "winners": subjects[subjects["smoothing"] == 1]
        .groupby(["method", "split", "classifier"], sort=False)
        .size()
        .reset_index(name="subjects"),
        "roc": _plain_means(rows["roc"], ["false_positive_rate"], ["true_positive_rate"]),
        "tradeoff": _plain_means(rows["tradeoff"], ["rule", "threshold"], list(ALARMS)),
    }
    if "triggers" in rows:
        tables |= {"triggers": rows["triggers"], "sweep": summarise_sweep(rows["triggers"])}
    return tables | dict(_analyses(rows, statistics, seed))


def _analyses(
    rows: Tables, statistics: Statistics, seed: int
) -> Iterator[tuple[str, pd.DataFrame]]:
    layouts = {
        "weights": (["feature"], ["weight", "permutation_shuffled", "permutation_blocked"]),
        "subsets": (["split", "features"], list(METRICS)),
        "windows": (["split", "window_s"], list(METRICS)),
        "clouds": (["measure"], ["auroc", "wider_percent"]),
    }
    for name, (keys, columns) in layouts.items():
        if name in rows:
            pooled = rows[name].assign(group=EVERYONE)
            spread = pooled.groupby(keys)[columns].std().add_suffix("_sd").reset_index()
            yield name, summarise(pooled, columns, statistics, seed, keys).merge(spread, how="left")


def _plain_means(rows: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    return rows.groupby([*VARIANT, *keys], sort=False)[columns].mean().reset_index()


def _event_counts(subjects: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(
        own.groupby(VARIANT)[["events", "missed_events"]].sum().reset_index().assign(group=group)
        for group, own in by_group(subjects)
    )


def _with_rates(counts: pd.DataFrame) -> pd.DataFrame:
    return counts.assign(
        rejected_percent=100 * counts["rejected"] / counts["beats"].replace(0, np.nan),
        heart_rate_bpm=60 * counts["nn_intervals"] / counts["nn_s"].replace(0, np.nan),
    )


def _dataset(beats: pd.DataFrame) -> pd.DataFrame:
    sums = ["minutes", "beats", "kept", "rejected", *REASONS, "nn_intervals", "nn_s"]
    parts = []
    for group, own in by_group(beats[beats["minutes"] > 0]):
        labels = own.groupby("label", sort=False)
        part = labels[sums].sum().reset_index()
        part.insert(0, "group", group)
        part.insert(2, "subjects", labels["subject"].nunique().to_numpy())
        parts.append(part)
    return _with_rates(pd.concat(parts, ignore_index=True))


def _manipulation(stages: pd.DataFrame, statistics: Statistics, seed: int) -> pd.DataFrame:
    """By stage, in the order of their mean start. The change is from the subject's calm stages."""
    keys = ["stage", "label"]
    own = (
        stages.groupby(["subject", "group", *keys], sort=False)
        .mean(numeric_only=True)
        .reset_index()
    )
    calm = own[own["label"] == "non-stress"].groupby("subject")["heart_rate_bpm"].mean()
    own["heart_rate_change_bpm"] = own["heart_rate_bpm"] - own["subject"].map(calm)
    own["start"] = own.groupby(keys)["start"].transform("mean")
    columns = ["heart_rate_bpm", "heart_rate_change_bpm", "vas"]
    return summarise(own.sort_values("start", kind="stable"), columns, statistics, seed, keys)
