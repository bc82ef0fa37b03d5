"""Acute stress from ECG. The names in `__all__` are the public interface; the rest may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeline.errors import InputError

if TYPE_CHECKING:
    from pipeline.api import beats_from_rr, find_beats, hbm_features, whrv_features
    from pipeline.live.detector import Detector
    from pipeline.readers.formats import read_recording

__all__ = [
    "Detector",
    "InputError",
    "beats_from_rr",
    "find_beats",
    "hbm_features",
    "read_recording",
    "whrv_features",
]

_HOMES = {"Detector": "pipeline.live.detector", "read_recording": "pipeline.readers.formats"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` need not wait for NumPy and pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "pipeline.api")), name)


def __dir__() -> list[str]:
    return __all__
