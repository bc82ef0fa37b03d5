"""When the wearer moves, from an accelerometer of any unit, looking backwards only.

Activity is the spread of the axes within a second. Many devices give uncalibrated counts, so it is
held against the wearer's own quiet level: the lower quartile of the last ten minutes. The same
seconds go to `locomotion.py`, which tells walking and running from other movement.
"""

from bisect import bisect_left, insort
from collections import deque

import numpy as np

from pipeline.arrays import Floats
from pipeline.compiled import compiled
from pipeline.ecg import table
from pipeline.ecg.beat_settings import Movement
from pipeline.ecg.locomotion import LEAST_RATE_HZ, Gait
from pipeline.ecg.table import Beats

_MEMORY_S = 600  # At least a quarter of any ten minutes is taken to be quiet.
_UNKNOWN = (np.nan, False)


class MovementMeter:
    """Takes acceleration in chunks, and flags the beats that follow an active second."""

    def __init__(self, rate: float, settings: Movement) -> None:
        self._rate, self._settings = rate, settings
        self._pending: Floats | None = None  # These samples do not fill a second yet.
        self._seconds = 0
        # Both hold the recent activities, one in the order of time and one sorted by size.
        self._history: deque[float] = deque()
        self._ranked: list[float] = []
        # These hold each second's activity and whether it was active, until its beats are flagged.
        self._unflagged: deque[tuple[float, bool]] = deque([_UNKNOWN])
        self._first_unflagged = 0  # A second goes by the time at which it ends.
        self._gait = Gait() if rate >= LEAST_RATE_HZ else None

    def push(self, acceleration: Floats) -> list[bool]:
        """Add samples, one row each and one column an axis.

        Returns, for each second that they complete, whether the wearer was walking or running.
        """
        if self._pending is not None:
            acceleration = np.concatenate([self._pending, acceleration])
        # Compiled code is specialised for one kind of array.
        acceleration = np.array(acceleration, float, order="C")
        locomotion = []
        while True:
            # Seconds differ in length if the rate is not a whole number.
            length = round((self._seconds + 1) * self._rate) - round(self._seconds * self._rate)
            if len(acceleration) < length:
                break
            second, acceleration = acceleration[:length], acceleration[length:]
            self._measure_second(second)
            locomotion.append(self._gait is not None and self._gait.push(second))
        self._pending = acceleration
        return locomotion

    def flag(self, beats: Beats) -> None:
        """Fill `activity` and `moving`, and reject those beats if the settings ask for it."""
        activity, moving = beats["activity"], beats["moving"]
        for k, r_s in enumerate(beats["r"].tolist()):
            self.forget_before(r_s)
            is_known = self._unflagged and self._first_unflagged == int(r_s)
            activity[k], moving[k] = self._unflagged[0] if is_known else _UNKNOWN
        if self._settings.reject:
            reject_moving(beats)

    def forget_before(self, time_s: float) -> None:
        """No beat before this time remains to be flagged."""
        while self._unflagged and self._first_unflagged < int(time_s):
            self._unflagged.popleft()
            self._first_unflagged += 1

    def _measure_second(self, acceleration: Floats) -> None:
        self._seconds += 1
        activity = _spread(acceleration) if len(acceleration) > 1 else 0.0
        is_active = False
        if activity > 0:  # Neither a gap nor a stuck sensor says what quiet looks like.
            self._history.append(activity)
            insort(self._ranked, activity)
            if len(self._history) > _MEMORY_S:
                oldest = self._history.popleft()
                del self._ranked[bisect_left(self._ranked, oldest)]
            quiet = self._ranked[len(self._ranked) // 4]
            is_active = activity > self._settings.factor * quiet
        self._unflagged.append((activity, is_active))


@compiled
def _spread(acceleration: Floats) -> float:
    """The root of the sum of the axes' variances."""
    count, axes = acceleration.shape
    variance = 0.0
    for axis in range(axes):
        total, squares = 0.0, 0.0
        for k in range(count):
            change = acceleration[k, axis] - acceleration[0, axis]
            total += change
            squares += change**2
        variance += squares / count - (total / count) ** 2
    return float(np.sqrt(variance))


def reject_moving(beats: Beats) -> None:
    """Take the beats that are flagged as `moving` from both the rhythm and the waves."""
    beats["status"][beats["moving"] & (beats["status"] == table.OK)] = table.MOVEMENT
    beats["normal"] &= ~beats["moving"]
