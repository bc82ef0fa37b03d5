"""Results → the runs that MLflow gets, and the metrics that DVC shows."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from math import isfinite
from typing import Any

from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.claims.findings import records
from pipeline.evaluation.measures.catalogue import COLUMNS, columns_of
from pipeline.files import file_stem
from pipeline.report.results import ALL_SUBJECTS, Results
from pipeline.report.tables.display import Display, Line
from pipeline.report.tables.formats import markdown_text, to_markdown
from pipeline.tracking.record import Run, StudyRecord, origin_tags, parameters

_HEADLINE = (
    *(n for n, column in COLUMNS.items() if column.headline),
    "sham_auroc",
    "sham_mean_auroc",
)
_PAD = "\N{EM SPACE}\N{ZERO WIDTH SPACE}"
_OF_THE_STUDY_ONLY = (
    "analyses",
    "controls",
    "detection",
    "engine",
    "skip_unsupported",
    "statistics",
)


def record_study(results: Results, tables: list[Display]) -> StudyRecord:
    tags = origin_tags("pipeline.run", results.cohort.digest(), results.cohort.simulated)
    pairs = results.rows("table2", smoothing=1)[["method", "split"]].itertuples(index=False)
    children = [_child(results, tags, method, split) for method, split in pairs]
    metrics = {
        f"{metric}/{child.params['method']}_{child.params['split']}": child.metrics[metric]
        for metric in _auroc_first(_HEADLINE)
        for child in sorted(children, key=lambda run: run.params["split"] != results.lead_split)
        if metric in child.metrics
    }
    for row in records(results.rows("controls").dropna(subset="auroc")):
        metrics[f"control_auroc/{row['control']}_{row['split']}"] = row["auroc"]
    asked = [word for word in results.settings.overrides if not word.startswith("dataset")]
    name = f"{results.source}: {' '.join(asked) or 'default study'}"[:120]
    chosen = {"method": ", ".join(results.methods), "split": ", ".join(results.splits)}
    description = [
        markdown_text(f"The answers ({results.basis})"),
        *(_answer(*item) for item in results.answers.items()),
        *(to_markdown(_brief(table)) for table in tables),
        markdown_text(f"Repeat with: {results.settings.command}"),
    ]
    study = Run(name, parameters(results.settings.recorded) | chosen, metrics, tags, description)
    return StudyRecord(study, children, results.settings.tracking)


def headline_metrics(record: StudyRecord) -> dict[str, Any]:
    """For `dvc metrics show`, which puts each in a column."""
    nested: dict[str, Any] = {}
    for child in record.children:
        own = {k: round(child.metrics[k], 4) for k in _HEADLINE if k in child.metrics}
        nested.setdefault(child.params["method"], {})[child.params["split"]] = own
    return nested


def metric_names(groups: Iterable[str]) -> dict[str, str]:
    """Distinct, also for a store that ignores case, and with no sign that MLflow refuses."""
    plain = {group: re.sub(r"[^A-Za-z0-9_]", "_", group)[:60] for group in groups}
    uses = Counter(name.lower() for name in plain.values())
    return {
        group: name
        if uses[name.lower()] == 1 and name.strip("_")
        else re.sub(r"\W", "_", group)[:50] + file_stem(group)[-9:]
        for group, name in plain.items()
    }


def _auroc_first(names: Iterable[str]) -> list[str]:
    """MLflow opens a comparison on the metric that was logged first."""
    return sorted(names, key=lambda name: name != "auroc")


def _answer(question: str, sentences: list[str]) -> str:
    start = "\n- " if len(sentences) > 1 else " "
    return f"**{question}**" + "".join(start + markdown_text(sentence) for sentence in sentences)


def _brief(table: Display) -> Display:
    """Of everyone, without intervals, and padded: the UI sets a table's cells edge to edge."""
    sections = {
        heading: [Line.of(*(cell.text + _PAD for cell in line.cells)) for line in lines]
        for heading, lines in table.sections.items()
        if heading.startswith(ALL_SUBJECTS)
    }
    note = "report.html, under Artifacts, has the groups, the intervals and what each column means."
    return replace(
        table, header=[name + _PAD for name in table.header], sections=sections, note=note
    )


def _child(results: Results, tags: dict[str, str], method: str, split: str) -> Run:
    """Metrics have the same names in every child, so that MLflow charts them side by side."""
    metrics: dict[str, float] = {}
    groups = metric_names(entry.group for entry in results.cohort.entries)
    for table, prefix, columns in (
        ("table2", "", (*(column.name for column in columns_of("table2")), "subjects")),
        ("table3", "", tuple(column.name for column in columns_of("table3"))),
        ("sham", "sham_", ("auroc", "f1", "mean_auroc")),
    ):
        frame = results.tables[table]
        for row in records(frame[(frame["method"] == method) & (frame["split"] == split)]):
            folder = "" if row["smoothing"] == 1 else f"smoothing_{row['smoothing']}/"
            shown: tuple[str, ...] = columns
            if row["group"] != EVERYONE:
                folder = f"group_{groups[row['group']]}/{folder}"
                shown = tuple(name for name in columns if prefix + name in _HEADLINE)
            metrics |= {folder + prefix + c: float(row[c]) for c in shown if isfinite(row[c])}
    config = results.settings.recorded
    shared = {key: value for key, value in config.items() if key not in _OF_THE_STUDY_ONLY}
    own = shared | {"method": config["method"][method], "split": config["split"][split]}
    params = parameters(own) | {"method": method, "split": split}
    name = f"{results.title(method)}, {split}" + " (simulated)" * results.cohort.simulated
    return Run(name, params, {key: metrics[key] for key in _auroc_first(metrics)}, tags)
