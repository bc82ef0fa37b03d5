"""ECGs with known marks, and the comparison with them."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.cohort.simulation.waveform import Shape, draw_beats
from pipeline.ecg.table import POINTS

RATE = 500.0
PLAIN = Shape()
TOLERANCE_S = {
    "qt_start": 0.012, "q": 0.004, "r": 0.0015, "s": 0.003, "t_peak": 0.008, "t_end": 0.012,
}  # fmt: skip
"""The drawn waves start and end with no slope at all, so their outer marks are the least sharp."""


def rhythm(seconds=30.0, bpm=70.0):
    """R times that swing by 3%, clear of both ends."""
    r = 0.5 + np.cumsum(np.r_[0, 60 / bpm * (1 + 0.03 * np.sin(1.3 * np.arange(seconds * 4)))])
    return r[r < seconds - 0.7]


def draw(r=None, rate=RATE, noise_mv=0.005, **shape):
    """A signal, and the true times of its points."""
    r = rhythm() if r is None else r
    beats = draw_beats(r, replace(PLAIN, **shape))
    signal = beats.at(np.arange(int((r[-1] + 1) * rate)) / rate)
    return signal + np.random.default_rng(0).normal(0, noise_mv, len(signal)), beats.truth()


def assert_marks(beats, truth, points=POINTS, **tolerances_s):
    """One row a true beat, with each of the points in its place."""
    assert len(beats) == len(truth["r"])
    for name in points:
        tolerance = (TOLERANCE_S | tolerances_s)[name]
        assert np.asarray(beats[name]) == pytest.approx(truth[name], abs=tolerance), name


def assert_in_bounds_and_order(beats, duration_s):
    points = np.array([beats[name] for name in POINTS]).T
    assert (np.diff(beats["r"]) > 0).all()
    for row in points:
        known = row[~np.isnan(row)]
        assert known[0] >= 0 and known[-1] <= duration_s
        assert (np.diff(known) > 0).all()


def troubled(seed, seconds=20, rate=250.0):
    """A signal of changing rate and size, with gaps, flat stretches, spikes and bursts of noise."""
    random = np.random.default_rng(seed)
    r = np.cumsum(np.repeat(random.uniform(0.24, 2.0, 40), 3))
    signal = draw(r[r < seconds], rate, random.choice([0, 0.01, 0.1]))[0]
    if seed % 4 == 0:
        signal = np.round(20 * signal) / 20
    for _ in range(random.integers(8)):
        at = random.integers(len(signal))
        part = signal[at : at + int(rate * 10 ** random.uniform(-2.4, 0.7))]
        faults = (np.nan, np.inf, 0.0, 1e5, 30 * part, part / 30, random.normal(size=len(part)))
        part[:] = faults[random.integers(len(faults))]
    return signal[random.integers(100) : len(signal) - random.integers(1, 300)]
