"""The result tables → reports/, with its tables, figures and page."""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import pandas as pd

from pipeline.evaluation.claims.findings import records, variant_of
from pipeline.files import replacing
from pipeline.report.figures import performance, signals
from pipeline.report.figures.detection import detection_figures
from pipeline.report.figures.style import Drawing, drawing_style, render
from pipeline.report.figures.subject import SubjectView, subject_figure
from pipeline.report.page import Picture, Sections, render_page, subject_picture
from pipeline.report.record import headline_metrics, record_study
from pipeline.report.results import Results
from pipeline.report.summary import Summary
from pipeline.report.tables import formats
from pipeline.report.tables.analyses import analysis_tables
from pipeline.report.tables.checks import check_tables
from pipeline.report.tables.cohort import cohort_tables
from pipeline.report.tables.details import comparison_tables, cost_table
from pipeline.report.tables.display import Display
from pipeline.report.tables.headline import table2, table3
from pipeline.report.tables.published import PUBLISHED
from pipeline.workflow import paths
from pipeline.workflow.cost import measure_costs
from pipeline.workflow.engine import run_tasks
from pipeline.workflow.folder import as_yaml, write_json
from pipeline.workflow.settings import StudySettings
from pipeline.workflow.store import Store

_POINCARE_PLOTS = 4


def write_report(settings: StudySettings, store: Store, reports: Path) -> Summary:
    results = Results(settings, store.cohort, store.read_folder(paths.TABLES), store.plan)
    headline = [table2(results), table3(results)]
    with replacing(reports) as folder:
        figures = folder / "figures"
        _draw_subjects(store, results, figures)
        with drawing_style():
            sections = _sections(store, results, headline, figures)
        timed: Sections = {"Cost": [cost_table(results, measure_costs(settings, store))]}
        texts = {paths.PAGE: render_page(results, sections | timed, figures)}  # Only it varies.
        for table in (i for items in sections.values() for i in items if isinstance(i, Display)):
            texts[f"tables/{table.name}.md"] = formats.to_markdown(table)
            texts[f"tables/{table.name}.tex"] = formats.to_latex(table)
        for name, frame in results.tables.items():
            texts[f"{name}.csv"] = formats.to_csv(frame.assign(simulated=results.cohort.simulated))
        record = record_study(results, headline)
        texts["metrics.json"] = json.dumps(headline_metrics(record), indent=1) + "\n"
        texts["config.yaml"] = as_yaml(settings.recorded)
        texts["plots/auroc.csv"] = formats.to_csv(_auroc_bars(results))
        for name, text in texts.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8", newline="\n")
        write_json(folder / Path(paths.RECORD).name, record)
    return Summary(results, headline)


def _sections(store: Store, results: Results, headline: list[Display], figures: Path) -> Sections:
    def saved(drawings: Iterable[Drawing]) -> Iterator[Picture]:
        for drawing in drawings:
            _save(render(drawing.figure), figures / drawing.name)
            yield Picture(drawing.name, drawing.caption)

    return {
        "Overview": [*saved([performance.overview(results)])],
        "Tables II and III": [*headline],
        "Tests and controls": [*check_tables(results)],
        "Cohort and signal": [*cohort_tables(results), *saved(_one_beat(store, results))],
        "Detection": [*saved(detection_figures(results))],
        "Further comparisons": [
            *saved([performance.roc(results)]),
            *comparison_tables(results),
            PUBLISHED,
        ],
        "Analyses": [
            *analysis_tables(results),
            *saved(performance.analysis_figures(results)),
            *saved(_poincare(store, results)),
        ],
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


def _draw_subjects(store: Store, results: Results, figures: Path) -> None:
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
    task = partial(_draw_subject, results.settings, results.source)
    drawn = run_tasks(results.settings.engine, "Figures", len(subjects), task, views)
    for subject, contents in zip(subjects, drawn, strict=True):
        _save(contents, figures / subject_picture(subject))


def _save(contents: dict[str, bytes], stem: Path) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    for kind, content in contents.items():
        stem.with_suffix(f".{kind}").write_bytes(content)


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
