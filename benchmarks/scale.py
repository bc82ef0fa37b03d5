"""A whole run of 240 subjects against one of 24. It needs a POSIX system."""

import os
import subprocess
import sys
import tempfile
import time

_LIGHT = [
    "dataset.minutes=20",
    "dataset.sampling_rate=250",
    "classifier=forest",
    "classifier.trees=5",
    "cache.path=null",
]


def run(subjects: int, split: str) -> tuple[float, float]:
    """The seconds that it takes, and the megabytes of its largest process."""
    with tempfile.TemporaryDirectory() as folder:
        words = [f"dataset.{group}={subjects // 2}" for group in ("firefighters", "controllers")]
        words += [*_LIGHT, f"split={split}"]
        words += [f"output={folder}", f"tracking.uri=sqlite:///{folder}/mlflow.db"]
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "pipeline.run", *words],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            sys.exit(f"The run of {subjects} subjects failed: {' '.join(words)}")
        return time.perf_counter() - start, usage.ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )


def main() -> None:
    run(2, "blocked")  # Compiles.
    for split in ("[shuffled,blocked]", "subject"):
        (few_s, few_mb), (many_s, many_mb) = run(24, split), run(240, split)
        print(
            f"split={split}: 24 subjects take {few_s:.0f} s and {few_mb:.0f} MB; 240 take "
            f"{many_s:.0f} s, {many_s / few_s:.1f} times as long (target at most 11), and "
            f"{many_mb:.0f} MB."
        )
