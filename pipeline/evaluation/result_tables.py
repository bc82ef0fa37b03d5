"""The rows of all subjects → a study's result tables, which docs/outputs.md describes.

Most tables are made by `summarise`: the mean over subjects, with its interval, for each group and
for everyone.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.measures.columns import (
    ANY,
    COLUMNS,
    METRICS,
    PERCENT,
    POSITIVE,
    SHARE,
    TABLE2_COLUMNS,
    TABLE3_COLUMNS,
    Column,
    Limits,
)
from pipeline.evaluation.signal_quality import REASONS
from pipeline.evaluation.splits.split import Split
from pipeline.evaluation.statistics import Statistics, holm, paired_test

Tables = dict[str, pd.DataFrame]

VARIANT = ["method", "split", "smoothing"]
"""These columns tell the rows of one subject, or of one group, apart."""
OF_CONTROLS = ["auroc", "budget_delay_s", "chance_delay_s", "budget_caught_percent"]

_LIMITS_OF_OTHER_COLUMNS = {
    "mean_auroc": SHARE,
    "sham_auroc": SHARE,
    "untrained_auroc": SHARE,
    "untrained_budget_delay_s": POSITIVE,
    "untrained_chance_delay_s": POSITIVE,
    "untrained_budget_caught_percent": PERCENT,
    "wider_percent": PERCENT,
    "usable_percent": PERCENT,
}
_DIFFERENCE_COLUMNS = [
    "group", "split", "basis", "method", "smoothing", "versus", "versus_smoothing", "metric",
    "subjects", "difference", "low", "high", "effect_size", "p",
]  # fmt: skip


def summarise_study(
    rows: Tables, splits: Mapping[str, Split], statistics: Statistics, seed: int
) -> Tables:
    """`rows` holds each kind of row that the subjects gave, under its name."""
    subjects = rows["subjects"]

    def means(name: str, columns: Sequence[str], keys: Sequence[str] = VARIANT) -> pd.DataFrame:
        return summarise(rows.get(name, pd.DataFrame()), columns, statistics, seed, keys)

    compared = [name for name, column in COLUMNS.items() if column.compared]
    bases = {"samples": (subjects, compared), "instants": (rows["instants"], METRICS)}
    sham_columns = [column.name for column in TABLE2_COLUMNS] + ["mean_auroc"]
    tables = {
        "subjects": subjects,
        "beats": _with_rates(rows["beats"]),
        "dataset": _dataset(rows["beats"]),
        "stages": rows["stages"],
        "manipulation": _manipulation(_stages_with_change(rows), statistics, seed),
        "table2": _published_table(subjects, TABLE2_COLUMNS, statistics, seed),
        "table3": _published_table(subjects, TABLE3_COLUMNS, statistics, seed),
        "sham": means("sham_subjects", sham_columns),
        "instants": means("instants", METRICS),
        "differences": differences(bases, statistics, seed),
        "winners": _winning_classifiers(subjects),
        "roc": _plain_means(rows["roc"], ["false_positive_rate"]),
        "tradeoff": _plain_means(rows["tradeoff"], ["rule", "threshold"]),
        "budgets": _plain_means(rows["budgets"], ["budget_percent"]),
        "stressors": means("stressors", ["auroc"], [*VARIANT, "stressor"]),
        "leakage": _leakage(subjects, splits, statistics, seed),
        "controls": means("control_subjects", OF_CONTROLS, ["control", "split"]),
        "control_stressors": means(
            "control_stressors", ["auroc"], ["control", "split", "stressor"]
        ),
    }
    if "triggers" in rows:
        tables["triggers"] = rows["triggers"]
        tables["sweep"] = summarise_sweep(rows["triggers"])
    tables |= _analyses(rows, statistics, seed)
    tables |= _fair_contest(rows, statistics, seed)
    return tables


def by_group(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Give the rows of each named group, and then those of everyone."""
    for group in rows["group"].unique():
        if group != EVERYONE:
            yield group, rows[rows["group"] == group]
    yield EVERYONE, rows


def summarise(
    rows: pd.DataFrame,
    columns: Sequence[str],
    statistics: Statistics,
    seed: int,
    keys: Sequence[str] = tuple(VARIANT),
) -> pd.DataFrame:
    """Give each column's mean over subjects, its interval, and how many subjects lack it.

    There is a row for each group and each combination of the `keys`.
    """
    header = ["group", *keys, "subjects", *columns]
    for name in columns:
        header += [f"{name}_low", f"{name}_high", f"{name}_missing"]
    if len(rows) == 0:
        return pd.DataFrame([], columns=header)

    summary: list[dict[str, Any]] = []
    for group, members in by_group(rows):
        for key, subjects in members.groupby(list(keys), sort=False):
            row = {"group": group, **dict(zip(keys, key, strict=True)), "subjects": len(subjects)}
            for name in columns:
                values = subjects[name].to_numpy(float)
                mean, low, high = statistics.interval(values, seed)
                row[name] = mean
                row[f"{name}_low"], row[f"{name}_high"] = np.clip([low, high], *_limits_of(name))
                row[f"{name}_missing"] = int(np.isnan(values).sum())
            summary.append(row)
    return pd.DataFrame(summary, columns=header)


def _limits_of(column: str) -> Limits:
    if column in COLUMNS:
        return COLUMNS[column].limits
    return _LIMITS_OF_OTHER_COLUMNS.get(column, ANY)


def _published_table(
    subjects: pd.DataFrame, columns: Sequence[Column], statistics: Statistics, seed: int
) -> pd.DataFrame:
    """Make Table II or III: the means of its columns, and then the sums of its counts."""
    averaged = [column.name for column in columns if not column.counted]
    counted = [column.name for column in columns if column.counted]
    means = summarise(subjects, averaged, statistics, seed)
    if not counted or subjects.empty:
        return means
    sums = pd.concat(
        members.groupby(VARIANT)[counted].sum().reset_index().assign(group=group)
        for group, members in by_group(subjects)
    )
    return means.merge(sums, how="left")


def differences(
    bases: Mapping[str, tuple[pd.DataFrame, Sequence[str]]], statistics: Statistics, seed: int
) -> pd.DataFrame:
    """Compare every two methods, subject by subject. `bases` names tables and their metrics.

    Holm's correction counts all pairs and metrics of one group, split and basis, so the measures
    on a method's own samples and those on common seconds are two families.
    """
    found: list[tuple[Any, ...]] = []
    for basis, (rows, metrics) in bases.items():
        if len(rows) == 0:
            continue
        for group, members in by_group(rows):
            for split, subjects in members.groupby("split", sort=False):
                for pair, metric, change in _paired_changes(subjects, metrics):
                    p, effect_size = paired_test(change)
                    largest = np.ptp(COLUMNS[metric].limits)
                    interval = np.clip(statistics.interval(change, seed), -largest, largest)
                    count = np.isfinite(change).sum()
                    found.append(
                        (group, split, basis, *pair, metric, count, *interval, effect_size, p)
                    )
    table = pd.DataFrame(found, columns=_DIFFERENCE_COLUMNS)
    families = table.groupby(["group", "split", "basis"])["p"]
    table["p_holm"] = families.transform(lambda p: holm(p.to_numpy(float)))
    table["comparisons"] = families.transform("count")
    return table


def _paired_changes(
    rows: pd.DataFrame, metrics: Sequence[str]
) -> Iterator[tuple[tuple[Any, ...], str, Floats]]:
    """Give each subject's difference in each metric, for each two variants of two methods."""
    subjects = rows["subject"].unique()
    values = {}
    for variant, own in rows.groupby(["method", "smoothing"], sort=False):
        values[variant] = own.set_index("subject").reindex(subjects)[list(metrics)].to_numpy(float)
    for first, second in itertools.combinations(values, 2):
        is_same_method = first[0] == second[0]
        if not is_same_method:
            changes = values[first] - values[second]
            for metric, change in zip(metrics, changes.T, strict=True):
                yield (*first, *second), metric, change


def _leakage(
    subjects: pd.DataFrame, splits: Mapping[str, Split], statistics: Statistics, seed: int
) -> pd.DataFrame:
    """Give each leaking split's AUROC, less that of a split that differs only by keeping a gap."""
    leaking = []
    sound = []
    for name, split in splits.items():
        if split.trains_on_neighbours:
            leaking.append(name)
        elif split.trains_on_same_recording:
            sound.append(name)
    pairs = subjects[subjects["split"].isin(leaking)].merge(
        subjects[subjects["split"].isin(sound[:1])],
        on=["subject", "group", "method", "smoothing"],
        suffixes=("", "_sound"),
    )
    pairs = pairs.assign(versus=pairs["split_sound"], leakage=pairs["auroc"] - pairs["auroc_sound"])
    return summarise(pairs, ["leakage"], statistics, seed, [*VARIANT, "versus"])


def _winning_classifiers(subjects: pd.DataFrame) -> pd.DataFrame:
    unsmoothed = subjects[subjects["smoothing"] == 1]
    counts = unsmoothed.groupby(["method", "split", "classifier"], sort=False).size()
    return counts.reset_index(name="subjects")


def _plain_means(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return rows.groupby([*VARIANT, *keys], sort=False).mean(numeric_only=True).reset_index()


def summarise_sweep(triggers: pd.DataFrame) -> pd.DataFrame:
    """Average the trigger times at each threshold within a subject, and then over subjects."""
    keys = [*VARIANT, "threshold"]
    events = triggers.assign(
        feasible=100.0 * triggers["feasible"], missed=triggers["trigger_percent"].isna()
    )
    subjects = events.groupby([*keys, "subject"], sort=False).agg(
        trigger=("trigger_percent", "mean"),
        feasible=("feasible", "mean"),
        missed=("missed", "sum"),
        events=("missed", "size"),
    )
    summary = subjects.groupby(keys, sort=False).agg(
        mean_trigger_percent=("trigger", "mean"),
        median_trigger_percent=("trigger", "median"),
        feasible_percent=("feasible", "mean"),
        missed_events=("missed", "sum"),
        events=("events", "sum"),
    )
    return summary.reset_index()


def _analyses(rows: Tables, statistics: Statistics, seed: int) -> Tables:
    """Give the means and standard deviations over everyone, of the analyses that ran."""
    layouts = {
        "weights": (["feature"], ["weight", "permutation_shuffled", "permutation_blocked"]),
        "subsets": (["split", "features"], list(METRICS)),
        "windows": (["split", "window_s"], list(METRICS)),
        "clouds": (["measure"], ["auroc", "wider_percent"]),
    }
    tables = {}
    for name, (keys, columns) in layouts.items():
        if name in rows:
            everyone = rows[name].assign(group=EVERYONE)
            means = summarise(everyone, columns, statistics, seed, keys)
            spreads = everyone.groupby(keys)[columns].std().add_suffix("_sd").reset_index()
            tables[name] = means.merge(spreads, how="left")
    return tables


def _fair_contest(rows: Tables, statistics: Statistics, seed: int) -> Tables:
    """Give the means of the fair contest by group, and the subjects' rows that its tests need."""
    layouts = {"memory": ["split", "method", "memory_s"], "waves": ["split", "features"]}
    tables = {}
    for name, keys in layouts.items():
        if name in rows:
            columns = [c for c in rows[name].columns if c not in ("subject", "group", *keys)]
            tables[name] = summarise(rows[name], columns, statistics, seed, keys)
            tables[f"{name}_subjects"] = rows[name]
    return tables


def _with_rates(counts: pd.DataFrame) -> pd.DataFrame:
    return counts.assign(
        rejected_percent=100 * counts["rejected"] / counts["beats"].replace(0, np.nan),
        heart_rate_bpm=60 * counts["nn_intervals"] / counts["nn_s"].replace(0, np.nan),
    )


def _dataset(beats: pd.DataFrame) -> pd.DataFrame:
    """Sum the minutes and the beats of each label, in each group."""
    summed = ["minutes", "beats", "kept", "rejected", *REASONS, "nn_intervals", "nn_s"]
    parts = []
    for group, members in by_group(beats[beats["minutes"] > 0]):
        labels = members.groupby("label", sort=False)
        part = labels[summed].sum().reset_index()
        part.insert(0, "group", group)
        part.insert(2, "subjects", labels["subject"].nunique().to_numpy())
        parts.append(part)
    return _with_rates(pd.concat(parts, ignore_index=True))


def _stages_with_change(rows: Tables) -> pd.DataFrame:
    """Give the stages, with the change in heart rate from the baseline that hrv.csv has."""
    if "hrv" not in rows:
        return rows["stages"].assign(heart_rate_from_baseline_bpm=np.nan)
    keys = ["subject", "recording", "start"]
    changes = rows["hrv"][[*keys, "heart_rate_bpm_change"]]
    changes = changes.rename(columns={"heart_rate_bpm_change": "heart_rate_from_baseline_bpm"})
    return rows["stages"].merge(changes, how="left", on=keys)


def _manipulation(stages: pd.DataFrame, statistics: Statistics, seed: int) -> pd.DataFrame:
    """Check whether the stressor worked: a row for each stage, in the order of their mean start.

    `heart_rate_change_bpm` is the change from the mean of all the subject's non-stress stages.
    """
    keys = ["stage", "label"]
    by_subject = stages.groupby(["subject", "group", *keys], sort=False)
    rows = by_subject.mean(numeric_only=True).reset_index()
    calm_bpm = rows[rows["label"] == "non-stress"].groupby("subject")["heart_rate_bpm"].mean()
    rows["heart_rate_change_bpm"] = rows["heart_rate_bpm"] - rows["subject"].map(calm_bpm)
    rows["start"] = rows.groupby(keys)["start"].transform("mean")
    columns = [
        "heart_rate_bpm",
        "heart_rate_change_bpm",
        "vas",
        "usable_percent",
        "heart_rate_from_baseline_bpm",
    ]
    return summarise(rows.sort_values("start", kind="stable"), columns, statistics, seed, keys)
