"""The choices that shape the beat table. Times are in seconds."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Gt, Le, Lt

Positive = Annotated[float, Gt(0)]
Window = Annotated[float, Gt(0.008), Le(0.4)]
Share = Annotated[float, Gt(0), Le(1)]


@dataclass(frozen=True)
class PanTompkinsPeaks:
    name: Literal["pan_tompkins"] = "pan_tompkins"


@dataclass(frozen=True)
class ThresholdPeaks:
    name: Literal["threshold"] = "threshold"
    threshold: Positive = 200.0
    scale: Positive = 350.0


@dataclass(frozen=True)
class RobustFiducials:
    name: Literal["robust"] = "robust"


@dataclass(frozen=True)
class PaperFiducials:
    name: Literal["paper"] = "paper"
    cutoff_hz: Annotated[float, Gt(1), Lt(100)] = 10.0
    q_window_s: Window = 0.10
    s_window_s: Window = 0.05
    t_from_s: Window = 0.05
    t_to_s: Window = 0.40
    qt_start_window_s: Window = 0.03
    t_end_window_s: Window = 0.15


@dataclass(frozen=True)
class PhysiologicalGate:
    name: Literal["physiological"] = "physiological"
    max_qrs_s: Positive = 0.20
    min_qtc_s: Positive = 0.25
    max_qtc_s: Positive = 0.65
    max_t_deviation: Positive = 1.0


@dataclass(frozen=True)
class PaperGate:
    name: Literal["paper"] = "paper"
    max_qr_s: Positive = 0.075
    min_qtc_s: Positive = 0.200
    max_qtc_s: Positive = 0.360


@dataclass(frozen=True)
class Rhythm:
    """What makes a beat `normal`, under either gate."""

    min_rr_s: Positive = 0.24
    max_rr_s: Positive = 2.4
    max_shortening: Share = 0.2
    max_lengthening: Positive = 0.6
    min_likeness: Share = 0.7


@dataclass(frozen=True)
class Movement:
    reject: bool = False
    factor: Annotated[float, Gt(1)] = 4.0


@dataclass(frozen=True)
class BeatSettings:
    r_peaks: PanTompkinsPeaks | ThresholdPeaks = PanTompkinsPeaks()
    fiducials: RobustFiducials | PaperFiducials = RobustFiducials()
    gate: PhysiologicalGate | PaperGate = PhysiologicalGate()
    rhythm: Rhythm = Rhythm()
    movement: Movement = Movement()
