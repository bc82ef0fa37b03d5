"""Results → the runs that MLflow gets, and the metrics that DVC shows."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from math import isfinite
from typing import Any

from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.claims.findings import records
from pipeline.evaluation.measures.columns import COLUMNS, columns_of
from pipeline.files import file_stem
from pipeline.report.results import ALL_SUBJECTS, Results
from pipeline.report.tables.display import Display, Line
from pipeline.report.tables.formats import markdown_text, to_markdown
from pipeline.tracking.record import LEAD_SPLIT, Run, StudyRecord, origin_tags, parameters

_HEADLINE = (
    *(n for n, column in COLUMNS.items() if column.headline),
    "sham_auroc",
    "sham_mean_auroc",
)
_MEAN_AUROC = "mean_auroc/all_methods_and_splits"
_LONGEST_NAME = 100
_ROOM_FOR_TABLES = 4500
"""In characters. MLflow takes a description of 8,000."""
_PAD = "\N{EM SPACE}\N{ZERO WIDTH SPACE}"
_OF_THE_STUDY_ONLY = (
    "analyses",
    "controls",
    "detection",
    "engine",
    "skip_unsupported",
    "statistics",
)


def record_study(results: Results, headline: list[Display], fair: list[Display]) -> StudyRecord:
    tags = origin_tags("pipeline.run", results.cohort.digest(), results.cohort.simulated)
    pairs = results.rows("table2", smoothing=1)[["method", "split"]].itertuples(index=False)
    children = [_child(results, tags, method, split) for method, split in pairs]
    chosen = {"method": ", ".join(results.methods), "split": ", ".join(results.splits)}
    answers = [
        f"**{question}** {markdown_text(answer.verdict)} {markdown_text(answer.summary)}"
        for question, answer in results.answers.items()
    ]
    cautions = "".join(f"\n- {markdown_text(caution)}" for caution in results.cautions)
    tables = [to_markdown(_brief(table)) for table in headline]
    if sum(map(len, tables)) > _ROOM_FOR_TABLES:
        tables = [to_markdown(_brief(_of_everyone(results, table))) for table in headline]
    description = [
        markdown_text(f"The answers ({results.basis})"),
        *answers,
        *tables,
        "report.html, under Artifacts, has the statistics and what each column means.",
        f"**{results.caution_question}**{cautions}",
        markdown_text(f"Repeat with: {results.settings.command}"),
        *(to_markdown(_brief(table)) for table in fair),
    ]
    params = parameters(results.settings.recorded) | chosen
    tags = tags | {LEAD_SPLIT: results.lead_split}
    study = Run(
        _name(results),
        params,
        _metrics(results, children),
        tags,
        description,
    )
    return StudyRecord(study, children, results.settings.tracking)


def _name(results: Results) -> str:
    """A list shows only a name's start, so single options lead, and the cohort comes last."""
    asked = [word for word in results.settings.overrides if not word.startswith("dataset")]
    single = [word for word in reversed(asked) if "." in word.partition("=")[0]]
    choices = [word for word in asked if word not in single]
    words = [_without_section(word) for word in single] + choices
    options = textwrap.shorten(" ".join(words), _LONGEST_NAME, placeholder=" ...")
    return f"{options or 'default study'}: {results.source}"


def _without_section(word: str) -> str:
    """`method.whrv.window_s=120` becomes `whrv.window_s=120`."""
    key, _, value = word.partition("=")
    return f"{'.'.join(key.split('.')[-2:])}={value}"


def _metrics(results: Results, children: list[Run]) -> dict[str, float]:
    metrics = {
        f"{metric}/{child.params['method']}_{child.params['split']}": child.metrics[metric]
        for metric in _auroc_first(_HEADLINE)
        for child in sorted(children, key=lambda run: run.params["split"] != results.lead_split)
        if metric in child.metrics
    }
    for row in records(results.rows("controls").dropna(subset="auroc")):
        metrics[f"control_auroc/{row['control']}_{row['split']}"] = row["auroc"]
    if "memory" in results.tables:
        for row in records(results.rows("memory")):
            for column in ("auroc", "budget_delay_s"):
                metrics[f"memory_{column}/{row['method']}_{row['memory_s']:g}s"] = row[column]
    if "waves" in results.tables:
        for row in records(results.rows("waves")):
            for column in ("auroc", "gain", "sham_gain"):
                metrics[f"waves_{column}/{row['features']}"] = row[column]
    metrics[_MEAN_AUROC] = results.rows("table2", smoothing=1)["auroc"].mean()
    metrics = {name: float(value) for name, value in metrics.items() if isfinite(value)}

    # MLflow opens a comparison on the metric that was logged first.
    first = _most_affected(results)
    return {name: metrics[name] for name in sorted(metrics, key=lambda name: name != first)}


def _most_affected(results: Results) -> str:
    """A metric that the study's last single option can change.

    Without such an option it is the mean over all methods and splits, since this study may be
    compared with one in which any of them was changed.
    """
    method, split = results.methods[0], results.lead_split
    for word in reversed(results.settings.overrides):
        section, _, rest = word.partition("=")[0].lstrip("+").partition(".")
        part = rest.partition(".")[0]
        if section == "method" and part in results.methods:
            return f"auroc/{part}_{split}"
        if section == "split" and part in results.splits:
            return f"auroc/{method}_{part}"
        if section == "detection" and part.startswith(("budget", "tie", "min_usable")):
            return f"budget_delay_s/{method}_{split}"
        if section in ("rule", "detection"):
            return f"false_alarms_per_hour/{method}_{split}"
    return _MEAN_AUROC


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


def _of_everyone(results: Results, table: Display) -> Display:
    """Without the groups; and under the most trusted split alone, if it is still too long."""
    sections = {k: v for k, v in table.sections.items() if k.startswith(f"{ALL_SUBJECTS}, ")}
    if 2 * len(to_markdown(_brief(replace(table, sections=sections)))) > _ROOM_FOR_TABLES:
        lead = f"{ALL_SUBJECTS}, {results.split_title(results.lead_split)}"
        sections = {lead: sections[lead]}
    return replace(table, sections=sections)


def _brief(table: Display) -> Display:
    """Without intervals and note, and padded: the UI sets a table's cells edge to edge."""
    sections = {
        heading: [Line.of(*(cell.text + _PAD for cell in line.cells)) for line in lines]
        for heading, lines in table.sections.items()
    }
    return replace(table, header=[name + _PAD for name in table.header], sections=sections, note="")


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
