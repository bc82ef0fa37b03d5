"""The settings of `pipeline.run`, `dvc repro` and `pipeline.train`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from annotated_types import Ge, Gt, Lt, MinLen

from pipeline.cohort.settings import Dataset
from pipeline.config import common
from pipeline.config.common import BY_NAME, AnyMethod, Text
from pipeline.config.plugins import any_subclass
from pipeline.methods.hbm import Feature
from pipeline.study import splits
from pipeline.study.aggregation import Statistics
from pipeline.study.classifiers.settings import Classifier
from pipeline.study.detection import Detection, NamedRule
from pipeline.study.splits.contract import Split

if TYPE_CHECKING:
    AnySplit = Split
else:
    AnySplit = any_subclass(splits, Split)

Names = Annotated[tuple[Text, ...], MinLen(1)]


@dataclass(frozen=True, kw_only=True)
class CohortOptions:
    dataset: Annotated[Dataset, BY_NAME]
    subjects: Names | None


@dataclass(frozen=True, kw_only=True)
class LearningOptions(CohortOptions, common.BeatOptions):
    method: Annotated[dict[str, AnyMethod], MinLen(1)]
    classifier: Classifier
    calibration: common.Calibration
    max_gap_s: Annotated[float, Gt(0)]
    seed: Annotated[int, Ge(0), Lt(2**32)]
    engine: Annotated[common.LocalEngine | common.DaskEngine, BY_NAME]
    tracking: common.Tracking


@dataclass(frozen=True)
class Analyses:
    run: tuple[Literal["weights", "subsets", "windows"], ...]
    subsets: Annotated[tuple[Annotated[tuple[Feature, ...], MinLen(1)], ...], MinLen(1)]
    windows_s: Annotated[tuple[Annotated[float, Ge(5)], ...], MinLen(1)]
    window_folds: Annotated[int, Ge(2)]


@dataclass(frozen=True, kw_only=True)
class StudySettings(LearningOptions):
    split: Annotated[dict[str, AnySplit], MinLen(1)]
    sham: bool
    skip_unsupported: bool
    rule: NamedRule
    detection: Detection
    statistics: Statistics
    analyses: Analyses
    output: Text | None = None
    overrides: tuple[str, ...] = ()
    """What was asked for, as `pipeline.run` takes it: the report gives it to repeat the run."""


@dataclass(frozen=True, kw_only=True)
class TrainSettings(LearningOptions):
    output: Text
    recordings: Names | None

    def __post_init__(self) -> None:
        common.check_one_method(self.method)
