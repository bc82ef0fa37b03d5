"""Numba's decorator, typed and with one set of options for the whole project.

The cache of a compiled function is renewed when its own file changes, and only then. So compiled
functions call only those of their own file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning.
_SUMS = {"reassoc", "contract"}


def compiled(function: Function) -> Function:
    """Compile `function` on first use, and keep the machine code on disk."""
    options = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=_SUMS)
    return cast("Function", options(function))
