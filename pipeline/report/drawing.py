"""One look for every figure, and the steps that most figures share.

Each method keeps its colour in all figures. The built-in methods take theirs from Okabe and Ito's
palette, which colour-blind readers can tell apart.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from itertools import cycle
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from pipeline.report.results import Results
from pipeline.study.settings import StudySettings

SPARE_COLOURS = ("#999933", "#6699CC", "#44AA99", "#AA4499", "#661100", "#117733")
"""Methods that have no colour of their own get these, which are Paul Tol's."""
GREY = "#777777"
STRESS_COLOUR = "#882255"
STRESS_SHADE = "#F6E8B1"
IGNORED_SHADE = "#EEEEEE"
WIDTH_INCHES = 9.0
_PNG_DPI = 120
_ONE_COLUMN_INCHES = 4
"""A figure this narrow is made for a journal's column, and needs more dots for its small print."""
_PDF_DPI = 200
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "figure.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # A subject may be called $1$.
    "text.usetex": False,
}


@dataclass(frozen=True)
class Drawing:
    """A figure that is not saved yet, with the name that its files will have."""

    name: str
    figure: Figure
    caption: str


@contextmanager
def drawing_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The page gives names as text too.
        yield


class ReportFigure(Figure):
    """A figure that keeps our look when a user saves it, and that shows itself in a notebook.

    pyplot does not know of it, so a notebook shows it only as the value of a cell.
    """

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with drawing_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """IPython asks for this unless pyplot has already taught it to show figures."""
        png = BytesIO()
        self.savefig(png, format="png")
        return png.getvalue()


def panels(title: str, rows: int, columns: int, height: float, **shared: Any) -> tuple[Figure, Any]:
    """Make a figure with a two-dimensional grid of axes, each row `height` inches high."""
    figure = ReportFigure((WIDTH_INCHES, 0.9 + rows * height), layout="constrained")
    # In wrapping, matplotlib takes text between two $ for mathematics even without parse_math.
    # So each $ is escaped, and parse_math is on, since only that removes the backslashes again.
    figure.suptitle(title.replace("$", r"\$"), wrap=True, parse_math=True)
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def colour_of(settings: StudySettings, name: str) -> str:
    """Give a built-in method its own colour, and any other method the next spare one."""
    spare = cycle(SPARE_COLOURS)
    colours = {}
    for key, method in settings.method.items():
        if key == method.kind and method.colour:
            colours[key] = method.colour
        else:
            colours[key] = next(spare)
    return colours[name]


def curves(results: Results, rows: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Give each variant's rows, and the style of its line. A smoothed variant is dashed."""
    for _, curve in rows.groupby(["method", "smoothing"], sort=False):
        method = curve["method"].iloc[0]
        smoothing = curve["smoothing"].iloc[0]
        style = {
            "color": colour_of(results.settings, method),
            "linestyle": "-" if smoothing == 1 else "--",
            "label": results.title(method, smoothing),
        }
        yield curve, style


def legend_label(name: str) -> str:
    """matplotlib leaves out a label that starts with `_`, so an invisible space goes before it."""
    return f"\N{ZERO WIDTH SPACE}{name}" if name.startswith("_") else name


def legend_below(figure: Figure) -> None:
    """Add one legend for all panels, which has each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    columns = len(entries) if len(entries) <= 6 else 5
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)


@drawing_style()
def render(figure: Figure) -> dict[str, bytes]:
    """Render a figure as PDF, and as a PNG of few colours, which keeps the page small."""
    png = BytesIO()
    is_one_column = figure.get_figwidth() < _ONE_COLUMN_INCHES
    figure.set_dpi(2 * _PNG_DPI if is_one_column else _PNG_DPI)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    image.quantize(255, dither=Image.Dither.NONE).save(png, "png")

    pdf = BytesIO()
    figure.set_layout_engine(None)  # The PDF keeps the layout that was just worked out.
    figure.savefig(pdf, format="pdf", dpi=_PDF_DPI, metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}
