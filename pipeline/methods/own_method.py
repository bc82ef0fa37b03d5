"""A researcher's own feature function as a method, and the check that it is a fair one.

`FeatureMethod` calls the function with the public beat table of a whole recording, and checks
what comes back. Such a function could look ahead, which no live detector can. So `check_method`
runs it on made-up beats, takes the later beats away, and sees whether the earlier rows change.
"""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Annotated, Literal, NoReturn

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.ecg.table import (
    AFTER_GAP,
    AFTER_REJECTED,
    FIRST,
    NOISY,
    POINTS,
    Beats,
    blank_beats,
    to_frame,
)
from pipeline.errors import InputError, describe_failure
from pipeline.methods.method import Extractor, Method, Span
from pipeline.parts import NO_OPTION, dotted_name

_log = logging.getLogger("pipeline")

NAME = re.compile(r"[^\W_]([\w -]{0,38}\w)?")
"""A method's name must be fit for a folder, an option's key and a metric's name."""
_LONGEST_BEAT_S = 2.0
"""Samples that are mostly further apart than this stand for windows, not for beats."""
_PAST_THE_END_S = 1.0
"""A row's time may always lie this far beyond the end of the recording."""

_MADE_UP_MINUTES = 30
_EVEN_CUTS = 12
_FROM_R_PEAK_S = {"qt_start": -0.045, "q": -0.025, "s": 0.03, "t_peak": 0.25, "t_end": 0.33}
"""The points of a typical beat lie so far from its R peak."""
_ROUNDING_SHARE = 1e-7
"""A rolling sum may differ by this share, depending on the row at which it began."""
_SLACK_S = 5.0
"""A window's first interval, and the one before that, may begin this long before the window."""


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
    function: Callable[[pd.DataFrame], pd.DataFrame]
    """The features come from this function, given by a name such as `mylab.features.mean_rr`."""
    window_s: float = 0.0
    """The function looks back so many seconds. It is 0 if a row is about one beat."""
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

    @property
    def columns(self) -> tuple[str, ...]:
        """The features are unknown until the function has run."""
        return ()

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
            returned = self.function(frame)
        except Exception as error:
            message = f"The method '{self.name}' failed: {describe_failure(error)}."
            raise InputError(f"{message} Mend its function.") from error
        table = self._as_numbers(returned)
        self._check_times(table["time"].to_numpy(), duration)
        self._check_finite(table)
        return table.dropna().reset_index(drop=True)

    def sentence(self) -> str:
        reach = f"the last {self.window_s:g} s" if self.window_s else "single beats"
        return f"used the features that the function {dotted_name(self.function)} gave of {reach}"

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


def check_method(method: FeatureMethod) -> None:
    """Test a method on made-up beats, with a gap and some rejected beats among them.

    The beats are cut short at several places. No row up to a cut may change, or else the method
    would seem to detect stress sooner than it can. A warning is logged if a row depends on beats
    from before its window, since blocked folds then leak.

    Parameters
    ----------
    method : FeatureMethod

    Raises
    ------
    InputError
        If the method uses the future, breaks time order, gives no row or an infinite value, or
        gives different rows for the same beats.

    Examples
    --------
    >>> import pandas as pd, pipeline
    >>> def next_rr(beats):
    ...     return pd.DataFrame({"time": beats.r, "rr": -beats.r.diff(-1)}).dropna()
    >>> pipeline.check_method(pipeline.FeatureMethod("next_rr", next_rr))
    Traceback (most recent call last):
    pipeline.errors.InputError: The method 'next_rr' uses the future: ...
    """
    if not isinstance(method, FeatureMethod):
        raise InputError(
            f"check_method takes a method, not {type(method).__name__}. Wrap a function as "
            'pipeline.FeatureMethod("name", function).'
        )
    beats = _made_up_beats(method)
    whole = _table(method, beats)
    if whole.empty:
        raise InputError(
            f"The method '{method.name}' gave no complete row for {_MADE_UP_MINUTES} minutes of "
            "beats. Look for a column that is always missing."
        )
    if not _agree(whole, _table(method, beats)):
        raise InputError(
            f"The method '{method.name}' gives different rows for the same beats. Seed its random "
            "numbers, and keep nothing between calls."
        )
    peek_s = _first_peek(method, beats, whole)
    if peek_s is not None:
        raise InputError(
            f"The method '{method.name}' uses the future: its rows up to {peek_s:.0f} s change "
            "when the later beats are taken away. Use trailing windows, stamp each row with its "
            "window's end, and take no mean or scale from the whole recording."
        )
    if _outlasts_its_window(method, beats, whole):
        _log.warning(
            "The method '%s' looks further back than window_s=%g, so folds within one recording "
            "may flatter it. Raise window_s, or test it on unseen subjects.",
            method.name, method.window_s,
        )  # fmt: skip


def doubt_about(method: Method) -> Literal["future", "memory"] | None:
    """What `check_method` would hold against a user's method, for the report to warn of."""
    if not isinstance(method, FeatureMethod):
        return None
    beats = _made_up_beats(method)
    try:
        whole = _table(method, beats)
        if whole.empty or not _agree(whole, _table(method, beats)):
            return None
        if _first_peek(method, beats, whole) is not None:
            return "future"
        if _outlasts_its_window(method, beats, whole):
            return "memory"
    except InputError:
        pass  # The function may need real beats. If it fails on those too, the study says so.
    return None


def _made_up_beats(method: FeatureMethod) -> Beats:
    """A breathing, drifting rhythm, with some noisy beats and a gap of half a minute."""
    random = np.random.default_rng(0)
    duration_s = max(60 * _MADE_UP_MINUTES, 8 * method.window_s)
    count = int(duration_s / 0.8)
    drift_s = 0.1 * np.sin(np.arange(count) / 90)
    breathing_s = 0.03 * np.sin(1.3 * np.arange(count))
    rr_s = 0.8 + drift_s + breathing_s + random.normal(0, 0.015, count)
    after_gap = count // 3
    rr_s[after_gap] = 30.0

    beats = blank_beats(count)
    beats["r"] = np.cumsum(rr_s)
    for point in POINTS:
        if point != "r":
            beats[point] = beats["r"] + _FROM_R_PEAK_S[point] + random.normal(0, 0.002, count)
    noisy, after_noisy = slice(50, None, 97), slice(51, None, 97)
    beats["status"][noisy] = NOISY
    beats["status"][after_noisy] = AFTER_REJECTED
    beats["status"][0] = FIRST
    beats["status"][after_gap] = AFTER_GAP
    beats["normal"] = ~np.isin(beats["status"], [NOISY, AFTER_GAP])
    beats["t_peak"][noisy] = np.nan
    beats["t_end"][noisy] = np.nan
    return beats


def _first_peek(method: FeatureMethod, beats: Beats, whole: pd.DataFrame) -> float | None:
    """A time up to which the rows change when the later beats are taken away, if there is one."""
    for cut in _cuts(beats):
        now = beats["r"][cut - 1]
        shortened = _table(method, beats[:cut])
        if not _agree(whole[whole["time"] <= now], shortened[shortened["time"] <= now]):
            return float(now)
    return None


def _cuts(beats: Beats) -> list[int]:
    """Where to cut the beats short: at even steps, and on both sides of a noisy beat and a gap."""
    cuts = list(np.linspace(len(beats) / 4, len(beats) - 2, _EVEN_CUTS).astype(int))
    for status in (NOISY, AFTER_GAP):
        last = int(np.flatnonzero(beats["status"] == status)[-1])
        cuts += [last, last + 1]
    return cuts


def _outlasts_its_window(method: FeatureMethod, beats: Beats, whole: pd.DataFrame) -> bool:
    """Whether moving the first half of the beats changes a row whose window holds none of them."""
    half = len(beats) // 2
    shift_s = np.random.default_rng(1).normal(0, 0.02, half)
    moved = beats.copy()
    for point in POINTS:
        # The other points move further than R, so that the times within a beat change too.
        factor = 1.0 if point == "r" else 1.25
        moved[point][:half] += shift_s * factor
    clear_s = beats["r"][half] + method.window_s + _SLACK_S
    other = _table(method, moved)
    return not _agree(whole[whole["time"] > clear_s], other[other["time"] > clear_s])


def _table(method: FeatureMethod, beats: Beats) -> pd.DataFrame:
    return method.table(beats, float(beats["r"][-1]))


def _agree(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    if one.empty or other.empty or one.shape != other.shape:
        return len(one) == len(other) == 0
    first, second = one.to_numpy(), other.to_numpy()
    tolerance = _ROUNDING_SHARE * abs(first).max(axis=0)
    return bool((abs(first - second) <= tolerance).all())
