"""Everything that a report is made from, and the names that it gives to things."""

from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple

import pandas as pd

from pipeline.classifiers.catalogue import Classifier
from pipeline.cohort.manifest import EVERYONE, Cohort
from pipeline.evaluation.splits.catalogue import SPLITS
from pipeline.methods.catalogue import title_of
from pipeline.workflow.samples import preferred_classifier
from pipeline.workflow.settings import StudySettings
from pipeline.evaluation.plan import Plan

ALL_SUBJECTS = "All subjects"


class Variant(NamedTuple):
    """A method with one length of smoothing."""

    method: str
    smoothing: int


def group_title(group: str) -> str:
    return ALL_SUBJECTS if group == EVERYONE else group


def split_title(settings: StudySettings, name: str) -> str:
    """An analysis may use a split that the study did not choose."""
    if (split := settings.split.get(name)) is None:
        return SPLITS[name].title
    return split.title if name == split.kind else f"{split.title} ({name})"


def variant_title(settings: StudySettings, name: str, smoothing: int = 1) -> str:
    method = settings.method[name]
    unit = "windows" if method.step_s else "scores" if method.reach_s else "beats"
    title = title_of(name, method)
    return title if smoothing == 1 else f"{title}, {smoothing} {unit}"


@dataclass(frozen=True)
class Results:
    settings: StudySettings
    cohort: Cohort
    tables: dict[str, pd.DataFrame]
    plan: Plan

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
        return sorted(self.splits, key=lambda name: -self.settings.split[name].trust)

    @cached_property
    def methods(self) -> list[str]:
        scored = set(self.tables["table2"]["method"])
        return [name for name in self.settings.method if name in scored]

    @cached_property
    def reference(self) -> Variant:
        """What the difference rows subtract."""
        return Variant(self.in_role("reference") or self.methods[-1], 1)

    def in_role(self, role: str) -> str | None:
        """The method that has this side in the published comparison, if it ran."""
        methods = ((name, self.settings.method[name]) for name in self.methods)
        return next((n for n, m in methods if m.published_role == role and n == m.kind), None)

    def split_title(self, name: str) -> str:
        return split_title(self.settings, name)

    def title(self, name: str, smoothing: int = 1) -> str:
        return variant_title(self.settings, name, smoothing)

    def leaks(self, name: str, split: str) -> bool:
        """Whether the method's memory reaches across this split's folds."""
        remembers = self.settings.method[name].remembers_minutes
        return remembers and self.settings.split[split].trains_on_same_recording

    def classifier(self, name: str, split: str) -> Classifier:
        """What scored this method under this split."""
        preferred = preferred_classifier(self.settings.method[name])
        as_published = self.settings.split[split].selects_on_test_folds
        return self.settings.classifier.resolve(preferred, as_published)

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
