"""The report without its folder: its answers and figures, for a notebook or a prompt."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from pipeline.errors import InputError, listing
from pipeline.report.documents import fill_in
from pipeline.report.drawing import Drawing, drawing_style
from pipeline.report.hrv.description import Description
from pipeline.report.hrv.hrv_page import hrv_sections
from pipeline.report.results import Results
from pipeline.report.screen import Summary
from pipeline.report.sections import each_subject
from pipeline.report.sections.headline import of_everyone, table2
from pipeline.report.writing import study_sections
from pipeline.study import paths
from pipeline.study.settings import StudySettings
from pipeline.study.store import Store

_MOST_SUBJECTS_NAMED = 10


def as_html(settings: StudySettings, store: Store) -> str:
    results = _results(settings, store)
    return fill_in("notebook.html", results=results, item=of_everyone(table2(results)))


def as_text(settings: StudySettings, store: Store) -> str:
    results = _results(settings, store)
    return Summary(results, [of_everyone(table2(results))]).in_full()


def draw_figure(settings: StudySettings, store: Store, name: str) -> Figure:
    """Draw the figure that the report saves under this name."""
    with drawing_style():
        figure = _find_figure(_results(settings, store), store, name)
        # matplotlib makes the ticks when it first draws, and they too must get our style.
        figure.draw_without_rendering()
    return figure


def _find_figure(results: Results, store: Store, name: str) -> Figure:
    subjects = each_subject.subjects_with_figures(results)
    for subject in subjects:
        if name in (f"subjects/{subject}", each_subject.figure_name(subject)):
            view = each_subject.SubjectView.of(store, results.cohort.by_subject()[subject])
            return each_subject.subject_figure(results.settings, results.source, view)

    names = []
    for drawing in _drawings(results, store):
        if drawing.name == name:
            return drawing.figure
        names.append(drawing.name)
    of_subjects = listing([f"subjects/{subject}" for subject in subjects], _MOST_SUBJECTS_NAMED)
    raise InputError(
        f"This study has no figure {name!r:.60}. Choose from: {', '.join(names)}, {of_subjects}."
    )


def _drawings(results: Results, store: Store) -> Iterator[Drawing]:
    """Draw the report's figures one after the other. Which there are depends on the study."""
    settings = results.settings
    description = Description(settings, results.cohort, results.tables, settings.command)
    drafts = study_sections(results, store, headline=[]) | hrv_sections(description)
    for items in drafts.values():
        for item in items:
            if isinstance(item, Drawing):
                yield item


def _results(settings: StudySettings, store: Store) -> Results:
    return Results(settings, store.cohort, store.read_folder(paths.TABLES), store.plan)
