"""Tables II and III, by group and split, with their difference rows."""

from collections.abc import Callable, Iterator

from pipeline.evaluation.claims.contest import Variant
from pipeline.evaluation.claims.findings import records, variant_of
from pipeline.evaluation.measures.catalogue import columns_of
from pipeline.evaluation.measures.contract import Column
from pipeline.evaluation.trial import Row
from pipeline.report.results import Results, group_title
from pipeline.report.tables.display import Cell, Display, Line, mean_cell
from pipeline.rounding import bounds, counted, number


def table2(results: Results) -> Display:
    columns, has_sham = _shown("table2"), not results.tables["sham"].empty

    def sham(row: Row) -> list[Cell]:
        key = {name: row[name] for name in ("group", "method", "split", "smoothing")}
        return [mean_cell(results.row("sham", **key), "mean_auroc")] * has_sham

    note = (
        " Sham AUROC is what these folds give a made-up event in non-stress time, as a mean of "
        f"{counted(results.settings.sham_draws, 'draw')}: the chance level of a real one."
    )
    return Display(
        "table2",
        f"Table II. How well stress is localised ({results.source})",
        ["Method", "n", *(column.title for column in columns), *["Sham AUROC"] * has_sham],
        _sections(results, "table2", columns, sham),
        _notes(results, "table2") + note * has_sham,
    )


def table3(results: Results) -> Display:
    columns = _shown("table3")
    return Display(
        "table3",
        f"Table III. How soon stress is detected ({results.source})",
        ["Method", "n", *(column.title for column in columns)],
        _sections(results, "table3", columns, lambda row: []),
        f"Alarms follow the rule '{results.settings.rule}'. {_notes(results, 'table3')}",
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


def _shown(table: str) -> list[Column]:
    return [column for column in columns_of(table) if column.shown != "aside"]


def column_cell(row: Row, column: Column) -> Cell:
    if column.shown == "plain" or column.counted:
        return Cell(number(row[column.name], column.digits))
    return mean_cell(row, column.name, column.digits)


def _sections(
    results: Results, table: str, columns: list[Column], more: Callable[[Row], list[Cell]]
) -> dict[str, list[Line]]:
    sections = {}
    groups = list(results.tables[table]["group"].unique())
    for group in groups[-1:] if len(groups) == 2 else groups:  # One group is everyone.
        for split in results.splits:
            if rows := records(results.rows(table, group=group, split=split)):
                lines = [
                    Line.of(
                        marked_title(results, row),
                        row["subjects"],
                        *(column_cell(row, column) for column in columns),
                        *more(row),
                    )
                    for row in rows
                ]
                for row in rows:
                    lines += _difference_line(results, row, columns, len(more(row)))
                sections[f"{group_title(group)}, {results.split_title(split)}"] = lines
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


def _notes(results: Results, table: str) -> str:
    confidence = results.settings.statistics.confidence
    notes = [part.note() for part in results.settings.detection.parts if part.table == table]
    notes.append(f"Means over n subjects, with {100 * confidence:g}% intervals.")
    if len(results.methods) > 1:
        notes.append(
            "The differences are exploratory and their intervals uncorrected"
            + "; * marks a primary one that passes its corrected test" * (table == "table3")
            + "."
        )
    if any(results.leaks(name, split) for name in results.methods for split in results.splits):
        notes.append(
            "† Not free of leaks: the method remembers minutes, which reach across these folds, "
            "or it uses later beats, or the model was trained on these recordings."
        )
    return " ".join(filter(None, notes))
