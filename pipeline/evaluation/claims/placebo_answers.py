"""The two answers that a study with a placebo arm takes from comparing its arms."""

from math import isnan

from pipeline.evaluation.claims.findings import Answer, Findings, records
from pipeline.evaluation.metrics import CHANCE
from pipeline.evaluation.placebo import CLOCK, placebo_stages
from pipeline.evaluation.statistics import holm
from pipeline.rounding import bounds, number, p_value

_UNKNOWN = "Cannot tell."


def stressor_between_conditions(findings: Findings) -> Answer | None:
    """Compare the rise in heart rate between the conditions, if there are any to compare.

    It takes the stages that are stress in one condition and not in another.
    """
    if "contrasts" not in findings.tables or not any(e.condition for e in findings.cohort.entries):
        return None
    sides = placebo_stages(findings.cohort)
    rows = []
    for row in records(findings.tables["contrasts"]):
        if row["measure"] != "heart_rate_bpm" or isnan(row["p"]):
            continue
        stress, calm = sides.get(row["stage"].casefold().split(" #")[0], (set(), set()))
        if row["condition"] in stress and row["versus"] in calm:
            rows.append(row)
        elif row["condition"] in calm and row["versus"] in stress:
            turned = {"condition": row["versus"], "versus": row["condition"]}
            rise = {"difference": -row["difference"], "low": -row["high"], "high": -row["low"]}
            rows.append(row | turned | rise)
    if not rows:
        return None

    statistics = findings.settings.statistics
    shown = [row for row in rows if row["p_holm"] < statistics.level and row["difference"] > 0]
    largest = max(shown or rows, key=lambda row: row["difference"])
    if shown:
        verdict = "Yes." if largest["difference"] >= statistics.meaningful_bpm else "Only slightly."
    elif all(row["high"] < statistics.meaningful_bpm for row in rows):
        verdict = "No."
    else:
        verdict = _UNKNOWN
    way = "more" if largest["difference"] >= 0 else "less"
    summary = (
        f"During {largest['stage']}, the heart rate rose by {abs(largest['difference']):.1f} bpm "
        f"{way} in {largest['condition']} than in {largest['versus']}."
    )
    details = [
        f"For {row['stage']}, {row['condition']} minus {row['versus']} is "
        f"{number(row['difference'], 1, signed=True)} bpm {bounds(row['low'], row['high'], 1)} "
        f"({row['test']}, corrected p {_equals(row['p_holm'])})."
        for row in rows
    ]
    return Answer(verdict, summary, " ".join(details))


def timetable_between_arms(findings: Findings) -> Answer | None:
    """Say whether a method tells stress from placebo at the same point of the visit."""
    if "placebo" not in findings.tables:
        return None
    table = findings.rows("placebo", split=findings.lead_split)
    sound = [name for name in findings.methods if not findings.leaks(name, findings.lead_split)]
    tested = table[table["method"].isin(sound) & table["p"].notna()]
    if tested.empty:
        return None
    rows = records(tested.assign(p_holm=holm(tested["p"].to_numpy(float))))
    level = findings.settings.statistics.level
    shown = [row for row in rows if row["p_holm"] < level and row["auroc"] > CHANCE]
    best = max(shown or rows, key=lambda row: row["auroc"])
    (clock,) = records(table[(table["method"] == CLOCK) & (table["stage"] == best["stage"])])
    name = findings.title(best["method"])
    summary = (
        f"During {best['stage']}, {name} tells {best['condition']} from {best['versus']} with a "
        f"score of {best['auroc']:.2f}, and the clock with one of {clock['auroc']:.2f}."
    )
    details = (
        f"That is the AUROC of the subjects' mean scores (corrected p {_equals(best['p_holm'])}). "
        f"It is in alarm for {best['stress_in_alarm_percent']:.0f}% of that stage under stress, "
        f"and for {best['placebo_in_alarm_percent']:.0f}% under placebo."
    )
    if clock["p"] < level:
        details += " The stage comes at different times in the two arms, so time is not ruled out."
        return Answer(_UNKNOWN, summary, details)
    return Answer(f"Yes, {name}." if shown else _UNKNOWN, summary, details)


def _equals(p: float) -> str:
    text = p_value(p)
    return text if text.startswith("<") else f"= {text}"
