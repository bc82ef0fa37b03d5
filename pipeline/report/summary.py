"""What the screen shows when a study is done."""

from dataclasses import dataclass
from pathlib import Path

from pipeline.report.results import Results
from pipeline.report.tables.display import Display
from pipeline.report.tables.formats import one_line, print_table
from pipeline.workflow.paths import PAGE


@dataclass(frozen=True)
class Summary:
    results: Results
    headline: list[Display]

    def print(self, reports: Path) -> None:
        """The answers come last, where the eye lands."""
        for table in self.headline:
            print_table(table)
        print(one_line(f"The answers ({self.results.basis})"))
        for question, sentences in self.results.answers.items():
            print("", question, *(f"  {one_line(sentence)}" for sentence in sentences), sep="\n")
        places = f"Report:  {reports / PAGE}", f"Tables and figures:  {reports}"
        print("", *places, sep="\n", flush=True)
