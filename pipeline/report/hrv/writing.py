"""HRV by stage → its page, tables and figures, and the screen."""

from itertools import chain
from pathlib import Path

from pipeline.report.folder import (
    Drafts,
    Sections,
    render_template,
    saved,
    write_tables,
    write_texts,
)
from pipeline.report.hrv.description import Description
from pipeline.report.hrv.figures import course_figures, stage_figure
from pipeline.report.hrv.tables import mean_tables, missing_table, quality_table
from pipeline.report.sentences import repetition
from pipeline.report.tables.formats import one_line, print_table
from pipeline.study.paths import HRV_PAGE


def write_description(description: Description, reports: Path) -> None:
    sections = saved(hrv_sections(description), reports, description.settings.engine)
    write_page(description, sections, reports)
    write_tables(reports, description.tables, sections, description.cohort)


def hrv_sections(description: Description) -> Drafts:
    return {
        "Means by stage": chain(stage_figure(description), mean_tables(description)),
        "Reactivity and recovery": mean_tables(description, change=True),
        "Around each onset": course_figures(description),
        "Quality": [quality_table(description)],
        "Missing values": missing_table(description),
    }


def write_page(description: Description, sections: Sections, reports: Path) -> None:
    page = render_template(
        "hrv/page.html",
        reports,
        sections,
        cohort=description.cohort,
        cautions=list(description.cautions()),
        confidence=description.settings.statistics.confidence,
        procedure=description.methods(),
        repetition=repetition(description.command, description.settings.seed, description.cohort),
    )
    write_texts(reports, {HRV_PAGE: page})


def print_description(description: Description, reports: Path) -> None:
    if table := next(mean_tables(description), None):
        print_table(table)
    for caution in description.cautions():
        print(one_line(caution))
    print(
        f"\nPage:    {reports / HRV_PAGE}",
        f"Tables:  {reports / 'hrv.csv'}, hrv_wide.csv",
        sep="\n",
    )
