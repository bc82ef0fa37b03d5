"""`Detector`: the live detector for people with their own acquisition code.

It checks its arguments, and leaves the work to `stream.py`.
"""

import logging
import os
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline.checking import check
from pipeline.classifiers.no_classifier import Level
from pipeline.ecg.finder import as_samples, check_sampling_rate
from pipeline.errors import InputError
from pipeline.files.path_argument import as_path_text
from pipeline.live.states import State, explain_short_baseline
from pipeline.live.stream import Stream
from pipeline.live.verdicts import Judging, Verdict
from pipeline.methods.stress_level import StressLevel
from pipeline.model.model_file import Model, Recipe, load_model

_log = logging.getLogger("pipeline")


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
    locomotion : bool
        With acceleration, walking and running raise no alarm, unless this is False.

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
        locomotion: bool = True,
    ) -> None:
        if not isinstance(rule, str | Mapping):
            raise InputError(
                f'rule must be a name such as "{Judging.rule.name}", or a dictionary with a name '
                f"and options, not {rule!r:.60}."
            )
        if not isinstance(locomotion, int | np.integer | np.bool_ | None):
            raise InputError(f"locomotion must be True or False, not {locomotion!r:.60}.")
        options = {
            "calibration": calibration,
            "rule": {"name": rule} if isinstance(rule, str) else dict(rule),
            "smoothing": smoothing,
            "threshold": threshold,
        }
        if acceleration_rate is not None and not (
            isinstance(acceleration_rate, Real) and 2 <= acceleration_rate < np.inf
        ):
            raise InputError(
                f"acceleration_rate must be 2 Hz or more, not {acceleration_rate!r:.60}."
            )
        if model is None:
            loaded = Model(Recipe("stress_level", StressLevel()), Level())
        else:
            as_path_text(model, "The model", "general")
            loaded = load_model(model)
        judging = check(Judging, options)
        rate = check_sampling_rate(sampling_rate)
        self._stream = Stream(loaded, judging, rate, acceleration_rate, locomotion)
        self._takes_motion = acceleration_rate is not None
        self._axes: int | None = None
        self._finished = False
        self._warn_of_short_baseline()

    @property
    def state(self) -> State:
        """``calibrating``, ``uncalibrated``, ``moving``, ``recovering`` or ``judging``.

        It is known also while no verdict comes. Only ``judging`` raises an alarm.
        """
        return self._stream.state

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
        signal = as_samples(samples)
        if acceleration is not None:
            self._push_motion(acceleration)
        return self._stream.push(signal).verdicts

    def calibrate(self, seconds: float | None = None) -> None:
        """Forget the baseline, and take the next `seconds` as a new one.

        By default that lasts as long as the first.
        """
        if seconds is not None and not (isinstance(seconds, Real) and 0 < seconds < np.inf):
            raise InputError(f"A baseline lasts some seconds, such as 300, not {seconds!r}.")
        self._stream.calibrate(seconds)
        self._warn_of_short_baseline()

    def finish(self) -> list[Verdict]:
        """The verdicts still held back when the signal ends."""
        if self._finished:
            return []
        self._finished = True
        return self._stream.finish().verdicts

    def _push_motion(self, acceleration: ArrayLike) -> None:
        try:
            motion = np.array(acceleration, float)
        except (TypeError, ValueError):
            raise InputError(
                "The acceleration must hold numbers only, with one row a sample and one column an "
                "axis."
            ) from None
        if not self._takes_motion or motion.ndim != 2:
            raise InputError(
                "To pass acceleration, give the detector acceleration_rate, and give one row a "
                "sample with one column an axis."
            )
        if len(motion) == 0:
            return
        if self._axes is None:
            self._axes = motion.shape[1]
        if motion.shape[1] != self._axes:
            raise InputError(
                f"The acceleration has {motion.shape[1]} columns, after {self._axes} before. "
                "Give one row a sample, with the same axes each time."
            )
        self._stream.push_motion(motion)

    def _warn_of_short_baseline(self) -> None:
        baseline = self._stream.baseline
        warning = explain_short_baseline(baseline.span) if baseline else None
        if warning:
            _log.warning("%s.", warning.capitalize())
