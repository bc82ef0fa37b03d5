"""Settings that several commands share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from annotated_types import Ge, Gt, MinLen
from pydantic import Field

from pipeline import methods
from pipeline.config.plugins import any_subclass
from pipeline.ecg import settings as ecg
from pipeline.methods.contract import Method

if TYPE_CHECKING:
    AnyMethod = Method
else:
    AnyMethod = any_subclass(methods, Method)

BY_NAME = Field(discriminator="name")
Text = Annotated[str, MinLen(1)]
Seconds = Annotated[float, Ge(0)]


@dataclass(frozen=True, kw_only=True)
class BeatOptions:
    r_peaks: Annotated[ecg.PanTompkinsPeaks | ecg.ThresholdPeaks, BY_NAME]
    fiducials: Annotated[ecg.RobustFiducials | ecg.PaperFiducials, BY_NAME]
    gate: Annotated[ecg.PhysiologicalGate | ecg.PaperGate, BY_NAME]
    rhythm: ecg.Rhythm
    movement: ecg.Movement

    @property
    def beats(self) -> ecg.BeatSettings:
        return ecg.BeatSettings(self.r_peaks, self.fiducials, self.gate, self.rhythm, self.movement)


@dataclass(frozen=True)
class Calibration:
    stage: Text = "baseline"
    fallback_s: Annotated[float, Gt(0)] = 300.0


@dataclass(frozen=True)
class LocalEngine:
    name: Literal["local"] = "local"
    jobs: Annotated[int, Ge(1)] | Literal[-1] | None = None


@dataclass(frozen=True)
class DaskEngine:
    address: Text
    name: Literal["dask"] = "dask"


@dataclass(frozen=True)
class Tracking:
    enabled: bool = True
    uri: Text | None = None
    experiment: Text = "stress"
    run_name: Text | None = None


def check_one_method(method: dict[str, Method]) -> None:
    if len(method) > 1:
        raise ValueError("this command takes one method, such as method=hbm")
