"""What methods, splits, classifiers and measures share: each is one file that describes itself.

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
"""Tells the members of a union of settings apart."""
NO_OPTION = object()
"""In a field's annotation: the program sets this, not the user."""
HAS_ECG = "has_ecg"
"""A feature of this name is 0 in an RR list, and so are the features after it."""


class Part:
    title: ClassVar[str]
    """Its name in tables, figures and sentences."""
    order: ClassVar[int] = 100
    """Its place in lists. Ties go by name."""

    def departures(self) -> list[str]:
        """Where, with its options as they are, it does otherwise than the sources."""
        return []


@dataclass(frozen=True)
class Key:
    """In a field's annotation: its key in a shared section, where that is not the field's name."""

    path: str


def find_parts(package: str, base: Any) -> dict[str, Any]:
    """The subclasses of `base` in the package's modules that have a `kind`, by that kind."""
    modules = [
        import_module(f"{package}.{module.name}")
        for module in pkgutil.iter_modules(import_module(package).__path__)
        if not module.ispkg and module.name != "catalogue"
    ]
    found = {
        member
        for module in modules
        for member in vars(module).values()
        if isinstance(member, type) and base in member.__mro__ and "kind" in vars(member)
    }
    ranked: list[Any] = list(found)
    return {part.kind: part for part in sorted(ranked, key=lambda part: (part.order, part.kind))}


def dotted_name(code: object) -> str:
    """Of a function or class, or else of the object's class."""
    named = code if hasattr(code, "__qualname__") else type(code)
    return f"{named.__module__}.{getattr(named, '__qualname__', '')}"


def any_kind(parts: Iterable[type]) -> Any:
    """The type of one of these parts, told apart by `kind`."""
    return Annotated[reduce(operator.or_, parts), Field(discriminator="kind")]


def shared_section(section: Any, parts: Iterable[Any]) -> Any:
    """The type of a config section that holds its own options and those of all `parts`.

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
    hints = get_type_hints(kind, include_extras=True)
    for option in (option for option in fields(kind) if option.name != "parts"):
        hint = hints[option.name]
        keys = [mark.path for mark in getattr(hint, "__metadata__", ()) if isinstance(mark, Key)]
        yield (keys[0] if keys else option.name), hint, option, kind


def _nested(name: str, options: list[_Option]) -> type:
    """A dataclass of the options, with one inside it for each first word of a dotted key."""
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
        declared.append((first, kind := _nested(first, own), field(default_factory=kind)))
    return make_dataclass(name, declared, frozen=True)
