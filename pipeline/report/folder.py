"""Writing a folder of reports: tables, figures, and pages that hold every picture themselves."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from pipeline.cohort.manifest import Cohort
from pipeline.execution.parallel import Engine, LocalEngine, run_tasks
from pipeline.files import file_stem
from pipeline.report.figures.style import Drawing, drawing_style, render
from pipeline.report.tables import formats
from pipeline.report.tables.display import Display


@dataclass(frozen=True)
class Picture:
    """A saved figure, by its name in the folder of figures."""

    name: str
    caption: str


Sections = dict[str, list[Display | Picture]]
Drafts = Mapping[str, Iterable[Display | Drawing]]
"""Figures that are drawn only when they are asked for get the report's style."""


def saved(drafts: Drafts, reports: Path, engine: Engine) -> Sections:
    """With their figures rendered by this computer's workers, and saved."""
    sections: Sections = {title: [] for title in drafts}
    names: list[str] = []

    def figures() -> Iterator[Figure]:
        for title, items in drafts.items():
            for item in items:
                if isinstance(item, Display):
                    sections[title].append(item)
                else:
                    sections[title].append(Picture(item.name, item.caption))
                    names.append(item.name)
                    yield item.figure

    with drawing_style():
        local = engine if isinstance(engine, LocalEngine) else LocalEngine(jobs=1)
        for number, contents in enumerate(run_tasks(local, render, figures())):
            save_figure(contents, reports, names[number])
    return sections


def save_figure(contents: dict[str, bytes], reports: Path, name: str) -> None:
    (stem := reports / "figures" / name).parent.mkdir(parents=True, exist_ok=True)
    for kind, content in contents.items():
        stem.with_suffix(f".{kind}").write_bytes(content)


def write_tables(
    reports: Path, frames: Mapping[str, pd.DataFrame], sections: Sections, cohort: Cohort
) -> None:
    """The `frames` as CSV, and what the `sections` show as Markdown and LaTeX."""
    texts = {
        f"{name}.csv": formats.to_csv(frame.copy().assign(simulated=cohort.simulated))
        for name, frame in frames.items()
    }
    for table in (i for items in sections.values() for i in items if isinstance(i, Display)):
        texts[f"tables/{table.name}.md"] = formats.to_markdown(table)
        texts[f"tables/{table.name}.tex"] = formats.to_latex(table)
    write_texts(reports, texts)


def write_texts(reports: Path, texts: Mapping[str, str]) -> None:
    for name, text in texts.items():
        (reports / name).parent.mkdir(parents=True, exist_ok=True)
        (reports / name).write_text(text, encoding="utf-8", newline="\n")


def render_template(name: str, reports: Path, sections: Sections, **values: Any) -> str:
    def embed(name: str) -> str:
        picture = (reports / "figures" / f"{name}.png").read_bytes()
        return "data:image/png;base64," + base64.b64encode(picture).decode()

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shown = {title: items for title, items in sections.items() if items}
    return templates.get_template(name).render(
        sections=shown, embed=embed, anchor=file_stem, **values
    )
