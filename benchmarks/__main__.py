"""python -m benchmarks [PART ...]

Parts: beats, reading, methods, hrv, review, search, live, device, scale, waiting, claims, labs.
With none, all run, in about an hour.
The peers come with pip install ".[benchmarks]"; ECG_REFERENCE_DATA names the annotated records.
"""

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
)

if __name__ == "__main__":
    if set(chosen := sys.argv[1:] or PARTS) - set(PARTS):
        sys.exit(__doc__)
    for name in chosen:
        part = import_module(f"benchmarks.{name}")
        print(f"\n== {name} ==", flush=True)
        with threadpool_limits(1):
            part.main()
