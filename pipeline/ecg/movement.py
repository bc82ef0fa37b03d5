"""When the wearer moves, from an accelerometer of any unit, looking backwards only.

Activity is the spread of the axes within a second. Many devices give uncalibrated counts, so it is
held against the wearer's own quiet level: the lower quartile of the last ten minutes.
"""

from bisect import bisect_left, insort
from collections import deque

import numpy as np

from pipeline.arrays import Floats
from pipeline.ecg import table
from pipeline.ecg.settings import Movement
from pipeline.ecg.table import Beats

_MEMORY_S = 600  # Ten minutes, of which at least a quarter is taken to be quiet.


class MovementMeter:
    """Takes acceleration in chunks, and flags the beats that follow an active second."""

    def __init__(self, rate: float, settings: Movement) -> None:
        self._rate, self._settings = rate, settings
        self._pending: Floats | None = None
        self._seconds = 0
        self._history: deque[float] = deque()
        self._ranked: list[float] = []
        self._active: list[int] = []
        self._activity: dict[int, float] = {}

    def push(self, acceleration: Floats) -> None:
        """Add samples, one row each and one column an axis."""
        if self._pending is not None:
            acceleration = np.concatenate([self._pending, acceleration])
        while len(acceleration) >= (
            length := round((self._seconds + 1) * self._rate) - round(self._seconds * self._rate)
        ):
            second, acceleration = acceleration[:length], acceleration[length:]
            self._seconds += 1
            activity = float(np.sqrt(second.var(axis=0).sum())) if length > 1 else 0.0
            self._activity[self._seconds] = activity
            if activity > 0:  # Neither a gap nor a stuck sensor says what quiet looks like.
                self._history.append(activity)
                insort(self._ranked, activity)
                if len(self._history) > _MEMORY_S:
                    del self._ranked[bisect_left(self._ranked, self._history.popleft())]
                quiet = self._ranked[len(self._ranked) // 4]
                if activity > self._settings.factor * quiet:
                    self._active.append(self._seconds)
        self._pending = acceleration

    def flag(self, beats: Beats) -> None:
        """Fill `activity` and `moving`, and reject those beats if the settings ask for it."""
        if len(beats) == 0:
            return
        seconds = beats["r"].astype(int)
        beats["moving"] = np.isin(seconds, self._active)
        beats["activity"] = [self._activity.get(second, np.nan) for second in seconds]
        self._activity = {key: value for key, value in self._activity.items() if key >= seconds[-1]}
        self._active = [second for second in self._active if second >= seconds[-1]]
        if self._settings.reject:
            reject_moving(beats)


def reject_moving(beats: Beats) -> None:
    beats["status"][beats["moving"] & (beats["status"] == table.OK)] = table.MOVEMENT
    beats["normal"] &= ~beats["moving"]
