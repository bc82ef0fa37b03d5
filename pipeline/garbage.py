"""Python's garbage collector, tuned for a process of our own. A user's process is left alone."""

import atexit
import gc


def collect_seldom() -> None:
    """Our libraries make millions of lasting objects, and searching them takes seconds."""
    gc.set_threshold(20_000, 5, 5)
    atexit.register(gc.freeze)
