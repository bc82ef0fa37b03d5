"""Tables II and III, first with the patent's columns, and then with all of ours.

The cells and titles at the end of this file serve the other sections' tables too.
"""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.evaluation.claims.findings import join_sentences, records, variant_of
from pipeline.evaluation.measures.columns import (
    ALARM_COLUMNS,
    BUDGET_COLUMNS,
    COLUMNS,
    ONSET_COLUMNS,
    RESOLUTION_COLUMNS,
    Column,
    columns_of,
)
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.report.display import Cell, Line, ReportTable, mean_cell
from pipeline.report.results import ALL_SUBJECTS, Results, group_title
from pipeline.rounding import bounds, counted, number, p_value

_PATENT_TABLE2 = ("accuracy", "precision", "recall", "f1", "auroc")
_PATENT_TABLE3 = ("d_percent", "window_s", "resolution_s", "budget_delay_s")


def table2(results: Results) -> ReportTable:
    note = _means_note(results)
    if any(results.settings.split[name].trains_on_neighbours for name in results.splits):
        note += " Shuffled folds are the patent's; they leak, and so flatter every method."
    title = f"Table II. How well stress is localised ({results.source})"
    return _as_in_the_patent(results, "table2", title, _PATENT_TABLE2, note)


def table3(results: Results) -> ReportTable:
    budget_percent = results.settings.detection.budget_percent
    note = (
        "D is the distance from an event's onset to the nearest stress verdict, in percent of the "
        "event's length. It rewards firing often. The delay at the budget does not: every method "
        f"may raise a false alarm in {budget_percent:g}% of non-stress minutes, and a miss counts "
        f"as the event's length. {_means_note(results)}"
    )
    title = f"Table III. How soon stress is detected ({results.source})"
    return _as_in_the_patent(results, "table3", title, _PATENT_TABLE3, note)


def _as_in_the_patent(
    results: Results, table: str, title: str, names: tuple[str, ...], note: str
) -> ReportTable:
    columns = [COLUMNS[name] for name in names]
    sections = {}
    for heading, rows in _by_group_and_split(results, table):
        sections[heading] = [method_line(results, row, columns) for row in rows]
    return ReportTable(table, title, method_header(columns), sections, note)


def _by_group_and_split(results: Results, table: str) -> Iterator[tuple[str, list[Row]]]:
    """Give each heading, such as "All subjects, blocked folds", with the rows under it."""
    groups = list(results.tables[table]["group"].unique())
    if len(groups) == 2:
        groups = groups[-1:]  # The only named group has the same rows as everyone, who come last.
    for group in groups:
        for split in results.splits:
            if rows := records(results.rows(table, group=group, split=split)):
                yield f"{group_title(group)}, {results.split_title(split)}", rows


def of_everyone(table: ReportTable) -> ReportTable:
    """Shorten Table II or III by leaving out the single groups."""
    sections = {
        heading: lines
        for heading, lines in table.sections.items()
        if heading.startswith(f"{ALL_SUBJECTS}, ")
    }
    return replace(table, sections=sections)


def of_lead_split(results: Results, table: ReportTable) -> ReportTable:
    """Shorten Table II or III to all subjects under the most trusted split."""
    heading = f"{ALL_SUBJECTS}, {results.split_title(results.lead_split)}"
    return replace(table, sections={heading: table.sections[heading]})


# The same tables with all their columns


def table2_in_full(results: Results) -> ReportTable:
    columns = columns_of("table2")
    header = method_header(columns)
    notes = []
    has_sham = not results.tables["sham"].empty
    if has_sham:
        header.append("Sham AUROC")
        notes.append(
            "Sham AUROC is what these folds give a made-up event in non-stress time, as a mean of "
            f"{counted(results.settings.sham_draws, 'draw')}: the chance level of a real one."
        )
    return ReportTable(
        name="table2_in_full",
        title=f"More of Table II: the sham control, and differences ({results.source})",
        header=header,
        sections=_with_differences(results, "table2", columns, with_sham=has_sham),
        note=join_sentences(*notes, _differences_note(results), _means_note(results)),
        folded=True,
    )


def table3_in_full(results: Results) -> Iterator[ReportTable]:
    """Give Table III in three parts, so that each prints at a readable size."""
    options = results.settings.detection
    topic = "the budget, and chance"
    yield _part_of_table3(results, "budget", topic, BUDGET_COLUMNS, options.budget_note())
    topic = "D, chance and the trigger"
    yield _part_of_table3(results, "onset", topic, ONSET_COLUMNS, options.onset_note())
    topic = f"alarms under the rule '{results.settings.rule}', and memory"
    columns = ALARM_COLUMNS + RESOLUTION_COLUMNS
    yield _part_of_table3(results, "alarms", topic, columns, options.alarms_note())


def _part_of_table3(
    results: Results, name: str, topic: str, all_columns: tuple[Column, ...], note: str
) -> ReportTable:
    columns = [column for column in all_columns if column.shown != "aside"]
    return ReportTable(
        name=f"table3_{name}",
        title=f"More of Table III: {topic} ({results.source})",
        header=method_header(columns),
        sections=_with_differences(results, "table3", columns, with_sham=False),
        note=join_sentences(note, _differences_note(results), _means_note(results)),
        folded=True,
    )


def _with_differences(
    results: Results, table: str, columns: list[Column], with_sham: bool
) -> dict[str, list[Line]]:
    """Put under each heading the methods' own lines, and then their differences."""
    sections = {}
    for heading, rows in _by_group_and_split(results, table):
        lines = []
        for row in rows:
            line = method_line(results, row, columns)
            if with_sham:
                line.cells.append(_sham_cell(results, row))
            lines.append(line)
        for row in rows:
            if difference := _difference_line(results, row, columns):
                if with_sham:
                    difference.cells.append(Cell(""))
                lines.append(difference)
        sections[heading] = lines
    return sections


def _sham_cell(results: Results, row: Row) -> Cell:
    key = {name: row[name] for name in ("group", "method", "split", "smoothing")}
    return mean_cell(results.row("sham", **key), "mean_auroc")


def _difference_line(results: Results, row: Row, columns: list[Column]) -> Line | None:
    """Subtract the reference from this row's variant, if the two were compared in any column."""
    variant = variant_of(row)
    differences = [
        results.difference(variant, results.reference, column.name, row["split"], row["group"])
        for column in columns
    ]
    compared = [difference for difference in differences if difference]
    if not compared:
        return None
    cells = [
        _difference_cell(results, difference, column.digits)
        for difference, column in zip(differences, columns, strict=True)
    ]
    title = f"{results.title(*variant)} − {results.title(*results.reference)}"
    return Line.of(title, compared[0]["subjects"], *cells, is_difference=True)


def _differences_note(results: Results) -> str:
    if len(results.methods) < 2:
        return ""
    return (
        "The differences are exploratory and their intervals uncorrected; * marks a primary one "
        "that passes its corrected test."
    )


def intervals_remark(results: Results) -> str:
    return f", with {100 * results.settings.statistics.confidence:g}% intervals"


def _means_note(results: Results) -> str:
    note = f"Means over n subjects{intervals_remark(results)}."
    if any(results.leaks(method, split) for method in results.methods for split in results.splits):
        note += (
            " † Not free of leaks: the method remembers minutes, which reach across these folds, "
            "or it uses later beats, or the model was trained on these recordings, or subjects "
            "share a recording."
        )
    return note


# Lines and cells that other tables have too


def method_header(columns: list[Column]) -> list[str]:
    return ["Method", "n", *(column.title for column in columns)]


def method_line(results: Results, row: Row, columns: list[Column]) -> Line:
    """Make a line of a variant's title, its number of subjects, and its value in each column."""
    cells = []
    for column in columns:
        if column.shown == "plain" or column.counted:
            cells.append(Cell(number(row[column.name], column.digits)))
        else:
            cells.append(mean_cell(row, column.name, column.digits))
    return Line.of(marked_title(results, row), row["subjects"], *cells)


def marked_title(results: Results, row: Row) -> str:
    """Give the title of a row's variant, with a dagger if its score is not free of leaks."""
    title = results.title(*variant_of(row))
    if results.leaks(row["method"], row["split"]):
        return f"{title} †"
    return title


PAIRED_TEST_HEADER = ("n", "Difference", "Effect size", "p", "Corrected p")


def paired_test_cells(results: Results, row: Row, digits: int, corrected_p: float) -> list[Cell]:
    """Show a row of differences.csv in the columns of `PAIRED_TEST_HEADER`."""
    return [
        Cell(str(row["subjects"])),
        _difference_cell(results, row, digits),
        Cell(number(row["effect_size"], 2, signed=True)),
        Cell(p_value(row["p"])),
        Cell(p_value(corrected_p)),
    ]


def _difference_cell(results: Results, row: Row | None, digits: int) -> Cell:
    """Show a difference, with a star if it is a primary one that passes its corrected test."""
    if row is None:
        return Cell("")
    text = number(row["difference"], digits, signed=True)
    if row["p_primary"] < results.settings.statistics.level:
        text += "*"
    return Cell(text, bounds(row["low"], row["high"], digits))
