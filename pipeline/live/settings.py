"""The options of the live detector and of `pipeline.monitor`."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le, Lt

from pipeline.classifiers.contract import BOUNDARY
from pipeline.cohort.datasets import Text
from pipeline.evaluation.alarms import AnyRule, Rule
from pipeline.workflow.one_input import Calibrated, InputOptions


@dataclass(frozen=True, kw_only=True)
class Judging(Calibrated):
    """How the live detector turns scores into verdicts."""

    rule: Rule = AnyRule()
    smoothing: Annotated[int, Ge(1), Le(1000)] = 1
    """A verdict stands on the mean of so many scores."""
    threshold: Annotated[float, Gt(0), Lt(1)] = BOUNDARY
    """A mean above this is a verdict of stress."""


@dataclass(frozen=True, kw_only=True)
class MonitorSettings(Judging, InputOptions):
    model: Text | None = None
    """A file from `pipeline.train`, or `general`."""
    fiducials: Literal["device"] | None = None
    """`device` runs the model as `pipeline.export` would. By default the model's file decides."""
    record: Text | None = None
    """A new EDF file in which to keep the ECG and the alarms."""
    speed: Annotated[float, Ge(0)] = 0.0
    """Replay a file at so many times real time; 0 is as fast as possible."""
    baud: Annotated[int, Gt(0)] = 115200
    """Of a serial port."""
    stall_s: Annotated[float, Gt(0)] = 3.0
    """After so long without a sample, say that the source has stalled."""
    view: Literal["auto", "json", "terminal", "web"] = "auto"
    """`auto` is `terminal` on a screen, and `json` in a pipe."""
    host: Text = "127.0.0.1"
    """Where `view=web` serves its page."""
    port: Annotated[int, Ge(0), Le(65535)] = 8765
    """Its port; 0 takes a free one."""
