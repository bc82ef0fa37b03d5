"""Sliding windows of normal-to-normal (NN) intervals, for the methods that need R peaks only."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from pipeline.arrays import Floats
from pipeline.ecg.table import Beats
from pipeline.methods.method import Method, NormalIntervals, Samples

_ROUNDING_S = 1e-6
"""A beat on a window's edge is inside the window, whatever rounding made of its time."""
_FEWEST_PAIRS = 3
"""A window needs so many pairs of neighbouring NN intervals."""
_SILENCE_S = 2.5
"""A window with no beat in its last so many seconds ends in a gap, and gives no sample."""


@dataclass(frozen=True, kw_only=True)
class WindowedMethod(Method):
    """A method whose samples are windows. Its `start` gives `Windows` a function to measure one."""

    window_s: Annotated[float, Ge(5), Le(86_400)] = 80.0
    """Each window lasts so many seconds."""
    overlap: Annotated[float, Ge(0), Le(0.999)] = 0.8
    """Each window has this share of its length in common with the next."""
    min_coverage: Annotated[float, Gt(0), Le(1)] = 0.5
    """A window gives a sample only if normal intervals fill at least this share of it."""

    @property
    def reach_s(self) -> float:
        return self.window_s

    @property
    def step_s(self) -> float:
        return round(self.window_s * (1 - self.overlap), 9)


@dataclass(frozen=True)
class Window:
    """The NN intervals that lie wholly inside one window."""

    time: Floats
    """Each interval ends at this time, in seconds from the window's start."""
    nn_ms: Floats
    earlier_ms: Floats
    """This is the first of each pair of intervals that have no rejected beat between them."""
    later_ms: Floats
    """This is the second of each pair of neighbouring intervals."""
    moving_share: float
    """The person was moving during this share of the beats."""


class Windows:
    """Cuts beats into windows, counted from the recording's start, and measures each.

    `measure` returns a window's features, or None if the window should give no sample.
    """

    def __init__(
        self, method: WindowedMethod, measure: Callable[[Window], Sequence[float] | None]
    ) -> None:
        self._method = method
        self._measure = measure
        self._normal = NormalIntervals()
        self._windows_done = 0
        # The beats that a later window needs are held as three rows: R, NN and movement.
        self._held = np.empty((3, 0))

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        new = np.array([beats["r"], self._normal.push(beats), beats["moving"]])
        held = np.concatenate([self._held, new], axis=1)
        r = held[0]
        known_until += _ROUNDING_S
        if len(r):
            known_until = max(known_until, r[-1] - _ROUNDING_S)

        times, rows = [], []
        while self._end_s <= known_until:
            first, stop = np.searchsorted(
                r, [self._start_s - _ROUNDING_S, self._end_s + _ROUNDING_S]
            )
            window = self._cut(held[:, first:stop])
            row = None if window is None else self._measure(window)
            if row is not None:
                times.append(self._end_s)
                rows.append(row)
            self._windows_done += 1

        first_needed = np.searchsorted(r, self._start_s - _ROUNDING_S)
        self._held = held[:, first_needed:]
        features = np.array(rows, float).reshape(len(rows), len(self._method.columns))
        return Samples(np.array(times, float), features)

    @property
    def _start_s(self) -> float:
        return self._windows_done * self._method.step_s

    @property
    def _end_s(self) -> float:
        return self._start_s + self._method.window_s

    def _cut(self, inside: Floats) -> Window | None:
        """The window of these held beats, or None if they are too few."""
        if inside.shape[1] == 0 or inside[0, -1] < self._end_s - _SILENCE_S:
            return None
        r, nn_s, moving = inside[:, 1:]  # The first beat's interval began before the window.
        normal = np.isfinite(nn_s)
        pairs = normal[1:] & normal[:-1]
        needed_s = self._method.min_coverage * self._method.window_s
        if pairs.sum() < _FEWEST_PAIRS or nn_s[normal].sum() < needed_s:
            return None
        nn_ms = 1000 * nn_s
        return Window(
            time=r[normal] - self._start_s,
            nn_ms=nn_ms[normal],
            earlier_ms=nn_ms[:-1][pairs],
            later_ms=nn_ms[1:][pairs],
            moving_share=float(moving.mean()),
        )


def explain_no_window(window_s: float, duration_s: float) -> str:
    if duration_s < window_s:
        return f"the recording of {duration_s:.0f} s is too short for a window of {window_s:g} s"
    return f"no window of {window_s:g} s holds enough normal beats"
