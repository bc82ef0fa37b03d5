"""Which analyses a study runs, and over which features, windows and memories."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Le, MinLen

from pipeline.methods.hbm import Feature

_RANKED: tuple[Feature, ...] = (
    "rt", "rr", "qt_interval", "st", "qr", "stc", "qrs", "st_interval", "qtc",
)  # fmt: skip


@dataclass(frozen=True)
class Analyses:
    run: tuple[Literal["weights", "subsets", "windows", "memory", "waves"], ...] = ()
    """The analyses to run."""
    subsets: Annotated[tuple[Annotated[tuple[Feature, ...], MinLen(1)], ...], MinLen(1)] = (
        ("rt",), ("rt", "qt_interval"), ("rr", "stc", "qtc"),
        _RANKED[:3], _RANKED[:6], _RANKED[:8], _RANKED, ("rr",),
    )  # fmt: skip
    """The sets of HBM's features to try; by default, those of KR 2020-0066290 A, and RR alone."""
    windows_s: Annotated[tuple[Annotated[float, Ge(5)], ...], MinLen(1)] = (
        20.0, 40.0, 60.0, 80.0, 100.0, 120.0,
    )  # fmt: skip
    """The lengths of W-HRV's window to try."""
    window_folds: Annotated[int, Ge(2)] = 10
    """The shuffled folds for those."""
    memories_s: Annotated[tuple[Annotated[float, Ge(5), Le(3600)], ...], MinLen(1)] = (
        5.0, 10.0, 20.0, 40.0, 80.0,
    )  # fmt: skip
    """The memories at which HBM, W-HRV (from 10 s on) and the heart rate are compared."""
