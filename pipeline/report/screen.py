"""What the terminal shows when a study is done, and when a sweep of studies is."""

import textwrap
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.evaluation.claims.findings import records
from pipeline.evaluation.measures.columns import COLUMNS
from pipeline.files.safe_writing import write_text
from pipeline.report.display import Line, ReportTable, compact_lines, one_line, print_table, to_csv
from pipeline.report.results import Results
from pipeline.report.sections.headline import intervals_remark, of_everyone, of_lead_split
from pipeline.rounding import counted, number
from pipeline.study.paths import PAGE
from pipeline.tracking.logged_runs import StudyRecord

_WIDTH = 100
_HEIGHT = 47
"""MLflow's address takes three more lines, which makes 50."""
_MOST_CAUTIONS = 3
_LINES_A_CAUTION = 2
_FEWEST_ROWS = 3
_SWEEP_COLUMNS = ("auroc", "f1", "false_alarms_per_hour", "budget_delay_s")


@dataclass(frozen=True)
class Summary:
    """A study's main tables and answers, cut to fit a window of 100 columns and 50 lines."""

    results: Results
    headline: list[ReportTable]
    """These are Tables II and III."""

    def print(self, reports: Path) -> None:
        # The answers come last, where the eye lands, and the tables share the lines that are left.
        ending = [*self._answers(), *self._cautions(), "", f"Report:  {reports / PAGE}"]
        room = (_HEIGHT - len(ending)) // len(self.headline)
        for table in self.headline:
            print(*self._cut_to_fit(table, room), sep="\n")
        print(*ending, sep="\n", flush=True)

    def in_full(self) -> str:
        """Give the tables, the answers and every caution, however many lines that takes."""
        lines = []
        for table in self.headline:
            note = table.note.replace(intervals_remark(self.results), "")  # Text has no room.
            lines += compact_lines(replace(table, note=note), _WIDTH)
        lines += [*self._answers(), self.results.caution_question]
        for caution in self.results.cautions:
            lines += _wrapped(f"- {caution}", indent="  ")
        return "\n".join(lines)

    def _cut_to_fit(self, table: ReportTable, room: int) -> list[str]:
        """Drop the groups, then the less trusted splits, and then rows, until the table fits."""
        table = replace(table, note="")
        shortest = of_lead_split(self.results, table)
        for candidate in (table, of_everyone(table), shortest):
            lines = compact_lines(candidate, _WIDTH)
            if len(lines) <= room:
                return lines

        ((heading, rows),) = shortest.sections.items()
        too_many = len(lines) + 1 - room  # The note on the dropped rows takes a line too.
        shown = max(_FEWEST_ROWS, len(rows) - too_many)
        if shown >= len(rows):
            return lines
        note = f"  and {counted(len(rows) - shown, 'more row')} in the report"
        return compact_lines(replace(table, sections={heading: rows[:shown]}, note=note), _WIDTH)

    def _answers(self) -> list[str]:
        lines = _wrapped(f"The answers ({self.results.basis})")
        for question, answer in self.results.answers.items():
            lines += _wrapped(f"{question} {answer.verdict}")
            lines += _wrapped(answer.summary, indent="    ")
        return lines

    def _cautions(self) -> list[str]:
        cautions = self.results.cautions
        heading = self.results.caution_question
        if len(cautions) > _MOST_CAUTIONS:
            heading += f" The first {_MOST_CAUTIONS} of the report's {len(cautions)} cautions:"
        lines = [heading]
        for caution in cautions[:_MOST_CAUTIONS]:
            lines += _wrapped(f"- {caution}", indent="  ", most_lines=_LINES_A_CAUTION)
        return lines


def _wrapped(text: str, indent: str = "", most_lines: int | None = None) -> list[str]:
    return textwrap.wrap(
        one_line(text),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent="    ",
        break_on_hyphens=False,
        max_lines=most_lines,
        placeholder=" ...",
    )


def compare_runs(options: dict[str, list[str]], studies: list[StudyRecord], file: Path) -> None:
    """Write and print a row for each study of a sweep, and each method and split in it.

    `options` gives each option that was varied, with its value in each study.
    """
    table = _sweep_table(options, studies)
    write_text(file, to_csv(table))

    # An option that was varied may itself be `method` or `split`, and is then shown only once.
    keys = list(dict.fromkeys(["folder", *options, "method", "split"]))
    columns = [COLUMNS[name] for name in _SWEEP_COLUMNS if name in table]
    lines = []
    for row in records(table):
        figures = [number(row[column.name], column.digits) for column in columns]
        lines.append(Line.of(*(row[key] for key in keys), *figures))

    title = "The sweep"
    if (table["simulated"] == "True").any():
        title += " (simulated)"
    header = [*keys, *(column.title for column in columns)]
    note = "Means over subjects, unsmoothed. The best of many runs is flattered by being chosen."
    print_table(ReportTable("runs", title, header, {"": lines}, note, text_columns=len(keys)))


def _sweep_table(options: dict[str, list[str]], studies: list[StudyRecord]) -> pd.DataFrame:
    rows = []
    for k, record in enumerate(studies):
        for child in record.children:
            row: dict[str, Any] = {"folder": str(k)}
            row |= {option: values[k] for option, values in options.items()}
            row |= {"method": child.params["method"], "split": child.params["split"]}
            # A metric with a slash in its name is of one group, or of a smoothed variant.
            row |= {name: value for name, value in child.metrics.items() if "/" not in name}
            row["simulated"] = record.study.tags["simulated"]
            rows.append(row)
    return pd.DataFrame(rows)
