"""Every option of a study, in the order of the steps that read them.

A field's default is the option's default, and the string below it is its line in docs/options.md.
An option that is itself a dataclass has further options, as `hrv` has `hrv.window_s`. `describe`
and `train` run only some of the steps, and their classes at the end take those options alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Le, Lt, MinLen
from pydantic import BeforeValidator

from pipeline.checking import Config
from pipeline.classifiers.all_classifiers import NAMES, ClassifierSection
from pipeline.classifiers.own_estimator import Estimator
from pipeline.cohort.baseline import Calibration
from pipeline.cohort.datasets import Dataset, Names, Text
from pipeline.ecg.beat_settings import (
    BeatSettings,
    Fiducials,
    Movement,
    PanTompkinsPeaks,
    PaperGate,
    PhysiologicalGate,
    Rhythm,
    RobustFiducials,
    ThresholdPeaks,
)
from pipeline.errors import listing, suggest
from pipeline.evaluation.alarms import AnyRule, Rule
from pipeline.evaluation.controls import CONTROLS
from pipeline.evaluation.measures.detection_options import DetectionOptions
from pipeline.evaluation.splits.all_splits import AnySplit
from pipeline.evaluation.statistics import Statistics
from pipeline.execution.cache import Cache
from pipeline.execution.parallel import Engine, LocalEngine
from pipeline.hrv.stage_measures import HrvSettings
from pipeline.methods.all_methods import AnyMethod, check_one_method
from pipeline.methods.hbm import Feature
from pipeline.methods.method import MAX_GAP_S, Method
from pipeline.methods.own_method import FeatureMethod
from pipeline.parts import BY_NAME, NO_OPTION
from pipeline.tracking.logged_runs import Tracking

Seed = Annotated[int, Ge(0), Lt(2**32)]

_RANKED: tuple[Feature, ...] = (
    "rt", "rr", "qt_interval", "st", "qr", "stc", "qrs", "st_interval", "qtc",
)  # fmt: skip
"""KR 2020-0066290 A ranks the features in this order."""


@dataclass(frozen=True)
class Analyses:
    run: tuple[Literal["weights", "subsets", "windows", "memory", "waves"], ...] = ()
    """These analyses run beside the comparison of the methods."""
    subsets: Annotated[tuple[Annotated[tuple[Feature, ...], MinLen(1)], ...], MinLen(1)] = (
        ("rt",), ("rt", "qt_interval"), ("rr", "stc", "qtc"),
        _RANKED[:3], _RANKED[:6], _RANKED[:8], _RANKED, ("rr",),
    )  # fmt: skip
    """These sets of HBM's features are tried. The default is KR 2020-0066290 A's, and RR alone."""
    windows_s: Annotated[tuple[Annotated[float, Ge(5)], ...], MinLen(1)] = (
        20.0, 40.0, 60.0, 80.0, 100.0, 120.0,
    )  # fmt: skip
    """These lengths of W-HRV's window are tried."""
    window_folds: Annotated[int, Ge(2)] = 10
    """The lengths of the window are compared on this many shuffled folds."""
    memories_s: Annotated[tuple[Annotated[float, Ge(5), Le(3600)], ...], MinLen(1)] = (
        5.0, 10.0, 20.0, 40.0, 80.0,
    )  # fmt: skip
    """HBM, W-HRV (from 10 s on) and the heart rate are compared at each of these memories."""


def _as_pairs(value: Any) -> Any:
    """Take two names for a list of one pair, and refuse whatever is no list of pairs."""
    if isinstance(value, list | tuple):
        if _is_pair(value):
            return [value]
        if all(_is_pair(item) for item in value):
            return value
    raise ValueError("Give pairs of methods by name, such as [[mine,whrv],[mine,hbm]]")


def _is_pair(value: Any) -> bool:
    if not isinstance(value, list | tuple):
        return False
    return len(value) == 2 and all(isinstance(name, str) for name in value)


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    # Whom to study.
    dataset: Annotated[Dataset, BY_NAME]
    subjects: Names | None = None
    """Only these subjects are taken. By default, all are."""
    skip_unsupported: bool = False
    """If true, what the cohort cannot support is skipped, and the run does not refuse to start."""

    # How to find the beats.
    r_peaks: Annotated[PanTompkinsPeaks | ThresholdPeaks, BY_NAME] = PanTompkinsPeaks()
    fiducials: Annotated[Fiducials, BY_NAME] = RobustFiducials()
    gate: Annotated[PhysiologicalGate | PaperGate, BY_NAME] = PhysiologicalGate()
    rhythm: Rhythm = Rhythm()
    movement: Movement = Movement()

    # How to turn beats into samples.
    method: Annotated[dict[str, AnyMethod], MinLen(1)]
    calibration: Calibration = Calibration()
    max_gap_s: Annotated[float, Gt(0)] = MAX_GAP_S
    """A longer pause between samples, beyond their step, restarts smoothing and alarms."""

    # How to score the samples.
    split: Annotated[dict[str, AnySplit], MinLen(1)]
    classifier: ClassifierSection
    model: Text | None = None
    """This file from `beatstress train`, or `general`, is scored, and no method is trained."""
    seed: Seed = 0
    """The seed decides the random folds, classifiers and intervals."""

    # What to hold the scores against.
    sham: bool = True
    """If true, made-up events in non-stress time are scored too, which shows the chance level."""
    sham_draws: Annotated[int, Ge(1), Le(100)] = 3
    """Each subject gets this many made-up events. Each costs as much as a plain forest."""
    controls: tuple[str, ...] = tuple(CONTROLS)
    """These controls are run. Without them, the report cannot say what a score is worth."""
    analyses: Analyses = Analyses()

    # How to make the tables.
    rule: Rule = AnyRule()
    detection: DetectionOptions = DetectionOptions()
    hrv: HrvSettings = HrvSettings()
    statistics: Statistics = Statistics()
    primary: Annotated[tuple[tuple[str, str], ...], BeforeValidator(_as_pairs)] = ()
    """Only these pairs of methods can name a winner, such as `[[mine,whrv],[mine,hbm]]`. By default
    they are HBM and W-HRV, and your own method with each built-in one."""
    covariates: tuple[Text, ...] = ()
    """Contrasts between subjects are adjusted for these columns of the participants."""

    # Where the work is done, and where it goes. The cache ignores these (`compare=False`).
    engine: Engine = field(default=LocalEngine(), compare=False)
    cache: Cache = field(default=Cache(), compare=False)
    tracking: Tracking = field(default=Tracking(), compare=False)
    output: Text | None = field(default=None, compare=False)
    """The results go to this folder. By default it is a dated one under `outputs/`."""

    # The program sets the rest.
    methods_named: Annotated[bool, NO_OPTION] = True
    """If the user did not ask for the methods by name, one that cannot run is skipped."""
    overrides: Annotated[tuple[str, ...], NO_OPTION] = field(default=(), compare=False)
    """These are the words that the user gave, which name the run."""
    command: Annotated[str, NO_OPTION] = field(default="", compare=False)
    """This command repeats the run."""
    recorded: Annotated[Config, NO_OPTION] = field(default_factory=dict, compare=False)
    """These are all the options as plain values, for config.yaml and MLflow."""

    def __post_init__(self) -> None:
        for name in self.controls:
            if name not in CONTROLS:
                raise ValueError(f"there is no control '{name}'. {suggest(name, CONTROLS)}")
        _check_preferred_classifiers(self.method)
        _check_primary_pairs(self.primary, self.method)
        if not self.model and any(split.tests_saved_model for split in self.split.values()):
            raise ValueError("that split tests a saved model. Give model=FILE in its place")

    @property
    def beats(self) -> BeatSettings:
        """Give the options of the beat finder alone."""
        own = BeatSettings(self.r_peaks, self.fiducials, self.gate, self.rhythm, self.movement)
        return own.beats


@dataclass(frozen=True, kw_only=True)
class DescribeSettings(BeatSettings):
    """The options that have no string here mean what they do in a study."""

    dataset: Annotated[Dataset, BY_NAME]
    subjects: Names | None = None
    calibration: Calibration = Calibration()
    hrv: HrvSettings = HrvSettings()
    statistics: Statistics = Statistics()
    covariates: tuple[Text, ...] = ()
    seed: Seed = 0
    engine: Engine = LocalEngine()
    cache: Cache = Cache()
    output: Text | None = None
    """`reports/` goes to this folder. By default it is a dated one under `outputs/`."""
    recorded: Annotated[Config, NO_OPTION] = field(default_factory=dict, compare=False)


@dataclass(frozen=True, kw_only=True)
class TrainSettings(BeatSettings):
    """The options that have no string here mean what they do in a study."""

    dataset: Annotated[Dataset, BY_NAME]
    subjects: Names | None = None
    recordings: Names | None = None
    """Only the recordings of these names train the model. By default, all do."""
    method: Annotated[dict[str, AnyMethod], MinLen(1)]
    calibration: Calibration = Calibration()
    max_gap_s: Annotated[float, Gt(0)] = MAX_GAP_S
    classifier: ClassifierSection
    seed: Seed = 0
    engine: Engine = LocalEngine()
    cache: Cache = Cache()
    tracking: Tracking = Tracking()
    output: Text
    """The model is written to this file."""
    recorded: Annotated[Config, NO_OPTION] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        check_one_method(self.method)
        _check_preferred_classifiers(self.method)
        users_code = []
        for name, method in self.method.items():
            if isinstance(method, FeatureMethod):
                users_code.append(f"method '{name}'")
        if self.classifier.estimator is not None:
            users_code.append(f"classifier {Estimator(self.classifier.estimator).name}")
        if users_code:
            raise ValueError(
                f"a model file cannot hold foreign code, such as your {' and '.join(users_code)}: "
                "it holds only numbers, so that opening one runs nothing. Train a built-in method "
                "and classifier, or evaluate your own with pipeline.run"
            )


def _check_primary_pairs(pairs: tuple[tuple[str, str], ...], methods: Mapping[str, Method]) -> None:
    for k, (first, second) in enumerate(pairs):
        for name in (first, second):
            if name not in methods:
                raise ValueError(
                    f"the option primary names '{name}', which is not among the study's methods "
                    f"({listing(methods)}). Add it to them, or name one of these"
                )
        if first == second:
            raise ValueError(f"the option primary sets '{first}' against itself. Name two methods")
        if (first, second) in pairs[:k] or (second, first) in pairs[:k]:
            raise ValueError(f"the option primary has '{first}' and '{second}' twice. Remove one")


def _check_preferred_classifiers(methods: Mapping[str, Method]) -> None:
    for name, method in methods.items():
        if method.classifier not in NAMES:
            raise ValueError(
                f"there is no classifier '{method.classifier}' for method.{name}.classifier. "
                + suggest(method.classifier, NAMES)
            )
