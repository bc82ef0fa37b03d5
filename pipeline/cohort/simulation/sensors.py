"""What a wearable makes of a visit: an ECG with noise and artefacts, and an accelerometer.

Every sample is a function of its index, so reads of any size give the same signal.
"""

import numpy as np
from numpy.random import Generator

from pipeline.arrays import Floats
from pipeline.cohort.protocol import Stage
from pipeline.cohort.simulation.physiology import GRID_HZ, Course, drift
from pipeline.readers.recording import Track

_MOTION_HZ = 25.0
_NOISE_BLOCK = 2**14
_MAINS_HZ = 50.0
_FIDGETS_PER_MINUTE = {"TSST": 1.0, "rest": 0.8}
_STILL_FIDGETS_PER_MINUTE = 0.3


class Wearable:
    """Both sensors on one visit. A fidget shakes the accelerometer and disturbs the ECG."""

    def __init__(self, course: Course, stages: tuple[Stage, ...], random: Generator) -> None:
        count = len(course.breath)
        self._course = course
        self._duration_s = stages[-1].end
        self._grid = np.arange(count) / GRID_HZ
        self._fidget = _fidgets(stages, count, random)
        self._noise_mv = random.uniform(0.008, 0.025) * (1 + 3 * self._fidget)
        self._hum_mv = random.uniform(0.0, 0.02)
        self._wander_mv = (
            random.uniform(0.02, 0.08) * course.breath
            + 0.1 * drift(random, count, 6)
            + 0.25 * self._fidget * drift(random, count, 0.4)
        )
        gravity = np.array([0.0, 1.0, 0.0]) + random.normal(0, 0.15, 3)
        self._gravity_g = gravity / np.linalg.norm(gravity)
        self._ecg_seed, self._motion_seed = map(int, random.integers(2**62, size=2))

    def ecg(self, rate: float) -> Track:
        """Return the ECG, in mV."""

        def read(start: int, stop: int) -> Floats:
            times = np.arange(start, stop) / rate
            signal = self._course.beats.at(times) + self._at(self._wander_mv, times)
            signal += self._at(self._noise_mv, times) * _white_noise(self._ecg_seed, start, stop)
            signal += self._hum_mv * np.sin(2 * np.pi * _MAINS_HZ * times)
            return signal

        return Track(rate, round(self._duration_s * rate), read)

    def motion(self) -> Track:
        """Return the accelerometer's three axes, in g."""

        def read(start: int, stop: int) -> Floats:
            times = np.arange(start, stop) / _MOTION_HZ
            shaking = _white_noise(self._motion_seed, 3 * start, 3 * stop).reshape(-1, 3)
            shaking *= 0.004 + 0.08 * self._at(self._fidget, times)[:, None]
            shaking[:, 2] += 0.005 * self._at(self._course.breath, times)
            return np.asarray(self._gravity_g + shaking)

        return Track(_MOTION_HZ, round(self._duration_s * _MOTION_HZ), read)

    def _at(self, values: Floats, times: Floats) -> Floats:
        """Interpolate values that are given at `GRID_HZ`."""
        return np.asarray(np.interp(times, self._grid, values))


def _fidgets(stages: tuple[Stage, ...], count: int, random: Generator) -> Floats:
    """Draw how hard the person moves: 0, but for bursts of a few seconds that reach about 1."""
    strength = np.zeros(count)
    for stage in stages:
        per_minute = _FIDGETS_PER_MINUTE.get(stage.name, _STILL_FIDGETS_PER_MINUTE)
        for _ in range(random.poisson(per_minute * (stage.end - stage.start) / 60)):
            first = int(random.uniform(stage.start, stage.end) * GRID_HZ)
            burst = random.uniform(0.4, 1.5) * np.hanning(int(random.uniform(2, 7) * GRID_HZ))
            strength[first : first + len(burst)] += burst[: count - first]
    return strength


def _white_noise(seed: int, start: int, stop: int) -> Floats:
    """Return a stretch of an endless white noise. Each block of it has a generator of its own."""
    first = start // _NOISE_BLOCK
    end = (stop + _NOISE_BLOCK - 1) // _NOISE_BLOCK
    blocks = np.empty((end - first, _NOISE_BLOCK))
    for number, block in enumerate(blocks, first):
        np.random.default_rng([seed, number]).standard_normal(out=block)
    offset = first * _NOISE_BLOCK
    return blocks.ravel()[start - offset : stop - offset]
