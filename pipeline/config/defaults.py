"""The options that a settings class declares, as a plain dictionary with their defaults."""

from collections.abc import Iterator
from dataclasses import MISSING, Field, asdict, fields, is_dataclass
from os import PathLike, fspath
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np

from pipeline.checking import Config
from pipeline.parts import NO_OPTION


def declared(kind: Any) -> Iterator[tuple[Field[Any], Any]]:
    """Give each option of a dataclass, with its type."""
    hints = get_type_hints(kind, include_extras=True)
    for option in fields(kind):
        if NO_OPTION not in getattr(hints[option.name], "__metadata__", ()):
            yield option, hints[option.name]


def bare(hint: Any) -> Any:
    return hint.__origin__ if get_origin(hint) is Annotated else hint


def is_named_parts(hint: Any) -> bool:
    """Say whether the option holds several parts by their names, as `method` does."""
    return get_origin(bare(hint)) is dict


def alternatives(hint: Any) -> tuple[str, dict[str, Any]]:
    """For a choice among classes, give the key that tells them apart, and each by its value."""
    if is_named_parts(hint):
        hint = get_args(bare(hint))[1]
    for mark in getattr(hint, "__metadata__", ()):
        tag = getattr(mark, "discriminator", None)
        if tag:
            return tag, {getattr(member, tag): member for member in get_args(bare(hint))}
    return "", {}


def with_defaults(kind: Any, given: Config) -> Config:
    """Complete `given` with every option that it lacks. One that has no default is None."""
    complete = {}
    for option, hint in declared(kind):
        default = option.default
        own = given.get(option.name)
        if own is not None and not isinstance(own, dict):
            complete[option.name] = own
        elif is_named_parts(hint):
            complete[option.name] = {k: _chosen(hint, part) for k, part in (own or {}).items()}
        elif alternatives(hint)[0]:
            complete[option.name] = _chosen(hint, own or {}, default)
        elif is_dataclass(bare(hint)):
            complete[option.name] = with_defaults(bare(hint), own or {})
        else:
            complete[option.name] = given.get(option.name, plain(default))
    return complete | {key: value for key, value in given.items() if key not in complete}


def plain(value: Any) -> Any:
    """Give the value as YAML would hold it."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list | range):
        return [plain(item) for item in value]
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    if isinstance(value, PathLike):
        return fspath(value)
    if value is MISSING:
        return None
    return value


def _chosen(hint: Any, given: Any, default: Any = None) -> Any:
    tag, members = alternatives(hint)
    if not isinstance(given, dict):
        return given
    name = str(given.get(tag, getattr(default, tag, None)))
    if name not in members:
        return given  # The check of the settings will name this mistake.
    return with_defaults(members[name], given)
