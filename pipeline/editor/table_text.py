"""The text of a user's table, in which one row is added or taken out and all else stays.

The table may have other columns, separators or decimal marks than ours.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from pipeline.cohort.tables.named_columns import Table
from pipeline.cohort.tables.spreadsheet import FORMULA_START, SEPARATORS, tidy
from pipeline.errors import InputError

DECIMALS = 4
"""Times get four decimals, as a spreadsheet with decimal commas would read 12.345 as 12,345."""
_TIME_COLUMNS = ("start", "end", "moved_to")
_ENDS = "\r\n"

Cells = Mapping[str, str | float | None]
"""These are a row's values by column. A number is a time in seconds."""


@dataclass(frozen=True)
class TakenRow:
    """A row that was taken out, with all that it takes to put it back."""

    text: str
    row: int
    line_above: str
    line_below: str


class TableText:
    """A row goes by the number of its first line, from 1. Every line here has its line break."""

    def __init__(self, text: str, table: Table) -> None:
        self._table = table
        self._lines = io.StringIO(text, newline="").readlines()
        self._newline = "\r\n" if "\r\n" in text else "\n"
        self.missing_break = ""
        """The text's last line lacked this line break, if any."""
        if self._lines[-1][-1] not in _ENDS:
            self.missing_break = self._newline
            self._lines[-1] += self._newline
        self._separator = next(
            separator
            for separator in SEPARATORS
            if self._parse(table.header_row, separator)[0] == table.header
        )
        self._header_end = self._parse(table.header_row, self._separator)[1]

    def __str__(self) -> str:
        return "".join(self._lines)

    def decimal_mark(self, earlier: str) -> str:
        """The mark that most times have. With no decimals in the table, the `earlier` one stays."""
        marks: Counter[str] = Counter()
        for row in self._table.rows:
            for column in _TIME_COLUMNS:
                marks.update(re.findall(r"\d([.,])\d+\D*$", row[column]))
        if marks:
            return marks.most_common(1)[0][0]
        # A spreadsheet separates with semicolons where the comma is the decimal mark.
        return earlier or ("," if self._separator == ";" else ".")

    def append(self, values: Cells, decimal_mark: str) -> tuple[str, str]:
        """Add a row, and any column that it needs. Return its text, and what the header gained."""
        cells = [""] * len(self._table.header)
        new_titles = ""
        for column, value in values.items():
            cell = self._cell(value, column, decimal_mark)
            if column in self._table.positions:
                cells[self._table.positions[column]] = cell
            elif cell:
                cells.append(cell)
                new_titles += self._separator + column
        row = io.StringIO()
        csv.writer(row, delimiter=self._separator, lineterminator=self._newline).writerow(cells)
        self._lines.append(row.getvalue())
        header = self._lines[self._header_end - 1]
        titles = header.rstrip(_ENDS)
        self._lines[self._header_end - 1] = titles + new_titles + header[len(titles) :]
        return row.getvalue(), new_titles

    def drop_titles(self, new_titles: str) -> None:
        header = self._lines[self._header_end - 1]
        titles = header.rstrip(_ENDS)
        self._lines[self._header_end - 1] = titles.removesuffix(new_titles) + header[len(titles) :]

    def take_out(self, row: int) -> TakenRow:
        last_line = self._parse(row, self._separator)[1]
        text = "".join(self._lines[row - 1 : last_line])
        del self._lines[row - 1 : last_line]
        return TakenRow(text, row, self._line(row - 1), self._line(row))

    def take_out_text(self, text: str) -> None:
        """Take out the last row that reads so, wherever it stands by now."""
        for row in reversed(self._row_numbers()[:-1]):
            if self._lines[row - 1].rstrip(_ENDS) == text.rstrip(_ENDS):
                self.take_out(row)
                return
        raise InputError(f"that row is no longer in {self._table.name} as the page wrote it.")

    def put_back(self, taken: TakenRow) -> None:
        """Put a row beside a line that it stood beside, and as near to its old place as can be."""
        places = self._row_numbers()
        under = [row for row in places if self._line(row - 1) == taken.line_above]
        over = [row for row in places if self._line(row) == taken.line_below]
        row = min(under or over or places, key=lambda place: abs(place - taken.row))
        self._lines[row - 1 : row - 1] = io.StringIO(taken.text, newline="").readlines()

    def _line(self, number: int) -> str:
        """Past the end, a line is empty."""
        return "".join(self._lines[number - 1 : number])

    def _row_numbers(self) -> list[int]:
        """The number of each row below the header, and the one that a further row would get."""
        numbers = [self._header_end + 1]
        while numbers[-1] <= len(self._lines):
            numbers.append(self._parse(numbers[-1], self._separator)[1] + 1)
        return numbers

    def _cell(self, value: str | float | None, column: str, decimal_mark: str) -> str:
        if value is None:
            return ""
        if isinstance(value, str):
            # An apostrophe keeps a spreadsheet from running text that starts like a formula.
            return re.sub(FORMULA_START, "'", value)
        text = f"{value:.{DECIMALS}f}".replace(".", decimal_mark)
        if self._table.units.get(column, "") not in ("", "s"):
            text += " s"
        return text

    def _parse(self, row: int, separator: str) -> tuple[tuple[str, ...], int]:
        """The cells of a row, and the number of its last line. A quoted cell may span lines."""
        numbers = range(row - 1, len(self._lines))
        lines = (re.sub(r"\r\n?", "\n", self._lines[number]) for number in numbers)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        cells = tuple(tidy(cell) for cell in next(reader))
        return cells, row - 1 + reader.line_num
