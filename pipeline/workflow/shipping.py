"""A task for another process, with the user's own code inside it.

Pickle sends only a function's name. A worker may then lack the user's module, or hold an older
version of it, so modules that are not installed travel by value.
"""

import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from types import ModuleType
from typing import Any, TypeVar

import cloudpickle

from pipeline.errors import InputError, describe_failure, is_users_file

Item = TypeVar("Item")
Result = TypeVar("Result")
_STAY_HERE = "Move it into a module of its own, or run in one process with engine.jobs=1."


def shippable(task: Callable[[Item], Result]) -> Callable[[Item], Result]:
    with suppress(Exception):  # A global such as an open file cannot travel, but its name can.
        return partial(_unpack_and_run, _by_value(task))
    try:
        return partial(_unpack_and_run, cloudpickle.dumps(task))
    except Exception as error:
        raise InputError(
            f"Your method or classifier cannot be sent to other processes "
            f"({describe_failure(error)}). {_STAY_HERE}"
        ) from error


def _by_value(task: Callable[..., Any]) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and name == module.__name__
        and name not in registered
        and is_users_file(vars(module).get("__file__") or "")
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(task))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _unpack_and_run(packed: bytes, item: Any) -> Any:
    return _unpack(packed)(item)


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except ImportError as error:
        raise InputError(
            f"A worker cannot load your method or classifier: {error}. Install that there too."
        ) from None
