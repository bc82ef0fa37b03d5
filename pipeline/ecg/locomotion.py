"""Whether the wearer walks or runs, from an accelerometer of any unit on the chest or the wrist.

Walking raises the heart rate more than a speech does. But people also move when they are stressed,
and that must not count. Locomotion differs from gestures and from a jiggling leg in three ways:

- It repeats itself, with each step or stride. Gestures do not.
- It is large. A jiggling leg repeats itself too, but hardly moves the body.
- Left and right take turns. So a stride of two steps repeats better than a single step does.

Each second, the last eight are looked at. Nothing depends on later samples.
"""

import math
from collections import deque

import numpy as np

from pipeline.arrays import Floats
from pipeline.compiled import compiled

LEAST_RATE_HZ = 10.0
"""A slower accelerometer cannot follow the steps."""

_RATE = 25  # The acceleration is averaged down to this rate, in Hz.
_WINDOW_S = 8
_SLOW_SAMPLES = 25  # The mean over a second is gravity and posture, and is taken off.
_FAST_SAMPLES = 3  # A mean over so many samples leaves little above 5 Hz.
_KEPT_SAMPLES = _WINDOW_S * _RATE + _SLOW_SAMPLES - 1

_SHORTEST_LAG, _LONGEST_LAG = 8, 40  # A runner's step takes 0.3 s, and a slow stride 1.6 s.
_LEAST_REPEAT = 0.5  # Locomotion has at least this autocorrelation at one of those lags.
_STRIDE_LAG = 15  # No stride takes under 0.6 s.
_PACE_HZ = (0.8, 3.4)  # The mean frequency lies between a walker's arm swing and a runner's steps.

# A movement is large enough if it passes one of these three.
_GRAVITY_SHARE = 0.17  # It is this share of gravity, as in an ordinary walk.
_QUIET_RATIO = 15.0  # It is so many times the wearer's quiet size.
_STRIDING_QUIET_RATIO = 4.0  # It has strides, and is so many times that size.
_STEADY_GRAVITY_RATIO = 2.0  # A mean that varies more is not gravity, which some devices take off.

_QUIET_S = 60  # The quiet size is the median of the stillest minute.
_QUIET_FORGETS_S = 1800  # It rises this slowly, in case the sensor lay on a table or was stuck.
_RECENT_S = 10  # Locomotion is sustained if half of so many seconds look like it.


class Gait:
    """Takes the acceleration second by second, and says whether locomotion is going on."""

    def __init__(self) -> None:
        self._kept: Floats | None = None  # It has a row for each axis.
        self._sound_s = 0  # No sample has been missing for so long.
        self._sizes: deque[float] = deque(maxlen=_QUIET_S)
        self._quiet_size = math.inf
        self._least_gravity = math.inf
        self._most_gravity = 0.0
        self._recent: deque[bool] = deque(maxlen=_RECENT_S)

    def push(self, second: Floats) -> bool:
        """Add one second, with a row for each sample and a column for each axis."""
        if self._kept is None:
            self._kept = np.zeros((second.shape[1], _KEPT_SAMPLES))
        self._sound_s += 1
        if not _append(second, self._kept, self._sound_s == 1):
            self._sound_s = 0
        self._recent.append(self._sound_s >= _WINDOW_S / 2 and self._looks_like_gait(self._kept))
        return 2 * sum(self._recent) >= _RECENT_S

    def _looks_like_gait(self, kept: Floats) -> bool:
        size, gravity, repeat, lag, pace_hz = _measure(kept)
        self._least_gravity = min(self._least_gravity, gravity)
        self._most_gravity = max(self._most_gravity, gravity)
        has_gravity = self._most_gravity < _STEADY_GRAVITY_RATIO * self._least_gravity

        quiet_ratio = _STRIDING_QUIET_RATIO if lag >= _STRIDE_LAG else _QUIET_RATIO
        is_large = size > quiet_ratio * self._quiet_size
        if has_gravity and size > _GRAVITY_SHARE * gravity:
            is_large = True
        is_gait = is_large and repeat > _LEAST_REPEAT and _PACE_HZ[0] < pace_hz < _PACE_HZ[1]
        if not is_gait and self._sound_s >= _WINDOW_S:
            self._learn_quiet(size)
        return is_gait

    def _learn_quiet(self, size: float) -> None:
        self._sizes.append(size)
        median = sorted(self._sizes)[len(self._sizes) // 2]
        if median < self._quiet_size:
            self._quiet_size = median
        else:
            self._quiet_size += (median - self._quiet_size) / _QUIET_FORGETS_S


@compiled
def _append(second: Floats, kept: Floats, is_first: bool) -> bool:
    """Move a second into `kept`, at our rate. Return whether most of it had samples."""
    new = _KEPT_SAMPLES - _RATE
    filled = 0
    for axis in range(len(kept)):
        row = kept[axis]
        for k in range(new):
            row[k] = row[k + _RATE]
        for k in range(_RATE):
            first = k * len(second) // _RATE
            stop = max((k + 1) * len(second) // _RATE, first + 1)
            total, count = 0.0, 0
            for j in range(first, stop):
                if np.isfinite(second[j, axis]):
                    total += second[j, axis]
                    count += 1
            row[new + k] = total / count if count else row[new + k - 1]
            filled += count > 0
        if is_first:  # What came before is unknown, and must not look like a jolt.
            for k in range(_KEPT_SAMPLES):
                row[k] = row[-1]
    return 2 * filled > _RATE * len(kept)


@compiled
def _measure(kept: Floats) -> tuple[float, float, float, int, float]:
    """The movement's size, gravity's size, the best autocorrelation, its lag, and the frequency."""
    count = _WINDOW_S * _RATE
    middle = _SLOW_SAMPLES // 2
    products = np.zeros(_LONGEST_LAG + 1)
    swing = np.empty(count)
    gravity = 0.0
    for axis in range(len(kept)):
        row = kept[axis]
        gravity += row.mean() ** 2
        for k in range(count):
            slow, fast = 0.0, 0.0
            for j in range(_SLOW_SAMPLES):
                slow += row[k + j] - row[0]
            for j in range(_FAST_SAMPLES):
                fast += row[k + middle - _FAST_SAMPLES // 2 + j] - row[0]
            swing[k] = fast / _FAST_SAMPLES - slow / _SLOW_SAMPLES
        for lag in range(_LONGEST_LAG + 1):
            later = swing[lag:]
            total = 0.0
            for k in range(len(later)):
                total += swing[k] * later[k]
            products[lag] += total

    best = _SHORTEST_LAG
    for lag in range(_SHORTEST_LAG, _LONGEST_LAG + 1):
        if products[lag] > products[best]:
            best = lag
    # From one sample to the next, a wave correlates by the cosine of the angle that it turns.
    pace_hz = np.arccos(products[1] / products[0]) * _RATE / (2 * np.pi)
    size = np.sqrt(products[0] / count)
    return size, np.sqrt(gravity), products[best] / products[0], best, pace_hz
