"""The rows of all subjects → the tables of HRV by stage."""

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.result_tables import summarise
from pipeline.evaluation.statistics import Statistics
from pipeline.hrv import columns, course
from pipeline.hrv.wide import titles_in_order, widen, with_titles

_NEVER_NEGATIVE = [name for name in columns.NAMES if name != "t_amplitude"]


def summarise_hrv(
    rows: pd.DataFrame, steps: pd.DataFrame, statistics: Statistics, seed: int
) -> dict[str, pd.DataFrame]:
    """docs/hrv.md describes each table."""
    titled = with_titles(rows).assign(seconds=rows["end"] - rows["start"])
    ranks = {title: rank for rank, title in enumerate(titles_in_order(titled))}

    def means(frame: pd.DataFrame, names: list[str], *keys: str) -> pd.DataFrame:
        frame = frame.assign(stage=frame["title"], rank=frame["title"].map(ranks))
        ordered = frame.sort_values(["rank", *keys], kind="stable")
        table = summarise(ordered, names, statistics, seed, ["stage", *keys])
        for name in (name for name in names if name in _NEVER_NEGATIVE):
            table[f"{name}_low"] = np.maximum(table[f"{name}_low"], 0.0)
        return table

    keys = ["subject", "stage", "occurrence"]
    steps = steps.reindex(columns=[*keys, "time_s", *course.COLUMNS])
    steps = steps.astype(dict(rows[keys].dtypes)).merge(titled[[*keys, "title"]])
    wide, key = widen(titled)
    return {
        "hrv": rows,
        "hrv_wide": wide,
        "hrv_wide_columns": key,
        "hrv_means": means(titled, ["seconds", "usable_percent", *columns.NAMES, *columns.CHANGES]),
        "hrv_course": means(steps.assign(group=EVERYONE), course.COLUMNS, "time_s"),
    }
