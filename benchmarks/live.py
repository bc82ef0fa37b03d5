"""The live detector: equality with the study, delay, speed and memory."""

import gc
import tempfile
import tracemalloc
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.measuring import CALIBRATION, all_methods, labelled_subject, simulated, timed
from pipeline import Detector
from pipeline.arrays import Floats
from pipeline.classifiers.all_classifiers import Classifier
from pipeline.evaluation.splits.blocked import Blocked
from pipeline.evaluation.validation import train
from pipeline.model.model_file import Model, Recipe, save_model
from pipeline.study.steps.make_samples import preferred_classifier

_RATE = 500
_SAMPLES_PER_MOTION = 10


def stream(model: Path, signal: Floats, size: int) -> Floats:
    """A row a verdict: its time, its score, and how much signal had come by then."""
    detector, rows = Detector(model, _RATE, calibration=CALIBRATION), []
    for end in range(size, len(signal) + size, size):
        rows += [(v.time, v.score, end / _RATE) for v in detector.push(signal[end - size : end])]
    return np.array(rows)


def with_and_without_accelerometer(signal: Floats) -> None:
    """The wearer walks for a minute in every ten. The two run in turns."""
    time_s = np.arange(len(signal) // _SAMPLES_PER_MOTION) * _SAMPLES_PER_MOTION / _RATE
    motion = np.random.default_rng(0).normal([0, 0, 1], 0.005, (len(time_s), 3))
    motion[:, 2] += np.where(time_s % 600 > 540, 0.3 * np.sin(2 * np.pi * 1.8 * time_s), 0.0)
    chunks = np.split(signal, 36_000)
    motions = np.split(motion, 36_000)

    def run(motions: Sequence[Floats | None]) -> None:
        rate = None if motions[0] is None else _RATE / _SAMPLES_PER_MOTION
        detector = Detector("general", _RATE, acceleration_rate=rate)
        for samples, acceleration in zip(chunks, motions, strict=True):
            detector.push(samples, acceleration)

    turns = [(timed(run, motions)[0], timed(run, [None] * len(chunks))[0]) for _ in range(7)]
    with_s, without_s = np.min(turns, axis=0)
    print(f"With an accelerometer, model=general takes {with_s / without_s:.2f} times as long.")


def memory_by_hour(model: Path, hour: Floats) -> list[int]:
    detector, held = Detector(model, _RATE, acceleration_rate=50), []
    still = np.random.default_rng(0).normal([0, 0, 1], 0.005, (500, 3))
    tracemalloc.start()
    for _ in range(24):
        for chunk in np.array_split(hour, 360):
            detector.push(chunk, still)
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    return held


def main() -> None:
    recording, _, beats = simulated(visit=1)
    print("An hour at 500 Hz in 0.1 s chunks. Targets: 1e-9, 0.8 s, 200 times, flat memory.")
    print(
        "                  live − offline  99% delay    step  window  × real time  kB, 1 and 24 h"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, method in all_methods().items():
            classifier = Classifier().resolve(preferred_classifier(method), as_published=False)
            predictor = train(labelled_subject(method), Blocked(), classifier, 0)[1]
            save_model(Model(Recipe(name, method), predictor), path := Path(folder, name))
            offline = predictor.score(method.samples(beats, 3600.0, CALIBRATION).features)
            runs = [
                stream(path, recording.signal[: 120 * _RATE], 1),
                stream(path, recording.signal, 99_991),
            ]
            seconds, rows = timed(stream, path, recording.signal, _RATE // 10)
            error = max(abs(run[:, 1] - offline[: len(run)]).max() for run in (*runs, rows))
            delay = np.quantile((rows[:, 2] - rows[:, 0])[rows[:, 0] > 10], 0.99)
            step = np.median(np.diff(rows[:, 0]))
            held = memory_by_hour(path, recording.signal)
            print(
                f"{name:<17}{error:15.0e}{delay:9.2f} s{step:6.1f} s{method.reach_s or step:6.1f} s"
                f"{3600 / seconds:13.0f}  {held[0] / 1000:.0f}, {held[-1] / 1000:.0f}",
                flush=True,
            )
    with_and_without_accelerometer(recording.signal)
