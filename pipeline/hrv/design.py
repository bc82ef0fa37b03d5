"""A study's design, and its contrasts and ANOVAs: contrasts.csv, anova.csv and hrv_notes.csv.

The factor is the recordings' condition. Without conditions it is the subjects' group, and without
either each stage is held against the baseline. Whoever is left out of a test is named in a note.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.errors import listing
from pipeline.evaluation.statistics import holm
from pipeline.hrv import group_tests
from pipeline.hrv.group_tables import titles_in_order, with_condition_titles
from pipeline.hrv.group_tests import TTest, UntestableError

Row = dict[str, Any]
TESTED = {"heart_rate_bpm": "heart rate", "ln_rmssd": "ln RMSSD", "ln_hf": "ln HF"}
_CONTRAST_COLUMNS = [
    "measure", "stage", "condition", "versus", "n", "difference", "low", "high", "effect_size", "p",
    "p_holm", "test", "t", "df", "effect_size_low", "effect_size_high", "missing_reason",
    "condition_mean", "condition_sd", "versus_mean", "versus_sd",
]  # fmt: skip
_ANOVA_COLUMNS = [
    "measure", "effect", "f", "df1", "df2", "epsilon", "p", "partial_eta_squared",
    "partial_eta_squared_low", "partial_eta_squared_high", "n", "stages",
]  # fmt: skip
_MOST_NAMED = 12


@dataclass(frozen=True)
class Design:
    hrv: pd.DataFrame
    """These are the rows of hrv.csv."""

    @cached_property
    def factor(self) -> str:
        """Name the column that tells the arms apart, or give an empty text if none does."""
        for column in ("condition", "group"):
            levels = set(self.hrv[column]) - {"", "all" if column == "group" else ""}
            if len(levels) > 1:
                return column
        return ""

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Give the rows with their `arm` and their stage's `title`. A row in no arm has ""."""
        arm = self.hrv[self.factor] if self.factor else "all"
        rows = with_condition_titles(self.hrv).assign(arm=arm)
        if self.factor == "group":
            rows["arm"] = rows["arm"].replace("all", "")
        return rows

    @cached_property
    def arms(self) -> list[str]:
        """The arm with the most stress comes first, so that a difference is stress less placebo."""
        rows = self.rows[self.rows["arm"] != ""]
        stress_share = (rows["label"] == "stress").groupby(rows["arm"], sort=False).mean().round(1)
        return list(stress_share.sort_values(ascending=False, kind="stable").index)

    @cached_property
    def is_within(self) -> bool:
        rows = self.rows[self.rows["arm"] != ""]
        return bool((rows.groupby("subject")["arm"].nunique() > 1).any())

    @cached_property
    def stages(self) -> list[str]:
        return titles_in_order(self.rows)

    def values(self, column: str, arm: str) -> pd.DataFrame:
        """Give a row for each of the arm's subjects, and a column for each stage."""
        rows = self.rows[self.rows["arm"] == arm].drop_duplicates(["subject", "title"])
        table = rows.pivot(index="subject", columns="title", values=column)
        return table.reindex(index=rows["subject"].unique(), columns=self.stages).astype(float)

    def stages_of(self, arm: str) -> pd.DataFrame:
        return self.rows[self.rows["arm"] == arm]


def tests_of(
    design: Design,
    baseline: str,
    covariates: pd.DataFrame,
    confidence: float,
    notes: Sequence[str] = (),
) -> dict[str, pd.DataFrame]:
    """`covariates` has a row for each subject and a column of numbers for each, or no columns."""
    notes = [*notes, *_notes_on_the_design(design, covariates)]
    contrasts = []
    anovas = []
    for measure in TESTED:
        own = list(_contrasts(design, measure, baseline, covariates, confidence))
        for row, p in zip(own, holm(np.array([row["p"] for row in own], float)), strict=True):
            row["p_holm"] = p
        contrasts += own
        try:
            anovas += _anova(design, measure, confidence, notes)
        except UntestableError as reason:
            notes.append(f"There is no ANOVA of {TESTED[measure]}: {reason}.")
    return {
        "contrasts": pd.DataFrame(contrasts, columns=_CONTRAST_COLUMNS),
        "anova": pd.DataFrame(anovas, columns=_ANOVA_COLUMNS),
        "hrv_notes": pd.DataFrame({"note": pd.Series(notes, dtype="str")}),
    }


def _notes_on_the_design(design: Design, covariates: pd.DataFrame) -> Iterator[str]:
    rows = design.rows
    without_arm = rows["subject"][rows["arm"] == ""].unique()
    if len(without_arm):
        names = listing(without_arm, _MOST_NAMED)
        yield f"The tests leave out the recordings that have no {design.factor}, of {names}."
    if len(covariates.columns) and (design.is_within or not design.factor):
        yield "The covariates are not used, since each subject is compared with themselves."
    elif len(covariates.columns):
        lacking = covariates.index[covariates.isna().any(axis=1)]
        if len(lacking):
            names = listing(lacking, _MOST_NAMED)
            yield f"The contrasts leave out those who lack a covariate: {names}."
    if not design.is_within:
        return
    visits = rows[rows["arm"] != ""].groupby("subject", sort=False)["arm"].unique()
    lacking_visit = [str(name) for name, own in visits.items() if len(own) < len(design.arms)]
    if lacking_visit:
        names = listing(lacking_visit, _MOST_NAMED)
        yield f"The tests between conditions leave out those who lack one of them: {names}."
    firsts = Counter(own[0] for own in visits if len(own) == len(design.arms))
    counts = [firsts[arm] for arm in design.arms]
    if max(counts) - min(counts) > max(1, 0.2 * sum(counts)):
        order = listing(f"{arm} for {firsts[arm]}" for arm in design.arms)
        yield (
            f"The order of the visits is not balanced. As the recordings are listed, the first is "
            f"{order}. So an effect of the condition may be one of getting used to the lab."
        )


def _contrasts(
    design: Design, measure: str, baseline: str, covariates: pd.DataFrame, confidence: float
) -> Iterator[Row]:
    changes = {arm: design.values(f"{measure}_change", arm) for arm in design.arms}
    rows = design.rows
    is_first_baseline = (rows["stage"].str.casefold() == baseline.casefold()) & (
        rows["occurrence"] == 1
    )
    if not is_first_baseline.any():
        return
    pairs: Sequence[tuple[str, str | None]] = list(combinations(design.arms, 2))
    if not design.factor:
        pairs = [(design.arms[0], None)]
    baselines = set(rows["title"][is_first_baseline])
    has_stage = set(zip(rows["arm"], rows["title"], strict=True))
    for stage in design.stages:
        for arm, other in pairs:
            if stage in baselines or not {(arm, stage), (other or arm, stage)} <= has_stage:
                continue
            row: Row = {"measure": measure, "stage": stage, "condition": arm, "versus": other}
            one = changes[arm][stage]
            if other is None:
                row |= {"condition": "", "versus": baseline}
                yield row | _paired(one.dropna().to_numpy(), confidence)
            elif design.is_within:
                differences = (one - changes[other][stage]).dropna()
                both = differences.index
                row |= _means_and_sds(one[both], changes[other][stage][both])
                yield row | _paired(differences.to_numpy(), confidence)
            else:
                yield row | _between(one, changes[other][stage], covariates, confidence)


def _means_and_sds(one: "pd.Series[float]", other: "pd.Series[float]") -> Row:
    return {
        "condition_mean": one.mean(),
        "condition_sd": one.std(),
        "versus_mean": other.mean(),
        "versus_sd": other.std(),
    }


def _paired(differences: Floats, confidence: float) -> Row:
    row: Row = {"n": len(differences), "test": "paired t"}
    try:
        return row | _figures(group_tests.paired_t(differences), confidence)
    except UntestableError as reason:
        mean = differences.mean() if len(differences) else np.nan
        return row | {"difference": mean, "p": np.nan, "missing_reason": str(reason)}


def _between(
    one: "pd.Series[float]", other: "pd.Series[float]", covariates: pd.DataFrame, confidence: float
) -> Row:
    complete = covariates.dropna().index
    one = one[one.index.isin(complete)].dropna()
    other = other[other.index.isin(complete)].dropna()
    is_adjusted = len(covariates.columns) > 0
    row = _means_and_sds(one, other) | {
        "n": len(one) + len(other),
        "test": "linear model" if is_adjusted else "Welch's t",
    }
    try:
        if is_adjusted:
            values = covariates.loc[[*one.index, *other.index]].to_numpy(float)
            test = group_tests.adjusted_t(np.asarray(one, float), np.asarray(other, float), values)
        else:
            test = group_tests.welch_t(np.asarray(one, float), np.asarray(other, float))
    except UntestableError as reason:
        difference = np.nan if is_adjusted else one.mean() - other.mean()
        return row | {"difference": difference, "p": np.nan, "missing_reason": str(reason)}
    return row | _figures(test, confidence)


def _figures(test: TTest, confidence: float) -> Row:
    low, high = test.interval(confidence)
    effect_low, effect_high = test.effect_size_interval(confidence)
    return {
        "difference": test.difference,
        "low": low,
        "high": high,
        "effect_size": test.effect_size,
        "effect_size_low": effect_low,
        "effect_size_high": effect_high,
        "t": test.t,
        "df": test.df,
        "p": test.p,
        "missing_reason": "",
    }


def _anova(design: Design, measure: str, confidence: float, notes: list[str]) -> list[Row]:
    """It takes the raw values of the subjects who have them all, and adds the others to `notes`."""
    stages, rare = _stages_of_the_anova(design)
    if len(stages) < 2:
        raise UntestableError("it needs two stages that are not ignored, and that every arm has")
    if rare and measure == next(iter(TESTED)):
        notes.append(f"The ANOVAs leave out stages that most of an arm lack: {listing(rare)}.")
    arms = [design.values(measure, arm)[stages] for arm in design.arms]
    everyone = list(dict.fromkeys(subject for arm in arms for subject in arm.index))
    complete = [arm.dropna() for arm in arms]
    if design.is_within:
        taken = [name for name in everyone if all(name in arm.index for arm in complete)]
        values = np.stack([arm.loc[taken].to_numpy() for arm in complete], axis=1)
        tests = group_tests.anova_within(values)
    else:
        taken = [subject for arm in complete for subject in arm.index]
        tests = group_tests.anova_between([arm.to_numpy() for arm in complete])
    left_out = [subject for subject in everyone if subject not in taken]
    if left_out:
        names = listing(left_out, _MOST_NAMED)
        notes.append(f"The ANOVA of {TESTED[measure]} leaves out those who lack a value: {names}.")

    rows = []
    for effect, test in tests.items():
        figures = (test.f, test.df1, test.df2, test.epsilon, test.p, test.partial_eta_squared)
        cells = (measure, effect, *figures, *test.eta_interval(confidence))
        rows.append(dict(zip(_ANOVA_COLUMNS, (*cells, len(taken), ", ".join(stages)), strict=True)))
    return rows


def _stages_of_the_anova(design: Design) -> tuple[list[str], list[str]]:
    """Give the stages that are not ignored: those that half of every arm have, and the others."""
    scored = design.rows[(design.rows["label"] != "ignore") & (design.rows["arm"] != "")]
    sizes = design.rows.groupby("arm")["subject"].nunique()
    having = scored.groupby(["title", "arm"])["subject"].nunique()
    common = []
    rare = []
    for stage in design.stages:
        counts = [having.get((stage, arm), 0) for arm in design.arms]
        if all(2 * count >= sizes[arm] for count, arm in zip(counts, design.arms, strict=True)):
            common.append(stage)
        elif any(counts):
            rare.append(stage)
    return common, rare
