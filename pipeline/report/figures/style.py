"""One look for every figure: Okabe and Ito's colour-blind-safe palette, one colour a method."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from pipeline.report.results import Results

_METHOD_COLOURS = {
    "hbm": "#D55E00",
    "whrv": "#0072B2",
    "hbm_context": "#009E73",
    "whrv_calibrated": "#56B4E9",
    "poincare": "#CC79A7",
    "stress_level": "#E69F00",
    "heart_rate": "#000000",
}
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


def colour_of(method: str) -> str:
    return _METHOD_COLOURS.get(method, GREY)


def panels(title: str, rows: int, columns: int, height: float, **shared: Any) -> tuple[Figure, Any]:
    """A figure with a grid of axes, each `height` inches high."""
    figure = Figure((WIDTH, 0.9 + rows * height), layout="constrained")
    figure.suptitle(title, wrap=True)
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def curves(results: Results, rows: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each variant's rows, with how to draw them. A smoothed one is dashed."""
    for _, own in rows.groupby(["method", "smoothing"], sort=False):
        name, smoothing = own["method"].iloc[0], own["smoothing"].iloc[0]
        dashes = "-" if smoothing == 1 else "--"
        label = results.title(name, smoothing)
        yield own, {"color": colour_of(name), "linestyle": dashes, "label": label}


def legend_below(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    columns = len(entries) if len(entries) <= 6 else 5
    figure.legend([*entries.values()], [*entries], loc="outside lower center", ncols=columns)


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
