"""Stage `report`: the result tables → reports/, with its tables, figures and page."""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import pandas as pd

from pipeline.config.study import StudySettings
from pipeline.files import replacing
from pipeline.report.figures import performance, signals
from pipeline.report.figures.detection import detection_figures
from pipeline.report.figures.style import Drawing, drawing_style, render
from pipeline.report.figures.subject import SubjectView, subject_figure
from pipeline.report.page import Picture, Sections, render_page, subject_picture
from pipeline.report.record import StudyRecord, headline_metrics, record_study
from pipeline.report.results import Results, records, variant_of
from pipeline.report.tables import formats
from pipeline.report.tables.analyses import analysis_tables
from pipeline.report.tables.details import cohort_tables, comparison_tables
from pipeline.report.tables.display import Display
from pipeline.report.tables.headline import table2, table3
from pipeline.report.tables.published import PUBLISHED
from pipeline.stages import config, paths
from pipeline.stages import workspace as files
from pipeline.stages.cohort import read_plan
from pipeline.stages.engine import run_tasks
from pipeline.stages.tables import read_methods
from pipeline.stages.workspace import Workspace

_POINCARE_PLOTS = 4


def read_results(workspace: Workspace, settings: StudySettings) -> Results:
    plan, tables = read_plan(workspace), workspace.read_tables(paths.TABLES)
    return Results(settings, workspace.read_cohort(), tables, plan.skipped, plan.hide_calibration)


def run(workspace: Workspace, settings: StudySettings) -> None:
    results = read_results(workspace, settings)
    headline = [table2(results), table3(results)]
    with replacing(workspace / paths.REPORTS) as folder:
        figures = folder / "figures"
        _draw_subjects(workspace, results, figures)
        with drawing_style():
            sections = _sections(workspace, results, headline, figures)
        texts = {"report.html": render_page(results, sections, figures)}
        for table in (i for items in sections.values() for i in items if isinstance(i, Display)):
            texts[f"tables/{table.name}.md"] = formats.to_markdown(table)
            texts[f"tables/{table.name}.tex"] = formats.to_latex(table)
        for name, frame in results.tables.items():
            said = frame.assign(simulated=results.cohort.simulated)
            texts[f"{name}.csv"] = formats.to_csv(said)
        record = record_study(results, config.read_plain(workspace), headline)
        texts["metrics.json"] = json.dumps(headline_metrics(record), indent=1) + "\n"
        texts["config.yaml"] = (workspace / paths.CONFIG).read_text(encoding="utf-8")
        texts["plots/auroc.csv"] = formats.to_csv(_auroc_bars(results))
        for name, text in texts.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8", newline="\n")
        files.write_json(folder / paths.RECORD, record, StudyRecord)


def _sections(
    workspace: Workspace, results: Results, headline: list[Display], figures: Path
) -> Sections:
    def saved(drawings: Iterable[Drawing]) -> Iterator[Picture]:
        for drawing in drawings:
            _store(render(drawing.figure), figures / drawing.name)
            yield Picture(drawing.name, drawing.caption)

    return {
        "Overview": [*saved([performance.overview(results)])],
        "Cohort": [*cohort_tables(results), *saved(_one_beat(workspace, results))],
        "Tables II and III": [*headline, PUBLISHED],
        "Detection": [*saved(detection_figures(results))],
        "Comparison": [*saved([performance.roc(results)]), *comparison_tables(results)],
        "Analyses": [
            *analysis_tables(results),
            *saved(performance.analysis_figures(results)),
            *saved(_poincare(workspace, results)),
        ],
    }


def _one_beat(workspace: Workspace, results: Results) -> Iterator[Drawing]:
    for subject in results.cohort.by_subject():
        if (shapes := workspace.read_subject(paths.SHAPES, subject)) is not None:
            yield signals.one_beat(results, subject, shapes)
            return


def _poincare(workspace: Workspace, results: Results) -> Iterator[Drawing]:
    if "poincare" in results.methods:
        recordings = (
            (entries[0], beats)
            for subject, entries in results.cohort.by_subject().items()
            if (beats := workspace.read_beats(subject).get(entries[0].recording)) is not None
        )
        if shown := list(islice(recordings, _POINCARE_PLOTS)):
            yield signals.poincare(results, shown)


def _draw_subjects(workspace: Workspace, results: Results, figures: Path) -> None:
    everyone = results.cohort.by_subject()
    subjects = list(results.tables["beats"]["subject"].unique())
    views = (
        SubjectView(
            everyone[subject],
            workspace.read_beats(subject),
            workspace.read_subject(paths.SHAPES, subject),
            read_methods(workspace, paths.SCORES, results.methods, subject),
        )
        for subject in subjects
    )
    task = partial(_draw_subject, results.settings, results.source)
    drawn = run_tasks(results.settings.engine, "Figures", len(subjects), task, views)
    for subject, contents in zip(subjects, drawn, strict=True):
        _store(contents, figures / subject_picture(subject))


def _store(contents: dict[str, bytes], stem: Path) -> None:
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
        (f"{row['split']}: {results.title(*variant_of(row))}{kind}{mark}", row["auroc"])
        for table, kind in (("table2", ""), ("sham", ", sham"))
        for row in records(results.rows(table))
    ]
    return pd.DataFrame(bars, columns=["variant", "auroc"])
