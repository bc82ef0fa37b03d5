"""The result tables → reports/, with its tables, figures and page."""

import json
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from pipeline.evaluation.claims.findings import records, variant_of
from pipeline.execution.cache import TaskRunner
from pipeline.files import replacing
from pipeline.report.fair import fair_items, fair_tables
from pipeline.report.figures import performance, signals
from pipeline.report.figures.detection import detection_figures
from pipeline.report.figures.style import Drawing, drawing_style, render
from pipeline.report.figures.subject import SubjectView, subject_figure
from pipeline.report.folder import Drafts, Sections, save_figure, saved, write_tables, write_texts
from pipeline.report.hrv.description import Description
from pipeline.report.hrv.writing import hrv_sections, write_page
from pipeline.report.page import render_page, subject_picture
from pipeline.report.record import headline_metrics, record_study
from pipeline.report.results import Results
from pipeline.report.summary import Summary
from pipeline.report.tables import formats
from pipeline.report.tables.analyses import analysis_tables
from pipeline.report.tables.by_cohort import by_cohort
from pipeline.report.tables.checks import check_tables
from pipeline.report.tables.cohort import cohort_tables
from pipeline.report.tables.details import comparison_tables, cost_table
from pipeline.report.tables.display import Display
from pipeline.report.tables.headline import table2, table2_in_full, table3, table3_in_full
from pipeline.report.tables.published import PUBLISHED
from pipeline.study import paths
from pipeline.study.results_folder import as_yaml, write_json
from pipeline.study.settings import StudySettings
from pipeline.study.store import Store
from pipeline.study.verdict_cost import measure_costs

_POINCARE_PLOTS = 4


def write_report(settings: StudySettings, store: Store, reports: Path) -> Summary:
    results = Results(settings, store.cohort, store.read_folder(paths.TABLES), store.plan)
    headline = [table2(results), table3(results)]
    with replacing(reports) as folder:
        _draw_subjects(store, results, folder)
        description = Description(settings, store.cohort, results.tables, settings.command)
        with drawing_style():
            hrv = hrv_sections(description)
            drafts = {**hrv, **_sections(store, results, headline)}
            sections = saved(drafts, folder, settings.engine)
        by_stage = {title: sections.pop(title) for title in hrv}
        write_page(description, by_stage, folder)
        sections["HRV by stage"] = [*chain(*by_stage.values())]
        write_tables(folder, results.tables, sections, results.cohort)
        timed: Sections = {"Cost": [cost_table(results, measure_costs(settings, store))]}
        record = record_study(results, headline, list(fair_tables(results)))
        texts = {
            paths.PAGE: render_page(results, sections | timed, folder),  # Only it varies.
            "metrics.json": json.dumps(headline_metrics(record), indent=1) + "\n",
            "config.yaml": as_yaml(settings.recorded),
            "plots/auroc.csv": formats.to_csv(_auroc_bars(results)),
        }
        write_texts(folder, texts)
        write_json(folder / Path(paths.RECORD).name, record)
    return Summary(results, headline)


def _sections(store: Store, results: Results, headline: list[Display]) -> Drafts:
    return {
        "Tables II and III": [*headline, table2_in_full(results), *table3_in_full(results)],
        "Overview": [*by_cohort(results), performance.overview(results)],
        "A fair contest": fair_items(results),
        "Tests and controls": check_tables(results),
        "Cohort and signal": chain(cohort_tables(results), _one_beat(store, results)),
        "Detection": detection_figures(results),
        "Further comparisons": [performance.roc(results), *comparison_tables(results), PUBLISHED],
        "Analyses": chain(
            analysis_tables(results),
            performance.analysis_figures(results),
            _poincare(store, results),
        ),
    }


def _one_beat(store: Store, results: Results) -> Iterator[Drawing]:
    for subject in results.cohort.by_subject():
        if (shapes := store.read(paths.SHAPES, subject)) is not None:
            yield signals.one_beat(results, subject, shapes)
            return


def _poincare(store: Store, results: Results) -> Iterator[Drawing]:
    if any(results.settings.method[name].measures_cloud for name in results.methods):
        recordings = (
            (entries[0], beats)
            for subject, entries in results.cohort.by_subject().items()
            if (beats := store.read_beats(subject).get(entries[0].recording)) is not None
        )
        if shown := list(islice(recordings, _POINCARE_PLOTS)):
            yield signals.poincare(results, shown)


def _draw_subjects(store: Store, results: Results, reports: Path) -> None:
    everyone = results.cohort.by_subject()
    subjects = list(results.tables["beats"]["subject"].unique())
    views = (
        SubjectView(
            everyone[subject],
            store.read_beats(subject),
            store.read(paths.SHAPES, subject),
            list(store.read_methods(paths.SCORES, subject).values()),
        )
        for subject in subjects
    )
    settings = results.settings
    task = partial(_draw_subject, settings, results.source)
    drawn = TaskRunner(settings.engine, settings.cache).run("Figures", len(subjects), task, views)
    for subject, contents in zip(subjects, drawn, strict=True):
        save_figure(contents, reports, subject_picture(subject))


def _draw_subject(settings: StudySettings, source: str, view: SubjectView) -> dict[str, bytes]:
    with drawing_style():
        return render(subject_figure(settings, source, view))


def _auroc_bars(results: Results) -> pd.DataFrame:
    """What `dvc plots` draws."""
    mark = " (simulated)" * results.cohort.simulated
    bars = [
        (f"{row['split']}: {results.title(*variant_of(row))}{kind}{mark}", row[column])
        for table, column, kind in (("table2", "auroc", ""), ("sham", "mean_auroc", ", sham"))
        for row in records(results.rows(table))
    ]
    return pd.DataFrame(bars, columns=["variant", "auroc"])
