"""Adding a row to a corrections table, or taking one out, with all its other text left as it is."""

import csv
import io
import re
from collections.abc import Mapping

from pipeline.cohort.tables.corrections_table import decimal_marks
from pipeline.cohort.tables.named_columns import Table
from pipeline.cohort.tables.spreadsheet import FORMULA_START, SEPARATORS, tidy
from pipeline.ecg.table import Correction

HEADER = "subject,recording,action,start,end,note\n"
DECIMALS = 4
"""With three, a spreadsheet that has decimal commas would take 12.345 for twelve thousand."""


class Layout:
    def __init__(self, text: str, table: Table) -> None:
        self._table, self._lines = table, io.StringIO(text, newline="").readlines()
        self._newline = "\r\n" if "\r\n" in text else "\n"
        self._separator = next(
            s for s in SEPARATORS if self._record(table.header_row, s)[0] == table.header
        )

    def without(self, row: int) -> str:
        stop = self._record(row, self._separator)[1]
        return "".join(self._lines[: row - 1] + self._lines[stop:])

    def with_row(self, subject: str, recording: str | None, correction: Correction) -> str:
        """A column that the row needs and the header lacks is added to that."""
        values = {
            "subject": _guarded(subject),
            "recording": _guarded(recording or ""),
            "action": correction.action,
            "start": self._time(correction.start, "start"),
            "end": "" if correction.end is None else self._time(correction.end, "end"),
            "note": _guarded(correction.note),
        }
        table, lines = self._table, self._lines.copy()
        new = [name for name, value in values.items() if value and name not in table.positions]
        last = self._record(table.header_row, self._separator)[1] - 1
        titles = "".join(self._separator + name for name in new)
        lines[last] = lines[last].rstrip("\r\n") + titles + self._newline
        lines[-1] = lines[-1].rstrip("\r\n") + self._newline
        places = {**table.positions, **{name: len(table.header) + k for k, name in enumerate(new)}}
        return "".join(lines) + self._line(values, places, len(table.header) + len(new))

    def _line(self, values: Mapping[str, str], places: Mapping[str, int], width: int) -> str:
        by_place = {at: values[name] for name, at in places.items()}
        writer = csv.writer(
            line := io.StringIO(), delimiter=self._separator, lineterminator=self._newline
        )
        writer.writerow(by_place.get(at, "") for at in range(width))
        return line.getvalue()

    def _time(self, seconds: float, column: str) -> str:
        mark = "," if decimal_marks(self._table) == {","} else "."
        unit = " s" * (self._table.units.get(column, "") not in ("", "s"))
        return f"{seconds:.{DECIMALS}f}".replace(".", mark) + unit

    def _record(self, row: int, separator: str) -> tuple[tuple[str, ...], int]:
        """The cells of the row that starts in this line, and its last line."""
        lines = (re.sub(r"\r\n?", "\n", line) for line in self._lines[row - 1 :])
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        return tuple(map(tidy, next(reader))), row - 1 + reader.line_num


def _guarded(text: str) -> str:
    return re.sub(FORMULA_START, "'", text)
