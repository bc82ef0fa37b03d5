"""Finds the methods and the splits, so that a new one needs no entry in a list."""

import inspect
import operator
import pkgutil
from functools import reduce
from importlib import import_module
from types import ModuleType
from typing import Annotated, Any

from pydantic import Field


def any_subclass(package: ModuleType, base: type) -> Any:
    """The union of the package's subclasses of `base`, told apart by their `kind`."""
    kinds = {
        getattr(member, "kind"): member  # noqa: B009
        for module in pkgutil.iter_modules(package.__path__)
        for member in vars(import_module(f"{package.__name__}.{module.name}")).values()
        if inspect.isclass(member) and base in member.__mro__ and hasattr(member, "kind")
    }
    return Annotated[reduce(operator.or_, kinds.values()), Field(discriminator="kind")]
