"""The tables of HRV by stage, made from the rows of all subjects. docs/outputs.md lists them.

Subjects may spell a stage differently, and may have it more than once. So each row first gets a
`title`, by which it is matched with the rows of the others. The tables of means have a row for each
title. The wide table has a row for each subject, and names that SPSS, jamovi and R take unchanged.
"""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.result_tables import summarise
from pipeline.evaluation.statistics import Statistics
from pipeline.hrv import hrv_columns
from pipeline.hrv.subject_rows import COURSE_COLUMNS

_VALUES = ["usable_percent", *hrv_columns.NAMES, *hrv_columns.CHANGES]
_FURTHER_VALUES = ["ln_rmssd", "ln_hf", "ln_rmssd_change", "ln_hf_change", "vas"]
_UNITS = {"usable_percent": "%"} | {column.name: column.unit for column in hrv_columns.MEASURES}
_MEANING_COLUMNS = ["column", "measure", "unit", "stage", "condition"]
_LONGEST_PART = 16
"""In a name that has both, the stage and the condition are each cut to this length."""
_NEVER_NEGATIVE = [name for name in hrv_columns.NAMES if name != "t_amplitude"]
_LONGEST_STAGE_NAME = 30
"""A stage's part of a column name is cut to this length, as SPSS allows 64 characters in all."""


def summarise_hrv(
    rows: pd.DataFrame,
    steps: pd.DataFrame,
    variables: pd.DataFrame,
    statistics: Statistics,
    seed: int,
) -> dict[str, pd.DataFrame]:
    """Make the tables from the rows of hrv.csv, and the steps around each stage's onset.

    `hrv_means` and `hrv_course` go by the stage alone, and so may pool conditions.
    The report takes the two tables that keep conditions and labels apart.
    """
    rows_with_length = rows.assign(seconds=rows["end"] - rows["start"])
    # With no steps at all, the table has yet to get its columns and their types.
    keys = ["subject", "stage", "occurrence"]
    steps = steps.reindex(columns=[*keys, "time_s", *COURSE_COLUMNS])
    steps = steps.astype(dict(rows[keys].dtypes))

    tables = {"hrv": rows}
    tables["hrv_wide"], tables["hrv_wide_columns"] = widen(rows, variables)
    for suffix, titled, apart in (
        ("", with_titles(rows_with_length).assign(condition=""), []),
        ("_by_condition", with_condition_titles(rows_with_length), ["condition", "label"]),
    ):
        titles = titles_in_order(titled)
        measures = ["seconds", *_VALUES]
        tables[f"hrv_means{suffix}"] = _means(titled, measures, apart, titles, statistics, seed)
        own_steps = steps.merge(titled[[*keys, "title", *apart]]).assign(group=EVERYONE)
        by_time = [*apart, "time_s"]
        course = _means(own_steps, COURSE_COLUMNS, by_time, titles, statistics, seed)
        tables[f"hrv_course{suffix}"] = course
    return tables


def with_condition_titles(rows: pd.DataFrame) -> pd.DataFrame:
    """Add `title`, which is numbered only if a subject has the stage twice in one condition."""
    same_stage = rows.groupby(["subject", "condition", rows["stage"].str.casefold()])
    titled = with_titles(rows.assign(occurrence=same_stage.cumcount() + 1))
    return rows.assign(title=titled["title"])


def with_titles(rows: pd.DataFrame) -> pd.DataFrame:
    """Add `title`, which is the stage as first spelt, and numbered if any subject has it twice."""
    stages = rows.groupby(rows["stage"].str.casefold())
    name = stages["stage"].transform("first")
    recurs = stages["occurrence"].transform("max") > 1
    numbered = name + " #" + rows["occurrence"].astype("str")
    # A stage that the user called "rest #1" must not be taken for the first of two rests.
    is_taken = name.isin(numbered[recurs])
    return rows.assign(title=name.mask(recurs | is_taken, numbered))


def titles_in_order(rows: pd.DataFrame) -> list[str]:
    """Give the titles by their mean place in a subject's protocol, and `#1` before `#2`."""
    place = rows.groupby(["subject", "condition"]).cumcount()
    mean_place = place.groupby(rows["title"], sort=False).mean()
    titles = list(mean_place.sort_values(kind="stable").index)
    # Few subjects may have a repeat, and those may have it early. So repeats swap their places.
    places_by_stage: dict[str, list[int]] = {}
    for at, title in enumerate(titles):
        stage, number = _split_number(title)
        if number:
            places_by_stage.setdefault(stage, []).append(at)
    for places in places_by_stage.values():
        by_number = sorted((titles[at] for at in places), key=lambda t: int(_split_number(t)[1]))
        for at, title in zip(places, by_number, strict=True):
            titles[at] = title
    return titles


def _split_number(title: str) -> tuple[str, str]:
    stage, number = re.split(r"(?: #(?=\d+$)|$)", title, maxsplit=1)
    return stage, number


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


def widen(rows: pd.DataFrame, variables: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Make the wide table, and a table of what each of its columns holds.

    First come the measures of each stage. If a subject has several conditions, the measures of each
    stage in each condition follow. The subject's condition and the user's own variables come last.
    """
    wide = _WideTable(rows)
    titled = with_titles(rows)
    stages = {}
    for number, title in enumerate(titles_in_order(titled.assign(condition="")), 1):
        stages[title] = _as_name(title) or f"stage{number}"
        wide.add(titled[titled["title"] == title], _VALUES, stages[title], title, "")
    further = [name for name in _FURTHER_VALUES if rows[name].notna().any()]
    for title, name in stages.items():
        wide.add(titled[titled["title"] == title], further, name, title, "")

    titled = with_condition_titles(rows)
    conditions = [name for name in rows["condition"].unique() if name]
    for number, title in enumerate(titles_in_order(titled), 1):
        for place, condition in enumerate(conditions, 1):
            own = titled[(titled["title"] == title) & (titled["condition"] == condition)]
            stage = (_as_name(title) or f"stage{number}")[:_LONGEST_PART]
            arm = (_as_name(condition) or f"condition{place}")[:_LONGEST_PART]
            if len(own):
                name = f"{stage.rstrip('_')}_{arm.rstrip('_')}"
                wide.add(own, [*_VALUES, *further], name, title, condition)
    if conditions:
        named = rows[rows["condition"] != ""].groupby("subject")["condition"]
        wide.add_own("condition", named.unique().map(", ".join))
    for title in variables.columns:
        wide.add_own(str(title), variables[title])
    return wide.table(), pd.DataFrame(wide.meanings, columns=_MEANING_COLUMNS)


class _WideTable:
    def __init__(self, rows: pd.DataFrame) -> None:
        self._subjects = rows.drop_duplicates("subject").set_index("subject")[["group"]]
        self._parts = [self._subjects]
        self._taken = {"subject", "group", "simulated"}
        self.meanings: list[tuple[str, ...]] = []

    def add(
        self, rows: pd.DataFrame, measures: list[str], suffix: str, stage: str, condition: str
    ) -> None:
        """Two stages may differ only in what a name cannot hold, and the later gets a version."""
        names = [f"{measure}_{suffix}" for measure in measures]
        version = 1
        while not self._taken.isdisjoint(names):
            version += 1
            names = [f"{measure}_{suffix}_v{version}" for measure in measures]
        self._taken.update(names)
        by_subject = rows.drop_duplicates("subject").set_index("subject")
        self._parts.append(by_subject[measures].set_axis(names, axis=1))
        for name, measure in zip(names, measures, strict=True):
            unit = _UNITS.get(measure.removesuffix("_change"), "")
            self.meanings.append((name, measure, unit, stage, condition))

    def add_own(self, title: str, values: "pd.Series[Any]") -> None:
        """A user's column keeps its title, unless one of ours has that."""
        name = title
        while name.casefold() in self._taken:
            name += "_own"
        self._taken.add(name.casefold())
        self._parts.append(values.reindex(self._subjects.index).to_frame(name))

    def table(self) -> pd.DataFrame:
        # The copy joins the many parts in memory, without which pandas warns of a fragmented table.
        return pd.concat(self._parts, axis=1).copy().reset_index()


def _as_name(title: str) -> str:
    """A title in a to z, digits and underscores, or nothing if its stage has none of those."""
    stage, number = _split_number(title)
    letters = unicodedata.normalize("NFKD", stage.casefold()).encode("ascii", "ignore").decode()
    name = re.sub(r"[^a-z0-9]+", "_", letters.lower())[:_LONGEST_STAGE_NAME].strip("_")
    if not name:
        return ""
    return f"{name}_{number}".strip("_")
