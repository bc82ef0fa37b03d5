"""What a paper's Results need: the tests as sentences in APA style, and as tables."""

from collections import defaultdict
from collections.abc import Iterator
from math import isnan

from pipeline.evaluation.claims.findings import records
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.hrv.design import TESTED
from pipeline.hrv.epochs import NOTHING_FOLLOWS
from pipeline.report.display import Cell, Line, ReportTable
from pipeline.report.hrv.description import Description
from pipeline.rounding import MISSING, bounds, number

_UNITS = {"heart_rate_bpm": " bpm", "ln_rmssd": "", "ln_hf": ""}
_DIGITS = {"heart_rate_bpm": 1, "ln_rmssd": 2, "ln_hf": 2}


def result_paragraphs(description: Description) -> list[str]:
    """Write a paragraph for each measure: its ANOVA, and then its contrasts."""
    paragraphs = []
    for measure in TESTED:
        effects = [row for row in records(description.tables["anova"]) if row["measure"] == measure]
        sentences = [_anova_sentence(description, effects)] if effects else []
        for row in records(description.tables["contrasts"]):
            if row["measure"] == measure and not isnan(row["p"]):
                is_of_all = bool(effects) and row["n"] == effects[0]["n"]
                sentences.append(_contrast_sentence(description, row, with_n=not is_of_all))
        if sentences:
            paragraphs.append(" ".join(sentences))
    return paragraphs


def _anova_sentence(description: Description, effects: list[Row]) -> str:
    parts = []
    for row in effects:
        is_shown = row["p"] < description.settings.statistics.level
        name = _effect_title(description, row["effect"])
        effect = f"{name} interaction" if ":" in row["effect"] else f"effect of {name}"
        parts.append(
            f"{'a' if is_shown else 'no'} significant {effect}, F({_df(row['df1'])}, "
            f"{_df(row['df2'])}) = {row['f']:.2f}, {_p(row['p'])}, "
            f"ηp² = {_without_zero(row['partial_eta_squared'], 2)}"
        )
    listed = parts[0] if len(parts) == 1 else f"{'; '.join(parts[:-1])}; and {parts[-1]}"
    return f"For {TESTED[effects[0]['measure']]} (N = {effects[0]['n']}), there was {listed}."


def _contrast_sentence(description: Description, row: Row, with_n: bool) -> str:
    statistics = description.settings.statistics
    measure = row["measure"]
    digits = _DIGITS[measure]
    is_shown = row["p_holm"] < statistics.level
    way = "higher" if row["difference"] > 0 else "lower"
    if row["condition"]:
        subject = f"the change in {TESTED[measure]} from baseline"
        one, other = (
            f"{row[side]} (M = {number(row[f'{side}_mean'], digits)}, "
            f"SD = {number(row[f'{side}_sd'], digits)})"
            for side in ("condition", "versus")
        )
        shown = f"was {way} in {one} than in {other}"
        not_shown = f"did not differ significantly between {one} and {other}"
    else:
        subject = TESTED[measure]
        shown = f"was {way} than during {row['versus']}"
        not_shown = f"did not differ significantly from {row['versus']}"
    difference = "adjusted ΔM" if row["test"] == "linear model" else "ΔM"
    stage = f"{row['stage']} (n = {row['n']})" if with_n else row["stage"]
    return (
        f"During {stage}, {subject} {shown if is_shown else not_shown}, "
        f"{difference} = {number(row['difference'], digits)}{_UNITS[measure]}, "
        f"{100 * statistics.confidence:g}% CI {bounds(row['low'], row['high'], digits)}, "
        f"t({_df(row['df'])}) = {number(row['t'], 2)}, Holm-corrected {_p(row['p_holm'])}, "
        f"{_effect_size_name(row)} = {number(row['effect_size'], 2)}."
    )


def result_tables(description: Description) -> Iterator[ReportTable]:
    for make in (_anova_table, _contrast_table, _recovery_table):
        table = make(description)
        if table.sections:
            yield table


def _anova_table(description: Description) -> ReportTable:
    sections = defaultdict(list)
    rows = records(description.tables["anova"])
    for row in rows:
        eta = bounds(row["partial_eta_squared_low"], row["partial_eta_squared_high"], 2)
        line = Line.of(
            _effect_title(description, row["effect"]),
            row["n"],
            number(row["f"], 2),
            f"{_df(row['df1'])}, {_df(row['df2'])}",
            number(row["epsilon"], 2),
            _p_cell(row["p"]),
            Cell(number(row["partial_eta_squared"], 2), eta),
        )
        sections[_capitalised(TESTED[row["measure"]])].append(line)
    return ReportTable(
        name="hrv_anova",
        title=f"Analysis of variance ({description.cohort.source})",
        header=["Effect", "n", "F", "df", "Epsilon", "p", "Partial eta squared"],
        sections=sections,
        note=(
            f"Raw values in the stages {rows[0]['stages'] if rows else ''}. The degrees of freedom "
            "and p have Greenhouse and Geisser's correction."
        ),
    )


def _contrast_table(description: Description) -> ReportTable:
    sections = defaultdict(list)
    rows = records(description.tables["contrasts"])
    for row in rows:
        digits = _DIGITS[row["measure"]]
        effect_interval = bounds(row["effect_size_low"], row["effect_size_high"], 2)
        line = Line.of(
            row["stage"],
            row["n"],
            Cell(number(row["difference"], digits), bounds(row["low"], row["high"], digits)),
            number(row["t"], 2),
            _df(row["df"]),
            _p_cell(row["p"]),
            _p_cell(row["p_holm"]),
            Cell(number(row["effect_size"], 2), effect_interval),
        )
        measure = _capitalised(TESTED[row["measure"]])
        if row["condition"]:
            heading = f"{measure}, change from baseline: {row['condition']} minus {row['versus']}"
        else:
            heading = f"{measure}: each stage minus {row['versus']}"
        sections[heading].append(line)
    notes = ["Holm's correction is over the stages and pairs of one measure; intervals have none."]
    for reason in dict.fromkeys(row["missing_reason"] for row in rows if row["missing_reason"]):
        notes.append(f"A row has no test where {reason}.")
    effect_size = _effect_size_name(rows[0]) if rows else ""
    return ReportTable(
        name="hrv_contrasts",
        title=f"Contrasts ({description.cohort.source})",
        header=["Stage", "n", "Difference", "t", "df", "p", "Corrected p", effect_size],
        sections=sections,
        note=" ".join(notes),
    )


def _recovery_table(description: Description) -> ReportTable:
    sections = defaultdict(list)
    events = description.tables["hrv_recovery"].dropna(subset="peak_change_bpm")
    settings = description.settings
    for (condition, event), rows in events.groupby(["condition", "event"], sort=False):
        peaks_bpm = rows.groupby("subject")["peak_change_bpm"].mean().to_numpy(float)
        mean, low, high = settings.statistics.interval(peaks_bpm, settings.seed)
        risen = rows[(rows["peak_change_bpm"] > 0) & (rows["missing_reason"] != NOTHING_FOLLOWS)]
        # One who has not recovered counts as slower than all who have, and not as missing.
        median_s = risen["half_recovery_s"].fillna(float("inf")).median()
        line = Line.of(
            str(event),
            len(peaks_bpm),
            Cell(number(mean, 1), bounds(low, high, 1)),
            f"{risen['half_recovery_s'].count()} of {len(risen)}" if len(risen) else MISSING,
            number(median_s, 0) if median_s < float("inf") else MISSING,
        )
        sections[str(condition)].append(line)
    return ReportTable(
        name="hrv_recovery",
        title=f"Peak and recovery of the heart rate ({description.cohort.source})",
        header=["Stress event", "n", "Peak rise (bpm)", "Recovered", "Median time (s)"],
        sections=sections,
        note=(
            "The peak is the event's highest minute, so it is above zero by chance too. An event "
            "with a rise has recovered once half of that is gone, timed from its end to the middle "
            "of that minute. The median is given only if over half recovered before the recording "
            "ended or the next event began. An event with no minute after it is not counted."
        ),
    )


def _effect_title(description: Description, effect: str) -> str:
    return effect.replace("condition", description.design.factor).replace(":", " × ")


def _effect_size_name(row: Row) -> str:
    return "dz" if row["test"] == "paired t" else "g"


def _capitalised(measure: str) -> str:
    return measure if measure.startswith("ln") else measure.capitalize()


def _df(value: float) -> str:
    return number(value, 2).removesuffix(".00")


def _without_zero(value: float, digits: int) -> str:
    """APA style drops the zero of a number that cannot pass 1."""
    return f"{value:.{digits}f}".removeprefix("0")


def _p(p: float) -> str:
    if p < 0.001:
        return "p < .001"
    return "p > .999" if p > 0.999 else f"p = {_without_zero(p, 3)}"


def _p_cell(p: float) -> str:
    return MISSING if isnan(p) else _p(p).removeprefix("p ").removeprefix("= ")
