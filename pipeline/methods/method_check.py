"""The check that a researcher's own method is a fair one.

Its function gets a whole recording, so it could look ahead, which no live detector can. We run it
on made-up beats, take the later beats away, and see whether the earlier rows change. Then we change
the earlier beats, and see whether rows change whose window holds none of them.
"""

import logging
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from pipeline.ecg import table
from pipeline.ecg.table import AMPLITUDES, POINTS, Beats
from pipeline.errors import InputError, listing
from pipeline.methods.own_method import FeatureMethod

_log = logging.getLogger("pipeline")

_MADE_UP_MINUTES = 30
_BASELINE_S = (30.0, 210.0)
_EVEN_CUTS = 12
_FROM_R_PEAK_S = {"qt_start": -0.045, "q": -0.025, "s": 0.03, "t_peak": 0.25, "t_end": 0.33}
"""The points of a typical beat lie so far from its R peak."""
_HEIGHTS_MV = {
    "p_amplitude": 0.12, "q_amplitude": -0.1, "r_amplitude": 1.0, "s_amplitude": -0.25,
    "st_amplitude": 0.03, "t_amplitude": 0.3,
}  # fmt: skip
_RARE_STATUSES = (
    table.ECTOPIC, table.MISSING_POINT, table.IMPLAUSIBLE, table.PUBLISHED_BOUNDS, table.MOVEMENT,
    table.REJECTED_IN_REVIEW, table.EXCLUDED,
)  # fmt: skip
_NOT_NORMAL = (
    table.NOISY, table.AFTER_GAP, table.ECTOPIC, table.REJECTED_IN_REVIEW, table.EXCLUDED,
)  # fmt: skip
_ROUNDING_SHARE = 1e-7
"""A rolling sum may differ by this share, depending on the row at which it began."""
_SLACK_S = 5.0
"""A window's first interval, and the one before that, may begin this long before the window."""


class Check(NamedTuple):
    """What the made-up beats show of a method."""

    peek_s: float | None
    """The rows up to this time change when the later beats are taken away, if any do."""
    outlasts_its_window: bool
    constant_features: list[str]
    """These are the same in every row, so the check says nothing of them."""


class Doubt(NamedTuple):
    kind: Literal["future", "memory", "unchecked"]
    sentence: str


def check_method(method: FeatureMethod) -> None:
    """Test a method on made-up beats, with a gap and some rejected beats among them.

    The beats are cut short at several places. No row up to a cut may change, or else the method
    would seem to detect stress sooner than it can. A warning is logged if a row depends on beats
    from before its window, since blocked folds then leak. One is also logged if a feature is the
    same in every row, since nothing can then be seen to change it.

    Parameters
    ----------
    method : FeatureMethod

    Raises
    ------
    InputError
        If the method uses the future, breaks time order, gives no row or an infinite value, or
        gives different rows for the same beats. Also if it fails, so that it cannot be checked.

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
    for doubt in _doubts_from(method, _run_check(method)):
        if doubt.kind == "future":
            raise InputError(doubt.sentence)
        _log.warning("%s", doubt.sentence)


def doubts_about(method: FeatureMethod) -> list[Doubt]:
    """What `check_method` would hold against a method, for a study to warn of."""
    try:
        return _doubts_from(method, _run_check(method))
    except InputError as error:
        # The function may need real beats, so the study goes on.
        return [Doubt("unchecked", str(error))]


def _doubts_from(method: FeatureMethod, check: Check) -> list[Doubt]:
    if check.peek_s is not None:
        sentence = (
            f"The method '{method.name}' uses the future: its rows up to {check.peek_s:.0f} s "
            "change when the later beats are taken away. Use trailing windows, stamp each row with "
            "its window's end, and take no mean or scale from the whole recording."
        )
        return [Doubt("future", sentence)]
    doubts = []
    if check.outlasts_its_window:
        sentence = (
            f"The method '{method.name}' looks further back than window_s={method.window_s:g}, so "
            "folds within one recording may flatter it. Raise window_s, or test it on unseen "
            "subjects."
        )
        doubts.append(Doubt("memory", sentence))
    if check.constant_features:
        sentence = (
            f"The method '{method.name}' could not be fully checked for use of the future: on "
            f"made-up beats, every row has the same {listing(check.constant_features, 5)}. Make "
            "sure yourself that no later beat is used there."
        )
        doubts.append(Doubt("unchecked", sentence))
    return doubts


def _run_check(method: FeatureMethod) -> Check:
    beats = made_up_beats(max(60 * _MADE_UP_MINUTES, 8 * method.window_s))
    whole = _rows(method, beats)
    if whole.empty:
        raise _cannot_check(
            method,
            f"it gave no complete row for {_MADE_UP_MINUTES} minutes. Look for a column that is "
            "always missing.",
        )
    if not _agree(whole, _rows(method, beats)):
        raise _cannot_check(
            method,
            "it gives different rows for the same beats. Seed its random numbers, and keep nothing "
            "between calls.",
        )
    peek_s = _first_peek(method, beats, whole)
    if peek_s is not None:
        return Check(peek_s, outlasts_its_window=False, constant_features=[])
    constant = [name for name in whole.columns.drop("time") if whole[name].nunique() == 1]
    return Check(None, _outlasts_its_window(method, beats, whole), constant)


def _rows(method: FeatureMethod, beats: Beats) -> pd.DataFrame:
    try:
        return method.table(beats, float(beats["r"][-1]), _BASELINE_S)
    except InputError as error:
        complaint = str(error).removeprefix(f"The method '{method.name}' ")
        raise _cannot_check(method, f"it {complaint}") from error


def _cannot_check(method: FeatureMethod, reason: str) -> InputError:
    return InputError(
        f"The method '{method.name}' could not be checked for use of the future: on made-up beats, "
        f"{reason}"
    )


def made_up_beats(duration_s: float) -> Beats:
    """A breathing, drifting rhythm, with every kind of rejected beat and a gap of half a minute."""
    random = np.random.default_rng(0)
    count = int(duration_s / 0.8)
    drift_s = 0.1 * np.sin(np.arange(count) / 90)
    breathing_s = 0.03 * np.sin(1.3 * np.arange(count))
    rr_s = 0.8 + drift_s + breathing_s + random.normal(0, 0.015, count)
    after_gap = count // 3
    rr_s[after_gap] = 30.0

    beats = table.blank_beats(count)
    beats["r"] = np.cumsum(rr_s)
    beats["rr"] = rr_s
    beats["rr"][[0, after_gap]] = np.nan
    for point in POINTS:
        if point != "r":
            beats[point] = beats["r"] + _FROM_R_PEAK_S[point] + random.normal(0, 0.002, count)
    for amplitude in AMPLITUDES:
        beats[amplitude] = _HEIGHTS_MV[amplitude] * random.normal(1, 0.1, count)

    noisy, after_noisy = slice(50, None, 97), slice(51, None, 97)
    beats["status"][noisy] = table.NOISY
    beats["status"][after_noisy] = table.AFTER_REJECTED
    for k, status in enumerate(_RARE_STATUSES):
        beats["status"][after_gap + 100 + 20 * k] = status
    beats["status"][0] = table.FIRST
    beats["status"][after_gap] = table.AFTER_GAP
    beats["normal"] = ~np.isin(beats["status"], _NOT_NORMAL)
    for name in ("t_peak", "t_end", "st_amplitude", "t_amplitude"):
        beats[name][noisy] = np.nan
    return beats


def _first_peek(method: FeatureMethod, beats: Beats, whole: pd.DataFrame) -> float | None:
    """A time up to which the rows change when the later beats are taken away, if there is one."""
    for cut in _cuts(method, beats):
        now = beats["r"][cut - 1]
        shortened = _rows(method, beats[:cut])
        if not _agree(whole[whole["time"] <= now], shortened[shortened["time"] <= now]):
            return float(now)
    return None


def _cuts(method: FeatureMethod, beats: Beats) -> list[int]:
    """Where to cut the beats short: at even steps, and wherever the next beat is news."""
    cuts = list(np.linspace(len(beats) / 4, len(beats) - 2, _EVEN_CUTS).astype(int))
    for status in (table.NOISY, table.AFTER_GAP):
        last = int(np.flatnonzero(beats["status"] == status)[-1])
        cuts += [last, last + 1]
    cuts += list(np.flatnonzero(np.isin(beats["status"], _RARE_STATUSES)))
    if method.needs_baseline:
        cuts.append(np.searchsorted(beats["r"], _BASELINE_S[1] + _SLACK_S))
    return cuts


def _outlasts_its_window(method: FeatureMethod, beats: Beats, whole: pd.DataFrame) -> bool:
    """Whether changing the first half of the beats changes a row whose window has none of them."""
    first = 0
    if method.needs_baseline:  # Such a method may remember the baseline, so that stays as it is.
        first = int(np.searchsorted(beats["r"], _BASELINE_S[1] + _SLACK_S))
    half = len(beats) // 2
    random = np.random.default_rng(1)
    shift_s = random.normal(0, 0.02, half - first)
    changed = beats.copy()
    for point in POINTS:
        # The other points move further than R, so that the times within a beat change too.
        factor = 1.0 if point == "r" else 1.25
        changed[point][first:half] += shift_s * factor
    changed["rr"][first : half + 1] += np.diff(shift_s, prepend=0, append=0)
    for amplitude in AMPLITUDES:
        changed[amplitude][first:half] *= random.normal(1.2, 0.1, half - first)
    clear_s = beats["r"][half] + method.window_s + _SLACK_S
    other = _rows(method, changed)
    return not _agree(whole[whole["time"] > clear_s], other[other["time"] > clear_s])


def _agree(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    if one.empty or other.empty or one.shape != other.shape:
        return len(one) == len(other) == 0
    first, second = one.to_numpy(), other.to_numpy()
    tolerance = _ROUNDING_SHARE * abs(first).max(axis=0)
    return bool((abs(first - second) <= tolerance).all())
