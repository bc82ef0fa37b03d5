"""What the screen shows when a study is done."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import listing
from pipeline.report.results import Results
from pipeline.report.tables.display import Display
from pipeline.report.tables.formats import print_table
from pipeline.workflow.paths import PAGE


@dataclass(frozen=True)
class Summary:
    results: Results
    headline: list[Display]

    def print(self, reports: Path) -> None:
        for table in self.headline:
            print_table(table)
        places = f"Report:  {reports / PAGE}", f"Tables and figures:  {reports}"
        print(*self._notes(), *places, sep="\n", flush=True)

    def _notes(self) -> Iterator[str]:
        yield from (f"Skipped {skipped}." for skipped in self.results.plan.skipped)
        left_out = self.results.tables["left_out"]
        for reason, own in left_out[~left_out["split"].str.endswith("sham")].groupby("reason"):
            scope = listing(dict.fromkeys((own["method"] + " " + own["split"]).str.strip()), 4)
            who = listing(own["subject"].unique(), 6)
            yield f"Left out of {scope or 'the study'}: {who} ({reason})."
        if notes := self.results.cohort.notes:
            yield f"Note: {notes[0]}" + f" The report has {len(notes) - 1} more." * (len(notes) > 1)
