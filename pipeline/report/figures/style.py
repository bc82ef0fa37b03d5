"""One look for every figure: Okabe and Ito's colour-blind-safe palette, one colour a method."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from itertools import cycle, product
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends import backend_pdf  # noqa: F401 - Workers load it while they wait.
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from pipeline.report.results import Results
from pipeline.study.settings import StudySettings

SPARE_COLOURS = ("#6699CC", "#999933", "#44AA99", "#AA4499", "#661100", "#117733")
"""Paul Tol's, for methods that have no colour of their own."""
GREY, SHADE, IGNORED_SHADE, STRESS_COLOUR = "#777777", "#F6E8B1", "#EEEEEE", "#882255"
WIDTH = 9.0
_DPI = 120
_SETTINGS: dict[Any, Any] = {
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
    name: str
    figure: Figure
    caption: str


@contextmanager
def drawing_style() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The page gives names as text too.
        yield


def colour_of(settings: StudySettings, name: str) -> str:
    spare = cycle(SPARE_COLOURS)
    methods = settings.method.items()
    return {key: (key == method.kind and method.colour) or next(spare) for key, method in methods}[
        name
    ]


def panels(title: str, rows: int, columns: int, height: float, **shared: Any) -> tuple[Figure, Any]:
    """A figure with a grid of axes, each `height` inches high."""
    figure = Figure((WIDTH, 0.9 + rows * height), layout="constrained")
    figure.suptitle(title, wrap=True)
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def split_panels(
    results: Results, title: str, variations: Sequence[str], height: float, labels: tuple[str, str]
) -> tuple[Figure, list[tuple[Axes, str, str]]]:
    """Axes with the same scales for each split and variation, which their titles name."""
    across = len(variations) > 1
    shape = (len(results.splits), len(variations)) if across else (1, len(results.splits))
    figure, grid = panels(f"{title} ({results.source})", *shape, height, sharex=True, sharey=True)
    cells = [
        (axes, *cell)
        for axes, cell in zip(grid.flat, product(results.splits, variations), strict=True)
    ]
    for axes, split, variation in cells:
        axes.set(
            title=results.split_title(split) + f", {variation}" * bool(variation),
            xlabel=labels[0],
            ylabel=labels[1],
        )
        axes.label_outer()
    return figure, cells


def curves(results: Results, rows: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each variant's rows, with how to draw them. A smoothed one is dashed."""
    for _, own in rows.groupby(["method", "smoothing"], sort=False):
        name, smoothing = own["method"].iloc[0], own["smoothing"].iloc[0]
        dashes = "-" if smoothing == 1 else "--"
        label = results.title(name, smoothing)
        yield own, {"color": colour_of(results.settings, name), "linestyle": dashes, "label": label}


def legend_below(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    columns = len(entries) if len(entries) <= 6 else 5
    figure.legend([*entries.values()], [*entries], loc="outside lower center", ncols=columns)


@drawing_style()
def render(figure: Figure) -> dict[str, bytes]:
    """As PDF, and as a PNG of few colours, which keeps the page small."""
    png, pdf = BytesIO(), BytesIO()
    figure.set_dpi(_DPI)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    image.quantize(255, dither=Image.Dither.NONE).save(png, "png")
    figure.set_layout_engine(None)
    figure.savefig(pdf, format="pdf", dpi=200, metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}
