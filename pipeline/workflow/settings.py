"""All options of a study and of training, put together from those of their steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

from pipeline.checking import Config
from pipeline.classifiers.catalogue import NAMES
from pipeline.classifiers.foreign import Estimator
from pipeline.cohort.datasets import CohortOptions, Names, Text
from pipeline.errors import suggest
from pipeline.methods.catalogue import check_one_method
from pipeline.methods.contract import Method
from pipeline.methods.foreign.function import FeatureMethod
from pipeline.parts import NO_OPTION
from pipeline.tracking.record import Tracking
from pipeline.workflow import analyses, beats, controls, plan, samples, scores, tables


@dataclass(frozen=True, kw_only=True)
class Tracked:
    tracking: Tracking = Tracking()
    recorded: Annotated[Config, NO_OPTION] = field(default_factory=dict, compare=False)
    """All options as plain values, for config.yaml and MLflow."""


@dataclass(frozen=True, kw_only=True)
class StudySettings(
    Tracked,
    analyses.Options,
    scores.Options,
    controls.Options,
    tables.Options,
    beats.Options,
    plan.Options,
):
    output: Text | None = None
    """The folder for the results; by default a dated one under `outputs/`."""
    overrides: Annotated[tuple[str, ...], NO_OPTION] = ()
    """What was asked for, which names the run."""
    command: Annotated[str, NO_OPTION] = ""
    """How to repeat the run."""

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_preferences(self.method)
        if not self.model and any(split.tests_saved_model for split in self.split.values()):
            raise ValueError("that split tests a saved model. Give model=FILE in its place")


@dataclass(frozen=True, kw_only=True)
class TrainSettings(Tracked, scores.LearningOptions, samples.Options, beats.Options, CohortOptions):
    output: Text
    """The model file to write."""
    recordings: Names | None = None
    """Train on these recordings only."""

    def __post_init__(self) -> None:
        check_one_method(self.method)
        _check_preferences(self.method)
        foreign = [f"method '{n}'" for n, m in self.method.items() if isinstance(m, FeatureMethod)]
        if self.classifier.estimator is not None:
            foreign.append(f"classifier {Estimator(self.classifier.estimator).name}")
        if foreign:
            raise ValueError(
                f"a model file cannot hold foreign code, such as your {' and '.join(foreign)}: it "
                "holds only numbers, so that opening one runs nothing. Train a built-in method and "
                "classifier, or evaluate your own with pipeline.run"
            )


def _check_preferences(methods: Mapping[str, Method]) -> None:
    for name, method in methods.items():
        if method.classifier not in NAMES:
            raise ValueError(
                f"there is no classifier '{method.classifier}' for method.{name}.classifier. "
                + suggest(method.classifier, NAMES)
            )
