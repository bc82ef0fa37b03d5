"""A study's result tables, with ways to look things up and the names that things go by."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import pandas as pd

from pipeline.cohort.manifest import EVERYONE, Cohort
from pipeline.evaluation.aggregation import Statistics
from pipeline.evaluation.claims.contest import Contest, Variant
from pipeline.evaluation.claims.evidence import Unit
from pipeline.evaluation.measures.catalogue import Detection
from pipeline.evaluation.plan import Plan
from pipeline.evaluation.splits.catalogue import SPLITS
from pipeline.evaluation.splits.contract import Split, most_trusted
from pipeline.evaluation.trial import Row
from pipeline.methods.all_methods import title_of
from pipeline.methods.method import Method


class Settings(Protocol):
    @property
    def method(self) -> Mapping[str, Method]: ...
    @property
    def split(self) -> Mapping[str, Split]: ...
    @property
    def detection(self) -> Detection: ...
    @property
    def statistics(self) -> Statistics: ...
    @property
    def seed(self) -> int: ...


def split_title(settings: Settings, name: str) -> str:
    """An analysis may use a split that the study did not choose."""
    if (split := settings.split.get(name)) is None:
        return SPLITS[name].title
    return split.title if name == split.kind else f"{split.title} ({name})"


def variant_title(settings: Settings, name: str, smoothing: int = 1, form: str = "{}, {}") -> str:
    method = settings.method[name]
    unit = "windows" if method.step_s else "scores" if method.reach_s else "beats"
    title = title_of(name, method)
    return title if smoothing == 1 else form.format(title, f"{smoothing} {unit}")


@dataclass(frozen=True)
class Findings:
    settings: Settings
    cohort: Cohort
    tables: dict[str, pd.DataFrame]
    plan: Plan

    @cached_property
    def splits(self) -> list[str]:
        return list(self.tables["subjects"]["split"].unique())

    @cached_property
    def methods(self) -> list[str]:
        scored = set(self.tables["subjects"]["method"])
        return [name for name in self.settings.method if name in scored]

    @cached_property
    def cohorts(self) -> list[str]:
        """Those that were scored, in a study of several."""
        return list(self.tables["subjects"]["group"].unique()) if self.cohort.is_several else []

    @cached_property
    def lead_split(self) -> str:
        """The one that the conclusions rest on."""
        return most_trusted({name: self.settings.split[name] for name in self.splits})

    @cached_property
    def can_conclude(self) -> bool:
        return not self.settings.split[self.lead_split].trains_on_neighbours

    @cached_property
    def contest(self) -> Contest:
        rows = self.rows("subjects", split=self.lead_split)
        scored = [name for name in self.methods if name in set(rows["method"])]
        pair = [name for name in map(self.in_role, ("challenger", "reference")) if name in scored]
        leaking = [name for name in scored if self.leaks(name, self.lead_split)]
        return Contest(rows, pair if len(pair) == 2 else scored, self.settings.statistics, leaking)

    @property
    def auroc_unit(self) -> Unit:
        return Unit(2, "", self.settings.statistics.meaningful_auroc, largest=1)

    @property
    def delay_unit(self) -> Unit:
        return Unit(0, " s", self.settings.statistics.meaningful_delay_s)

    @property
    def why_no_winner(self) -> str:
        """For a study that cannot conclude."""
        return (
            f"With {self.split_title(self.lead_split)}, a model may train on the neighbours "
            "of what it is tested on, so no winner is named; add split=blocked."
        )

    def in_role(self, role: str) -> str:
        """The method that has this side in the published comparison, if it ran."""
        methods = ((name, self.settings.method[name]) for name in self.methods)
        return next((n for n, m in methods if m.published_role == role and n == m.kind), "")

    def leaks(self, name: str, split: str) -> bool:
        """Whether the method has seen the future or the test data, or remembers across folds."""
        doubt = self.plan.doubts.get(name)
        remembers = self.settings.method[name].remembers_minutes or doubt == "memory"
        same_recording = self.settings.split[split].trains_on_same_recording
        return doubt in ("future", "trained") or (remembers and same_recording)

    def split_title(self, name: str) -> str:
        return split_title(self.settings, name)

    def title(self, name: str, smoothing: int = 1) -> str:
        return variant_title(self.settings, name, smoothing)

    def name(self, variant: Variant) -> str:
        """Its title inside a sentence."""
        also_smoothed = variant.smoothing < max(self.settings.method[variant.method].smoothing)
        plain = " (unsmoothed)" * (variant.smoothing == 1 and also_smoothed)
        return variant_title(self.settings, *variant, form="{} ({})") + plain

    def rows(self, table: str, **values: Any) -> pd.DataFrame:
        """The rows that hold these values; of everyone, unless a group is named."""
        frame = self.tables[table]
        if "group" in frame and "subject" not in frame:
            values = {"group": EVERYONE} | values
        for column, value in values.items():
            frame = frame[frame[column] == value]
        return frame

    def row(self, table: str, **values: Any) -> Row | None:
        return next(iter(records(self.rows(table, **values))), None)

    def exclusions(self) -> pd.DataFrame:
        """The rows of left_out.csv that are not about the sham control."""
        left_out = self.tables["left_out"]
        return left_out[~left_out["split"].str.endswith(", sham")]

    def exclusions_by_kind(self) -> pd.DataFrame:
        """The same, with one reason standing for all that differ only in their figures."""
        rows = self.exclusions()
        alike = rows["reason"].groupby(rows["reason"].str.replace(r"\d+", "", regex=True))
        example = "for example, " + alike.transform("first")
        return rows.assign(reason=rows["reason"].where(alike.transform("nunique") == 1, example))


def records(frame: pd.DataFrame) -> list[Row]:
    names = list(frame.columns)
    return [dict(zip(names, row, strict=True)) for row in frame.to_numpy(object)]


def variant_of(row: Row) -> Variant:
    return Variant(row["method"], int(row["smoothing"]))
