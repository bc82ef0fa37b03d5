"""What the benchmarks share: a stopwatch, a table, and subjects to work on."""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pipeline.classifiers.labelled import Labelled
from pipeline.cli.options import read_settings
from pipeline.cohort.datasets import SimulatedDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.cohort.protocol import Protocol
from pipeline.ecg.finder import beats_of_signal
from pipeline.ecg.table import Beats
from pipeline.methods.method import Method
from pipeline.readers.recording import Recording
from pipeline.study.settings import StudySettings
from pipeline.study.steps.make_samples import label_samples

Result = TypeVar("Result")
CALIBRATION = (0.0, 300.0)


def timed(work: Callable[..., Result], *arguments: Any, repeats: int = 1) -> tuple[float, Result]:
    """The least processor time of `repeats` calls, which other programs hardly disturb."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work(*arguments)
        seconds.append(time.process_time() - start)
    return min(seconds), result


def print_table(title: str, head: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(head)} |\n|{'---|' * len(head)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def real_cohort() -> Path | None:
    if (folder := Path(os.environ.get("ECG_REFERENCE_DATA", ""), "stress-lab")).is_dir():
        return folder.resolve()
    print("Skipped the real cohort: ECG_REFERENCE_DATA must name the folder that holds stress-lab.")
    return None


@cache
def simulated(minutes: float = 60.0, visit: int = 0) -> tuple[Recording, Protocol, Beats]:
    """One subject at 500 Hz."""
    entry = load_cohort(SimulatedDataset(minutes=minutes, recordings=2), ["FF01"]).entries[visit]
    recording = open_recording(entry)
    return recording, entry.protocol, beats_of_signal([recording.signal], recording.sampling_rate)


def all_methods() -> dict[str, Method]:
    return dict(read_settings(StudySettings, "run", ["experiment=full"]).method)


def labelled_subject(method: Method) -> Labelled:
    _, protocol, beats = simulated()
    samples = method.samples(beats, protocol.duration, CALIBRATION)
    label = label_samples(samples.time, beats["r"], method, protocol)
    one = np.zeros(len(label), int)
    return Labelled(samples.features, label, samples.time, one, one, method.reach_s)
