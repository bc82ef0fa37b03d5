"""A study's result tables, with ways to look things up and the titles that things go by.

The answers, the cautions and the whole report are written from one `Findings`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Protocol

import pandas as pd

from pipeline.cohort.manifest import EVERYONE, Cohort
from pipeline.evaluation.claims.contest import Contest, Unit, Variant
from pipeline.evaluation.measures.detection_options import DetectionOptions
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.evaluation.plan import Plan
from pipeline.evaluation.splits.all_splits import SPLITS
from pipeline.evaluation.splits.split import Split, most_trusted
from pipeline.evaluation.statistics import Statistics
from pipeline.methods.all_methods import title_of
from pipeline.methods.method import Method
from pipeline.methods.own_method import FeatureMethod

CANNOT_TELL = "Cannot tell."


class Settings(Protocol):
    """The options of a study that its claims depend on."""

    @property
    def method(self) -> Mapping[str, Method]: ...
    @property
    def split(self) -> Mapping[str, Split]: ...
    @property
    def detection(self) -> DetectionOptions: ...
    @property
    def statistics(self) -> Statistics: ...
    @property
    def primary(self) -> tuple[tuple[str, str], ...]: ...
    @property
    def seed(self) -> int: ...


@dataclass(frozen=True)
class Findings:
    settings: Settings
    cohort: Cohort
    tables: dict[str, pd.DataFrame]
    """Each table goes by the name of its CSV file, such as "table2"."""
    plan: Plan

    # What was scored

    @cached_property
    def splits(self) -> list[str]:
        return list(self.tables["subjects"]["split"].unique())

    @cached_property
    def methods(self) -> list[str]:
        scored = set(self.tables["subjects"]["method"])
        return [name for name in self.settings.method if name in scored]

    @cached_property
    def cohorts(self) -> list[str]:
        """The cohorts that were scored in a study of several. A study of one lists none."""
        if not self.cohort.is_several:
            return []
        return list(self.tables["subjects"]["group"].unique())

    def unusable_events(self) -> "pd.Series[int]":
        """Count for each subject the stress events that have no usable signal."""
        return self.tables["subjects"].groupby("subject")["unusable_events"].max()

    def exclusions(self) -> pd.DataFrame:
        """Return the rows of left_out.csv that are not about the sham control."""
        left_out = self.tables["left_out"]
        return left_out[~left_out["split"].str.endswith(", sham")]

    def exclusions_by_kind(self) -> pd.DataFrame:
        """Return the exclusions, with one example for reasons that differ only in their numbers."""
        rows = self.exclusions()
        reasons = rows["reason"]
        without_numbers = reasons.str.replace(r"\d+", "", regex=True)
        alike = reasons.groupby(without_numbers)
        has_one_wording = alike.transform("nunique") == 1
        example = "for example, " + alike.transform("first")
        return rows.assign(reason=reasons.where(has_one_wording, example))

    # What may be concluded

    @cached_property
    def lead_split(self) -> str:
        """The most trustworthy split of the study, on which all conclusions rest."""
        return most_trusted({name: self.settings.split[name] for name in self.splits})

    @cached_property
    def can_conclude(self) -> bool:
        leaks = self.settings.split[self.lead_split].trains_on_neighbours
        return not leaks and not self.subjects_share_data

    @cached_property
    def subjects_share_data(self) -> bool:
        """A subject who was left out has trained no model, so their copy does no harm."""
        scored = set(self.tables["subjects"].get("subject", ()))
        return any(
            len({entry.subject for entry in entries} & scored) > 1
            for entries in self.cohort.sharing_data()
        )

    @property
    def why_no_winner(self) -> str:
        """The sentence that a study which cannot conclude gives as its reason."""
        if self.subjects_share_data:
            return "Some subjects have the very same recording, so no winner is named."
        return (
            f"With {self.split_title(self.lead_split)}, a model may train on the neighbours "
            "of what it is tested on, so no winner is named; add split=blocked."
        )

    @cached_property
    def contest(self) -> Contest:
        """The contest under the lead split."""
        rows = self.rows("subjects", split=self.lead_split)
        scored = [name for name in self.methods if name in set(rows["method"])]
        leaking = [name for name in scored if self.leaks(name, self.lead_split)]
        return Contest(rows, self._primary_pairs(scored), self.settings.statistics, leaking)

    def _primary_pairs(self, scored: list[str]) -> list[tuple[str, str]]:
        """Give the pairs that the option `primary` names, or else those of the usual rule.

        By that rule, the published pair is primary, or else the first method against each other
        one. A user's own method is also set against each built-in one.
        """
        if self.settings.primary:
            return [pair for pair in self.settings.primary if set(pair) <= set(scored)]
        pairs = [(self.in_role("challenger"), self.in_role("reference"))]
        if not set(pairs[0]) <= set(scored):
            pairs = [(scored[0], other) for other in scored[1:]]
        own = [name for name in scored if self.is_own(name)]
        built_in = [name for name in scored if not self.is_own(name)]
        for first, second in product(own, built_in):
            if (first, second) not in pairs and (second, first) not in pairs:
                pairs.append((first, second))
        return pairs

    def is_own(self, name: str) -> bool:
        """Tell whether this method is a function of the user's."""
        return isinstance(self.settings.method[name], FeatureMethod)

    def in_role(self, role: str) -> str:
        """Name the method that has this side in the published comparison, or "" if none ran."""
        for name in self.methods:
            method = self.settings.method[name]
            if method.published_role == role and name == method.kind:
                return name
        return ""

    def leaks(self, name: str, split: str) -> bool:
        """Tell whether a method has seen the future or the test data, or remembers across folds."""
        if self.subjects_share_data and not self.settings.split[split].within_subject:
            return True
        doubt = self.plan.doubts.get(name)
        if doubt in ("future", "trained"):
            return True
        remembers = self.settings.method[name].remembers_minutes or doubt == "memory"
        return remembers and self.settings.split[split].trains_on_same_recording

    # Looking up rows

    def rows(self, table: str, **values: Any) -> pd.DataFrame:
        """Select the rows with these values. Means are those of everyone, unless `group` is set."""
        frame = self.tables[table]
        if "group" in frame and "subject" not in frame:
            values.setdefault("group", EVERYONE)
        for column, value in values.items():
            frame = frame[frame[column] == value]
        return frame

    def row(self, table: str, **values: Any) -> Row | None:
        """Return the first row with these values, if there is one."""
        rows = records(self.rows(table, **values))
        return rows[0] if rows else None

    # Titles and units

    def split_title(self, name: str) -> str:
        return split_title(self.settings, name)

    def title(self, name: str, smoothing: int = 1) -> str:
        """Give a variant's title for a table or a legend, such as "HBM, 20 beats"."""
        return variant_title(self.settings, name, smoothing)

    def name(self, variant: Variant) -> str:
        """Give a variant's title for use inside a sentence, such as "HBM (20 beats)"."""
        method = self.settings.method[variant.method]
        title = title_of(variant.method, method)
        if variant.smoothing != 1:
            return f"{title} ({_smoothing_in_words(method, variant.smoothing)})"
        if max(method.smoothing) > 1:
            return f"{title} (unsmoothed)"
        return title

    @property
    def auroc_unit(self) -> Unit:
        meaningful = self.settings.statistics.meaningful_auroc
        return Unit(digits=2, suffix="", meaningful=meaningful, largest=1)

    @property
    def delay_unit(self) -> Unit:
        return Unit(digits=0, suffix=" s", meaningful=self.settings.statistics.meaningful_delay_s)


@dataclass(frozen=True)
class Answer:
    """The answer to one of the questions at the top of the report."""

    verdict: str
    summary: str
    """This is one plain sentence, without statistics."""
    details: str = ""
    """These sentences give the statistics."""
    winner: Variant | None = None

    @property
    def sentence(self) -> str:
        return f"{self.verdict} {self.summary} {self.details}".strip()


def join_sentences(*sentences: str) -> str:
    """Join the sentences that are not empty."""
    return " ".join(sentence for sentence in sentences if sentence)


def records(frame: pd.DataFrame) -> list[Row]:
    """Return each row as a dictionary, as pandas's slower `to_dict("records")` does."""
    names = list(frame.columns)
    return [dict(zip(names, row, strict=True)) for row in frame.to_numpy(object)]


def variant_of(row: Row) -> Variant:
    return Variant(row["method"], int(row["smoothing"]))


def split_title(settings: Settings, name: str) -> str:
    split = settings.split.get(name)
    if split is None:  # An analysis may use a split that the study did not choose.
        return SPLITS[name].title
    if name == split.kind:
        return split.title
    return f"{split.title} ({name})"


def variant_title(settings: Settings, name: str, smoothing: int = 1) -> str:
    method = settings.method[name]
    title = title_of(name, method)
    if smoothing == 1:
        return title
    return f"{title}, {_smoothing_in_words(method, smoothing)}"


def _smoothing_in_words(method: Method, smoothing: int) -> str:
    if method.step_s:
        return f"{smoothing} windows"
    if method.reach_s:
        return f"{smoothing} scores"
    return f"{smoothing} beats"


def subjects_with_several_recordings(cohort: Cohort) -> set[str]:
    return {subject for subject, entries in cohort.by_subject().items() if len(entries) > 1}


def subject_title(row: Row, several: set[str]) -> str:
    """Name a row's subject, and its recording too if the subject is among those with `several`."""
    if row["recording"] and row["subject"] in several:
        return f"{row['subject']} ({row['recording']})"
    return str(row["subject"])
