"""Numba's decorator, typed, with a disk cache that an edit of the source cannot leave stale.

Numba builds the constants that a function reads, and the functions that it calls, into its machine
code, but renews its cache only when the function's own file changes. So the names of our cache
files hold a digest of that file and of all the project's files that it imports, directly or not.
To change a constant, edit its file and start Python anew: an assignment from outside is not seen.

The files lie where Numba puts them: in `NUMBA_CACHE_DIR`, else in `__pycache__` beside the source,
else in the user's cache folder. Where the cache cannot be used, each process compiles for itself.
None of Numba's global settings is changed.

A new user waits while all this is compiled. So compiled code has plain loops in place of array
expressions and of NumPy's functions such as `max`, each of which takes Numba up to a second. A
function is always called with the same types, since it is compiled anew for any others.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from multiprocessing import current_process
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

State = NDArray[np.void]
"""A compiled loop keeps its state between chunks in a structured array of one row."""
StateRow = np.void
"""Compiled code changes the one row of a `State` in place."""

as_variable = cast("Callable[[int], int]", np.int64)
"""Numba compiles a function anew for each plain number that it is called with, but not for this."""

_SLOW_TO_COMPILE = {
    "pipeline.ecg.rhythm": "the check of the heart's rhythm, for a few seconds",
    "pipeline.ecg.conditioning": "the beat finder, for up to a minute",
    "pipeline.ecg.r_peaks": "the beat finder, for up to a minute",
    "pipeline.ecg.waves": "the beat finder, for up to a minute",
    "pipeline.classifiers.forest": "the decision trees, for a few seconds",
}
_PYTHON = f"py{sys.version_info.major}{sys.version_info.minor}"
_ROOT = Path(__file__).parents[1]
# This finds the module and the names in `from pipeline.a import b`, with or without brackets.
_IMPORT = re.compile(r"^ *from (pipeline[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class CodePart(NamedTuple):
    """A part of the compiled code, which one process can compile for all the others."""

    modules: tuple[ModuleType, ...]
    run: Callable[[], None]
    """It calls all the compiled functions of the `modules`, on a made-up input."""


def compiled(function: Function) -> Function:
    """Compile `function` on first use, and keep the machine code on disk.

    Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning.
    """
    return _compile(function, fastmath={"reassoc", "contract"})


def compiled_exactly(function: Function) -> Function:
    """Do the same as `compiled`, but round each operation as it is written.

    A reordered sum in a function that is too large to inline may round one way when it has just
    been compiled, and another when it comes from the disk.
    """
    return _compile(function, fastmath=False)


def _compile(function: Function, fastmath: set[str] | bool) -> Function:
    # No C code calls our functions, so Numba need not spend time on a wrapper for it.
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    source, name = Path(function.__code__.co_filename), function.__qualname__
    try:
        digest = _digest(source)
        # Numba names the cache files after the function, at the moment when it is decorated.
        function.__qualname__ = f"{name}.{digest}"
        dispatcher = numba.njit(cache=True, fastmath=fastmath, **options)(function)
    except (OSError, RuntimeError):  # The source cannot be read, or no folder can be written.
        return cast("Function", numba.njit(fastmath=fastmath, **options)(function))
    finally:
        function.__qualname__ = name
    if is_jitted(dispatcher):  # Under NUMBA_DISABLE_JIT it is the plain function.
        dispatcher.__qualname__ = name
        _delete_old_code(Path(dispatcher.stats.cache_path), source.stem, digest)
        if hasattr(dispatcher, "_cache"):  # This name is private to Numba, so it may go.
            dispatcher._cache = _ForgivingCache(dispatcher._cache, function.__module__)
    return cast("Function", dispatcher)


def needs_compiling(module: ModuleType) -> bool:
    """Tell whether any function of `module` is yet to be compiled, and can then be kept on disk."""
    for name, value in vars(module).items():
        if not is_jitted(value) or value.__module__ != module.__name__:
            continue
        if value.signatures or value.stats.cache_path is None:
            continue
        source = Path(value.py_func.__code__.co_filename)
        index = f"{source.stem}.{name}.{_digest(source)}-*.{_PYTHON}*.nbi"
        if not any(Path(value.stats.cache_path).glob(index)):
            return True
    return False


def say_compiling(module: str) -> None:
    """Tell the user what they are waiting for, if it takes long. Workers stay silent."""
    for start, what in _SLOW_TO_COMPILE.items():
        if module.startswith(start) and current_process().name == "MainProcess":
            _say_once(f"Compiling {what}. This is needed only on first use.")
            return


@cache
def _say_once(sentence: str) -> None:
    print(sentence, file=sys.stderr, flush=True)


@cache
def _digest(source: Path) -> str:
    """A digest of everything that can change the machine code of the functions in `source`."""
    parts = [numba.__version__, np.__version__]
    parts += [_text_of(path) for path in files_reached_from(source)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def files_reached_from(source: Path) -> list[Path]:
    """`source`, and the project's modules that it imports, directly or through others."""
    reached = [source]
    for path in reached:  # The list grows as imports are found.
        for module, names in _IMPORT.findall(_text_of(path)):
            home = _ROOT.joinpath(*module.split("."))
            candidates = [home.with_suffix(".py")]
            if home.is_dir():  # The names are those of modules in a package.
                candidates = [home / f"{name}.py" for name in re.findall(r"\w+", names)]
            reached += [file for file in candidates if file not in reached and file.is_file()]
    return reached


@cache
def _text_of(path: Path) -> str:
    """A file is read once, so that an edit during a run cannot pass old code off as new."""
    return path.read_text(encoding="utf-8", errors="replace")


@cache
def _delete_old_code(folder: Path, module: str, digest: str) -> None:
    """Delete what this version of Python compiled from earlier states of a module."""
    with suppress(OSError):
        for path in folder.glob(f"{module}.*.{_PYTHON}*.nb[ic]"):
            if digest not in path.name:
                path.unlink(missing_ok=True)


class _ForgivingCache:
    """Numba's own cache, in which a failure costs a compilation and no more.

    Without this, a full disk would end the run, and a damaged file would end every later run too.
    """

    def __init__(self, numba_cache: Any, module: str) -> None:
        self.numba_cache = numba_cache
        self.module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(self.numba_cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        code = None
        try:
            code = self.numba_cache.load_overload(*arguments)
        except Exception:
            with suppress(Exception):
                self.numba_cache.flush()  # An empty index replaces the damaged one.
        if code is None:
            say_compiling(self.module)
        return code

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            self.numba_cache.save_overload(*arguments)


@compiled
def median_of(values: NDArray[np.float64]) -> float:
    """The median of a few values: the upper one for an even count, and 0 for none.

    Compiled loops call this once a beat, where `np.median` would make a copy each time.
    """
    for value in values:
        below, equal = 0, 0
        for other in values:
            below += other < value
            equal += other == value
        if below <= len(values) // 2 < below + equal:
            return float(value)
    return 0.0
