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
    check_span,
)
from pipeline.study.detection import NamedRule


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    input: Text
    channel: Text | None
    sampling_rate: float | None
    calibration: tuple[Seconds, Seconds]
    method: dict[str, AnyMethod] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_span(self.calibration)
        check_one_method(self.method)


@dataclass(frozen=True, kw_only=True)
class ExtractSettings(InputOptions, BeatOptions):
    output: Text


@dataclass(frozen=True, kw_only=True)
class MonitorSettings(InputOptions):
    model: Text | None
    rule: NamedRule
    smoothing: Annotated[int, Ge(1), Le(1000)]
    threshold: Annotated[float, Gt(0), Lt(1)]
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
