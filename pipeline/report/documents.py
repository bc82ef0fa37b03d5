"""Saving a report's figures and tables, and filling in its pages.

A study's report and the page of HRV by stage are made in the same steps. Their sections start as
`Drafts`. `save_figures` draws and saves the figures in those, which gives `Sections`. From these,
`write_tables` and `render_page` make the remaining files.
"""

import base64
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from pipeline.checking import Config
from pipeline.cohort.inspections import checks_of
from pipeline.cohort.manifest import Cohort
from pipeline.execution.parallel import Engine, LocalEngine, run_tasks
from pipeline.files.safe_writing import file_stem
from pipeline.provenance import git_commit, study_commit, versions
from pipeline.report.display import ReportTable, to_csv, to_latex, to_markdown
from pipeline.report.drawing import Drawing, drawing_style, render
from pipeline.study.results_folder import as_yaml
from pipeline.tracking.logged_runs import parameters

ORIGIN = "origin.json"


@dataclass(frozen=True)
class SavedFigure:
    """A figure that lies in reports/figures/ under this name."""

    name: str
    caption: str


Drafts = dict[str, Iterable[ReportTable | Drawing]]
"""Each heading has its tables and figures. A section with figures must be a generator, so that
they are drawn inside `save_figures`, where the report's style is in force."""
Sections = dict[str, list[ReportTable | SavedFigure]]


def save_figures(drafts: Drafts, reports: Path, engine: Engine) -> Sections:
    """Draw the figures one by one, have this computer's workers render them, and save them."""
    sections: Sections = {heading: [] for heading in drafts}
    names: list[str] = []

    def figures() -> Iterator[Figure]:
        for heading, items in drafts.items():
            for item in items:
                if isinstance(item, ReportTable):
                    sections[heading].append(item)
                else:
                    sections[heading].append(SavedFigure(item.name, item.caption))
                    names.append(item.name)
                    yield item.figure

    local = engine if isinstance(engine, LocalEngine) else LocalEngine(jobs=1)
    with drawing_style():
        for k, contents in enumerate(run_tasks(local, render, figures())):
            write_figure(reports, names[k], contents)
    return sections


def write_figure(reports: Path, name: str, contents: dict[str, bytes]) -> None:
    """Write a file for each format in `contents`, as `render` gives them."""
    stem = reports / "figures" / name
    stem.parent.mkdir(parents=True, exist_ok=True)
    for ending, content in contents.items():
        stem.with_suffix(f".{ending}").write_bytes(content)


def write_tables(
    reports: Path, frames: Mapping[str, pd.DataFrame], sections: Sections, cohort: Cohort
) -> None:
    """Write the `frames` as CSV, and the tables of the `sections` as Markdown and LaTeX."""
    for name, frame in frames.items():
        # Copying joins a wide table's many blocks, of which pandas would otherwise warn.
        marked = frame.copy().assign(simulated=cohort.simulated)
        write_file(reports / f"{name}.csv", to_csv(marked))
    for items in sections.values():
        for item in items:
            if isinstance(item, ReportTable):
                write_file(reports / "tables" / f"{item.name}.md", to_markdown(item))
                write_file(reports / "tables" / f"{item.name}.tex", to_latex(item))


def write_file(file: Path, text: str) -> None:
    """Write straight to the file. That is safe, since the whole folder is still a draft."""
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8", newline="\n")


def render_page(template: str, reports: Path, sections: Sections, **values: Any) -> str:
    """Fill in an HTML template. The page holds its pictures, so it can be sent as one file."""

    def embed(name: str) -> str:
        picture = (reports / "figures" / f"{name}.png").read_bytes()
        return "data:image/png;base64," + base64.b64encode(picture).decode()

    shown = {heading: items for heading, items in sections.items() if items}
    return fill_in(template, sections=shown, embed=embed, anchor=file_stem, **values)


def fill_in(template: str, **values: Any) -> str:
    """Fill in an HTML template of this folder. All text in the values is escaped."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template(template).render(**values)


def how_to_repeat(command: str, seed: int, cohort: Cohort) -> dict[str, str]:
    """List what it takes to repeat a run, for the end of a page."""
    facts = {
        "Command": command,
        "Seed": str(seed),
        "Data digest": cohort.digest(),
        "Commit": _commit_in_words(*git_commit()),
        "Versions": ", ".join(f"{name} {version}" for name, version in versions().items()),
    }
    commit, edited = study_commit(cohort.folder)
    if commit:
        facts["The study's commit"] = _commit_in_words(commit, edited)
    return facts


def _commit_in_words(commit: str | None, edited: bool) -> str:
    if edited:
        return f"{commit} with uncommitted edits"
    return commit or "unknown"


def write_origin(reports: Path, cohort: Cohort, config: Config, tables: list[str]) -> None:
    """Write the two files from which `beatstress reproduce` reruns these results."""
    write_file(reports / "config.yaml", as_yaml(config))
    write_file(reports / ORIGIN, json.dumps(origin_of(cohort, config, tables), indent=1) + "\n")


def origin_of(cohort: Cohort, config: Config, tables: list[str]) -> Config:
    """Say which data, options and versions made these tables."""
    recordings = {}
    for entry in cohort.entries:
        edits = [correction.edit for correction in entry.corrections]
        checks = [replace(check, row=0, note="") for check in checks_of(cohort, entry)]
        recordings[f"{entry.subject} ({entry.recording})"] = {
            "file": entry.digest,
            "stages": _digest(entry.protocol.stages),
            "corrections": _digest(edits),
            "reviews": _digest(checks),
            "condition": entry.condition,
            "variables": _digest([row for row in cohort.variables if row.subject == entry.subject]),
        }
    commit, edited = study_commit(cohort.folder)
    return {
        "format": 1,
        "versions": versions() | {"commit": _commit_in_words(*git_commit())},
        "study_commit": commit,
        "study_had_changes": edited,
        "cohort_folder": cohort.folder,
        "data_digest": cohort.digest(),
        "recordings": recordings,
        "options": parameters(config),
        "tables": tables,
    }


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
