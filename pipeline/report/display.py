"""A table as people read it, and its forms: terminal text, Markdown, LaTeX and CSV.

A `ReportTable` holds rounded text under headings, so every form shows the same figures. The HTML
form is in table.html. The names of subjects and stages come from users, so each form escapes
whatever it would otherwise take for markup.
"""

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan
from typing import Any

import pandas as pd
from rich import box
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pipeline.cohort.tables.spreadsheet import FORMULA_START
from pipeline.rounding import MISSING, bounds, number

_WIDEST_IN_A_FILE = 200
_LATEX_LINES_A_PAGE = 24
_LATEX_ESCAPES = {
    "&": r"\&", "%": r"\%", "$": r"\$", "#": r"\#", "_": r"\_", "{": r"\{", "}": r"\}",
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}",
    "−": "$-$", "–": "--", "†": r"\dag{}", "σ": r"$\sigma$", "×": r"$\times$",
    "·": r"$\cdot$",
}  # fmt: skip
_BEYOND_LATEX = "ÐðÞþĄąĘęĐđĦħĮįĸĿŀŉŊŋŦŧŲųſ"
"""LaTeX's default font encoding lacks these Latin letters."""


@dataclass(frozen=True)
class Cell:
    text: str
    interval: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.interval}".strip()


@dataclass(frozen=True)
class Line:
    cells: list[Cell]
    is_difference: bool = False
    """A line that gives the difference between two methods is set in italics."""

    @classmethod
    def of(cls, *values: Cell | str | int, is_difference: bool = False) -> "Line":
        cells = [value if isinstance(value, Cell) else Cell(str(value)) for value in values]
        return cls(cells, is_difference)


@dataclass(frozen=True)
class ReportTable:
    name: str
    """The table's files in reports/tables/ have this name."""
    title: str
    header: list[str]
    sections: dict[str, list[Line]]
    """The lines stand under these headings. A table without headings has the one heading ""."""
    note: str = ""
    text_columns: int = 1
    """This many columns at the left hold words, and are set flush left."""
    folded: bool = False
    """If this is set, the page shows only the title until that is clicked."""


def mean_cell(row: dict[str, Any] | None, column: str, digits: int = 3) -> Cell:
    """Show a mean with its interval, and with how many subjects have it if some do not."""
    if row is None or isnan(row[column]):
        return Cell(MISSING)
    text = number(row[column], digits)
    if missing := row[f"{column}_missing"]:
        text += f" (n={row['subjects'] - missing})"
    return Cell(text, bounds(row[f"{column}_low"], row[f"{column}_high"], digits))


def one_line(text: str) -> str:
    """Put a space for line breaks and other control characters."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)


# The terminal


def print_table(table: ReportTable) -> None:
    """Print the whole table, with its intervals if the terminal is wide enough."""
    console = Console(highlight=False)
    if console.is_terminal:
        grids = _grids_that_fit(console, table, console.width)
    else:
        grids = _grids_that_fit(console, table, _WIDEST_IN_A_FILE)
        console.width = max(80, *(_width(console, grid) for grid in grids))
    title = Text(one_line(table.title), "bold")
    console.print(title, *grids, Text(table.note, "dim"), "", sep="\n")


def _grids_that_fit(console: Console, table: ReportTable, width: int) -> list[Table]:
    """If the table is too wide, drop its intervals and cut it into as many parts as it takes."""
    whole = _grid(table, range(len(table.header)), with_intervals=True)
    if _width(console, whole) <= width:
        return [whole]
    parts = [[0]]  # Every part starts with the column that names the rows.
    for column in range(1, len(table.header)):
        widened = _grid(table, [*parts[-1], column], with_intervals=False)
        if len(parts[-1]) > 1 and _width(console, widened) > width:
            parts.append([0])
        parts[-1].append(column)
    return [_grid(table, columns, with_intervals=False) for columns in parts]


def _width(console: Console, grid: Table) -> int:
    return console.measure(grid, options=console.options.update_width(10_000)).maximum


def _grid(table: ReportTable, columns: Sequence[int], with_intervals: bool) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        title = Text(table.header[column].replace(" ", "\n"))
        grid.add_column(title, justify="left" if column == 0 else "right")
    for heading, lines in table.sections.items():
        grid.add_row(Text(one_line(heading), "bold"))
        for line in lines:
            cells = [line.cells[column] for column in columns]
            texts = [str(cell) if with_intervals else cell.text for cell in cells]
            texts[0] = f"  {texts[0]}"
            row = [Text(one_line(text), overflow="fold") for text in texts]
            grid.add_row(*row, style="italic" if line.is_difference else None)
    return grid


def compact_lines(table: ReportTable, width: int) -> list[str]:
    """Write the table in as few lines as will do, without intervals, and end with an empty line."""
    header = [table.header[0], *(f"  {title}" for title in table.header[1:])]
    widths = [len(title) for title in header]
    for lines in table.sections.values():
        for line in lines:
            for column, cell in enumerate(line.cells):
                widths[column] = max(widths[column], 2 + cell_len(cell.text))
    # The first column is cut short if the table would be too wide, but never below its own title.
    room = max(width - sum(widths[1:]), len(header[0]))
    widths[0] = min(widths[0], room)

    def aligned(first: str, *others: str) -> str:
        numbers = [text.rjust(size) for text, size in zip(others, widths[1:], strict=True)]
        return set_cell_size(one_line(first), widths[0]) + "".join(numbers)

    printed = [*textwrap.wrap(one_line(table.title), width), aligned(*header)]
    for heading, lines in table.sections.items():
        printed += textwrap.wrap(one_line(heading), width)
        for line in lines:
            first, *others = (cell.text for cell in line.cells)
            printed.append(aligned(f"  {first}", *others))
    return [*printed, *textwrap.wrap(table.note, width), ""]


# Markdown


def to_markdown(table: ReportTable) -> str:
    number_columns = len(table.header) - table.text_columns
    rows = [
        [markdown_text(title) for title in table.header],
        ["---"] * table.text_columns + ["---:"] * number_columns,
    ]
    for heading, lines in table.sections.items():
        if heading:
            empty_cells = [""] * (len(table.header) - 1)
            rows.append([f"**{markdown_text(heading)}**", *empty_cells])
        for line in lines:
            rows.append([markdown_text(str(cell)) for cell in line.cells])
    body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return f"**{markdown_text(table.title)}**\n\n{body}\n\n{markdown_text(table.note)}\n"


def markdown_text(text: str) -> str:
    """Escape Markdown's signs, a bracket that would start a link, and HTML."""
    escaped = re.sub(r"([\\`*_|~$#]|\](?=[(:]))", r"\\\1", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


# LaTeX


def to_latex(table: ReportTable) -> str:
    """Write LaTeX that needs only booktabs. A table too long for one page becomes several."""
    columns = len(table.header)
    pages: list[list[str]] = []
    for heading, lines in table.sections.items():
        for start in range(0, len(lines), _LATEX_LINES_A_PAGE):
            part = lines[start : start + _LATEX_LINES_A_PAGE]
            if not pages or len(pages[-1]) + len(part) > _LATEX_LINES_A_PAGE:
                pages.append([])
            page = pages[-1]
            page.append(r"\midrule")
            if heading:
                page.append(rf"\multicolumn{{{columns}}}{{l}}{{\textbf{{{_latex(heading)}}}}} \\")
            page.extend(_latex_line(table, line) for line in part)
    return "\n".join(_latex_page(table, page, continued=k > 0) for k, page in enumerate(pages))


def _latex_page(table: ReportTable, body: list[str], continued: bool) -> str:
    alignments = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    header = " & ".join(_latex_wrapped(title, 9, "r") for title in table.header)
    title = re.sub(r"^Table [IV]+\. ", "", table.title)  # LaTeX numbers its tables itself.
    if continued:
        title += ", continued"
    lines = [
        r"\begin{table}[htbp]",
        rf"\caption{{{_latex(title)}}}",
        r"\centering\scriptsize\setlength{\tabcolsep}{2.5pt}",
        r"\makebox[\linewidth]{%",  # On a narrow page it reaches into both margins alike.
        rf"\begin{{tabular}}{{{alignments}}}",
        r"\toprule",
        rf"{header} \\",
        *body,
        r"\bottomrule",
        r"\end{tabular}}",
        rf"\par\smallskip\parbox{{\linewidth}}{{{_latex(table.note)}}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _latex_line(table: ReportTable, line: Line) -> str:
    text_width = 18 if len(table.header) > 7 else 30
    cells = []
    for cell in line.cells[: table.text_columns]:
        cells.append(_latex_wrapped(cell.text, text_width, "l"))
    for cell in line.cells[table.text_columns :]:
        parts = [_latex(cell.text)]
        if cell.interval:
            parts.append(rf"{{\tiny {_latex(cell.interval)}}}")
        cells.append(_latex_stacked(parts, "r"))
    return " & ".join(cells) + r" \\"


def _latex_wrapped(text: str, width: int, alignment: str) -> str:
    """Break a cell's text into lines of at most `width` characters."""
    parts = [_latex(part) for part in textwrap.wrap(text, width)]
    if len(parts) < 2:
        return "".join(parts)
    return _latex_stacked(parts, alignment)


def _latex_stacked(parts: list[str], alignment: str) -> str:
    """Set these parts below each other in one cell."""
    stacked = r"\\".join(parts)
    return rf"\begin{{tabular}}[t]{{@{{}}{alignment}@{{}}}}{stacked}\end{{tabular}}"


def _latex(text: str) -> str:
    composed = unicodedata.normalize("NFC", one_line(text))
    return "".join(_latex_character(character) for character in composed)


def _latex_character(character: str) -> str:
    """Escape a character. One that pdfLaTeX cannot set is shown by its code point."""
    if character in _LATEX_ESCAPES:
        return _LATEX_ESCAPES[character]
    is_accented = "À" <= character <= "ž" and character not in _BEYOND_LATEX
    if character.isascii() or is_accented:
        return character
    return f"{{[U+{ord(character):04X}]}}"


# CSV


def to_csv(frame: pd.DataFrame) -> str:
    """Write CSV. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    guarded = {
        str(name): frame[name].replace(FORMULA_START, "'", regex=True)
        for name in frame
        if pd.api.types.is_string_dtype(frame[name])
    }
    titles = [re.sub(FORMULA_START, "'", str(name)) for name in frame]
    return frame.assign(**guarded).to_csv(index=False, header=titles, lineterminator="\n")
