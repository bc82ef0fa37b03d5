"""Samples → beats → features → verdicts, on the very code that the study runs."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats
from pipeline.ecg.finder import open_finder
from pipeline.ecg.movement import MovementMeter
from pipeline.ecg.table import Beats
from pipeline.live.settings import Judging
from pipeline.live.verdicts import Judge, Verdict
from pipeline.model.model_file import Model

_LATEST_BEAT_S = 7.0
"""The beat finder never reports a beat later than this."""
_SILENCE_S = 4.5
"""The longest RR interval that counts as normal, the look-ahead, and some room."""


class Step(NamedTuple):
    """What one chunk completed."""

    beats: Beats
    verdicts: list[Verdict]
    samples: Floats = np.empty(0)
    """The chunk itself."""


class Stream:
    def __init__(
        self, model: Model, judging: Judging, rate: float | None, motion_rate: float | None = None
    ) -> None:
        """Without a `rate`, it takes finished beats and no samples."""
        recipe = model.recipe
        self.model, self.judging, self.time = model, judging, 0.0
        self.finder = open_finder(rate, recipe.beats) if rate else None
        self._meter = MovementMeter(motion_rate, recipe.beats.movement) if motion_rate else None
        self._extractor = recipe.method.start(judging.calibration)
        self._judge = Judge(judging, recipe.max_gap_s + recipe.method.step_s)
        self.rate, self._samples = rate, 0
        self._last_normal, self._extracted = -_SILENCE_S, 0.0

    @property
    def has_signal(self) -> bool:
        return self.time - self._last_normal < _SILENCE_S

    def push(self, samples: Floats, motion: Floats | None = None) -> Step:
        """`motion` may run ahead of the samples, but not behind."""
        assert self.finder
        assert self.rate
        if self._meter and motion is not None:
            self._meter.push(motion)
        self._samples += len(samples)
        self.time = self._samples / self.rate
        step = self._take(self.finder.push(samples), self.time - _LATEST_BEAT_S)
        return step._replace(samples=samples)

    def push_beats(self, beats: Beats, until: float) -> Step:
        self.time = until
        return self._take(beats, until)

    def finish(self) -> Step:
        assert self.finder
        return self._take(self.finder.finish(), self.time)

    def _take(self, beats: Beats, known_until: float) -> Step:
        if len(beats) == 0 and known_until < min(self._extracted + 1, self.time):
            return Step(beats, [])  # Once a second is enough to close a window in a gap.
        self._extracted = known_until
        if self._meter:
            self._meter.flag(beats)
        if len(normal := beats["r"][beats["normal"]]):
            self._last_normal = float(normal[-1])
        samples = self._extractor.push(beats, known_until)
        if len(samples.time) == 0:
            return Step(beats, [])
        scores = self.model.predictor.score(samples.features)
        return Step(beats, self._judge.push(samples.time, scores))
