"""Everything that a report is made from, and the names that it gives to things."""

from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple

import pandas as pd

from pipeline.cohort.manifest import Cohort
from pipeline.config.study import LearningOptions, StudySettings
from pipeline.study.aggregation import EVERYONE

_MOST_TRUSTED_FIRST = ("blocked", "subject", "recording", "shuffled")
ALL_SUBJECTS = "All subjects"
SPLIT_TITLES = {
    "shuffled": "shuffled folds",
    "blocked": "blocked folds",
    "subject": "unseen subjects",
    "recording": "unseen recordings",
}


class Variant(NamedTuple):
    """A method with one length of smoothing."""

    method: str
    smoothing: int


def split_title(split: str) -> str:
    return SPLIT_TITLES.get(split, split)


def group_title(group: str) -> str:
    return ALL_SUBJECTS if group == EVERYONE else group


def title_of(settings: LearningOptions, name: str, smoothing: int = 1) -> str:
    method = settings.method[name]
    title = method.title if name == method.kind else name
    if name == f"{method.kind}_calibrated":
        title = f"Calibrated {method.title}"
    unit = "windows" if method.reach_s else "beats"
    return title if smoothing == 1 else f"{title}, {smoothing} {unit}"


@dataclass(frozen=True)
class Results:
    settings: StudySettings
    cohort: Cohort
    tables: dict[str, pd.DataFrame]
    skipped: list[str]
    hides_calibration: bool

    @cached_property
    def source(self) -> str:
        """What every table and figure says that it was made from."""
        return "simulated cohort" if self.cohort.simulated else self.cohort.name

    @cached_property
    def splits(self) -> list[str]:
        return list(self.tables["table2"]["split"].unique())

    @cached_property
    def trusted_splits(self) -> list[str]:
        """The splits, with the one that the conclusions rest on first."""
        known = [split for split in _MOST_TRUSTED_FIRST if split in self.splits]
        return known + [split for split in self.splits if split not in known]

    @cached_property
    def methods(self) -> list[str]:
        scored = set(self.tables["table2"]["method"])
        return [name for name in self.settings.method if name in scored]

    @cached_property
    def reference(self) -> Variant:
        """What the difference rows subtract."""
        return Variant("whrv" if "whrv" in self.methods else self.methods[-1], 1)

    def title(self, name: str, smoothing: int = 1) -> str:
        return title_of(self.settings, name, smoothing)

    def leaks(self, name: str, split: str) -> bool:
        """Whether the method's memory reaches across this split's folds."""
        kind = self.settings.split[split].kind
        return self.settings.method[name].remembers_minutes and kind in ("shuffled", "blocked")

    def rows(self, table: str, **values: Any) -> pd.DataFrame:
        """The rows that hold these values; of everyone, unless a group is named."""
        frame = self.tables[table]
        if "group" in frame and "subject" not in frame:
            values = {"group": EVERYONE} | values
        for column, value in values.items():
            frame = frame[frame[column] == value]
        return frame

    def row(self, table: str, **values: Any) -> dict[str, Any] | None:
        return next(iter(records(self.rows(table, **values))), None)

    def difference(
        self,
        first: Variant,
        second: Variant,
        metric: str,
        split: str,
        group: str = EVERYONE,
        basis: str = "samples",
    ) -> dict[str, Any] | None:
        """`first` minus `second`, whichever way round the table has them."""
        for sign, (one, other) in ((1, (first, second)), (-1, (second, first))):
            if row := self._differences.get((group, split, basis, metric, *one, *other)):
                low, high = sorted([sign * row["low"], sign * row["high"]])
                turned = {name: sign * row[name] for name in ("difference", "effect_size")}
                return row | turned | {"low": low, "high": high}
        return None

    @cached_property
    def _differences(self) -> dict[tuple[Any, ...], dict[str, Any]]:
        key = itemgetter(
            "group", "split", "basis", "metric", *Variant._fields, "versus", "versus_smoothing"
        )
        return {key(row): row for row in records(self.tables["differences"])}

    def is_significant(self, difference: dict[str, Any]) -> bool:
        return bool(difference["p_holm"] < 1 - self.settings.statistics.confidence)


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    names = list(frame.columns)
    return [dict(zip(names, row, strict=True)) for row in frame.to_numpy(object)]


def variant_of(row: dict[str, Any]) -> Variant:
    return Variant(row["method"], int(row["smoothing"]))
