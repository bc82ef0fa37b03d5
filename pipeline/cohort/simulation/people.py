"""The simulated subjects and their visits. Each follows from the seed and the name alone."""

import hashlib
from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np
from numpy.random import Generator

from pipeline.arrays import Floats
from pipeline.cohort.datasets import SimulatedDataset
from pipeline.cohort.manifest import Cohort, Entry, SimulatedSource, unknown_subjects
from pipeline.cohort.protocol import Label, Protocol, Stage
from pipeline.cohort.simulation.physiology import GRID_HZ, Course, Person, draw_person, live_through
from pipeline.cohort.simulation.sensors import Wearable
from pipeline.errors import InputError, raise_problems
from pipeline.readers.recording import Recording

_STAGE_MINUTES = (
    ("baseline", 10), ("CRTT1", 12), ("rest", 6), ("TSST", 12), ("rest", 8), ("CRTT2", 12),
)  # fmt: skip
"""The papers give the order, about an hour in all, and a fifth of the beats in the TSST."""

_USUAL_VAS = {"CRTT1": 2.5, "TSST": 4.0, "CRTT2": 3.0}
"""After these tasks, a person rates their stress from 0 to 10, usually about so."""
_AGES = {"FF": (31.0, 11.0), "ATC": (47.0, 6.0)}
"""Each group's mean age and its SD, in years, come from EP 3 449 828 A1, paragraph 23."""


def load_simulated(dataset: SimulatedDataset, subjects: Sequence[str] | None = None) -> Cohort:
    """List the cohort, or just the chosen `subjects`. No signal is made until it is read."""
    groups = {f"FF{n + 1:02}": "firefighters" for n in range(dataset.firefighters)}
    groups |= {f"ATC{n + 1:02}": "controllers" for n in range(dataset.controllers)}
    if not groups:
        raise InputError(
            "The simulated cohort is empty. Set dataset.firefighters or dataset.controllers "
            "to 1 or more."
        )
    raise_problems("with the subjects", unknown_subjects(subjects, groups))
    entries = []
    for subject, group in groups.items():
        if subjects and subject not in subjects:
            continue
        for visit in range(dataset.recordings):
            entries.append(_entry(SimulatedSource(dataset, subject, visit), group))
    return Cohort("simulated", tuple(entries), simulated=True)


def open_simulated(source: SimulatedSource) -> Recording:
    """Open the ECG and the accelerometer of one visit."""
    wearable = Wearable(_course(source), _stages(source), _random(source, "sensors", source.visit))
    return Recording(
        "simulated", "ECG", wearable.ecg(source.dataset.sampling_rate), wearable.motion()
    )


def true_points(source: SimulatedSource) -> dict[str, Floats]:
    """Return the exact times of the six points of every beat of one visit."""
    return _course(source).beats.truth()


def true_breaths(source: SimulatedSource) -> Floats:
    """Return the times at which the breaths of one visit begin."""
    breath = _course(source).breath
    return np.flatnonzero((breath[:-1] <= 0) & (breath[1:] > 0)) / GRID_HZ


def _entry(source: SimulatedSource, group: str) -> Entry:
    dataset = source.dataset
    stages = _stages(source)
    suffix = ascii_lowercase[source.visit] if dataset.recordings > 1 else ""
    facts = (source.subject, source.visit, dataset.seed, stages, float(dataset.sampling_rate))
    digest = hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
    protocol = Protocol(stages, stages[-1].end)
    return Entry(source.subject, source.subject + suffix, group, source, protocol, digest)


def _random(source: SimulatedSource, *purpose: str | int) -> Generator:
    """Return random numbers that depend only on the seed, the subject and the `purpose`."""
    key = repr((source.dataset.seed, source.subject, *purpose))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(key.encode()).digest()))


def _person(source: SimulatedSource) -> Person:
    random = _random(source, "person")
    mean_years, sd_years = _AGES[source.subject.rstrip("0123456789")]
    age_years = random.normal(mean_years, sd_years)
    return draw_person(random, min(max(age_years, 20.0), 65.0))


def _stages(source: SimulatedSource) -> tuple[Stage, ...]:
    """Return the protocol, with a rating from 0 to 10 after each task."""
    random = _random(source, "ratings", source.visit)
    response = _person(source).response
    stages = []
    start_s = 0.0
    usual_minutes_passed = 0
    for name, usual_minutes in _STAGE_MINUTES:
        usual_minutes_passed += usual_minutes
        # The usual visit has 60 minutes, so each of them lasts `dataset.minutes` seconds here.
        end_s = float(source.dataset.minutes * usual_minutes_passed)
        vas = None
        if name in _USUAL_VAS:
            felt = _USUAL_VAS[name]
            if name == "TSST":
                felt += 2.5 * response
            felt += random.normal(0, 1)
            vas = round(min(max(felt, 0.0), 10.0), 1)
        label: Label = "stress" if name == "TSST" else "non-stress"
        stages.append(Stage(name, start_s, end_s, label, vas))
        start_s = end_s
    return tuple(stages)


def _course(source: SimulatedSource) -> Course:
    return live_through(_person(source), _stages(source), _random(source, "heart", source.visit))
