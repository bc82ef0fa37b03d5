"""Whether a method's samples could really be known at their times."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.ecg import table
from pipeline.ecg.table import Beats
from pipeline.errors import InputError
from pipeline.methods.contract import Method
from pipeline.methods.foreign.function import FeatureMethod

_log = logging.getLogger("pipeline")

_MINUTES = 30
_CUTS = 12
_POINTS_S = {"qt_start": -0.045, "q": -0.025, "s": 0.03, "t_peak": 0.25, "t_end": 0.33}
"""Where a typical beat's points lie from its R peak."""
_ROUNDING = 1e-7
"""Rolling sums differ by up to this share with the rows that they began on."""
_SLACK_S = 5.0
"""A window's first interval, and the one that it is compared with, begin before the window."""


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
            f"The method '{method.name}' gave no complete row for {_MINUTES} minutes of beats. "
            "Look for a column that is always missing."
        )
    if not _agree(whole, _table(method, beats)):
        raise InputError(
            f"The method '{method.name}' gives different rows for the same beats. Seed its random "
            "numbers, and keep nothing between calls."
        )
    if (now := _first_peek(method, beats, whole)) is not None:
        raise InputError(
            f"The method '{method.name}' uses the future: its rows up to {now:.0f} s change when "
            "the later beats are taken away. Use trailing windows, stamp each row with its "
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
    with suppress(InputError):  # It may need real beats. If it fails on those, the study says so.
        if isinstance(method, FeatureMethod):
            whole = _table(method, beats := _made_up_beats(method))
            if whole.empty or not _agree(whole, _table(method, beats)):
                return None
            if _first_peek(method, beats, whole) is not None:
                return "future"
            return "memory" if _outlasts_its_window(method, beats, whole) else None
    return None


def _first_peek(method: FeatureMethod, beats: Beats, whole: pd.DataFrame) -> float | None:
    """A time up to which the rows change when the later beats are taken away."""
    for cut in _cuts(beats):
        now, known = beats["r"][cut - 1], _table(method, beats[:cut])
        if not _agree(whole[whole["time"] <= now], known[known["time"] <= now]):
            return float(now)
    return None


def _made_up_beats(method: FeatureMethod) -> Beats:
    """A breathing, drifting rhythm, with a gap of half a minute after a third of it."""
    random = np.random.default_rng(0)
    number = np.arange(int(max(60 * _MINUTES, 8 * method.window_s) / 0.8))
    rr = 0.8 + 0.1 * np.sin(number / 90) + 0.03 * np.sin(1.3 * number)
    rr += random.normal(0, 0.015, len(rr))
    rr[gap := len(rr) // 3] = 30.0
    beats = table.blank_beats(len(rr))
    beats["r"] = np.cumsum(rr)
    for point in (point for point in table.POINTS if point != "r"):
        beats[point] = beats["r"] + _POINTS_S[point] + random.normal(0, 0.002, len(rr))
    beats["status"][50::97], beats["status"][51::97] = table.NOISY, table.AFTER_REJECTED
    beats["status"][[0, gap]] = table.FIRST, table.AFTER_GAP
    beats["normal"] = ~np.isin(beats["status"], [table.NOISY, table.AFTER_GAP])
    beats["t_peak"][50::97] = beats["t_end"][50::97] = np.nan
    return beats


def _outlasts_its_window(method: FeatureMethod, beats: Beats, whole: pd.DataFrame) -> bool:
    """Whether moving early beats a little changes a row whose window holds none of them."""
    moved, early = beats.copy(), len(beats) // 2
    shift = np.random.default_rng(1).normal(0, 0.02, early)
    for point in table.POINTS:
        moved[point][:early] += shift * (1 + (point != "r") / 4)
    clear = beats["r"][early] + method.window_s + _SLACK_S
    other = _table(method, moved)
    return not _agree(whole[whole["time"] > clear], other[other["time"] > clear])


def _table(method: FeatureMethod, beats: Beats) -> pd.DataFrame:
    return method.table(beats, float(beats["r"][-1]))


def _cuts(beats: Beats) -> Iterator[int]:
    """Spread over the beats, and just before and after a rejected one and the gap."""
    yield from np.linspace(len(beats) / 4, len(beats) - 2, _CUTS).astype(int)
    for status in (table.NOISY, table.AFTER_GAP):
        last = int(np.flatnonzero(beats["status"] == status)[-1])
        yield from (last, last + 1)


def _agree(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    if one.empty or other.empty or one.shape != other.shape:
        return len(one) == len(other) == 0
    first, second = one.to_numpy(), other.to_numpy()
    return bool((abs(first - second) <= _ROUNDING * abs(first).max(axis=0)).all())
