"""python -m benchmarks [PART ...]

Parts: beats, reading, methods, hrv, review, search, live, device, scale, waiting, claims, labs,
states.
With none, all run, in one to two hours.
The peers come with pip install ".[benchmarks]"; ECG_REFERENCE_DATA names the annotated records.
"""

import subprocess
import sys
from importlib import import_module

from threadpoolctl import threadpool_limits

PARTS = (
    "beats",
    "reading",
    "methods",
    "hrv",
    "review",
    "search",
    "live",
    "device",
    "scale",
    "waiting",
    "claims",
    "labs",
    "states",
)

if __name__ == "__main__":
    if set(chosen := sys.argv[1:] or PARTS) - set(PARTS):
        sys.exit(__doc__)
    if len(chosen) > 1:  # A process each, since a child's peak memory starts at its parent's.
        ends = [subprocess.call([sys.executable, "-m", "benchmarks", name]) for name in chosen]
        sys.exit(any(ends))
    part = import_module(f"benchmarks.{chosen[0]}")
    print(f"\n== {chosen[0]} ==", flush=True)
    with threadpool_limits(1):
        part.main()
