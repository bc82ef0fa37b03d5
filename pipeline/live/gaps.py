"""Time stamps, as they arrive → where samples were lost.

A sample's lateness is its stamp less its place in the count. Lateness that stays is a loss.
Lateness that is made up for, as after a Bluetooth stall, is none.
"""

from collections.abc import Iterator

import numpy as np

from pipeline.arrays import Floats

_RECENT_S = 10
_FIRST_TOLERANCE_S = 0.5
"""Until a few seconds show how even the stamps are."""
_JITTERED_TOLERANCE_S = 0.15
_LONGEST_WAIT_S = 30
_FAR_S = 1e10
Run = tuple[int, Floats]
"""How many samples were lost, and those that follow."""


class GapFinder:
    """Holds late samples back for a second, or for as long as they are catching up."""

    def __init__(self, rate: float) -> None:
        self._rate, self._second = rate, round(rate)
        self._count, self._origin = 0, 0.0
        self._recent, self._held, self._late = np.empty(0), np.empty(0), np.empty(0)

    def push(self, samples: Floats, stamps: Floats) -> Iterator[Run]:
        for at in range(0, len(samples), self._second):
            own = np.nan_to_num(stamps[at : at + self._second], nan=_FAR_S).clip(-_FAR_S, _FAR_S)
            self._origin = self._origin if self._count else float(own[0])
            late = own - self._origin - (self._count + np.arange(len(own))) / self._rate
            self._count += len(own)
            self._held = np.append(self._held, samples[at : at + self._second])
            self._late = np.append(self._late, late)
            yield from self._release(waits=True)

    def flush(self) -> Iterator[Run]:
        """Decide on what is held, since no more is coming for now."""
        return self._release(waits=False)

    def _release(self, waits: bool) -> Iterator[Run]:
        while len(late := self._late):
            level = self._recent[-2 * self._second :].min() if len(self._recent) else late[0]
            tolerance = self._tolerance()
            if len(on_time := np.flatnonzero(late <= level + tolerance)):
                yield 0, self._take(on_time[-1] + 1, ceiling=level + tolerance)
            elif waits and self._may_catch_up(tolerance):
                return
            else:
                jumps = np.diff(late, prepend=self._recent[-1])
                yield 0, self._take(int(np.argmax(jumps > (late.min() - level) / 2)), ceiling=level)
                self._recent += (lost_s := self._late.min() - level)
                yield round(lost_s * self._rate), np.empty(0)

    def _may_catch_up(self, tolerance: float) -> bool:
        earlier, latest = self._late[: -self._second], self._late[-self._second :]
        if len(self._late) >= _LONGEST_WAIT_S * self._second:
            return False
        return not len(earlier) or bool(latest.min() < earlier.min() - tolerance)

    def _take(self, count: int, ceiling: float) -> Floats:
        recent = np.append(self._recent, self._late[:count].clip(max=ceiling))
        self._recent = recent[-_RECENT_S * self._second :]
        taken, self._held, self._late = self._held[:count], self._held[count:], self._late[count:]
        return taken

    def _tolerance(self) -> float:
        """Even stamps show the loss of one sample. Drift and jitter hide small ones."""
        if (seconds := len(self._recent) // self._second) < 3:
            return _FIRST_TOLERANCE_S
        blocks = self._recent[-seconds * self._second :].reshape(seconds, -1)
        wander = 4 * float(np.median(np.abs(np.diff(blocks.min(axis=1)))))
        are_even = np.mean(np.abs(np.diff(self._recent)) > 0.1 / self._rate) < 0.002
        return wander + (0.5 / self._rate if are_even else _JITTERED_TOLERANCE_S)
