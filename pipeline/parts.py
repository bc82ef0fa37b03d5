"""What methods, splits and classifiers share: each is one file that describes itself.

A part is a frozen dataclass. Its fields are its options, each with its default and, as the string
below it, its line on the options page. Parts are found by looking, so no list names them.
"""

import operator
import pkgutil
from collections.abc import Iterable, Iterator
from dataclasses import Field as DataclassField
from dataclasses import dataclass, field, fields, make_dataclass
from functools import reduce
from importlib import import_module
from typing import Annotated, Any, ClassVar, get_type_hints

from pydantic import AfterValidator, Field

BY_NAME = Field(discriminator="name")
"""This tells the members of a union of settings apart."""
NO_OPTION = object()
"""A field with this in its annotation is set by the program, and not by the user."""
HAS_ECG = "has_ecg"
"""A feature of this name is 0 in an RR list, and so are the features after it."""


class Part:
    title: ClassVar[str]
    """Tables, figures and sentences call the part by this name."""
    order: ClassVar[int] = 100
    """Lists are sorted by this number, and then by name."""

    def departures(self) -> list[str]:
        """Say where the part, with its options as they are, does otherwise than the sources."""
        return []


@dataclass(frozen=True)
class Key:
    """A field with this in its annotation has this key in a shared section, and not its name."""

    path: str


def find_parts(package: str, base: Any) -> dict[str, Any]:
    """Give the subclasses of `base` in the package's modules that have a `kind`, by that kind."""
    found: set[Any] = set()
    for module in pkgutil.iter_modules(import_module(package).__path__):
        if module.ispkg:
            continue
        for member in list(vars(import_module(f"{package}.{module.name}")).values()):
            if isinstance(member, type) and base in member.__mro__ and "kind" in vars(member):
                found.add(member)
    return {part.kind: part for part in sorted(found, key=lambda part: (part.order, part.kind))}


def dotted_name(code: object) -> str:
    """Give the name of a function or class, or else of the object's class."""
    named = code if hasattr(code, "__qualname__") else type(code)
    return f"{named.__module__}.{getattr(named, '__qualname__', '')}"


def any_kind(parts: Iterable[type]) -> Any:
    """Give the type of one of these parts, told apart by `kind`."""
    return Annotated[reduce(operator.or_, parts), Field(discriminator="kind")]


def shared_section(section: Any, parts: Iterable[Any]) -> Any:
    """Give the type of a config section that holds its own options and those of all `parts`.

    Once checked, it is a `section` whose field `parts` has each part with its options set.
    """
    parts = list(parts)

    def assemble(values: Any) -> Any:
        def own(kind: Any) -> dict[str, Any]:
            return {f.name: operator.attrgetter(key)(values) for key, _, f, _ in _keyed(kind)}

        return section(**own(section), parts=tuple(part(**own(part)) for part in parts))

    options = [option for kind in (section, *parts) for option in _keyed(kind)]
    return Annotated[_nested(section.__name__, options), AfterValidator(assemble)]


_Option = tuple[str, Any, DataclassField[Any], type]


def _keyed(kind: type) -> Iterator[_Option]:
    """Give each option of a class: its key in the section, its type, its field and its class."""
    hints = get_type_hints(kind, include_extras=True)
    for option in fields(kind):
        if option.name == "parts":
            continue
        hint = hints[option.name]
        keys = [mark.path for mark in getattr(hint, "__metadata__", ()) if isinstance(mark, Key)]
        yield (keys[0] if keys else option.name), hint, option, kind


def _nested(name: str, options: list[_Option]) -> type:
    """Make a dataclass of the options, with one inside it for each first word of a dotted key."""
    declared: list[Any] = []
    inner: dict[str, list[_Option]] = {}
    for key, hint, option, owner in options:
        first, dot, rest = key.partition(".")
        if dot:
            inner.setdefault(first, []).append((rest, hint, option, owner))
        else:
            origin = {"declared": (owner, option.name)}
            declared.append((key, hint, field(default=option.default, metadata=origin)))
    for first, own in inner.items():
        kind = _nested(first, own)
        declared.append((first, kind, field(default_factory=kind)))
    return make_dataclass(name, declared, frozen=True)
