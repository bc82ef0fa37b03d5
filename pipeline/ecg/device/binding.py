"""Compiles the C files beside this one, and gives them the interface of `BeatFinder`."""

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.ecg import table
from pipeline.ecg.conditioning import RATE
from pipeline.ecg.table import Beats
from pipeline.errors import InputError

SOURCES = Path(__file__).parent
FLUSH_S = 5
"""So many seconds of NaN after the last sample bring out every beat."""

# These must agree with finder.h, in which times are whole microseconds.
_RATE_SCALE = 100_000
_TRACE_SAMPLES = 512
_MISSING = -(2**31)
_AROUND_R: tuple[table.Point, ...] = ("qt_start", "q", "s", "t_peak", "t_end")
_COPIED: tuple[Any, ...] = (*table.AMPLITUDES, "polarity", "status", "normal")
_BEAT = np.dtype(
    [
        ("r", "i8"),
        *((name, "i4") for name in ("rr", *_AROUND_R)),
        *((name, "f4") for name in (*table.AMPLITUDES, "polarity")),
        ("status", "u1"),
        ("normal", "?"),
    ],
    align=True,
)

# A chunk gives at most so many beats a second, and so many more that were held back.
_MOST_BEATS_PER_S = 5
_MOST_WAITING = 16

_COMPILER_FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-shared", "-fPIC")


def scaled_rate(sampling_rate: float) -> int:
    """The rate as the whole number that the C code takes."""
    return round(sampling_rate * _RATE_SCALE)


class DeviceFinder:
    """The C beat finder, with the methods of `BeatFinder`."""

    waiting_s: Floats = np.empty(0)
    """No beat waits, since the device judges each without the later ones."""

    def __init__(self, sampling_rate: float) -> None:
        self._rate, self._library = sampling_rate, _library()
        # The C struct lives in this array, whose type gives it the alignment that it needs.
        self._state = np.zeros(self._library.bs_finder_bytes() // 8 + 1, np.int64)
        self._library.bs_finder_init(
            self._state.ctypes, ctypes.c_uint32(scaled_rate(sampling_rate))
        )

    def push(self, samples: Floats) -> Beats:
        with np.errstate(over="ignore"):
            single = np.ascontiguousarray(samples, np.float32)
        room = int(len(single) / self._rate * _MOST_BEATS_PER_S) + _MOST_WAITING
        found = np.zeros(room, _BEAT)
        count = self._library.bs_push_chunk(
            self._state.ctypes, single.ctypes, ctypes.c_int64(len(single)), found.ctypes
        )
        return _as_beats(found[:count])

    def finish(self) -> Beats:
        return self.push(np.full(int(FLUSH_S * self._rate), np.nan))

    def recent_trace(self) -> tuple[float, Floats]:
        values = np.empty(_TRACE_SAMPLES, np.float32)
        newest_us = self._library.bs_recent_trace(self._state.ctypes, values.ctypes)
        return newest_us / 1e6 - (len(values) - 1) / RATE, values.astype(float)


def _as_beats(found: Any) -> Beats:
    def seconds(name: str) -> Floats:
        return np.where(found[name] == _MISSING, np.nan, found[name] / 1e6)

    beats = table.blank_beats(len(found))
    beats["r"], beats["rr"] = seconds("r"), seconds("rr")
    for point in _AROUND_R:
        beats[point] = beats["r"] + seconds(point)
    for name in _COPIED:
        beats[name] = found[name]
    beats["after_gap"] = found["status"] == table.AFTER_GAP
    return beats


@cache
def _library() -> ctypes.CDLL:
    """Compile the C files. Each process does so anew, in a second, so they are never stale."""
    compiler = _find_compiler()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        file = Path(folder, "finder.so")
        sources = [str(path) for path in SOURCES.glob("*.c")]
        command = [*compiler, *_COMPILER_FLAGS, *sources, "-o", str(file), "-lm"]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        try:
            library = ctypes.CDLL(str(file))
        except OSError as error:
            raise InputError(
                f"fiducials=device could not be built with {compiler[0]}. Name a compiler for this "
                f"computer in the environment variable CC. {done.stderr.strip()[-500:] or error}"
            ) from None
    for name in ("bs_finder_bytes", "bs_push_chunk", "bs_recent_trace"):
        getattr(library, name).restype = ctypes.c_int64
    return library


def _find_compiler() -> list[str]:
    """The command in the environment variable CC, or else the first usual compiler there is."""
    named = os.environ.get("CC", "")
    if sys.platform == "win32":
        named = named.replace("\\", "/")  # The splitting would drop a path's backslashes.
    # A path may hold spaces, as "Program Files" does.
    command = [named] if shutil.which(named) else shlex.split(named)
    if not command:
        installed = [name for name in ("cc", "gcc", "clang") if shutil.which(name)]
        command = installed[:1]
    if not command or not shutil.which(command[0]):
        raise InputError(
            "fiducials=device runs the device's own C code, and no C compiler was found. Install "
            "gcc or clang, or name one in the environment variable CC. No other option needs it."
        )
    return command
