"""What a method does under placebo: placebo.csv.

A stage that is stress under one condition and non-stress under another comes at the same point of
both visits. So a method that tells the two arms apart in it cannot be reading the timetable. That
holds only if the timetables are the same, which the clock's own row shows.
"""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from pipeline.classifiers.family import BOUNDARY
from pipeline.cohort.manifest import Cohort, Entry
from pipeline.evaluation.measures.scored_subject import Row, ScoredSubject
from pipeline.evaluation.metrics import auroc_of, ratio
from pipeline.evaluation.statistics import paired_test

CLOCK = "clock"
COLUMNS = [
    "method", "split", "stage", "condition", "versus", "stress_subjects", "placebo_subjects",
    "auroc", "p", "stress_in_alarm_percent", "placebo_in_alarm_percent", "clock_auroc",
]  # fmt: skip
_FEWEST_FOR_A_TEST = 3


def placebo_stages(cohort: Cohort) -> dict[str, tuple[set[str], set[str]]]:
    """Give each such stage, in lower case, with the conditions where it is stress and where not."""
    labels: dict[tuple[str, str], set[str]] = {}
    for entry in cohort.entries:
        for stage in entry.protocol.stages:
            if entry.condition and stage.label != "ignore":
                labels.setdefault((stage.name.casefold(), entry.condition), set()).add(stage.label)
    sides: dict[str, tuple[set[str], set[str]]] = {}
    for (name, condition), found in labels.items():
        stress, calm = sides.setdefault(name, (set(), set()))
        (stress if "stress" in found else calm).add(condition)
    return {name: (stress, calm) for name, (stress, calm) in sides.items() if stress and calm}


def placebo_rows(
    scored: ScoredSubject, entries: Mapping[str, Entry], stages: Collection[str]
) -> Iterator[Row]:
    """Give one subject's mean score and time in alarm, in each of those `stages`."""
    for recording, line in scored.timelines.items():
        entry = entries[recording]
        in_alarm = line.alarm(scored.rule, BOUNDARY)
        for stage in entry.protocol.stages:
            inside = (line.centre >= stage.start) & (line.centre < stage.end)
            if stage.name.casefold() in stages and stage.label != "ignore" and inside.any():
                alarm_s = line.seconds[inside & in_alarm].sum()
                yield {
                    "stage": stage.name,
                    "condition": entry.condition,
                    "label": stage.label,
                    "start": stage.start,
                    "score": line.score[inside].mean(),
                    "in_alarm_percent": ratio(100 * alarm_s, line.seconds[inside].sum()),
                }


def summarise_placebo(rows: pd.DataFrame, cohort: Cohort) -> pd.DataFrame:
    """Give a row for each method, split and stage, and one more for the clock."""
    sides = placebo_stages(cohort)
    found = []
    for (split, stage), of_stage in rows.groupby(
        ["split", rows["stage"].str.casefold()], sort=False
    ):
        stress_conditions, calm_conditions = sides[str(stage)]
        is_stress = of_stage["condition"].isin(stress_conditions) & (of_stage["label"] == "stress")
        of_stage = of_stage[is_stress | of_stage["condition"].isin(calm_conditions)]
        if of_stage.empty:
            continue
        names = {
            "split": split,
            "stage": of_stage["stage"].iloc[0],
            "condition": ", ".join(sorted(stress_conditions)),
            "versus": ", ".join(sorted(calm_conditions)),
        }
        visits = of_stage.drop_duplicates(["subject", "condition", "start"])
        clock = _between_arms(visits.assign(score=visits["start"], in_alarm_percent=np.nan))
        for method, own in of_stage.groupby("method", sort=False):
            found.append(
                {"method": method, **names, **_between_arms(own), "clock_auroc": clock["auroc"]}
            )
        found.append({"method": CLOCK, **names, **clock, "clock_auroc": clock["auroc"]})
    return pd.DataFrame(found, columns=COLUMNS)


def _between_arms(rows: pd.DataFrame) -> Row:
    from scipy.stats import mannwhitneyu  # It takes a second to import.

    stress, calm = (
        rows[rows["label"] == label].groupby("subject")[["score", "in_alarm_percent"]].mean()
        for label in ("stress", "non-stress")
    )
    label = np.repeat([1, 0], [len(stress), len(calm)])
    scores = np.concatenate([stress["score"], calm["score"]])
    differences = (stress["score"] - calm["score"]).dropna().to_numpy()
    p = np.nan
    if len(differences) >= _FEWEST_FOR_A_TEST:
        p, _ = paired_test(differences)
    elif len(differences) == 0 and min(len(stress), len(calm)) >= _FEWEST_FOR_A_TEST:
        p = float(mannwhitneyu(stress["score"], calm["score"]).pvalue) if np.ptp(scores) else 1.0
    return {
        "stress_subjects": len(stress),
        "placebo_subjects": len(calm),
        "auroc": auroc_of(label, scores),
        "p": p,
        "stress_in_alarm_percent": stress["in_alarm_percent"].mean(),
        "placebo_in_alarm_percent": calm["in_alarm_percent"].mean(),
    }
