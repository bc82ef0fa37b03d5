"""A study's result tables → the folder reports/, with its tables, figures and pages."""

import json
from pathlib import Path

import pandas as pd

from pipeline.evaluation.claims.findings import records, variant_of
from pipeline.files.safe_writing import replacing
from pipeline.report.display import ReportTable, to_csv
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
from pipeline.report.hrv.hrv_page import hrv_sections, write_hrv_page
from pipeline.report.methods_paragraph import methods_paragraph
from pipeline.report.mlflow_record import headline_metrics, record_study
from pipeline.report.results import Results
from pipeline.report.screen import Summary
from pipeline.report.sections import each_subject
from pipeline.report.sections.cohort_and_signal import cohort_and_signal
from pipeline.report.sections.detection_figures import detection_figures
from pipeline.report.sections.further_comparisons import cost_table, further_comparisons
from pipeline.report.sections.headline import table2, table2_in_full, table3, table3_in_full
from pipeline.report.sections.memory_and_waves import fair_contest, fair_tables
from pipeline.report.sections.optional_analyses import optional_analyses
from pipeline.report.sections.overview import checks_and_controls, overview
from pipeline.study import paths
from pipeline.study.results_folder import write_json
from pipeline.study.settings import StudySettings
from pipeline.study.store import Store
from pipeline.study.verdict_cost import measure_costs


def write_report(settings: StudySettings, store: Store, reports: Path) -> Summary:
    """Write the folder `reports`, and return what the screen should show of it."""
    results = Results(settings, store.cohort, store.read_folder(paths.TABLES), store.plan)
    description = Description(settings, store.cohort, results.tables, settings.command)
    headline = [table2(results), table3(results)]
    with replacing(reports) as folder:
        each_subject.save_subject_figures(results, store, folder)
        hrv_drafts = hrv_sections(description)
        drafts = hrv_drafts | study_sections(results, store, headline)
        sections = save_figures(drafts, folder, settings.engine)

        # HRV by stage has a page of its own, and report.html repeats all of that as one section.
        hrv = {title: sections.pop(title) for title in hrv_drafts}
        write_hrv_page(description, hrv, folder)
        sections["HRV by stage"] = [item for items in hrv.values() for item in items]
        write_tables(folder, results.tables, sections, results.cohort)

        # Timings differ from run to run, so they stand on the page and in no other file.
        sections["Cost"] = [cost_table(results, measure_costs(settings, store))]
        write_file(folder / paths.PAGE, _report_page(results, sections, folder))

        record = record_study(results, headline, fair_tables(results))
        write_json(folder / Path(paths.RECORD).name, record)
        write_file(folder / "metrics.json", json.dumps(headline_metrics(record), indent=1) + "\n")
        write_origin(folder, results.cohort, settings.recorded, list(results.tables))
        write_file(folder / "plots/auroc.csv", to_csv(_auroc_bars(results)))
    return Summary(results, headline)


def study_sections(results: Results, store: Store, headline: list[ReportTable]) -> Drafts:
    """List the sections of report.html by their headings. One that is empty will not be shown."""
    return {
        "Tables II and III": [*headline, table2_in_full(results), *table3_in_full(results)],
        "Overview": overview(results),
        "A fair contest": fair_contest(results),
        "Tests and controls": checks_and_controls(results),
        "Cohort and signal": cohort_and_signal(results, store),
        "Detection": detection_figures(results),
        "Further comparisons": further_comparisons(results),
        "Analyses": optional_analyses(results, store),
    }


def _report_page(results: Results, sections: Sections, reports: Path) -> str:
    settings = results.settings
    return render_page(
        "page.html",
        reports,
        sections,
        cohort=results.cohort,
        results=results,
        flags=each_subject.reasons_to_look(results),
        rejections=each_subject.rejection_sentences(results),
        subject_picture=each_subject.figure_name,
        methods_paragraph=methods_paragraph(results),
        repetition=how_to_repeat(settings.command, settings.seed, results.cohort),
    )


def _auroc_bars(results: Results) -> pd.DataFrame:
    """Make the table that `dvc plots` draws: each variant's AUROC, and then its sham's."""
    bars = []
    for table, column, suffix in (("table2", "auroc", ""), ("sham", "mean_auroc", ", sham")):
        for row in records(results.rows(table)):
            label = f"{row['split']}: {results.title(*variant_of(row))}{suffix}"
            if results.cohort.simulated:
                label += " (simulated)"
            bars.append((label, row[column]))
    return pd.DataFrame(bars, columns=["variant", "auroc"])
