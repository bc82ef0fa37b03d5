"""The settings of the commands that take one input: extract, monitor and log."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le, Lt

from pipeline.config.common import (
    AnyMethod,
    BeatOptions,
    Seconds,
    Text,
    check_one_method,
)
from pipeline.study.detection import NamedRule


@dataclass(frozen=True, kw_only=True)
class Calibrated:
    calibration: tuple[Seconds, Seconds]

    def __post_init__(self) -> None:
        if self.calibration[0] >= self.calibration[1]:
            raise ValueError("calibration must be [start, end] in seconds, such as [0, 300]")


@dataclass(frozen=True, kw_only=True)
class Judging(Calibrated):
    """How the live detector turns scores into verdicts."""

    rule: NamedRule
    smoothing: Annotated[int, Ge(1), Le(1000)]
    threshold: Annotated[float, Gt(0), Lt(1)]


@dataclass(frozen=True, kw_only=True)
class InputOptions(Calibrated):
    input: Text
    channel: Text | None
    sampling_rate: float | None
    method: dict[str, AnyMethod] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_one_method(self.method)


@dataclass(frozen=True, kw_only=True)
class ExtractSettings(InputOptions, BeatOptions):
    output: Text


@dataclass(frozen=True, kw_only=True)
class MonitorSettings(InputOptions, Judging):
    model: Text | None
    speed: Annotated[float, Ge(0)]
    baud: Annotated[int, Gt(0)]
    stall_s: Annotated[float, Gt(0)]
    view: Literal["auto", "json", "terminal", "web"]
    host: Text
    port: Annotated[int, Ge(0), Le(65535)]


@dataclass(frozen=True)
class TrackingChanges:
    uri: Text | None
    experiment: Text | None
    run_name: Text | None


@dataclass(frozen=True)
class LogSettings:
    output: Text
    tracking: TrackingChanges
