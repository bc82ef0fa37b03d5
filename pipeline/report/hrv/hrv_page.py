"""The page of HRV by stage: its sections, its tables, and what the terminal shows of it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from pipeline.evaluation.claims.findings import records
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.hrv import hrv_columns
from pipeline.report.display import Line, ReportTable, mean_cell, one_line, print_table
from pipeline.report.documents import (
    Drafts,
    Sections,
    how_to_repeat,
    render_page,
    save_figures,
    write_file,
    write_origin,
    write_tables,
)
from pipeline.report.hrv.description import Description
from pipeline.report.hrv.hrv_figures import onset_figures, stage_figure
from pipeline.report.hrv.results_section import result_paragraphs, result_tables
from pipeline.report.hrv.visit_figure import visit_figure
from pipeline.rounding import number
from pipeline.study.paths import HRV_PAGE

_TOPICS = (
    # name, title, measures, note
    ("time", "Heart rate and its variability", (*hrv_columns.RATE, *hrv_columns.VARIABILITY), ""),
    (
        "spectrum",
        "Spectrum and breathing",
        (*hrv_columns.SPECTRUM, *hrv_columns.BREATHING),
        "Powers are skewed, so test their logarithms. Breathing is estimated only where it is "
        "steady, which it seldom is in speech.",
    ),
    (
        "waves",
        "Waves",
        hrv_columns.WAVES,
        "Bazett's QTc overcorrects as the heart rate rises. The T amplitude depends on the lead "
        "and the device.",
    ),
)
_WIDER_INTERVALS = (
    "These intervals allow for skew, so they can be wider than the t intervals of the contrasts."
)


def write_description(description: Description, reports: Path) -> None:
    """Write all that `describe` leaves in the folder `reports`."""
    sections = save_figures(hrv_sections(description), reports, description.settings.engine)
    write_hrv_page(description, sections, reports)
    write_tables(reports, description.tables, sections, description.cohort)
    write_origin(
        reports, description.cohort, description.settings.recorded, list(description.tables)
    )


def hrv_sections(description: Description) -> Drafts:
    return {
        "The visit, and the tests": chain(visit_figure(description), result_tables(description)),
        "Means by stage": chain(stage_figure(description), _mean_tables(description)),
        "Reactivity and recovery": _change_tables(description),
        "Around each onset": onset_figures(description),
        "Quality": [_quality_table(description)],
        "Missing values": _missing_table(description),
    }


def write_hrv_page(description: Description, sections: Sections, reports: Path) -> None:
    settings = description.settings
    page = render_page(
        "hrv/page.html",
        reports,
        sections,
        cohort=description.cohort,
        cautions=list(description.cautions()),
        paragraphs=result_paragraphs(description),
        confidence=settings.statistics.confidence,
        methods_paragraph=description.methods_paragraph(),
        repetition=how_to_repeat(description.command, settings.seed, description.cohort),
    )
    write_file(reports / HRV_PAGE, page)


def print_description(description: Description, reports: Path) -> None:
    if first_table := next(_mean_tables(description), None):
        print_table(first_table)
    for caution in description.cautions():
        print(one_line(caution))
    print()
    print(f"Page:    {reports / HRV_PAGE}")
    print(f"Tables:  {reports / 'hrv.csv'}, hrv_wide.csv, contrasts.csv, anova.csv")


def _mean_tables(description: Description) -> Iterator[ReportTable]:
    """Make a table of each topic's means, with the measures that any stage has."""
    for name, title, measures, note in _TOPICS:
        shown = [measure for measure in measures if description.has(measure.name)]
        if not shown:
            continue
        sections = defaultdict(list)
        for heading, rows in description.means_by_heading.items():
            for row in rows:
                cells = [mean_cell(row, measure.name, measure.digits) for measure in shown]
                line = Line.of(row["stage"], row["subjects"], number(row["seconds"], 0), *cells)
                sections[heading].append(line)
        yield ReportTable(
            name=f"hrv_{name}",
            title=f"{title}: means ({description.cohort.source})",
            header=["Stage", "n", "Length (s)", *_headings(shown)],
            sections=sections,
            note=note,
        )


def _change_tables(description: Description) -> Iterator[ReportTable]:
    """Make a table of each topic's changes from the baseline, with those that any stage has."""
    for name, title, measures, note in _TOPICS:
        shown = [measure for measure in measures if description.has(f"{measure.name}_change")]
        if not shown:
            continue
        sections = defaultdict(list)
        for heading, rows in description.means_by_heading.items():
            for row in rows:
                if not _is_the_baseline(description, row):
                    cells = [mean_cell(row, f"{own.name}_change", own.digits) for own in shown]
                    sections[heading].append(Line.of(row["stage"], row["subjects"], *cells))
        yield ReportTable(
            name=f"hrv_{name}_change",
            title=f"{title}: change from '{description.baseline}' ({description.cohort.source})",
            header=["Stage", "n", *_headings(shown)],
            sections=sections,
            note=f"{note} {_WIDER_INTERVALS}".strip(),
        )


def _is_the_baseline(description: Description, row: Row) -> bool:
    """Tell the baseline from a later stage of the same name, whose changes are not zero."""
    has_its_name = row["stage"].casefold().startswith(description.baseline.casefold())
    return bool(has_its_name and row["heart_rate_bpm_change"] == 0 and row["avnn_change"] == 0)


def _headings(measures: Sequence[hrv_columns.Column]) -> list[str]:
    return [measure.heading for measure in measures]


def _quality_table(description: Description) -> ReportTable:
    rows = description.rows
    outcomes = description.tables["corrections_applied"]
    applied = outcomes[outcomes["took_effect"]]
    corrections = Counter(zip(applied["subject"], applied["recording"], strict=True))
    counts = {"beats": "Beats", "rejected": "Rejected"}
    for column, (_, title) in hrv_columns.REJECTIONS.items():
        if rows[column].any():
            counts[column] = title

    scored_lines = []
    for _, stages in rows.groupby(["subject", "recording"], sort=False):
        worst = min(records(stages), key=lambda row: row["usable_percent"])
        usable_percent = 100 * stages["usable_s"].sum() / (stages["end"] - stages["start"]).sum()
        line = Line.of(
            description.who(worst),
            f"{worst['stage']} ({number(worst['usable_percent'], 0)}%)",
            number(usable_percent, 1),
            *(f"{stages[column].sum():,}" for column in counts),
            f"{corrections[worst['subject'], worst['recording']]:,}",
        )
        scored_lines.append((usable_percent, line))
    scored_lines.sort(key=lambda pair: pair[0])
    note = (
        "Within the stages. Usable is the share that intervals between normal beats fill. A "
        "rejected beat is one that is not normal; the columns after it give the reasons. HBM "
        "rejects further beats, for their waves, but those still count here."
    )
    return ReportTable(
        name="hrv_quality",
        title=f"Signal quality, worst first ({description.cohort.source})",
        header=["Subject", "Worst stage", "Usable (%)", *counts.values(), "Corrections"],
        sections={"": [line for _, line in scored_lines]},
        note=note,
        text_columns=2,
    )


def _missing_table(description: Description) -> Iterator[ReportTable]:
    """List the stages that lack a measure of the rhythm, if any does."""
    rows = description.rows
    lacks_one = rows[["rmssd", "lf", "hf"]].isna().any(axis=1)
    lines = [
        Line.of(description.who(row), row["stage"], row["missing_reason"])
        for row in records(rows[lacks_one])
    ]
    if lines:
        yield ReportTable(
            name="hrv_missing",
            title=f"Stages that lack RMSSD, LF or HF ({description.cohort.source})",
            header=["Subject", "Stage", "What is missing, and why"],
            sections={"": lines},
            note="hrv.csv gives the reason for every missing value.",
            text_columns=3,
        )
