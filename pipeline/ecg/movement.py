"""When the wearer moves, from an accelerometer of any unit, looking backwards only.

Activity is the spread of the axes within a second. Many devices give uncalibrated counts, so it is
held against the wearer's own quiet level: the lower quartile of the last ten minutes.
"""

from bisect import bisect_left, insort
from collections import deque

import numpy as np

from pipeline.arrays import Floats
from pipeline.ecg import table
from pipeline.ecg.beat_settings import Movement
from pipeline.ecg.table import Beats

_MEMORY_S = 600  # At least a quarter of any ten minutes is taken to be quiet.


class MovementMeter:
    """Takes acceleration in chunks, and flags the beats that follow an active second."""

    def __init__(self, rate: float, settings: Movement) -> None:
        self._rate, self._settings = rate, settings
        self._pending: Floats | None = None  # These samples do not fill a second yet.
        self._seconds = 0
        # Both hold the recent activities, one in the order of time and one sorted by size.
        self._history: deque[float] = deque()
        self._ranked: list[float] = []
        # A second goes by the time at which it ends, and is kept until its beats are flagged.
        self._active: list[int] = []
        self._activity: dict[int, float] = {}

    def push(self, acceleration: Floats) -> None:
        """Add samples, one row each and one column an axis."""
        if self._pending is not None:
            acceleration = np.concatenate([self._pending, acceleration])
        while True:
            # Seconds differ in length if the rate is not a whole number.
            length = round((self._seconds + 1) * self._rate) - round(self._seconds * self._rate)
            if len(acceleration) < length:
                break
            self._measure_second(acceleration[:length])
            acceleration = acceleration[length:]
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

    def _measure_second(self, acceleration: Floats) -> None:
        self._seconds += 1
        activity = 0.0
        if len(acceleration) > 1:
            activity = float(np.sqrt(acceleration.var(axis=0).sum()))
        self._activity[self._seconds] = activity
        if activity > 0:  # Neither a gap nor a stuck sensor says what quiet looks like.
            self._history.append(activity)
            insort(self._ranked, activity)
            if len(self._history) > _MEMORY_S:
                oldest = self._history.popleft()
                del self._ranked[bisect_left(self._ranked, oldest)]
            quiet = self._ranked[len(self._ranked) // 4]
            if activity > self._settings.factor * quiet:
                self._active.append(self._seconds)


def reject_moving(beats: Beats) -> None:
    """Take the beats that are flagged as `moving` from both the rhythm and the waves."""
    beats["status"][beats["moving"] & (beats["status"] == table.OK)] = table.MOVEMENT
    beats["normal"] &= ~beats["moving"]
