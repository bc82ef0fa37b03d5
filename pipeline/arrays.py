"""Names for the array types that cross package boundaries, and even thinning of rows."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Flags = NDArray[np.uint8]


def thinned(count: int, most: int) -> Ints:
    """Choose at most `most` of `count` rows, evenly spread."""
    kept = min(count, most)
    return np.arange(kept) * count // max(kept, 1)
