"""What the live detector knows: whether it has a baseline, and whether the wearer exercises.

A verdict has one of five states, and the first that applies is given. Only `judging` may raise an
alarm. Both classes go by the times of the signal, so the states do not depend on the chunks.
"""

import math
from collections import deque
from typing import Literal

from pipeline.methods.method import Span

State = Literal["calibrating", "uncalibrated", "moving", "recovering", "judging"]

LEAST_USABLE_SHARE = 0.5
"""A baseline has failed if normal intervals fill less than this share of it."""
_SHORT_BASELINE_S = 60.0


def explain_short_baseline(span: Span) -> str | None:
    length_s = span[1] - span[0]
    if length_s >= _SHORT_BASELINE_S:
        return None
    return (
        f"a baseline of {length_s:g} s is too short to know a person's rest, so the scores will be "
        f"unsteady. Give calibration at least {_SHORT_BASELINE_S:g} s"
    )


class BaselineWatch:
    """Follows one calibration, from before its start until it has succeeded or failed."""

    def __init__(self, span: Span) -> None:
        self.span = span
        self.usable_s = 0.0
        """Normal intervals have filled so much of the span."""
        self.has_features = False
        """The method has given a sample within the span, so it has something to go by."""

    @property
    def needed_s(self) -> float:
        return LEAST_USABLE_SHARE * (self.span[1] - self.span[0])

    def add_interval(self, end_s: float, nn_s: float) -> None:
        if self.span[0] <= end_s <= self.span[1]:
            self.usable_s += nn_s

    def add_sample(self, time_s: float) -> None:
        if time_s <= self.span[1]:
            self.has_features = True

    def cannot_succeed(self, known_until_s: float) -> bool:
        """Whether it must fail, whatever the beats after this time are like."""
        to_come_s = max(self.span[1] - max(known_until_s, self.span[0]), 0.0)
        if to_come_s == 0 and not self.has_features:
            return True
        return self.usable_s + to_come_s < self.needed_s

    def state_at(self, time_s: float, known_until_s: float) -> State | None:
        """The state, or None once there is a baseline. All beats to `known_until_s` have come."""
        if time_s <= self.span[1]:
            return "calibrating"
        if self.has_features and self.usable_s >= self.needed_s:
            return None
        return "uncalibrated" if self.cannot_succeed(known_until_s) else "calibrating"


# A stressed heart does not settle, and people walk to their task. So a fixed hold after each walk
# would hide much of the stress. Recovery follows only a long bout, and is bounded by that.
_LONG_BOUT_S = 30
_SETTLED_RATIO = 1.1  # The heart has settled at so many times its rate before the bout.
_LONGEST_RECOVERY_S = 300
_SHORTEST_PAUSE_S = 10  # A shorter pause does not end a bout.

_HEART_RATE_S = 10.0  # The running mean of the intervals has this time constant.
_BEFORE_S = 20  # Locomotion shows late, so the rate before a bout is taken so much earlier.
_LATE_MOTION_S = 3  # If the accelerometer lags, its last second stands for so many more.


class ExerciseWatch:
    """Follows the bouts of locomotion, and the heart's recovery from each."""

    def __init__(self) -> None:
        self._second = 0  # The state is that at this whole second.
        self._state: State = "judging"
        # These have come, and lie after that second.
        self._locomotion: deque[bool] = deque()
        self._intervals: deque[tuple[float, float]] = deque()
        self._motion_second = 0  # The last second of locomotion that was taken ended here.
        self._is_moving = False

        self._mean_nn_s = math.nan
        self._last_beat_s = -math.inf
        self._earlier_nn_s: deque[float] = deque(maxlen=_BEFORE_S)
        self._nn_before_s = math.nan
        self._moved_s = 0
        self._still_s = 0

    @property
    def has_motion(self) -> bool:
        return self._second - self._motion_second <= _LATE_MOTION_S

    def add_locomotion(self, seconds: list[bool]) -> None:
        self._locomotion.extend(seconds)

    def add_interval(self, end_s: float, nn_s: float) -> None:
        self._intervals.append((end_s, nn_s))

    def state_at(self, time_s: float) -> State:
        """All beats up to this time must have come. An earlier time gives the latest state."""
        while self._second + 1 <= time_s:
            self._second += 1
            self._follow_heart()
            self._state = self._follow_bout(self._moves_now())
        return self._state

    def _follow_heart(self) -> None:
        while self._intervals and self._intervals[0][0] < self._second:
            end_s, nn_s = self._intervals.popleft()
            if math.isnan(self._mean_nn_s):
                self._mean_nn_s = nn_s
            weight = 1 - math.exp((self._last_beat_s - end_s) / _HEART_RATE_S)
            self._mean_nn_s += weight * (nn_s - self._mean_nn_s)
            self._last_beat_s = end_s
        self._earlier_nn_s.append(self._mean_nn_s)

    def _moves_now(self) -> bool:
        while self._locomotion and self._motion_second < self._second:
            self._is_moving = self._locomotion.popleft()
            self._motion_second += 1
        return self._is_moving and self.has_motion

    def _follow_bout(self, is_moving: bool) -> State:
        if is_moving:
            if self._moved_s == 0:
                self._nn_before_s = self._earlier_nn_s[0]
            self._moved_s += 1
            self._still_s = 0
            return "moving"
        if self._moved_s == 0:
            return "judging"

        self._still_s += 1
        is_long = self._moved_s >= _LONG_BOUT_S
        if self._still_s <= _SHORTEST_PAUSE_S:
            return "recovering" if is_long else "judging"
        # With no rate from before the bout, or with no beats now, only the time can end it.
        has_beats = self._second - self._last_beat_s < _HEART_RATE_S
        has_settled = has_beats and self._mean_nn_s * _SETTLED_RATIO >= self._nn_before_s
        in_time = self._still_s <= min(self._moved_s, _LONGEST_RECOVERY_S)
        if is_long and in_time and not has_settled:
            return "recovering"
        self._moved_s = 0
        return "judging"
