"""In a study of several cohorts: each one's methods beside its controls."""

from collections.abc import Iterator
from typing import Any

from pipeline.evaluation.claims.findings import records, variant_of
from pipeline.evaluation.controls import CONTROLS
from pipeline.report.results import Results
from pipeline.report.tables.display import Display, Line, mean_cell
from pipeline.report.tables.headline import marked_title


def by_cohort(results: Results) -> Iterator[Display]:
    if not results.cohorts:
        return

    def line(title: str, table: str, **key: Any) -> Line:
        rows = (results.row(table, group=cohort, **key) for cohort in results.cohorts)
        return Line.of(title, *(mean_cell(row, "auroc") for row in rows))

    sections = {
        results.split_title(split).capitalize(): [
            *(
                line(marked_title(results, row), "table2", split=split, **variant_of(row)._asdict())
                for row in records(results.rows("table2", split=split))
            ),
            *(
                line(
                    f"Control: {CONTROLS[name].title.lower()}",
                    "controls",
                    split=split,
                    control=name,
                )
                for name in results.rows("controls", split=split)["control"]
            ),
        ]
        for split in results.splits
    }
    yield Display(
        "by_cohort",
        "AUROC by cohort",
        ["Method", *results.cohorts],
        sections,
        "Means over the subjects that each could score; Table II and controls.csv count them.",
    )
