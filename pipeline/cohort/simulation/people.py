"""The simulated subjects and their visits. Each follows from the seed and the name alone."""

import hashlib
from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np
from numpy.random import Generator

from pipeline.arrays import Floats
from pipeline.cohort.manifest import Cohort, Entry, SimulatedSource
from pipeline.cohort.protocol import Protocol, Stage
from pipeline.cohort.selection import unknown_subjects
from pipeline.cohort.settings import SimulatedDataset
from pipeline.cohort.simulation.physiology import GRID_HZ, Course, Person, draw_person, live_through
from pipeline.cohort.simulation.sensors import Wearable
from pipeline.errors import InputError, raise_problems
from pipeline.readers.recording import Recording

_STAGE_MINUTES = (
    ("baseline", 10), ("CRTT1", 12), ("rest", 6), ("TSST", 12), ("rest", 8), ("CRTT2", 12),
)  # fmt: skip
"""The papers give the order, about an hour in all, and a fifth of the beats in the TSST."""

_USUAL_VAS = {"CRTT1": 2.5, "TSST": 4.0, "CRTT2": 3.0}
_AGES = {"FF": (31.0, 11.0), "ATC": (47.0, 6.0)}
"""Mean and SD in years, from EP 3 449 828 A1, paragraph 23."""


def load_simulated(dataset: SimulatedDataset, subjects: Sequence[str] | None = None) -> Cohort:
    """The cohort, or just the chosen `subjects`. No signal is made until it is read."""
    groups = {f"FF{n + 1:02}": "firefighters" for n in range(dataset.firefighters)}
    groups |= {f"ATC{n + 1:02}": "controllers" for n in range(dataset.controllers)}
    if not groups:
        raise InputError(
            "The simulated cohort is empty. Set dataset.firefighters or dataset.controllers "
            "to 1 or more."
        )
    raise_problems("with the subjects", unknown_subjects(subjects, groups))
    entries = tuple(
        _entry(SimulatedSource(dataset, subject, visit), group)
        for subject, group in groups.items()
        if not subjects or subject in subjects
        for visit in range(dataset.recordings)
    )
    return Cohort("simulated", entries, simulated=True)


def open_simulated(source: SimulatedSource) -> Recording:
    """The ECG and the accelerometer of one visit."""
    wearable = Wearable(_course(source), _stages(source), _random(source, "sensors", source.visit))
    return Recording(
        "simulated", "ECG", wearable.ecg(source.dataset.sampling_rate), wearable.motion()
    )


def true_points(source: SimulatedSource) -> dict[str, Floats]:
    """The exact times of the six points of every beat of one visit."""
    return _course(source).beats.truth()


def true_breaths(source: SimulatedSource) -> Floats:
    """The times at which the breaths of one visit begin."""
    breath = _course(source).breath
    return np.flatnonzero((breath[:-1] <= 0) & (breath[1:] > 0)) / GRID_HZ


def _entry(source: SimulatedSource, group: str) -> Entry:
    dataset, stages = source.dataset, _stages(source)
    suffix = ascii_lowercase[source.visit] if dataset.recordings > 1 else ""
    facts = (source.subject, source.visit, dataset.seed, stages, float(dataset.sampling_rate))
    digest = hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
    protocol = Protocol(stages, stages[-1].end)
    return Entry(source.subject, source.subject + suffix, group, source, protocol, digest)


def _random(source: SimulatedSource, *purpose: str | int) -> Generator:
    key = repr((source.dataset.seed, source.subject, *purpose))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(key.encode()).digest()))


def _person(source: SimulatedSource) -> Person:
    random = _random(source, "person")
    age_years = random.normal(*_AGES[source.subject.rstrip("0123456789")])
    return draw_person(random, min(max(age_years, 20.0), 65.0))


def _stages(source: SimulatedSource) -> tuple[Stage, ...]:
    """The protocol, with a rating from 0 to 10 after each task."""
    random, response = _random(source, "ratings", source.visit), _person(source).response
    stages, start, passed = [], 0.0, 0
    for name, minutes in _STAGE_MINUTES:
        passed += minutes
        end, vas = float(source.dataset.minutes * passed), None  # 60 parts of `minutes` seconds.
        if name in _USUAL_VAS:
            felt = _USUAL_VAS[name] + 2.5 * response * (name == "TSST") + random.normal(0, 1)
            vas = round(min(max(felt, 0.0), 10.0), 1)
        stages.append(Stage(name, start, end, "stress" if name == "TSST" else "non-stress", vas))
        start = end
    return tuple(stages)


def _course(source: SimulatedSource) -> Course:
    return live_through(_person(source), _stages(source), _random(source, "heart", source.visit))
