"""A level from 0 to 100 that needs no labels (Chan and Narasimhan, US 9,307,908 B2).

The stress feature is SF = HR + α·SDNN, and the level is its percentile in a histogram of the
person's earlier SF. The source gives no constants. Ours were set by reasoning, and not fitted:

- With α = -0.2, a typical fall in SDNN of 20 ms weighs as much as a rise of 4 bpm.
- The prior's mean is 75 bpm with an SDNN of 50 ms, and its SD is wide enough for most adults.
- The prior and a batch count for eight windows, so the person's own data take over within minutes.
- A memory of 1000 windows is about 4.5 hours, so the histogram follows the day.
- A quarter of a window's beats may fall in movement, so a shift of posture does not cost it.
"""

from dataclasses import dataclass
from math import erf
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from pipeline.methods.method import Extractor, Span
from pipeline.methods.windows import Window, WindowedMethod, Windows

_EDGES_BPM = np.arange(-100.0, 251.0)
"""The histogram has bins of 1 bpm, over a range that is wide enough for any heart."""


@dataclass(frozen=True, kw_only=True)
class StressLevel(WindowedMethod):
    """A level from 0 to 100 that needs no labels: heart rate and SDNN against one's own past."""

    title = "Stress level"
    order = 6
    colour = "#E69F00"
    needs_labels = False

    kind: Literal["stress_level"] = "stress_level"
    alpha: Annotated[float, Lt(0)] = -0.2
    """The stress feature is the heart rate in bpm plus this weight times SDNN in ms."""
    prior_mean: Annotated[float, Ge(0), Le(150)] = 65.0
    """A new person's stress feature is first assumed to have this mean, in bpm."""
    prior_sd: Annotated[float, Gt(0)] = 15.0
    """A new person's stress feature is first assumed to have this standard deviation, in bpm."""
    prior_windows: Annotated[float, Gt(0)] = 8.0
    """The assumed distribution counts as much as so many of the person's own windows."""
    batch_windows: Annotated[int, Ge(1)] = 8
    """The person's histogram is updated after so many windows."""
    memory_windows: Annotated[float, Gt(0)] = 1000.0
    """The person's histogram remembers about so many windows."""
    max_moving: Annotated[float, Ge(0), Le(1)] = 0.25
    """No level is given if a larger share of the window's beats fall in movement."""

    @property
    def columns(self) -> tuple[str, ...]:
        return ("level",)

    @property
    def memory_samples(self) -> float:
        return self.memory_windows

    def sentence(self) -> str:
        return (
            f"was the percentile of heart rate {self.alpha:+g} × SDNN among the person's earlier "
            f"{self.window_s:g} s windows, with no verdict during movement"
        )

    def start(self, calibration: Span) -> Extractor:
        return Windows(self, _Histogram(self).measure)


class _Histogram:
    """The person's distribution of SF, kept as the share of it below each edge."""

    def __init__(self, method: StressLevel) -> None:
        self._method = method
        spread = method.prior_sd * np.sqrt(2)
        # It starts as a normal distribution.
        scaled_edges = (_EDGES_BPM - method.prior_mean) / spread
        self._below = np.array([(1 + erf(edge)) / 2 for edge in scaled_edges])
        self._weight = method.prior_windows
        self._batch: list[float] = []

    def measure(self, window: Window) -> list[float] | None:
        if window.moving_share > self._method.max_moving:
            return None
        heart_rate_bpm = 60_000 / window.nn_ms.mean()
        sdnn_ms = window.nn_ms.std(ddof=1)
        feature = heart_rate_bpm + self._method.alpha * sdnn_ms
        level = 100 * float(np.interp(feature, _EDGES_BPM, self._below))
        self._batch.append(feature)
        if len(self._batch) == self._method.batch_windows:
            self._adapt()
        return [min(max(level, 0.0), 100.0)]

    def _adapt(self) -> None:
        """Move the distribution towards that of the batch, by the batch's share of the weight."""
        count = len(self._batch)
        below = np.searchsorted(np.sort(self._batch), _EDGES_BPM) / count
        self._below += count / (self._weight + count) * (below - self._below)
        self._weight = min(self._weight + count, self._method.memory_windows)
        self._batch.clear()
