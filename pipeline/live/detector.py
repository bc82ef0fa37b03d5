"""The live detector: samples → beats → features → scores → verdicts.

A `Stream` chains those steps, with the same code that a study runs on whole recordings. The command
`monitor` feeds it from one of its sources. `Detector` is its public form, which checks its
arguments, for people with their own acquisition code.
"""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pipeline.arrays import Floats
from pipeline.checking import check
from pipeline.classifiers.no_classifier import Level
from pipeline.ecg.finder import (
    LATEST_PEAK_S,
    as_samples,
    call_rr_only,
    check_sampling_rate,
    open_finder,
)
from pipeline.ecg.movement import MovementMeter
from pipeline.ecg.rhythm import RhythmJudge
from pipeline.ecg.table import Beats, blank_beats
from pipeline.errors import InputError
from pipeline.live.verdicts import Judge, Judging, Verdict
from pipeline.methods.stress_level import StressLevel
from pipeline.model.model_file import Model, Recipe, load_model

_SILENCE_S = 4.5
"""After this long with no normal beat there is no signal. It exceeds the longest normal RR interval
and the beat finder's look-ahead together."""
_BEFORE_WAITING_S = 0.001
"""While a doubtful beat waits, the beats are known until so long before it."""


class Detector:
    """Takes an ECG in chunks of any size, and returns each verdict as soon as it is known.

    Parameters
    ----------
    model : path, "general" or None
        A file from ``pipeline.train``, the built-in model, or None for ``stress_level``.
    sampling_rate : float
        Of the ECG, in Hz.
    calibration : (float, float)
        The span, in seconds, in which a calibrated method learns the person's baseline.
    rule : str or dict
        When verdicts make an alarm: a name, or ``{"name": "consecutive", "n": 8}``.
    smoothing : int
        A verdict stands on the mean of so many scores.
    threshold : float
        A mean above this is a verdict of stress.
    acceleration_rate : float, optional
        In Hz. Needed only to pass acceleration to `push`.

    Examples
    --------
    >>> import numpy as np, pipeline
    >>> detector = pipeline.Detector(None, sampling_rate=250)
    >>> detector.push(np.zeros(2500)), detector.has_signal  # A flat line gets no verdict.
    ([], False)
    """

    def __init__(
        self,
        model: str | os.PathLike[str] | None,
        sampling_rate: float,
        *,
        calibration: tuple[float, float] = Judging.calibration,
        rule: str | Mapping[str, Any] = Judging.rule.name,
        smoothing: int = Judging.smoothing,
        threshold: float = Judging.threshold,
        acceleration_rate: float | None = None,
    ) -> None:
        options = {
            "calibration": calibration,
            "rule": {"name": rule} if isinstance(rule, str) else dict(rule),
            "smoothing": smoothing,
            "threshold": threshold,
        }
        if acceleration_rate is not None and not 2 <= acceleration_rate < np.inf:
            raise InputError(f"acceleration_rate must be 2 Hz or more, not {acceleration_rate}.")
        if model is None:
            loaded = Model(Recipe("stress_level", StressLevel()), Level())
        else:
            loaded = load_model(model)
        judging = check(Judging, options)
        rate = check_sampling_rate(sampling_rate)
        self._stream = Stream(loaded, judging, rate, acceleration_rate)
        self._takes_motion = acceleration_rate is not None
        self._finished = False

    @property
    def has_signal(self) -> bool:
        """False at the start, and while no normal heartbeat has been seen for a few seconds."""
        return self._stream.has_signal

    def push(self, samples: ArrayLike, acceleration: ArrayLike | None = None) -> list[Verdict]:
        """The verdicts that these samples complete. Give lost samples as NaN.

        `acceleration` covers the same time, with a row a sample and a column an axis.
        """
        if self._finished:
            raise InputError("This detector has finished. Make a new one for a new signal.")
        motion = None if acceleration is None else np.array(acceleration, float)
        if motion is not None and not (self._takes_motion and motion.ndim == 2):
            raise InputError(
                "To pass acceleration, give the detector acceleration_rate, and give one row a "
                "sample with one column an axis."
            )
        return self._stream.push(as_samples(samples), motion).verdicts

    def finish(self) -> list[Verdict]:
        """The verdicts still held back when the signal ends."""
        if self._finished:
            return []
        self._finished = True
        return self._stream.finish().verdicts


class Step(NamedTuple):
    """The beats and the verdicts that one chunk completed, and that chunk's samples."""

    beats: Beats
    verdicts: list[Verdict]
    samples: Floats = np.empty(0)


class Stream:
    """With a sampling `rate` it takes samples. Without one it takes the beats of an RR list."""

    def __init__(
        self, model: Model, judging: Judging, rate: float | None, motion_rate: float | None = None
    ) -> None:
        recipe = model.recipe
        self.model = model
        self.judging = judging
        self.rate = rate
        self.time = 0.0
        """So many seconds of signal have been pushed."""
        self.finder = open_finder(rate, recipe.beats) if rate else None
        self._list_judge = RhythmJudge(recipe.beats.rhythm)
        self._meter = MovementMeter(motion_rate, recipe.beats.movement) if motion_rate else None
        self._extractor = recipe.method.start(judging.calibration)
        self._judge = Judge(judging, pause_s=recipe.max_gap_s + recipe.method.step_s)
        self._sample_count = 0
        self._last_normal_s = -_SILENCE_S
        self._extracted_until_s = 0.0

    @property
    def has_signal(self) -> bool:
        last_s = self._last_normal_s
        waiting_s = self._waiting_s
        if len(waiting_s) and waiting_s[0] - last_s < _SILENCE_S:
            last_s = float(waiting_s[-1])  # The heart goes on while a doubtful beat waits.
        return self.time - last_s < _SILENCE_S

    @property
    def _waiting_s(self) -> Floats:
        return self.finder.waiting_s if self.finder else self._list_judge.waiting["r"]

    def push(self, samples: Floats, motion: Floats | None = None) -> Step:
        """`motion` may run ahead of the samples, but not behind."""
        assert self.finder
        assert self.rate
        if self._meter and motion is not None:
            self._meter.push(motion)
        self._sample_count += len(samples)
        self.time = self._sample_count / self.rate
        beats = self.finder.push(samples)
        return Step(beats, self._verdicts(beats, self.time - LATEST_PEAK_S), samples)

    def push_beats(self, beats: Beats, until: float) -> Step:
        """The beats are judged anew, so that none is known sooner than from a live sensor."""
        self.time = until
        self._list_judge.measure_intervals(beats)
        beats = self._list_judge.push(beats)
        call_rr_only(beats)
        return Step(beats, self._verdicts(beats, until))

    def finish(self) -> Step:
        if self.finder:
            beats = self.finder.finish()
        else:
            beats = self._list_judge.push(blank_beats(0), is_last=True)
            call_rr_only(beats)
        return Step(beats, self._verdicts(beats, self.time))

    def _verdicts(self, beats: Beats, known_until: float) -> list[Verdict]:
        # A window may end while no beat comes. To save time, that is tried only once a second.
        if len(beats) == 0 and known_until < min(self._extracted_until_s + 1, self.time):
            return []
        self._extracted_until_s = known_until
        if len(self._waiting_s):
            known_until = min(known_until, self._waiting_s[0] - _BEFORE_WAITING_S)
        if self._meter:
            self._meter.flag(beats)
        normal_s = beats["r"][beats["normal"]]
        if len(normal_s):
            self._last_normal_s = float(normal_s[-1])
        samples = self._extractor.push(beats, known_until)
        if len(samples.time) == 0:
            return []
        scores = self.model.predictor.score(samples.features)
        return self._judge.push(samples.time, scores)
