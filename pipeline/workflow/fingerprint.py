"""Digests of the code, and of a task with its arguments, that are the same in every process.

A pickle will not do: it differs with how equal values share memory, and names a function without
saying what it does.
"""

import hashlib
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
import pandas as pd


class _ForeignError(Exception):
    """Its result may depend on files and globals that no digest here would cover."""


def fingerprint(value: Any) -> str | None:
    """None if it holds someone else's code. Fields with `compare=False` do not count."""
    digest = hashlib.sha256(CODE.encode())
    try:
        for part in _parts(value):
            digest.update(b"%d:" % len(part))
            digest.update(part)
    except _ForeignError:
        return None
    return digest.hexdigest()[:32]


def _parts(value: Any) -> Iterator[bytes]:
    kind = type(value)
    yield kind.__qualname__.encode()
    inner: Any = ()
    if value is None or kind in (str, bool, int, float) or isinstance(value, np.generic):
        yield ascii(value).encode()
    elif kind is np.ndarray:
        yield repr((value.dtype, value.shape)).encode()
        if value.dtype.hasobject:
            inner = value.ravel().tolist()
        else:  # Field by field, since the padding between them holds anything.
            names = value.dtype.names
            yield from (value[name].tobytes() for name in names) if names else [value.tobytes()]
    elif kind is pd.DataFrame:
        inner = (_column(*item) for item in [("", value.index), *value.items()])
    elif kind in (list, tuple, dict):
        inner = [len(value), *(value.items() if kind is dict else value)]
    elif kind is partial:
        inner = value.func, value.args, value.keywords
    elif kind is FunctionType and "<" not in value.__qualname__:
        yield _own_name(value)
    elif is_dataclass(kind):
        yield _own_name(kind)
        inner = (getattr(value, field.name) for field in fields(kind) if field.compare)
    else:
        raise _ForeignError
    for item in inner:
        yield from _parts(item)


def _column(name: Any, values: Any) -> tuple[Any, ...]:
    if isinstance(values.dtype, pd.StringDtype):
        codes, texts = pd.factorize(values)
        return name, "text", codes, texts.tolist()
    return name, str(values.dtype), values.to_numpy()


def _own_name(code: Any) -> bytes:
    if not code.__module__.startswith("pipeline."):
        raise _ForeignError
    return f"{code.__module__}.{code.__qualname__}".encode()


def _digest_of_code() -> str:
    """Of this package, and the versions of Python and of all that is installed beside NumPy."""
    digest = hashlib.sha256(f"{sys.version} {platform.machine()}".encode())
    for folder, inner, files in os.walk(Path(__file__).parents[1]):
        inner[:] = sorted(set(inner) - {"__pycache__"})
        for name in sorted(files):
            with suppress(OSError):  # An editor's lock file comes and goes.
                digest.update(name.encode() + Path(folder, name).read_bytes())
    places = {Path(str(library.__file__)).parents[1] for library in (np, pd)}
    installed = sorted(path.name for place in places for path in place.glob("*.dist-info"))
    digest.update(ascii(installed).encode())
    return digest.hexdigest()


CODE = _digest_of_code()
"""Taken on import, so that a later edit is not credited with the results of the loaded code."""
