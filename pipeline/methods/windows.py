"""Sliding windows of normal-to-normal (NN) intervals, for the methods that need R peaks only."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from pipeline.arrays import Floats
from pipeline.ecg.table import Beats
from pipeline.methods.contract import Method, NormalIntervals, Samples

_ROUNDING_S = 1e-6
_FEWEST_PAIRS = 3
_SILENCE_S = 2.5
"""A window with no beat in this last stretch ends in a gap, where there can be no verdict."""


@dataclass(frozen=True, kw_only=True)
class WindowedMethod(Method):
    window_s: Annotated[float, Ge(5), Le(86_400)] = 80.0
    """The length of a window."""
    overlap: Annotated[float, Ge(0), Le(0.999)] = 0.8
    """The share of a window that it has in common with the next."""
    min_coverage: Annotated[float, Gt(0), Le(1)] = 0.5
    """The share of a window that normal intervals must fill."""

    @property
    def reach_s(self) -> float:
        return self.window_s

    @property
    def step_s(self) -> float:
        return round(self.window_s * (1 - self.overlap), 9)


def explain_no_window(window_s: float, duration_s: float) -> str:
    if duration_s < window_s:
        return f"the recording of {duration_s:.0f} s is too short for a window of {window_s:g} s"
    return f"no window of {window_s:g} s holds enough normal beats"


@dataclass(frozen=True)
class Window:
    """The NN intervals that lie wholly inside one window."""

    time: Floats
    """When each interval ends, in seconds from the window's start."""
    nn_ms: Floats
    earlier_ms: Floats
    later_ms: Floats
    """With `earlier_ms`, the pairs of intervals that are true neighbours."""
    moving_share: float


class Windows:
    """Cuts beats into windows from the recording's start. `measure` may decline one with None."""

    def __init__(
        self, method: WindowedMethod, measure: Callable[[Window], Sequence[float] | None]
    ) -> None:
        self._method, self._measure = method, measure
        self._normal = NormalIntervals()
        self._held = np.empty((3, 0))
        self._next = 0

    def push(self, beats: Beats, known_until: float = 0.0) -> Samples:
        new = np.array([beats["r"], self._normal.push(beats), beats["moving"]])
        held = np.concatenate([self._held, new], axis=1)
        r = held[0]
        known_until = max(known_until + _ROUNDING_S, r[-1] - _ROUNDING_S if len(r) else 0.0)
        times, rows = [], []
        while (end := self._start + self._method.window_s) <= known_until:
            first, last = np.searchsorted(r, [self._start - _ROUNDING_S, end + _ROUNDING_S])
            window = self._cut(held[:, first:last], end)
            if window is not None and (row := self._measure(window)) is not None:
                times.append(end)
                rows.append(row)
            self._next += 1
        self._held = held[:, np.searchsorted(r, self._start - _ROUNDING_S) :]
        features = np.array(rows, float).reshape(len(rows), len(self._method.columns))
        return Samples(np.array(times, float), features)

    @property
    def _start(self) -> float:
        return self._next * self._method.step_s

    def _cut(self, inside: Floats, end: float) -> Window | None:
        if inside.shape[1] == 0 or inside[0, -1] < end - _SILENCE_S:
            return None
        r, nn, moving = inside[:, 1:]
        normal = np.isfinite(nn)
        pairs = normal[1:] & normal[:-1]
        needed_s = self._method.min_coverage * self._method.window_s
        if pairs.sum() < _FEWEST_PAIRS or nn[normal].sum() < needed_s:
            return None
        nn_ms = 1000 * nn
        return Window(
            time=r[normal] - self._start,
            nn_ms=nn_ms[normal],
            earlier_ms=nn_ms[:-1][pairs],
            later_ms=nn_ms[1:][pairs],
            moving_share=float(moving.mean()),
        )
