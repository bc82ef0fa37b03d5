"""hrv.csv → a row a subject, under names that SPSS, jamovi and R take as they are."""

import re
import unicodedata
from itertools import count

import pandas as pd

from pipeline.hrv import columns

_VALUES = ["usable_percent", *columns.NAMES, *columns.CHANGES]
_UNITS = {"usable_percent": "%"} | {
    column.name + end: column.unit for column in columns.MEASURES for end in ("", "_change")
}
_LONGEST = 30
"""Of a stage's part of a name. SPSS allows 64 characters in all."""


def with_titles(rows: pd.DataFrame) -> pd.DataFrame:
    """With `title`: the stage as first spelt, and numbered if any subject has it twice."""
    stages = rows.groupby(rows["stage"].str.casefold())
    name, recurs = stages["stage"].transform("first"), stages["occurrence"].transform("max") > 1
    return rows.assign(title=name.mask(recurs, name + " #" + rows["occurrence"].astype("str")))


def titles_in_order(rows: pd.DataFrame) -> list[str]:
    """By their mean place in a subject's protocol."""
    places = rows.groupby("subject").cumcount().groupby(rows["title"], sort=False).mean()
    return list(places.sort_values(kind="stable").index)


def widen(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The wide table of rows that have titles, and what each of its columns holds."""
    subjects = rows.drop_duplicates("subject").set_index("subject")[["group"]]
    parts, key, taken = [subjects], [], set[str]()
    for number, title in enumerate(titles_in_order(rows), 1):
        stem = _ascii(title) or f"stage{number}"
        for attempt in count(1):  # Stages may differ only in what a name cannot hold.
            names = [f"{value}_{stem}" + f"_v{attempt}" * (attempt > 1) for value in _VALUES]
            if taken.isdisjoint(names):
                break
        taken.update(names)
        own = rows[rows["title"] == title].drop_duplicates("subject").set_index("subject")
        parts.append(own[_VALUES].set_axis(names, axis=1))
        key += [(n, value, _UNITS[value], title) for n, value in zip(names, _VALUES, strict=True)]
    wide = pd.concat(parts, axis=1).copy().reset_index()
    return wide, pd.DataFrame(key, columns=["column", "measure", "unit", "stage"])


def _ascii(title: str) -> str:
    """Empty if the title has no Latin letter or digit before its number."""
    name, number = re.split(r"(?: #(?=\d+$)|$)", title, maxsplit=1)
    plain = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^a-z0-9]+", "_", plain.lower())[:_LONGEST].strip("_")
    return stem and f"{stem}_{number}".strip("_")
