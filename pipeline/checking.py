"""A plain dictionary → frozen settings, or every problem in plain words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from pipeline.errors import raise_problems

Config = dict[str, Any]
Settings = TypeVar("Settings")


def flatten(config: Config, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Give each value with its dotted key."""
    for key, value in config.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def check(kind: type[Settings], config: Config, known_problems: Sequence[str] = ()) -> Settings:
    """Give the settings, if `config` has no problem and there are no `known_problems`."""
    problems = [*known_problems]
    for key, value in flatten(config):
        values = value if isinstance(value, list) else [value]
        if any(isinstance(item, float) and not math.isfinite(item) for item in values):
            problems.append(f"{key}={value}: give a finite number.")
    try:
        settings = TypeAdapter(kind).validate_python(config, extra="forbid")
    except ValidationError as error:
        # A value that fits no member of a union fails once for each; the first says enough.
        details = {_key(config, d["loc"], d["type"]): d for d in reversed(error.errors())}
        problems += [_explain(key, details[key]) for key in reversed(details)]
    raise_problems("in the options", problems)
    return settings


def part_of(kind: Any, config: Config) -> Config:
    """Give the entries of `config` that the dataclass `kind` has fields for."""
    return {field.name: config[field.name] for field in fields(kind) if field.name in config}


def _key(config: Config, location: tuple[int | str, ...], error_type: str) -> str:
    """Give the option as users write it, for pydantic also names the members of unions."""
    parts: list[str] = []
    section: Any = config
    entered = True
    for step, part in enumerate(location, 1):
        if not isinstance(section, dict):
            break
        is_last = step == len(location)
        if entered and not is_last and part == section.get("kind", section.get("name")):
            entered = False  # A member's tag comes first, and once.
        elif part in section or (is_last and error_type == "missing"):
            section = section.get(part)
            entered = True
            parts.append(str(part))
    return ".".join(parts)


def _explain(key: str, detail: Mapping[str, Any]) -> str:
    value = detail["input"]
    message = detail["msg"].removeprefix("Value error, ")
    if detail["type"] == "unexpected_keyword_argument":
        return f"There is no option '{key}'. Remove it."
    if value is None or detail["type"] == "missing":
        return f"The option '{key}' is needed. Add {key}=... to the command."
    if isinstance(value, dict):
        message = message.removesuffix(".")
        return f"{key}: {message}." if key else f"{message[0].upper()}{message[1:]}."
    return f"{key}: {value!r} does not fit. {message.replace('Input should', 'It must')}."
