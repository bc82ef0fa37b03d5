"""Acute stress from ECG. The names in `__all__` are the public interface; the rest may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeline.errors import InputError

if TYPE_CHECKING:
    from pipeline.api.beats import beats_from_rr, find_beats, hbm_features, whrv_features
    from pipeline.api.hrv import describe_cohort
    from pipeline.api.result import StudyResult
    from pipeline.api.study import run_study
    from pipeline.live.detector import Detector
    from pipeline.methods.own_method import FeatureMethod, check_method
    from pipeline.readers.opening import read_recording

__version__ = "1.1.0"
__all__ = [
    "Detector",
    "FeatureMethod",
    "InputError",
    "StudyResult",
    "beats_from_rr",
    "check_method",
    "describe_cohort",
    "find_beats",
    "hbm_features",
    "read_recording",
    "run_study",
    "whrv_features",
]

_HOMES = {
    "Detector": "live.detector",
    "FeatureMethod": "methods.own_method",
    "StudyResult": "api.result",
    "check_method": "methods.own_method",
    "describe_cohort": "api.hrv",
    "read_recording": "readers.opening",
    "run_study": "api.study",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` need not wait for NumPy and pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(f"pipeline.{_HOMES.get(name, 'api.beats')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
