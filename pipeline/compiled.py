"""Numba's decorator, typed, with a disk cache that cannot go stale.

Numba builds the constants that a function reads, and the functions that it calls, into its machine
code, but renews its cache only when the function's own file changes. Here the cache's file names
also hold a digest of all that the function reaches, so compiled code may use any module's constants
and compiled functions.

The files lie where Numba puts them: in `NUMBA_CACHE_DIR`, else in `__pycache__` beside the source,
else in the user's cache folder. Where the cache cannot be used, each process compiles for itself.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

State = NDArray[np.void]
"""A structured array of one row, in which a compiled loop keeps its state between chunks."""
StateRow = np.void
"""That row. Compiled code changes it in place."""

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_REORDERING = {"reassoc", "contract"}
"""Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning."""
_LIBRARIES = ("builtins", "math", "numba", "numpy")
"""What comes from these changes only with their versions."""

_first_seen: dict[FunctionType, str] = {}


def compiled(function: Function) -> Function:
    """Compile `function` on first use, and keep the machine code on disk."""
    return _with_cache(numba.njit(**_OPTIONS, fastmath=_REORDERING)(function), function)


def compiled_exactly(function: Function) -> Function:
    """The same, with each operation rounded as it is written.

    A reordered sum in a function that is too large to inline may round one way when it has just
    been compiled, and another when it comes from the disk.
    """
    return _with_cache(numba.njit(**_OPTIONS, fastmath=False)(function), function)


def _with_cache(dispatcher: Any, function: Function) -> Function:
    if hasattr(dispatcher, "_cache"):  # Private to Numba, and absent under NUMBA_DISABLE_JIT.
        dispatcher._cache = _Cache(dispatcher)
    return cast("Function", dispatcher)


class _Cache:
    """What a dispatcher asks of its cache. Any failure here costs a compilation, and no more."""

    cache_path: str | None = None

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):
            return self._open(digest_of(self._dispatcher)).load_overload(*arguments)
        return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            digest = digest_of(self._dispatcher)
            self._open(digest).save_overload(*arguments)
        except Exception:
            self.flush()  # Numba writes the index first, so it may now name the wrong code.
        else:
            self.flush(keep=digest)

    def flush(self, keep: str | None = None) -> None:
        """Delete this function's files for this Python, other than those of the digest `keep`."""
        if self.cache_path is None:
            return
        function, (major, minor) = self._dispatcher.py_func, sys.version_info[:2]
        name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        with suppress(OSError):
            for path in Path(self.cache_path).glob(f"{name}[.-]*.py{major}{minor}*.nb[ic]"):
                if keep is None or keep not in path.name:
                    path.unlink(missing_ok=True)

    def _open(self, digest: str) -> Any:
        """Numba's own cache, which names its files after the function that it is given."""
        from numba.core.caching import FunctionCache

        function = self._dispatcher.py_func
        renamed = FunctionType(function.__code__, {}, closure=function.__closure__)
        renamed.__qualname__ = f"{function.__name__}.{digest}"
        cache = FunctionCache(renamed)
        self.cache_path = cache.cache_path
        return cache


def digest_of(dispatcher: Any) -> str:
    """A digest of a compiled function and of all that it reaches. Raises if there can be none."""
    parts = [sys.version, numba.__version__, np.__version__]
    reached = [dispatcher]
    for each in reached:  # The list grows as calls are found.
        function, callees = each.py_func, list[Any]()
        names = sorted(set(_names_in(function.__code__)))
        used = (
            function.__module__,
            function.__code__,
            function.__defaults__,
            tuple(cell.cell_contents for cell in function.__closure__ or ()),
            tuple(sorted(each.targetoptions.items())),
            _entries(function.__globals__, names),
        )
        parts.append(_describe(used, names, callees))
        if _first_seen.setdefault(function, parts[-1]) != parts[-1]:
            raise ValueError(f"{function.__name__} may be compiled with values that have changed.")
        reached.extend(callee for callee in callees if callee not in reached)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that `code` names, also in its inner functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _entries(namespace: dict[str, Any], names: list[str]) -> tuple[tuple[str, Any], ...]:
    return tuple((name, namespace[name]) for name in names if name in namespace)


def _describe(value: Any, names: list[str], callees: list[Any]) -> str:
    """`value` as a text that is the same in every process. Compiled functions go to `callees`."""
    if value is None or value is ... or isinstance(value, int | float | complex | str | np.dtype):
        return repr(value)
    if isinstance(value, np.ndarray | np.generic):
        return repr((value.dtype, value.shape, value.strides, value.tobytes()))
    if isinstance(value, slice):  # From Python 3.14 on, it may be a constant.
        value = ("slice", value.start, value.stop, value.step)
    if type(value) is tuple:
        return f"({', '.join(_describe(item, names, callees) for item in value)})"
    if isinstance(value, set | frozenset):
        return repr(sorted(_describe(item, names, callees) for item in value))
    if isinstance(value, CodeType):
        code = (value.co_code.hex(), value.co_consts, value.co_names, value.co_varnames)
        return _describe((*code, value.co_firstlineno), names, callees)
    if is_jitted(value):
        callees.append(value)
        return f"{value.__module__}.{value.__qualname__}"
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    if home.partition(".")[0] in _LIBRARIES:
        return f"{home}.{value.__name__}"
    if isinstance(value, ModuleType):
        return _describe(_entries(vars(value), names), names, callees)
    raise TypeError(f"There is no telling when {value!r} changes.")
