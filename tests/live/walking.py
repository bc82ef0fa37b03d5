"""A made-up wearer: an ECG at a chosen heart rate, and an accelerometer on the chest."""

import numpy as np

from tests.ecg.drawn import draw

ECG_RATE, MOTION_RATE = 250, 50


def beat_times(*phases):
    """Each phase is its end in seconds and its heart rate, which is reached within seconds."""
    r, bpm = [0.5], phases[0][1]
    for end_s, target_bpm in phases:
        while r[-1] < end_s:
            bpm += 0.2 * (target_bpm - bpm)
            r.append(r[-1] + 60 / bpm * (1 + 0.02 * np.sin(1.5 * r[-1])))
    return np.array(r)


def ecg(*phases):
    return draw(beat_times(*phases), ECG_RATE)[0][: phases[-1][0] * ECG_RATE]


def chest(seconds, *walks, size_g=0.25, step_hz=1.8, sway=0.6, rate=MOTION_RATE):
    """Gravity and noise in g. A walk bounces with each step, and sways with each stride."""
    t = np.arange(round(seconds * rate)) / rate
    motion = np.random.default_rng(0).normal(0, 0.005, (len(t), 3)) + np.array([0, 0, 1])
    for start_s, end_s in walks:
        size = size_g * ((t >= start_s) & (t < end_s))
        motion[:, 2] += size * np.sin(2 * np.pi * step_hz * t)
        motion[:, 0] += size * sway * np.sin(np.pi * step_hz * t)
    return motion
