"""The tables of HRV by stage: group means, their changes, and each recording's quality."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pipeline.evaluation.claims.findings import records
from pipeline.hrv import columns
from pipeline.report.hrv.description import Description
from pipeline.report.results import group_title
from pipeline.report.tables.display import Display, Line, mean_cell
from pipeline.rounding import number

_PARTS = {
    "time": ("Heart rate and its variability", (*columns.RATE, *columns.VARIABILITY), ""),
    "spectrum": (
        "Spectrum and breathing",
        (*columns.SPECTRUM, *columns.BREATHING),
        "Powers are skewed, so test their logarithms. Breathing is estimated only where it is "
        "steady, which it seldom is in speech.",
    ),
    "waves": (
        "Waves",
        columns.WAVES,
        "Bazett's QTc overcorrects as the heart rate rises. The T amplitude depends on the lead "
        "and the device.",
    ),
}


def mean_tables(description: Description, change: bool = False) -> Iterator[Display]:
    """Each with the measures that any stage has."""
    end = "_change" * change
    for name, (title, measures, note) in _PARTS.items():
        if shown := [c for c in measures if description.rows[c.name + end].notna().any()]:
            what = f"change from '{description.settings.calibration.stage}'" if change else "means"
            yield Display(
                f"hrv_{name}{end}",
                f"{title}: {what} ({description.cohort.source})",
                ["Stage", "n", *["Length (s)"] * (not change), *(c.heading for c in shown)],
                _by_group(description, shown, end),
                note,
            )


def _by_group(
    description: Description, shown: Sequence[columns.Column], end: str
) -> dict[str, list[Line]]:
    sections: dict[str, list[Line]] = {}
    for row in records(description.tables["hrv_means"]):
        is_reference = row["heart_rate_bpm_change"] == 0 == row["avnn_change"] and (
            row["stage"].casefold().startswith(description.settings.calibration.stage.casefold())
        )
        if not (end and is_reference):
            cells = (mean_cell(row, column.name + end, column.digits) for column in shown)
            length = [number(row["seconds"], 0)] * (not end)
            line = Line.of(row["stage"], row["subjects"], *length, *cells)
            sections.setdefault(group_title(row["group"]), []).append(line)
    return sections


def quality_table(description: Description) -> Display:
    rows, outcomes = description.rows, description.tables["corrections_applied"]
    applied = outcomes[outcomes["problem"] == ""]
    corrections = Counter(zip(applied["subject"], applied["recording"], strict=True))
    reasons = {name: title for name, (_, title) in columns.REJECTIONS.items() if rows[name].any()}
    lines = []
    for _, own in rows.groupby(["subject", "recording"], sort=False):
        worst = min(records(own), key=lambda row: row["usable_percent"])
        usable = 100 * own["usable_s"].sum() / (own["end"] - own["start"]).sum()
        cells = [
            description.who(worst),
            f"{worst['stage']} ({number(worst['usable_percent'], 0)}%)",
            number(usable, 1),
            *(f"{own[name].sum():,}" for name in ("beats", "rejected", *reasons)),
            f"{corrections[worst['subject'], worst['recording']]:,}",
        ]
        lines.append((usable, Line.of(*cells)))
    header = ["Subject", "Worst stage", "Usable (%)", "Beats", "Rejected", *reasons.values()]
    return Display(
        "hrv_quality",
        f"Signal quality, worst first ({description.cohort.source})",
        [*header, "Corrections"],
        {"": [line for _, line in sorted(lines, key=lambda pair: pair[0])]},
        "Within the stages. Usable is the share that intervals between normal beats fill. A "
        "rejected beat is one that is not normal; the columns after it give the reasons.",
        text_columns=2,
    )


def missing_table(description: Description) -> Iterator[Display]:
    """Of the stages that lack a measure of the rhythm."""
    rows = description.rows
    if len(lacking := rows[rows[["rmssd", "lf", "hf"]].isna().any(axis=1)]):
        yield Display(
            "hrv_missing",
            f"Stages that lack RMSSD, LF or HF ({description.cohort.source})",
            ["Subject", "Stage", "What is missing, and why"],
            {
                "": [
                    Line.of(description.who(r), r["stage"], r["missing_reason"])
                    for r in records(lacking)
                ]
            },
            "hrv.csv gives the reason for every missing value.",
            text_columns=3,
        )
