"""The recordings that are no ECG or have a doubtful rate, in words: signal_cautions.csv."""

from collections.abc import Iterator

import pandas as pd

from pipeline.cohort.manifest import Cohort
from pipeline.errors import listing

CAUTION_COLUMNS = ["subject", "recording", "caution"]
_MOST_NAMED = 6


def explain_signals(cautions: pd.DataFrame, cohort: Cohort) -> Iterator[str]:
    """Write one caution for all recordings whose own differ only in their numbers."""
    entries = cohort.by_subject()
    kinds = cautions["caution"].str.replace(r"[\d.]+", "", regex=True)
    for _, rows in cautions.groupby(kinds, sort=False):
        names = [
            subject if len(entries[subject]) == 1 else f"{subject} ({recording})"
            for subject, recording in zip(rows["subject"], rows["recording"], strict=True)
        ]
        first = rows["caution"].iloc[0]
        if rows["caution"].nunique() == 1:
            yield f"{listing(names, _MOST_NAMED)}: {first}."
        else:
            others = listing(names[1:], _MOST_NAMED)
            yield f"{names[0]}: {first}. Likewise {others}; see signal_cautions.csv."
