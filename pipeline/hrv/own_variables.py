"""The user's own variables: as columns of hrv_wide.csv, and as covariates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import Cohort
from pipeline.cohort.tables.spreadsheet import has_value
from pipeline.errors import InputError, listing, suggest
from pipeline.readers.spelling import parse_number

_MOST_CATEGORIES = 6


def variables_by_subject(cohort: Cohort) -> pd.DataFrame:
    """Give a row for each subject. A column of nothing but numbers is numeric, and any other text.

    A variable that differs between a subject's conditions gets a column for each condition.
    """
    subjects = list(cohort.by_subject())
    rows = [row for row in cohort.variables if row.subject in subjects]
    spellings = {entry.condition.casefold(): entry.condition for entry in cohort.entries}
    columns: dict[str, dict[str, str]] = {}
    for title in dict.fromkeys(title for row in rows for title in row.values):
        known = [row for row in rows if has_value(row.values.get(title, ""))]
        varies = len({(r.subject, r.values[title]) for r in known}) > len(
            {r.subject for r in known}
        )
        if not varies:
            columns[title] = {}
        for row in known:
            condition = spellings.get(row.condition.casefold(), row.condition)
            name = f"{title}_{condition}" if varies and condition else title
            columns.setdefault(name, {})[row.subject] = row.values[title]
    table = {name: _as_column(cells, subjects) for name, cells in columns.items()}
    return pd.DataFrame(table, index=subjects)


def _as_column(cells: dict[str, str], subjects: list[str]) -> "pd.Series[float] | pd.Series[str]":
    numbers = {subject: _number(cell) for subject, cell in cells.items()}
    if None in numbers.values():
        return pd.Series(cells, dtype="str").reindex(subjects)
    return pd.Series(numbers, dtype=float).reindex(subjects)


def _number(cell: str) -> float | None:
    """A code such as 007 is text, since it would lose its zeros as a number."""
    is_code = len(cell) > 1 and cell[0] == "0" and cell[1].isdigit()
    number = None if is_code else parse_number(cell)
    return number if number is not None and np.isfinite(number) else None


def covariates_of(cohort: Cohort, names: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """Give the named variables as columns of numbers, and notes on those that are categories."""
    variables = variables_by_subject(cohort)
    titles = {str(title).casefold(): str(title) for title in variables.columns}
    columns = {}
    notes = []
    for name in dict.fromkeys(names):
        if name.casefold() not in titles:
            hint = suggest(name, titles.values()) if titles else "Add it to participants.csv."
            raise InputError(f"covariates: the participants have no column '{name}'. {hint}")
        title = titles[name.casefold()]
        column = variables[title]
        if column.dtype == float:
            columns[title] = column
            continue
        texts = [cell for cell in column.dropna().unique() if _number(cell) is None]
        categories = list(column.dropna().str.casefold().unique())
        if len(texts) < column.nunique() or len(categories) > _MOST_CATEGORIES:
            raise InputError(
                f"covariates: '{title}' holds text, such as {listing(map(repr, texts), 3)}. Give "
                f"it numbers alone, or up to {_MOST_CATEGORIES} categories. Leave a cell empty if "
                "its value is not known."
            )
        notes.append(f"The covariate '{title}' is taken as categories: {listing(categories)}.")
        for category in categories[1:] or categories:
            is_it = (column.str.casefold() == category).astype(float)
            columns[f"{title}={category}"] = is_it.where(column.notna())
    return pd.DataFrame(columns, index=variables.index), notes
