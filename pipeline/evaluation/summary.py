"""The study's result tables, from the rows of all subjects."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.aggregation import (
    VARIANT,
    Statistics,
    by_group,
    differences,
    summarise,
    summarise_sweep,
)
from pipeline.evaluation.description import REASONS
from pipeline.evaluation.measures.catalogue import COLUMNS, columns_of
from pipeline.evaluation.measures.classification import METRICS
from pipeline.evaluation.splits.contract import Split

Tables = dict[str, pd.DataFrame]
_CONTROL = ["control", "split"]
OF_CONTROLS = ["auroc", "budget_delay_s", "chance_delay_s", "budget_caught_percent"]


def summarise_study(
    rows: Tables, splits: Mapping[str, Split], statistics: Statistics, seed: int
) -> Tables:
    """docs/outputs.md describes each table."""
    subjects, none = rows["subjects"], pd.DataFrame()
    compared = [name for name, column in COLUMNS.items() if column.compared]
    bases = {"samples": (subjects, compared), "instants": (rows["instants"], METRICS)}
    of_sham = [*(column.name for column in columns_of("table2")), "mean_auroc"]
    tables = {
        "subjects": subjects,
        "beats": _with_rates(rows["beats"]),
        "dataset": _dataset(rows["beats"]),
        "stages": rows["stages"],
        "manipulation": _manipulation(_from_baseline(rows), statistics, seed),
        "table2": _table(subjects, "table2", statistics, seed),
        "table3": _table(subjects, "table3", statistics, seed),
        "sham": summarise(rows.get("sham_subjects", none), of_sham, statistics, seed),
        "instants": summarise(rows["instants"], METRICS, statistics, seed),
        "differences": differences(bases, statistics, seed),
        "winners": subjects[subjects["smoothing"] == 1]
        .groupby(["method", "split", "classifier"], sort=False)
        .size()
        .reset_index(name="subjects"),
        "roc": _plain_means(rows["roc"], ["false_positive_rate"]),
        "tradeoff": _plain_means(rows["tradeoff"], ["rule", "threshold"]),
        "budgets": _plain_means(rows["budgets"], ["budget_percent"]),
        "stressors": summarise(
            rows.get("stressors", none), ["auroc"], statistics, seed, [*VARIANT, "stressor"]
        ),
        "leakage": _leakage(subjects, splits, statistics, seed),
        "controls": summarise(
            rows.get("control_subjects", none), OF_CONTROLS, statistics, seed, _CONTROL
        ),
        "control_stressors": summarise(
            rows.get("control_stressors", none),
            ["auroc"],
            statistics,
            seed,
            [*_CONTROL, "stressor"],
        ),
    }
    if "triggers" in rows:
        tables |= {"triggers": rows["triggers"], "sweep": summarise_sweep(rows["triggers"])}
    return tables | dict(_analyses(rows, statistics, seed)) | _fair(rows, statistics, seed)


def _fair(rows: Tables, statistics: Statistics, seed: int) -> Tables:
    """The means of the fair contest by group, and the subjects' rows that its tests need."""
    tables = {}
    for name, keys in (("memory", ["method", "memory_s"]), ("waves", ["features"])):
        if name in rows:
            keys = ["split", *keys]
            columns = [c for c in rows[name].columns if c not in ("subject", "group", *keys)]
            tables[name] = summarise(rows[name], columns, statistics, seed, keys)
            tables[f"{name}_subjects"] = rows[name]
    return tables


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


def _leakage(
    subjects: pd.DataFrame, splits: Mapping[str, Split], statistics: Statistics, seed: int
) -> pd.DataFrame:
    """Each leaking split's AUROC, less that of a split which differs only in keeping a gap."""
    leaking = [name for name, split in splits.items() if split.trains_on_neighbours]
    sound = [n for n, s in splits.items() if s.trains_on_same_recording and n not in leaking]
    pairs = subjects[subjects["split"].isin(leaking)].merge(
        subjects[subjects["split"].isin(sound[:1])],
        on=["subject", "group", "method", "smoothing"],
        suffixes=("", "_sound"),
    )
    pairs = pairs.assign(versus=pairs["split_sound"], leakage=pairs["auroc"] - pairs["auroc_sound"])
    return summarise(pairs, ["leakage"], statistics, seed, [*VARIANT, "versus"])


def _plain_means(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return rows.groupby([*VARIANT, *keys], sort=False).mean(numeric_only=True).reset_index()


def _table(subjects: pd.DataFrame, name: str, statistics: Statistics, seed: int) -> pd.DataFrame:
    """The means of a table's columns, and then the sums of those that are counts."""
    averaged = [column.name for column in columns_of(name) if not column.counted]
    counted = [column.name for column in columns_of(name) if column.counted]
    means = summarise(subjects, averaged, statistics, seed)
    if not counted or subjects.empty:
        return means
    sums = pd.concat(
        own.groupby(VARIANT)[counted].sum().reset_index().assign(group=group)
        for group, own in by_group(subjects)
    )
    return means.merge(sums, how="left")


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


def _from_baseline(rows: Tables) -> pd.DataFrame:
    """The stages, with the change in heart rate that hrv.csv gives them."""
    keys, change = ["subject", "recording", "start"], "heart_rate_bpm_change"
    if "hrv" not in rows:
        return rows["stages"].assign(heart_rate_from_baseline_bpm=np.nan)
    changes = rows["hrv"][[*keys, change]].rename(columns={change: "heart_rate_from_baseline_bpm"})
    return rows["stages"].merge(changes, how="left", on=keys)


def _manipulation(stages: pd.DataFrame, statistics: Statistics, seed: int) -> pd.DataFrame:
    """By stage, in the order of their mean start. `…_change_bpm` is from all calm stages."""
    keys = ["stage", "label"]
    own = (
        stages.groupby(["subject", "group", *keys], sort=False)
        .mean(numeric_only=True)
        .reset_index()
    )
    calm = own[own["label"] == "non-stress"].groupby("subject")["heart_rate_bpm"].mean()
    own["heart_rate_change_bpm"] = own["heart_rate_bpm"] - own["subject"].map(calm)
    own["start"] = own.groupby(keys)["start"].transform("mean")
    columns = ["heart_rate_bpm", "heart_rate_change_bpm", "vas", "usable_percent"]
    columns.append("heart_rate_from_baseline_bpm")
    return summarise(own.sort_values("start", kind="stable"), columns, statistics, seed, keys)
