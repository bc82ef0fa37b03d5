"""How fast recordings are read, and how time and memory grow with their length.

python benchmarks/reading.py
"""

import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import edfio
import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.ecg.finder import beats_of_signal
from pipeline.readers.opening import read_recording

RATE = 500
SHORT_H, LONG_H = 2.4, 24.0
MOST_CSV_RATIO, MOST_TIME_RATIO, MOST_MB = 2.0, 11.0, 1000


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        passed = [*compare_csv(Path(name)), *compare_lengths(Path(name))]
    if not all(passed):
        sys.exit("A figure is past its limit.")


def minute_of_ecg() -> Floats:
    """In microvolts, at 75 beats a minute."""
    phase = np.arange(60 * RATE) / RATE % 0.8 - 0.4
    waves = [(-0.16, 0.02, 90), (0.0, 0.011, 1000), (0.03, 0.01, -200), (0.24, 0.04, 250)]
    clean = sum(height * np.exp(-0.5 * ((phase - at) / width) ** 2) for at, width, height in waves)
    return np.asarray(clean + np.random.default_rng(0).normal(0, 10, len(phase)))


def compare_csv(folder: Path) -> list[bool]:
    """An hour in several layouts, each against `pandas.read_csv` on the same file."""
    ecg = np.tile(minute_of_ecg(), 60).round() / 1000
    seconds = np.arange(len(ecg)) / RATE
    timed = pd.DataFrame({"time": seconds, "ecg": ecg})
    moments = np.datetime64("2024-03-05T10:00", "ms") + np.arange(len(ecg)) * 1000 // RATE
    layouts = [
        ("one column", timed[["ecg"]], ",", "."),
        ("time and ECG", timed, ",", "."),
        ("semicolons, decimal commas", timed, ";", ","),
        ("time and ECG, with gaps", timed[seconds % 600 < 599], ",", "."),
        ("dates and times", timed.assign(time=moments.astype(str)), ",", "."),
    ]
    print(f"An hour of CSV at {RATE} Hz (limit: {MOST_CSV_RATIO:g} times pandas.read_csv)")
    passed, path = [], folder / "hour.csv"
    for name, table, separator, decimal in layouts:
        table.to_csv(path, sep=separator, decimal=decimal, index=False)
        np.testing.assert_array_equal(
            read_recording(path, None, RATE).signal[table.index], table.ecg
        )
        ours, theirs = fastest(
            lambda: read_recording(path, None, RATE).signal,
            partial(pd.read_csv, path, sep=separator, decimal=decimal),
        )
        print(f"  {name:28} {ours:5.2f} s, pandas {theirs:5.2f} s, ratio {ours / theirs:.2f}")
        passed.append(ours <= MOST_CSV_RATIO * theirs)
    return passed


def fastest(*tasks: Callable[[], object], repeats: int = 11) -> list[float]:
    """The least processor time of each, taken in turns."""
    times = np.empty((repeats, len(tasks)))
    for repeat, at in np.ndindex(times.shape):
        start = time.process_time()
        tasks[at]()
        times[repeat, at] = time.process_time() - start
    return list(times.min(axis=0))


def compare_lengths(folder: Path) -> list[bool]:
    """From the file to its beats, in new processes."""
    print(
        f"{LONG_H:g} h against {SHORT_H:g} h at {RATE} Hz, from the file to its beats "
        f"(limits: {MOST_TIME_RATIO:g} times, {MOST_MB} MB)"
    )
    passed = []
    for name, write in (("EDF", write_edf), ("WFDB", write_wfdb)):
        short, long = (write(folder, round(60 * hours)) for hours in (SHORT_H, LONG_H))
        (short_mb, _), (long_mb, beats) = (alone(memory_and_beats, path) for path in (short, long))
        short_s, long_s = alone(seconds_of_both, short, long)
        print(
            f"  {name:5} {long_s:5.2f} s against {short_s:4.2f} s, ratio {long_s / short_s:.1f}; "
            f"peak memory {long_mb:.0f} MB against {short_mb:.0f} MB; {beats:,} beats"
        )
        passed += [long_s <= MOST_TIME_RATIO * short_s, long_mb < MOST_MB]
    return passed


def write_edf(folder: Path, minutes: int) -> Path:
    limits = (-30000, 30000)
    signal = edfio.EdfSignal(minute_of_ecg(), RATE, label="ECG", physical_range=limits)
    raw = edfio.Edf([signal]).to_bytes()
    header = raw[:236] + b"%-8d" % (60 * minutes) + raw[244:512]
    path = folder / f"{minutes}.edf"
    path.write_bytes(header + raw[512:] * minutes)
    return path


def write_wfdb(folder: Path, minutes: int) -> Path:
    (folder / f"{minutes}.dat").write_bytes(minute_of_ecg().astype("<i2").tobytes() * minutes)
    path = folder / f"{minutes}.hea"
    signal = f"{minutes}.dat 16 1000 16 0 0 0 0 ECG"
    path.write_text(f"{minutes} 1 {RATE} {60 * minutes * RATE}\n{signal}\n")
    return path


def alone(task: Callable[..., Any], *paths: Path) -> Any:
    """The task's result, from a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(task, *paths).result()


def count_beats(path: Path) -> int:
    ecg = read_recording(path).ecg
    assert ecg is not None
    return len(beats_of_signal(ecg.chunks(), ecg.rate))


def memory_and_beats(path: Path) -> tuple[float, int]:
    beats = count_beats(path)
    return peak_mb(), beats


def seconds_of_both(short: Path, long: Path) -> tuple[float, float]:
    """The short file is read ten times a turn, so that a busy machine disturbs both alike."""
    ten_s, long_s = fastest(
        lambda: [count_beats(short) for _ in range(10)], lambda: count_beats(long), repeats=5
    )
    return ten_s / 10, long_s


def peak_mb() -> float:
    """Linux's own figure, since `getrusage` there also counts the parent process."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    main()
