"""What happened when in one recording, and so which label each moment has."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.arrays import Floats, Ints

Label = Literal["stress", "non-stress", "ignore"]
IGNORED, CALM, STRESS = -1, 0, 1
CODES: dict[Label, int] = {"ignore": IGNORED, "non-stress": CALM, "stress": STRESS}

Span = tuple[float, float]

ROUNDING_S = 1.0
"""A written time may lie this far past a recording's or a stage's end, and is then clipped."""
_TOUCHING_S = 1e-6


@dataclass(frozen=True)
class Stage:
    """A row of the protocol, in seconds from the recording's start."""

    name: str
    start: float
    end: float
    label: Label
    vas: float | None = None

    def __repr__(self) -> str:
        """Stored data digests are made from this text, so it must not follow the fields."""
        return (
            f"Stage(name={self.name!r}, start={self.start!r}, end={self.end!r}, "
            f"label={self.label!r}, vas={self.vas!r})"
        )


@dataclass(frozen=True)
class Protocol:
    """The stages of a recording, in time order and without overlap.

    Time that no stage covers is ignored, unless no stage is non-stress: then it is non-stress.
    """

    stages: tuple[Stage, ...]
    duration: float

    def covering(self) -> list[Stage]:
        """Return the stages, with unnamed ones for the time between them."""
        has_non_stress = any(stage.label == "non-stress" for stage in self.stages)
        between: Label = "ignore" if has_non_stress else "non-stress"
        stages = []
        reached = 0.0
        for stage in self.stages:
            if stage.start > reached + _TOUCHING_S:
                stages.append(Stage("", reached, stage.start, between))
            stages.append(stage)
            reached = stage.end
        if reached < self.duration or not stages:
            stages.append(Stage("", reached, self.duration, between))
        return stages

    def labels_at(self, times: Floats) -> Ints:
        """Label each time `STRESS`, `CALM` or `IGNORED`."""
        codes = np.array([CODES[stage.label] for stage in self.covering()])
        return codes[self.stages_at(times)]

    def stages_at(self, times: Floats) -> Ints:
        """Give each time's place in `covering`. A stage holds its start, not its end."""
        boundaries = [stage.start for stage in self.covering()[1:]]
        return np.searchsorted(boundaries, times, side="right")

    def spans(self, *labels: Label) -> list[Span]:
        """Return the stretches with any of these labels. Stages that touch form one stretch."""
        spans: list[Span] = []
        for stage in self.covering():
            if stage.label not in labels:
                continue
            if spans and stage.start <= spans[-1][1] + _TOUCHING_S:
                spans[-1] = (spans[-1][0], stage.end)
            else:
                spans.append((stage.start, stage.end))
        return spans
