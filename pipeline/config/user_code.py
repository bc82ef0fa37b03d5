"""The code that a user's config names: a method's `function`, and a classifier's `_target_`."""

import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from pipeline.checking import Config
from pipeline.config.defaults import bare, declared
from pipeline.errors import InputError, describe_failure
from pipeline.parts import dotted_name

FUNCTION = "function"
TARGET = "_target_"
ESTIMATOR = "estimator"
_SHAPE = "Write its name, and below that, indented, 'function: module.name' and its options."


def load_code(kind: Any, config: Config, folders: Iterable[Path]) -> tuple[Config, list[str]]:
    """Give the config with objects in place of their names, and a problem for each that fails.

    Modules are also sought in the current folder and in the config's `folders`.
    """
    loaded = dict(config)
    problems = []
    places = [str(folder) for folder in (Path.cwd(), *folders)]
    for name, method in config.get("method", {}).items():
        try:
            loaded["method"] = loaded["method"] | {name: _method(name, method, places)}
        except InputError as error:
            problems.append(str(error))
            # A sound method stands in, so that the same mistake is not reported twice.
            loaded["method"] = loaded["method"] | {name: {"kind": "heart_rate"}}
    section = config.get("classifier", {})
    if TARGET in section:
        hint = next(hint for option, hint in declared(kind) if option.name == "classifier")
        ours = {option.name for option, _ in declared(bare(hint))}
        loaded["classifier"] = {key: value for key, value in section.items() if key in ours}
        try:
            theirs = {key: value for key, value in section.items() if key not in ours}
            loaded["classifier"][ESTIMATOR] = _estimator(theirs, places)
        except InputError as error:
            problems.append(str(error))
    return loaded, list(dict.fromkeys(problems))


def as_recorded(config: Config, loaded: Config) -> Config:
    """Give the config as plain values for people to read, with an estimator named by its class."""
    recorded = dict(config)
    for name, method in config.get("method", {}).items():
        if isinstance(method, dict) and callable(method.get(FUNCTION)):
            named = method | {FUNCTION: dotted_name(method[FUNCTION])}
            recorded["method"] = recorded["method"] | {name: named}
    estimator = loaded.get("classifier", {}).get(ESTIMATOR)
    if estimator is not None:
        described = {"name": type(estimator).__name__, ESTIMATOR: " ".join(repr(estimator).split())}
        recorded["classifier"] = config["classifier"] | described
    return recorded


def _method(name: str, method: Any, places: list[str]) -> Any:
    if not isinstance(method, dict):
        raise InputError(f"A method's file has options with no name above them. {_SHAPE}")
    if "kind" not in method:
        raise InputError(f"The method '{name}' names no function. {_SHAPE}")
    if method["kind"] != FUNCTION:
        return method
    function = method[FUNCTION]
    if isinstance(function, str):
        _search_also(places)
        module, _, attribute = function.replace(":", ".").rpartition(".")
        try:
            function = getattr(import_module(module or attribute), attribute)
        except Exception as error:
            raise InputError(
                f"The method '{name}' cannot import {function} ({describe_failure(error)}). Name "
                "it as module.function, in this folder, the config's or an installed package."
            ) from error
    return method | {"name": name, FUNCTION: function}


def _estimator(recipe: Config, places: list[str]) -> Any:
    from hydra.utils import instantiate

    _search_also(places)
    try:
        return instantiate(recipe, _convert_="all")
    except Exception as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise InputError(
            f"The classifier {recipe[TARGET]} cannot be made ({describe_failure(cause)}). Check "
            "its name and its parameters, and that its package is installed."
        ) from error


def _search_also(places: list[str]) -> None:
    sys.path += [place for place in places if place not in sys.path]
