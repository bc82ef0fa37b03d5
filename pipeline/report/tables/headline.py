"""Tables II and III, first as the patent has them, and then with all their columns."""

from collections.abc import Callable, Iterator

from pipeline.evaluation.claims.contest import Variant
from pipeline.evaluation.claims.findings import records, variant_of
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
from pipeline.report.results import Results, group_title
from pipeline.report.tables.display import Cell, Display, Line, mean_cell
from pipeline.rounding import bounds, counted, number

_TABLE2 = ("accuracy", "precision", "recall", "f1", "auroc")
_TABLE3 = ("d_percent", "window_s", "resolution_s", "budget_delay_s")


def table2(results: Results) -> Display:
    note = _means_note(results)
    if any(results.settings.split[name].trains_on_neighbours for name in results.splits):
        note += " Shuffled folds are the patent's; they leak, and so flatter every method."
    title = f"Table II. How well stress is localised ({results.source})"
    return _as_in_the_patent(results, "table2", title, _TABLE2, note)


def table3(results: Results) -> Display:
    budget_percent = results.settings.detection.budget_percent
    note = (
        "D is the distance from an event's onset to the nearest stress verdict, in percent of the "
        "event's length. It rewards firing often. The delay at the budget does not: every method "
        f"may raise a false alarm in {budget_percent:g}% of non-stress minutes, and a miss counts "
        f"as the event's length. {_means_note(results)}"
    )
    title = f"Table III. How soon stress is detected ({results.source})"
    return _as_in_the_patent(results, "table3", title, _TABLE3, note)


def _as_in_the_patent(
    results: Results, table: str, title: str, names: tuple[str, ...], note: str
) -> Display:
    columns = [COLUMNS[name] for name in names]
    sections = {
        heading: [_line(results, row, columns) for row in rows]
        for heading, rows in _by_group_and_split(results, table)
    }
    return Display(table, title, _header(columns), sections, note)


def table2_in_full(results: Results) -> Display:
    has_sham = not results.tables["sham"].empty

    def sham(row: Row) -> list[Cell]:
        if not has_sham:
            return []
        key = {name: row[name] for name in ("group", "method", "split", "smoothing")}
        return [mean_cell(results.row("sham", **key), "mean_auroc")]

    columns = columns_of("table2")
    header = _header(columns)
    notes = []
    if has_sham:
        header.append("Sham AUROC")
        notes.append(
            "Sham AUROC is what these folds give a made-up event in non-stress time, as a mean of "
            f"{counted(results.settings.sham_draws, 'draw')}: the chance level of a real one."
        )
    return Display(
        "table2_in_full",
        f"More of Table II: the sham control, and differences ({results.source})",
        header,
        _with_differences(results, "table2", columns, sham),
        " ".join(filter(None, [*notes, _differences_note(results), _means_note(results)])),
        folded=True,
    )


def table3_in_full(results: Results) -> Iterator[Display]:
    """In three parts, so that each prints at a readable size."""
    detection = results.settings.detection
    parts = [
        ("budget", "the budget, and chance", BUDGET_COLUMNS, detection.budget_note()),
        ("onset", "D, chance and the trigger", ONSET_COLUMNS, detection.onset_note()),
        (
            "alarms",
            f"alarms under the rule '{results.settings.rule}', and memory",
            ALARM_COLUMNS + RESOLUTION_COLUMNS,
            detection.alarms_note(),
        ),
    ]
    for name, topic, all_columns, note in parts:
        columns = [column for column in all_columns if column.shown != "aside"]
        notes = [note]
        yield Display(
            f"table3_{name}",
            f"More of Table III: {topic} ({results.source})",
            _header(columns),
            _with_differences(results, "table3", columns, lambda row: []),
            " ".join(filter(None, [*notes, _differences_note(results), _means_note(results)])),
            folded=True,
        )


def difference_cell(results: Results, row: Row | None, digits: int) -> Cell:
    if row is None:
        return Cell("")
    passes = bool(row["p_primary"] < results.settings.statistics.level)
    text = number(row["difference"], digits, signed=True) + "*" * passes
    return Cell(text, bounds(row["low"], row["high"], digits))


def marked_title(results: Results, row: Row) -> str:
    """The variant's title, with a dagger where its score is not free of leaks."""
    return results.title(*variant_of(row)) + " †" * results.leaks(row["method"], row["split"])


def column_cell(row: Row, column: Column) -> Cell:
    if column.shown == "plain" or column.counted:
        return Cell(number(row[column.name], column.digits))
    return mean_cell(row, column.name, column.digits)


def _header(columns: list[Column]) -> list[str]:
    return ["Method", "n", *(column.title for column in columns)]


def _line(results: Results, row: Row, columns: list[Column], *more: Cell) -> Line:
    cells = [column_cell(row, column) for column in columns]
    return Line.of(marked_title(results, row), row["subjects"], *cells, *more)


def _by_group_and_split(results: Results, table: str) -> Iterator[tuple[str, list[Row]]]:
    groups = list(results.tables[table]["group"].unique())
    if len(groups) == 2:
        groups = groups[-1:]  # The only group is everyone.
    for group in groups:
        for split in results.splits:
            if rows := records(results.rows(table, group=group, split=split)):
                yield f"{group_title(group)}, {results.split_title(split)}", rows


def _with_differences(
    results: Results, table: str, columns: list[Column], more: Callable[[Row], list[Cell]]
) -> dict[str, list[Line]]:
    sections = {}
    for heading, rows in _by_group_and_split(results, table):
        lines = [_line(results, row, columns, *more(row)) for row in rows]
        for row in rows:
            lines += _difference_line(results, row, columns, len(more(row)))
        sections[heading] = lines
    return sections


def _difference_line(
    results: Results, row: Row, columns: list[Column], blanks: int
) -> Iterator[Line]:
    pair: tuple[Variant, Variant] = variant_of(row), results.reference
    found = [results.difference(*pair, c.name, row["split"], row["group"]) for c in columns]
    if first := next(filter(None, found), None):
        yield Line.of(
            f"{results.title(*pair[0])} − {results.title(*pair[1])}",
            first["subjects"],
            *(difference_cell(results, d, c.digits) for d, c in zip(found, columns, strict=True)),
            *[""] * blanks,
            is_difference=True,
        )


def _differences_note(results: Results) -> str:
    if len(results.methods) < 2:
        return ""
    return (
        "The differences are exploratory and their intervals uncorrected; * marks a primary one "
        "that passes its corrected test."
    )


def _means_note(results: Results) -> str:
    note = (
        f"Means over n subjects, with {100 * results.settings.statistics.confidence:g}% intervals."
    )
    if any(results.leaks(name, split) for name in results.methods for split in results.splits):
        note += (
            " † Not free of leaks: the method remembers minutes, which reach across these folds, "
            "or it uses later beats, or the model was trained on these recordings."
        )
    return note
