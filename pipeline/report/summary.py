"""What the screen shows when a study is done. It fits a window of 100 columns and 50 lines."""

import textwrap
from dataclasses import dataclass, replace
from pathlib import Path

from pipeline.report.results import ALL_SUBJECTS, Results
from pipeline.report.tables.display import Display
from pipeline.report.tables.formats import one_line, table_lines
from pipeline.rounding import counted
from pipeline.study.paths import PAGE

_COLUMNS = 100
_LINES = 47
"""MLflow's address takes three more."""
_CAUTIONS = 3
_LINES_A_CAUTION = 2
_FEWEST_ROWS = 3


@dataclass(frozen=True)
class Summary:
    results: Results
    headline: list[Display]
    """Tables II and III."""

    def print(self, reports: Path) -> None:
        """The answers come last, where the eye lands."""
        ending = [*self._answers(), *self._cautions(), "", f"Report:  {reports / PAGE}"]
        room = (_LINES - len(ending)) // len(self.headline)
        for table in self.headline:
            print(*self._fitted(table, room), sep="\n")
        print(*ending, sep="\n", flush=True)

    def _fitted(self, table: Display, room: int) -> list[str]:
        """All groups and splits if there is room; else everyone; else their most trusted split."""
        lead = f"{ALL_SUBJECTS}, {self.results.split_title(self.results.lead_split)}"
        everyone = {k: v for k, v in table.sections.items() if k.startswith(f"{ALL_SUBJECTS}, ")}
        for sections in (table.sections, everyone, {lead: table.sections[lead]}):
            lines = table_lines(replace(table, sections=sections, note=""), _COLUMNS)
            if len(lines) <= room:
                return lines
        rows = table.sections[lead]
        shown = max(_FEWEST_ROWS, len(rows) - (len(lines) - room) - 1)
        if shown >= len(rows):
            return lines
        note = f"  and {counted(len(rows) - shown, 'more row')} in the report"
        return table_lines(replace(table, sections={lead: rows[:shown]}, note=note), _COLUMNS)

    def _answers(self) -> list[str]:
        lines = _wrapped(f"The answers ({self.results.basis})", "")
        for question, answer in self.results.answers.items():
            lines += _wrapped(f"{question} {answer.verdict}", "")
            lines += _wrapped(answer.summary, "    ")
        return lines

    def _cautions(self) -> list[str]:
        cautions = self.results.cautions
        heading = self.results.caution_question
        if len(cautions) > _CAUTIONS:
            heading += f" The first {_CAUTIONS} of the report's {len(cautions)} cautions:"
        lines = [heading]
        for caution in cautions[:_CAUTIONS]:
            lines += _wrapped(f"- {caution}", "  ", _LINES_A_CAUTION)
        return lines


def _wrapped(text: str, indent: str, most_lines: int | None = None) -> list[str]:
    return textwrap.wrap(
        one_line(text),
        _COLUMNS,
        initial_indent=indent,
        subsequent_indent="    ",
        break_on_hyphens=False,
        max_lines=most_lines,
        placeholder=" ...",
    )
