"""How far the timetable alone gives the labels away."""

from dataclasses import dataclass

from pipeline.ecg.table import Beats
from pipeline.evaluation.controls.contract import Control
from pipeline.methods.method import Samples, Span


@dataclass(frozen=True, kw_only=True)
class Clock(Control):
    title = "The clock"
    order = 2

    kind: str = "clock"

    @property
    def columns(self) -> tuple[str, ...]:
        return ("since_start_s", "since_baseline_s")

    def samples(self, beats: Beats, duration: float, calibration: Span = (0.0, 0.0)) -> Samples:
        """Recorders start some minutes before the protocol does, which blurs the first clock."""
        time = beats["r"][beats["normal"]]
        return Samples(time, time[:, None] - [0.0, calibration[0]])

    def sentence(self) -> str:
        return "the time since the recording began, and since its baseline did"
