"""A study's results → the runs that MLflow gets, and the metrics that DVC shows.

The study is one run, which has the answers as its description. Inside it is a child run for each
method and split. The order of the metrics matters, since MLflow opens a comparison of runs on the
metric that was logged first.
"""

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
from pipeline.files.safe_writing import file_stem
from pipeline.report.display import Line, ReportTable, markdown_text, to_markdown
from pipeline.report.results import Results
from pipeline.report.sections.headline import of_everyone, of_lead_split
from pipeline.tracking.logged_runs import LEAD_SPLIT, Run, StudyRecord, origin_tags, parameters

_HEADLINE_METRICS = (
    *(name for name, column in COLUMNS.items() if column.headline),
    "sham_auroc",
    "sham_mean_auroc",
)
_MEAN_AUROC = "mean_auroc/all_methods_and_splits"
_LONGEST_NAME = 100
_CHARACTERS_FOR_TABLES = 4500
"""MLflow takes a description of 8,000 characters, and Tables II and III may have this many."""
_PADDING = "\N{EM SPACE}\N{ZERO WIDTH SPACE}"
_OPTIONS_OF_THE_STUDY_ONLY = (
    "analyses",
    "controls",
    "detection",
    "engine",
    "skip_unsupported",
    "statistics",
)


def record_study(
    results: Results, headline: list[ReportTable], fair: list[ReportTable]
) -> StudyRecord:
    """Make a study's runs. The `headline` and `fair` tables go into its description."""
    tags = origin_tags(
        "pipeline.run", results.cohort.digest(), results.cohort.simulated, results.cohort.folder
    )
    children = [
        _child_run(results, row["method"], row["split"], tags)
        for row in records(results.rows("table2", smoothing=1))
    ]
    chosen = {"method": ", ".join(results.methods), "split": ", ".join(results.splits)}
    study = Run(
        name=_study_name(results),
        params=parameters(results.settings.recorded) | chosen,
        metrics=_study_metrics(results, children),
        tags=tags | {LEAD_SPLIT: results.lead_split},
        description=_description(results, headline, fair),
    )
    return StudyRecord(study, children, results.settings.tracking)


def headline_metrics(record: StudyRecord) -> dict[str, Any]:
    """Nest the main metrics by method and split, for `dvc metrics show`."""
    nested: dict[str, Any] = {}
    for child in record.children:
        names = [name for name in _HEADLINE_METRICS if name in child.metrics]
        by_split = nested.setdefault(child.params["method"], {})
        by_split[child.params["split"]] = {name: round(child.metrics[name], 4) for name in names}
    return nested


# The run of the whole study


def _study_name(results: Results) -> str:
    """Name a study by what sets it apart, such as "whrv.window_s=120 classifier=forest: mused".

    MLflow's list shows only the start of a name. So single options lead, the last one first. Then
    come choices such as `classifier=forest`, and then the cohort.
    """
    single_options: list[str] = []
    choices = []
    for word in results.settings.overrides:
        if word.startswith("dataset"):
            continue
        key, _, value = word.partition("=")
        if "." in key:
            short_key = ".".join(key.split(".")[-2:])
            single_options.insert(0, f"{short_key}={value}")
        else:
            choices.append(word)
    words = " ".join(single_options + choices)
    options = textwrap.shorten(words, _LONGEST_NAME, placeholder=" ...")
    return f"{options or 'default study'}: {results.source}"


def _study_metrics(results: Results, children: list[Run]) -> dict[str, float]:
    metrics = {}
    lead_split_first = sorted(children, key=lambda run: run.params["split"] != results.lead_split)
    for metric in _with_first("auroc", _HEADLINE_METRICS):
        for child in lead_split_first:
            if metric in child.metrics:
                name = f"{metric}/{child.params['method']}_{child.params['split']}"
                metrics[name] = child.metrics[metric]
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

    names = _with_first(_most_affected_metric(results), metrics)
    return {name: float(metrics[name]) for name in names if isfinite(metrics[name])}


def _most_affected_metric(results: Results) -> str:
    """Name a metric that the study's last single option can change.

    Without such an option it is the mean over all methods and splits, since this study may be
    compared with one in which any of them was changed.
    """
    method = results.methods[0]
    split = results.lead_split
    for word in reversed(results.settings.overrides):
        key = word.partition("=")[0].lstrip("+")
        section, _, rest = key.partition(".")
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


def _with_first(first: str, names: Iterable[str]) -> list[str]:
    """Move `first` to the front, if it is among the names."""
    return sorted(names, key=lambda name: name != first)


def _description(
    results: Results, headline: list[ReportTable], fair: list[ReportTable]
) -> list[str]:
    answers = [
        f"**{question}** {markdown_text(answer.verdict)} {markdown_text(answer.summary)}"
        for question, answer in results.answers.items()
    ]
    cautions = "".join(f"\n- {markdown_text(caution)}" for caution in results.cautions)
    return [
        markdown_text(f"The answers ({results.basis})"),
        *answers,
        *_headline_that_fits(results, headline),
        "report.html, under Artifacts, has the statistics and what each column means.",
        f"**{results.caution_question}**{cautions}",
        markdown_text(f"Repeat with: {results.settings.command}"),
        *(_brief_markdown(table) for table in fair),
    ]


def _headline_that_fits(results: Results, headline: list[ReportTable]) -> list[str]:
    """Drop the groups if Tables II and III are too long, and then the less trusted splits."""
    texts = [_brief_markdown(table) for table in headline]
    if sum(len(text) for text in texts) <= _CHARACTERS_FOR_TABLES:
        return texts
    texts = []
    for table in headline:
        text = _brief_markdown(of_everyone(table))
        if len(text) > _CHARACTERS_FOR_TABLES / 2:
            text = _brief_markdown(of_lead_split(results, table))
        texts.append(text)
    return texts


def _brief_markdown(table: ReportTable) -> str:
    """Leave out the intervals and the note, and pad the cells, which MLflow sets edge to edge."""

    def padded(line: Line) -> Line:
        return Line.of(*(cell.text + _PADDING for cell in line.cells))

    header = [title + _PADDING for title in table.header]
    sections = {heading: list(map(padded, lines)) for heading, lines in table.sections.items()}
    return to_markdown(replace(table, header=header, sections=sections, note=""))


# The run of one method under one split


def _child_run(results: Results, method: str, split: str, tags: dict[str, str]) -> Run:
    name = f"{results.title(method)}, {split}"
    if results.cohort.simulated:
        name += " (simulated)"
    recorded = results.settings.recorded
    config = {key: recorded[key] for key in recorded if key not in _OPTIONS_OF_THE_STUDY_ONLY}
    config["method"] = recorded["method"][method]
    config["split"] = recorded["split"][split]
    params = parameters(config) | {"method": method, "split": split}
    return Run(name, params, _child_metrics(results, method, split), tags)


def _child_metrics(results: Results, method: str, split: str) -> dict[str, float]:
    """Give the metrics the same names in every child, so that MLflow charts them side by side."""
    table2_columns = [*(column.name for column in columns_of("table2")), "subjects"]
    table3_columns = [column.name for column in columns_of("table3")]
    group_names = metric_names(entry.group for entry in results.cohort.entries)
    metrics = {}
    for table, prefix, columns in (
        ("table2", "", table2_columns),
        ("table3", "", table3_columns),
        ("sham", "sham_", ["auroc", "f1", "mean_auroc"]),
    ):
        rows = results.tables[table]
        for row in records(rows[(rows["method"] == method) & (rows["split"] == split)]):
            is_of_everyone = row["group"] == EVERYONE
            folder = ""
            if not is_of_everyone:
                folder += f"group_{group_names[row['group']]}/"
            if row["smoothing"] != 1:
                folder += f"smoothing_{row['smoothing']}/"
            for column in columns:
                metric = prefix + column
                # A single group gets only the headline metrics.
                if (is_of_everyone or metric in _HEADLINE_METRICS) and isfinite(row[column]):
                    metrics[folder + metric] = float(row[column])
    return {name: metrics[name] for name in _with_first("auroc", metrics)}


def metric_names(groups: Iterable[str]) -> dict[str, str]:
    """Give each group a name that MLflow accepts, and that is distinct even if case is ignored."""
    in_ascii = {group: re.sub(r"[^A-Za-z0-9_]", "_", group)[:60] for group in groups}
    uses = Counter(name.lower() for name in in_ascii.values())
    names = {}
    for group, name in in_ascii.items():
        if uses[name.lower()] == 1 and name.strip("_"):
            names[group] = name
        else:
            # The name keeps its own letters, and a digest at its end tells it from the others.
            digest = file_stem(group).rpartition("-")[2]
            names[group] = re.sub(r"\W", "_", group)[:50] + f"-{digest}"
    return names
