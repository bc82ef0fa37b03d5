"""Tables as console text, Markdown, LaTeX and CSV. In each, users' text stays text."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

import pandas as pd
from rich import box
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pipeline.cohort.tables.spreadsheet import FORMULA_START
from pipeline.report.tables.display import Cell, Display, Line

_WIDEST = 200
_LINES_A_PAGE = 24
_LATEX = {
    **{c: "\\" + c for c in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}",
    "−": "$-$", "–": "--", "†": r"\dag{}", "σ": r"$\sigma$", "·": r"$\cdot$",
}  # fmt: skip
_BEYOND_LATEX = "ÐðÞþĄąĘęĐđĦħĮįĸĿŀŉŊŋŦŧŲųſ"
"""Latin letters that LaTeX's default font encoding lacks."""


def print_table(table: Display) -> None:
    console = Console(highlight=False)
    grids = list(_fitting(console, table, console.width if console.is_terminal else _WIDEST))
    if not console.is_terminal:
        console.width = max(80, *(_width(console, grid) for grid in grids))
    console.print(
        Text(one_line(table.title), "bold"), *grids, Text(table.note, "dim"), "", sep="\n"
    )


def table_lines(table: Display, width: int) -> list[str]:
    """As few lines of plain text as will do, without intervals, and with an empty one after."""
    header = [table.header[0], *(f"  {title}" for title in table.header[1:])]
    rows = [line.cells for lines in table.sections.values() for line in lines]
    widths = [
        max(len(title), *(2 + cell_len(cells[k].text) for cells in rows))
        for k, title in enumerate(header)
    ]
    widths[0] = min(widths[0], max(width - sum(widths[1:]), len(header[0])))

    def row(first: str, *others: str) -> str:
        numbers = (text.rjust(size) for text, size in zip(others, widths[1:], strict=True))
        return set_cell_size(one_line(first), widths[0]) + "".join(numbers)

    lines = [*textwrap.wrap(one_line(table.title), width), row(*header)]
    for heading, own in table.sections.items():
        lines += textwrap.wrap(one_line(heading), width)
        for line in own:
            first, *others = (cell.text for cell in line.cells)
            lines.append(row(f"  {first}", *others))
    return [*lines, *textwrap.wrap(table.note, width), ""]


def _fitting(console: Console, table: Display, width: int) -> Iterator[Table]:
    """With intervals if there is room, and else without them, in as many parts as it takes."""
    if _width(console, grid := _grid(table, True, range(len(table.header)))) <= width:
        yield grid
        return
    columns = [0]
    for column in range(1, len(table.header)):
        if columns[1:] and _width(console, _grid(table, False, [*columns, column])) > width:
            yield _grid(table, False, columns)
            columns = [0]
        columns.append(column)
    yield _grid(table, False, columns)


def _width(console: Console, grid: Table) -> int:
    return console.measure(grid, options=console.options.update_width(10_000)).maximum


def _grid(table: Display, intervals: bool, columns: Sequence[int]) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for k in columns:
        grid.add_column(Text(table.header[k].replace(" ", "\n")), justify="right" if k else "left")
    for heading, lines in table.sections.items():
        grid.add_row(Text(one_line(heading), "bold"))
        for line in lines:
            cells = (line.cells[k] for k in columns)
            first, *others = (str(cell) if intervals else cell.text for cell in cells)
            texts = (Text(one_line(text), overflow="fold") for text in (f"  {first}", *others))
            grid.add_row(*texts, style="italic" if line.is_difference else None)
    return grid


def to_markdown(table: Display) -> str:
    numbers = len(table.header) - table.text_columns
    rows = [[*map(markdown_text, table.header)], ["---"] * table.text_columns + ["---:"] * numbers]
    for heading, lines in table.sections.items():
        if heading:
            rows.append([f"**{markdown_text(heading)}**", *[""] * (len(table.header) - 1)])
        rows += ([markdown_text(str(cell)) for cell in line.cells] for line in lines)
    body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return f"**{markdown_text(table.title)}**\n\n{body}\n\n{markdown_text(table.note)}\n"


def markdown_text(text: str) -> str:
    escaped = re.sub(r"([\\`*_|~$#]|\](?=[(:]))", r"\\\1", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def to_latex(table: Display) -> str:
    """Needs only booktabs. A table that is too long for a page becomes several."""
    rows: list[list[str]] = []
    for heading, lines in table.sections.items():
        span = rf"\multicolumn{{{len(table.header)}}}{{l}}{{\textbf{{{_latex(heading)}}}}} \\"
        for start in range(0, len(lines), _LINES_A_PAGE):
            part = [_latex_line(table, line) for line in lines[start : start + _LINES_A_PAGE]]
            if not rows or len(rows[-1]) + len(part) > _LINES_A_PAGE:
                rows.append([])
            rows[-1] += [r"\midrule", *[span] * bool(heading), *part]
    return "\n".join(_latex_float(table, body, k > 0) for k, body in enumerate(rows))


def _latex_float(table: Display, body: list[str], continued: bool) -> str:
    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    header = " & ".join(_stack(textwrap.wrap(title, 9), "r") for title in table.header)
    title = re.sub(r"^Table [IV]+\. ", "", table.title) + ", continued" * continued
    lines = [
        r"\begin{table}[htbp]",
        rf"\caption{{{_latex(title)}}}",
        r"\centering\scriptsize\setlength{\tabcolsep}{2.5pt}",
        r"\makebox[\linewidth]{%",  # On a narrow page it reaches into both margins alike.
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        rf"{header} \\",
        *body,
        r"\bottomrule",
        r"\end{tabular}}",
        rf"\par\smallskip\parbox{{\linewidth}}{{{_latex(table.note)}}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _latex_line(table: Display, line: Line) -> str:
    def cell(k: int, value: Cell) -> str:
        if k < table.text_columns:
            return _stack(textwrap.wrap(value.text, 18 if len(table.header) > 7 else 30), "l")
        small = rf"\\{{\tiny {_latex(value.interval)}}}" if value.interval else ""
        return rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{_latex(value.text)}{small}\end{{tabular}}"

    return " & ".join(cell(k, value) for k, value in enumerate(line.cells)) + r" \\"


def _stack(lines: list[str], side: str) -> str:
    if len(lines) < 2:
        return _latex("".join(lines))
    stacked = r"\\".join(map(_latex, lines))
    return rf"\begin{{tabular}}[t]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def _latex(text: str) -> str:
    """A character that pdfLaTeX cannot set is shown by its code point."""

    def one(c: str) -> str:
        latin = c.isascii() or ("À" <= c <= "ž" and c not in _BEYOND_LATEX)
        return _LATEX.get(c, c if latin else f"{{[U+{ord(c):04X}]}}")

    return "".join(map(one, unicodedata.normalize("NFC", one_line(text))))


def to_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    texts = [name for name in frame if pd.api.types.is_string_dtype(frame[name])]
    guarded = {name: frame[name].replace(FORMULA_START, "'", regex=True) for name in texts}
    return frame.assign(**{str(k): v for k, v in guarded.items()}).to_csv(
        index=False, lineterminator="\n"
    )


def one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)
