"""The live detector for people with their own acquisition code."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline.checking import check
from pipeline.classifiers.level import Level
from pipeline.ecg.finder import as_samples, check_sampling_rate
from pipeline.errors import InputError
from pipeline.live.settings import Judging
from pipeline.live.stream import Stream
from pipeline.live.verdicts import Verdict
from pipeline.methods.stress_level import StressLevel
from pipeline.model.model_file import Model, Recipe, load_model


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
        unlearned = Model(Recipe("stress_level", StressLevel()), Level())
        self._stream = Stream(
            unlearned if model is None else load_model(model),
            check(Judging, options),
            check_sampling_rate(sampling_rate),
            acceleration_rate,
        )
        self._takes_motion, self._finished = acceleration_rate is not None, False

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
        finished, self._finished = self._finished, True
        return [] if finished else self._stream.finish().verdicts
