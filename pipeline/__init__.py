"""Acute stress from ECG. The names in `__all__` are the public interface; the rest may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeline.errors import InputError

if TYPE_CHECKING:
    from pipeline.api.beat_plot import plot_beats
    from pipeline.api.signals import beats_from_rr, find_beats, hbm_features, whrv_features
    from pipeline.api.study_result import StudyResult
    from pipeline.api.whole_studies import describe_cohort, run_study
    from pipeline.live.detector import Detector
    from pipeline.methods.method_check import check_method
    from pipeline.methods.own_method import FeatureMethod
    from pipeline.readers.opening import read_recording

__version__ = "1.2.0"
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
    "plot_beats",
    "read_recording",
    "run_study",
    "whrv_features",
]

_HOMES = {
    "Detector": "pipeline.live.detector",
    "FeatureMethod": "pipeline.methods.own_method",
    "StudyResult": "pipeline.api.study_result",
    "beats_from_rr": "pipeline.api.signals",
    "check_method": "pipeline.methods.method_check",
    "describe_cohort": "pipeline.api.whole_studies",
    "find_beats": "pipeline.api.signals",
    "hbm_features": "pipeline.api.signals",
    "plot_beats": "pipeline.api.beat_plot",
    "read_recording": "pipeline.readers.opening",
    "run_study": "pipeline.api.whole_studies",
    "whrv_features": "pipeline.api.signals",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` need not wait for NumPy and pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
