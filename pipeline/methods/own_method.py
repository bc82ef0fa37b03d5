"""A researcher's own feature function as a method.

`FeatureMethod` calls the function with the public beat table of a whole recording, and checks
what comes back. Whether the function looks ahead is tested in method_check.py.
"""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Annotated, Literal, NoReturn

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.ecg.table import Beats, to_frame
from pipeline.errors import InputError, describe_failure
from pipeline.methods.method import Extractor, Method, Span
from pipeline.parts import NO_OPTION, dotted_name

NAME = re.compile(r"[^\W_]([\w -]{0,38}\w)?")
"""A method's name must be fit for a folder, an option's key and a metric's name."""
_LONGEST_BEAT_S = 2.0
"""Samples that are mostly further apart than this stand for windows, not for beats."""
_PAST_THE_END_S = 1.0
"""A row's time may always lie this far beyond the end of the recording."""


@dataclass(frozen=True)
class FeatureMethod(Method):
    """Your own features, as a method that a study compares with the built-in ones.

    Parameters
    ----------
    name : str
        Its name in tables and figures: letters, digits, spaces, ``_`` and ``-``.
    function : callable
        Takes the beat table of one recording, as `find_beats` gives it. Returns a DataFrame with
        a column ``time`` and one numeric column a feature. ``time`` is when a row could be known,
        in seconds from the recording's start, and rises from row to row. A row with a missing
        value gives no verdict.
    window_s : float
        How far the function looks back, in seconds; 0 if a row is about one beat. A row takes
        the label of most beats in its window, and blocked folds keep at least a window between
        training and test.
    needs_baseline : bool
        If true, the function gets a second argument: the start and the end of the person's
        baseline, in seconds. Its rows up to that end are dropped, since a live detector would
        still be waiting for the baseline then.
    smoothing : tuple of int
        Lengths of the trailing mean of scores to report; 1 always is.
    classifier : str
        The built-in classifier that it takes if the study names none.

    See Also
    --------
    check_method : Tests that the function does not use the future.

    Examples
    --------
    >>> import pandas as pd, pipeline
    >>> def rr(beats):
    ...     return pd.DataFrame({"time": beats.r, "rr": beats.r.diff()}).dropna()
    >>> pipeline.FeatureMethod("rr", rr).name
    'rr'
    """

    title = "Own method"

    name: Annotated[str, NO_OPTION]
    function: Callable[..., pd.DataFrame]
    """The features come from this function, given by a name such as `mylab.features.mean_rr`."""
    window_s: float = 0.0
    """The function looks back so many seconds. It is 0 if a row is about one beat."""
    needs_baseline: bool = field(default=False, kw_only=True)
    """If true, the function also gets the baseline's start and end. Rows up to that end are cut."""
    kind: Literal["function"] = field(default="function", kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and NAME.fullmatch(self.name)):
            raise InputError(
                f"A method cannot be named {self.name!r}. Use up to 40 letters, digits, spaces, "
                "_ and -, such as 'mean_rr'."
            )
        if not callable(self.function):
            self._refuse(f"needs a function, not {self.function!r}. Give the function itself")
        if not (isinstance(self.window_s, Real) and 0 <= self.window_s < np.inf):
            self._refuse(f"has window_s={self.window_s!r}. Give 0 or more seconds, such as 30")
        if self.needs_baseline and not _takes_two_arguments(self.function):
            self._refuse(
                "has needs_baseline=True, so its function must take two arguments. Write it as "
                "def features(beats, baseline)"
            )

    @property
    def columns(self) -> tuple[str, ...]:
        """The features are unknown until the function has run."""
        return ()

    @property
    def calibrated(self) -> bool:
        return self.needs_baseline

    @property
    def waits_for_baseline(self) -> bool:
        return self.needs_baseline

    @property
    def reach_s(self) -> float:
        return float(self.window_s)

    def step_between(self, time: Floats) -> float:
        if len(time) < 2:
            return 0.0
        step_s = float(np.median(np.diff(time)))
        return round(step_s, 9) if step_s > _LONGEST_BEAT_S else 0.0

    def start(self, calibration: Span) -> Extractor:
        self._refuse("takes whole recordings, so it cannot run live. Use a built-in method")

    def table(self, beats: Beats, duration: float, calibration: Span = (0.0, 0.0)) -> pd.DataFrame:
        frame = to_frame(beats)
        frame.attrs["duration"] = duration
        try:
            if self.needs_baseline:
                returned = self.function(frame, calibration)
            else:
                returned = self.function(frame)
        except Exception as error:
            message = f"The method '{self.name}' failed: {describe_failure(error)}."
            raise InputError(f"{message} Mend its function.") from error
        table = self._as_numbers(returned)
        self._check_times(table["time"].to_numpy(), duration)
        if self.needs_baseline:
            # An earlier row may rest on later beats, and the span alone gives away its label.
            table = table[table["time"] > calibration[1]]
        self._check_finite(table)
        return table.dropna().reset_index(drop=True)

    def sentence(self) -> str:
        reach = f"the last {self.window_s:g} s" if self.window_s else "single beats"
        text = f"used the features that the function {dotted_name(self.function)} gave of {reach}"
        if self.needs_baseline:
            text += " and of the baseline, from the baseline's end on"
        return text

    def departures(self) -> list[str]:
        return [f"the method '{self.name}' is not part of the published comparison"]

    def _as_numbers(self, returned: object) -> pd.DataFrame:
        wanted = "Return a DataFrame with a column 'time', in seconds, and one column a feature"
        if not isinstance(returned, pd.DataFrame):
            self._refuse(f"returned {type(returned).__name__}. {wanted}")
        table = returned.set_axis([str(column) for column in returned.columns], axis=1)
        if "time" not in table:
            self._refuse(f"returned no column 'time'. {wanted}")
        if len(table.columns) < 2 or not table.columns.is_unique:
            self._refuse(f"returned the columns {list(table.columns)}. {wanted}, each named once")
        for column, dtype in table.dtypes.items():
            if len(table) and getattr(dtype, "kind", "O") not in "biuf":
                self._refuse(f"returned '{column}' as {dtype}, not as plain numbers. {wanted}")
        return table[["time", *table.columns.drop("time")]].astype(float).reset_index(drop=True)

    def _check_times(self, time: Floats, duration: float) -> None:
        if not np.isfinite(time).all():
            self._refuse("gave a row whose 'time' is missing or infinite. Drop such rows")
        out_of_order = np.flatnonzero(np.diff(time) <= 0)
        if len(out_of_order):
            row = out_of_order[0]
            self._refuse(
                f"gave rows out of time order: {time[row + 1]:g} s follows {time[row]:g} s. "
                "Sort them by 'time', and give each time once"
            )
        latest = duration + max(self.window_s, self.step_between(time), _PAST_THE_END_S)
        if len(time) and (time[0] < 0 or time[-1] > min(latest, 2 * duration)):
            self._refuse(
                f"gave times from {time[0]:g} to {time[-1]:g} for a recording of {duration:g} s. "
                "Give 'time' in seconds from the recording's start"
            )

    def _check_finite(self, table: pd.DataFrame) -> None:
        for column in table.columns:
            infinite = np.isinf(table[column])
            if infinite.any():
                first_s = table["time"][infinite].iloc[0]
                self._refuse(
                    f"gave an infinite '{column}' at {first_s:g} s. Look for a division by zero "
                    "or a log of zero, and drop such rows"
                )

    def _refuse(self, complaint: str) -> NoReturn:
        raise InputError(f"The method '{self.name}' {complaint}.")


def _takes_two_arguments(function: Callable[..., pd.DataFrame]) -> bool:
    try:
        inspect.signature(function).bind("beats", "baseline")
    except TypeError:
        return False
    except ValueError:  # A compiled function may not tell its arguments.
        return True
    return True
