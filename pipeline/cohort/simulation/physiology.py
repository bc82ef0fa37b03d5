"""One person's heart through one protocol.

Each stage makes a demand, which the person's arousal follows with a lag. Arousal raises the heart
rate and the breathing rate, damps the swing of the heart rate with each breath, shortens QT and
flattens the T wave. A beat falls wherever the heart rate's running sum passes a whole number.

The constants are round values in the ordinary range of healthy adults, fitted to no result.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from pipeline.arrays import Floats
from pipeline.cohort.protocol import Stage
from pipeline.cohort.simulation.waveform import Heartbeats, Shape, draw_beats

GRID_HZ = 8.0
"""Everything that changes more slowly than a heartbeat is worked out at this rate."""

_DEMAND = {"CRTT1": 0.15, "TSST": 1.0, "CRTT2": 0.15}
"""These stages arouse a typical person so much. The others do not at all."""
_ONSET_S = 25.0
_RECOVERY_S = 90.0
_QT_LAG_S = 40.0
_WEAK_RESPONDER_SHARE = 0.2


@dataclass(frozen=True)
class Person:
    """What stays the same from one visit to the next."""

    resting_bpm: float
    response: float
    """Stress shows this strongly in the body. 1 is typical, and a weak responder has under 0.3."""
    breath_hz: float
    breath_swing: float
    """Breathing moves the heart rate by this share."""
    shape: Shape
    """A beat has this shape at 60 bpm."""


@dataclass(frozen=True)
class Course:
    """A visit: the breathing at `GRID_HZ`, and every beat."""

    breath: Floats
    beats: Heartbeats


def draw_person(random: Generator, age_years: float) -> Person:
    """Draw a person of that age. The swing of the heart rate with each breath falls with age."""
    between = random.uniform
    is_weak = random.random() < _WEAK_RESPONDER_SHARE
    return Person(
        resting_bpm=between(58, 82),
        response=between(0.05, 0.3) if is_weak else between(0.5, 1.5),
        breath_hz=between(0.2, 0.3),
        breath_swing=between(0.025, 0.06) * 30 / age_years,
        shape=Shape(
            pr_s=between(0.14, 0.18),
            q_fall_s=between(0.013, 0.019),
            qr_s=between(0.024, 0.032),
            rs_s=between(0.024, 0.034),
            s_rise_s=between(0.018, 0.026),
            rt_s=between(0.245, 0.285),
            t_fall_s=between(0.08, 0.10),
            p_mv=between(0.07, 0.16),
            q_mv=-between(0.06, 0.16),
            r_mv=between(0.8, 1.7),
            s_mv=-between(0.15, 0.45),
            st_mv=between(0.0, 0.04),
            t_mv=between(0.2, 0.5),
        ),
    )


def live_through(person: Person, stages: tuple[Stage, ...], random: Generator) -> Course:
    """Follow the heart of `person` from the first stage's start to the last one's end."""
    duration_s = stages[-1].end
    times = np.arange(int(duration_s * GRID_HZ) + 2) / GRID_HZ

    def drifting(memory_s: float) -> Floats:
        return drift(random, len(times), memory_s)

    arousal = person.response * _arousal(stages, times) * (1 + 0.2 * drifting(40))
    breath_hz = person.breath_hz * (1 + 0.15 * arousal + 0.08 * drifting(10))
    breath = np.sin(2 * np.pi * np.cumsum(breath_hz) / GRID_HZ)
    # Slow waves of blood pressure (Mayer waves) give the heart rate its low-frequency power.
    pressure_hz = 0.095 * (1 + 0.2 * drifting(8))
    pressure_wave = np.sin(2 * np.pi * np.cumsum(pressure_hz) / GRID_HZ)
    mean_bpm = person.resting_bpm + random.normal(0, 2) + 14 * arousal
    bpm = mean_bpm * (
        1
        + person.breath_swing * np.exp(-0.5 * arousal) * breath
        + 0.02 * (1 + 0.3 * arousal) * pressure_wave
        + 0.02 * drifting(6)
        + 0.025 * drifting(150)
    )

    cycles = np.cumsum(bpm / 60) / GRID_HZ
    r_s = np.interp(np.arange(1, cycles[-1]), cycles, times)
    r_s = r_s[(r_s > 0.25) & (r_s < duration_s - 0.5)]
    shape = _shape_of_each_beat(
        person.shape,
        arousal=np.interp(r_s, times, arousal),
        breath=np.interp(r_s, times, breath),
        lagged_rr_s=np.interp(r_s, times, _lagged(60 / bpm, _QT_LAG_S)),
        random=random,
    )
    return Course(breath, draw_beats(r_s, shape))


def drift(random: Generator, count: int, memory_s: float, rate: float = GRID_HZ) -> Floats:
    """Draw a smooth random course with an SD of about 1, which forgets itself in `memory_s`."""
    places = np.arange(count) / (memory_s * rate) + random.random()
    knots = random.standard_normal(int(places[-1]) + 2)
    whole = places.astype(int)
    # Weights that are a cosine and a sine keep the SD the same between the knots as at them.
    angle = np.pi / 2 * np.sin(np.pi / 2 * (places - whole)) ** 2
    return np.asarray(knots[whole] * np.cos(angle) + knots[whole + 1] * np.sin(angle))


def _arousal(stages: tuple[Stage, ...], times: Floats) -> Floats:
    """Arousal nears each stage's demand exponentially, and rises faster than it falls."""
    arousal = np.zeros(len(times))
    level = 0.0
    for stage in stages:
        demand = _DEMAND.get(stage.name, 0.0)
        pace_s = _ONSET_S if demand > level else _RECOVERY_S
        since = times[times >= stage.start] - stage.start
        arousal[-len(since) :] = demand + (level - demand) * np.exp(-since / pace_s)
        level = demand + (level - demand) * np.exp((stage.start - stage.end) / pace_s)
    return arousal


def _lagged(values: Floats, lag_s: float) -> Floats:
    """Return a running mean whose weights fall exponentially into the past."""
    weights = np.exp(-np.arange(5 * lag_s * GRID_HZ) / (lag_s * GRID_HZ))
    before = np.full(len(weights) - 1, values[: len(weights) // 5].mean())
    return np.convolve(np.append(before, values), weights / weights.sum(), mode="valid")


def _shape_of_each_beat(
    usual: Shape, arousal: Floats, breath: Floats, lagged_rr_s: Floats, random: Generator
) -> Shape:
    """QT follows the cube root of RR. Stress also shortens it, and flattens the T wave."""

    def wobble(scatter: float, slow: float) -> Floats:
        """Draw a factor near 1 for each beat, which scatters and also drifts slowly."""
        count = len(arousal)
        return 1 + scatter * random.standard_normal(count) + slow * drift(random, count, 300, 1.0)

    repolarisation = np.cbrt(lagged_rr_s) * (1 - 0.015 * arousal)
    # Breathing turns the heart's electrical axis, and so the heights of Q, R and S.
    axis = (1 + 0.04 * breath) * wobble(0.005, 0.02)
    return Shape(
        pr_s=usual.pr_s * (1 - 0.04 * arousal),
        q_fall_s=usual.q_fall_s,
        qr_s=usual.qr_s * wobble(0.005, 0.005),
        rs_s=usual.rs_s * wobble(0.005, 0.005) * (1 - 0.01 * breath),
        s_rise_s=usual.s_rise_s,
        rt_s=usual.rt_s * repolarisation * wobble(0.005, 0.006),
        t_fall_s=usual.t_fall_s * repolarisation * wobble(0.01, 0.01),
        p_mv=usual.p_mv * (1 + 0.1 * arousal) * wobble(0.03, 0.04),
        q_mv=usual.q_mv * axis,
        r_mv=usual.r_mv * axis,
        s_mv=usual.s_mv * (2 - axis),
        st_mv=usual.st_mv,
        t_mv=usual.t_mv * (1 - 0.15 * arousal) * wobble(0.02, 0.04),
    )
