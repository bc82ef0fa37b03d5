"""What a lab knows of its subjects, such as their age or their cortisol, and their conditions.

It comes from the `participants` table, and from the further columns of a wide log. We only carry
these variables along, so every cell stays the text that it was.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pipeline.cohort.manifest import Variables
from pipeline.cohort.tables.named_columns import SUBJECT_ALIASES, Columns, Table, read_sheet
from pipeline.cohort.tables.recordings_table import ListedRecording, RecordingIndex
from pipeline.cohort.tables.spreadsheet import find_table, has_value, without_formula_guard
from pipeline.errors import InputError, listing

COLUMNS = Columns(
    required=("subject",),
    optional=("condition",),
    aliases={**SUBJECT_ALIASES, "bedingung": "condition"},
    takes_any_other=True,
)
_ENDINGS = (".csv", ".tsv", ".xlsx")


def read_participants(folder: Path) -> Table | None:
    path = find_table(folder, "participants", _ENDINGS)
    if path is None:
        return None
    sheet = read_sheet(path, COLUMNS)
    table = sheet.with_other_columns(sheet.table(COLUMNS))
    titles = [title.casefold() for title in sheet.header if title]
    for title in sheet.header:
        if titles.count(title.casefold()) > 1:
            raise InputError(f"{path.name}: two columns are titled '{title}'. Rename one.")
    return table


def variables_of(
    tables: Iterable[Table], listed: Sequence[ListedRecording], problems: list[str]
) -> tuple[list[Variables], list[str]]:
    """Give the variables of each subject, or of each of their conditions, and some notes."""
    index = RecordingIndex(listed)
    found: dict[tuple[str, str], Variables] = {}
    notes = []
    for table in tables:
        unknown = []
        for row in table.others:
            try:
                position = next(iter(index.recordings_of(row.subject).values()))
            except InputError:
                unknown.append(row.subject or f"row {row.number}")
                continue
            subject = listed[position].subject
            condition = row.condition if has_value(row.condition) else ""
            key = (subject, condition.casefold())
            values = found.setdefault(key, Variables(subject, condition, {})).values
            for title, written in row.cells.items():
                cell = without_formula_guard(written)
                if not has_value(values.get(title, "")):
                    values[title] = cell
                elif has_value(cell) and cell != values[title]:
                    problems.append(
                        f"{table.name}, row {row.number}: {title} of subject '{subject}' is "
                        f"'{cell}' here, but '{values[title]}' before. Keep one, or give each "
                        "row its condition."
                    )
        if unknown:
            names = listing(dict.fromkeys(unknown))
            notes.append(
                f"{table.name} has participants with no recording, who are left out: {names}."
            )
    return list(found.values()), notes


def conditions_of(
    listed: Sequence[ListedRecording],
    in_log: Mapping[int, set[str]],
    variables: Sequence[Variables],
    problems: list[str],
) -> dict[int, str]:
    """Give each recording's condition, spelt as where it first stands.

    The recordings table or a wide log may give it. Else a participant's only one counts.
    """
    spellings: dict[str, str] = {}
    conditions = {}
    for at, item in enumerate(listed):
        named = [file.condition for file in (item, *item.more_files)] + sorted(in_log.get(at, ()))
        if not any(named):
            own = [row.condition for row in variables if row.subject == item.subject]
            named = own if len(own) == 1 else []
        different = {spellings.setdefault(name.casefold(), name) for name in named if name}
        if len(different) > 1:
            problems.append(
                f"{item.place}: recording '{item.recording}' of subject '{item.subject}' has the "
                f"conditions {listing(sorted(different))}. Give each recording one."
            )
        conditions[at] = min(different, default="")
    return conditions
