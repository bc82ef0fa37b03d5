"""The tables of HRV by stage, made from the rows of all subjects. docs/hrv.md describes each.

Subjects may spell a stage differently, and may have it more than once. So each row first gets a
`title`, by which it is matched with the rows of the others. The tables of means have a row for each
title. The wide table has a row for each subject, and names that SPSS, jamovi and R take unchanged.
"""

import re
import unicodedata

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.result_tables import summarise
from pipeline.evaluation.statistics import Statistics
from pipeline.hrv import hrv_columns
from pipeline.hrv.subject_rows import COURSE_COLUMNS

_VALUES = ["usable_percent", *hrv_columns.NAMES, *hrv_columns.CHANGES]
_NEVER_NEGATIVE = [name for name in hrv_columns.NAMES if name != "t_amplitude"]
_LONGEST_STAGE_NAME = 30
"""A stage's part of a column name is cut to this length, as SPSS allows 64 characters in all."""


def summarise_hrv(
    rows: pd.DataFrame, steps: pd.DataFrame, statistics: Statistics, seed: int
) -> dict[str, pd.DataFrame]:
    """The tables by name, from the rows of hrv.csv and the steps around each stage's onset."""
    titled = with_titles(rows).assign(seconds=rows["end"] - rows["start"])
    titles = titles_in_order(titled)
    means = _means(titled, ["seconds", *_VALUES], [], titles, statistics, seed)

    # With no steps at all, the table has yet to get its columns and their types.
    keys = ["subject", "stage", "occurrence"]
    steps = steps.reindex(columns=[*keys, "time_s", *COURSE_COLUMNS])
    steps = steps.astype(dict(rows[keys].dtypes))
    steps = steps.merge(titled[[*keys, "title"]]).assign(group=EVERYONE)
    course = _means(steps, COURSE_COLUMNS, ["time_s"], titles, statistics, seed)

    wide, wide_columns = widen(titled)
    return {
        "hrv": rows,
        "hrv_wide": wide,
        "hrv_wide_columns": wide_columns,
        "hrv_means": means,
        "hrv_course": course,
    }


def with_titles(rows: pd.DataFrame) -> pd.DataFrame:
    """Add `title`, which is the stage as first spelt, and numbered if any subject has it twice."""
    stages = rows.groupby(rows["stage"].str.casefold())
    name = stages["stage"].transform("first")
    recurs = stages["occurrence"].transform("max") > 1
    numbered = name + " #" + rows["occurrence"].astype("str")
    return rows.assign(title=name.mask(recurs, numbered))


def titles_in_order(rows: pd.DataFrame) -> list[str]:
    """The titles, sorted by their mean place in a subject's protocol."""
    place = rows.groupby("subject").cumcount()
    mean_place = place.groupby(rows["title"], sort=False).mean()
    return list(mean_place.sort_values(kind="stable").index)


def _means(
    rows: pd.DataFrame,
    names: list[str],
    keys: list[str],
    titles: list[str],
    statistics: Statistics,
    seed: int,
) -> pd.DataFrame:
    """The means over subjects of the columns `names`, for each title and each value of `keys`."""
    ranks = {title: rank for rank, title in enumerate(titles)}
    rows = rows.assign(stage=rows["title"], rank=rows["title"].map(ranks))
    ordered = rows.sort_values(["rank", *keys], kind="stable")
    table = summarise(ordered, names, statistics, seed, ["stage", *keys])
    for name in names:
        if name in _NEVER_NEGATIVE:
            table[f"{name}_low"] = np.maximum(table[f"{name}_low"], 0.0)
    return table


def widen(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The wide table of rows that have titles, and a table of what each of its columns holds."""
    units = {"usable_percent": "%"}
    for column in hrv_columns.MEASURES:
        units[column.name] = column.unit
        units[f"{column.name}_change"] = column.unit

    parts = [rows.drop_duplicates("subject").set_index("subject")[["group"]]]
    meanings = []
    taken: set[str] = set()
    for number, title in enumerate(titles_in_order(rows), 1):
        names = _unused_names(_as_name(title) or f"stage{number}", taken)
        taken.update(names)
        of_stage = rows[rows["title"] == title].drop_duplicates("subject").set_index("subject")
        parts.append(of_stage[_VALUES].set_axis(names, axis=1))
        for name, measure in zip(names, _VALUES, strict=True):
            meanings.append((name, measure, units[measure], title))
    # The copy joins the many parts in memory, without which pandas warns of a fragmented table.
    wide = pd.concat(parts, axis=1).copy().reset_index()
    return wide, pd.DataFrame(meanings, columns=["column", "measure", "unit", "stage"])


def _unused_names(stage: str, taken: set[str]) -> list[str]:
    """A stage's column names. Two stages may differ only in what a name cannot hold."""
    names = [f"{measure}_{stage}" for measure in _VALUES]
    version = 1
    while not taken.isdisjoint(names):
        version += 1
        names = [f"{measure}_{stage}_v{version}" for measure in _VALUES]
    return names


def _as_name(title: str) -> str:
    """A title in a to z, digits and underscores, or nothing if its stage has none of those."""
    stage, number = re.split(r"(?: #(?=\d+$)|$)", title, maxsplit=1)
    letters = unicodedata.normalize("NFKD", stage.casefold()).encode("ascii", "ignore").decode()
    name = re.sub(r"[^a-z0-9]+", "_", letters.lower())[:_LONGEST_STAGE_NAME].strip("_")
    if not name:
        return ""
    return f"{name}_{number}".strip("_")
