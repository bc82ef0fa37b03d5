"""Which format a file is in."""

import pkgutil
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from pipeline.errors import InputError
from pipeline.readers import formats
from pipeline.readers.source import Source
from pipeline.readers.text import reader as any_text
from pipeline.readers.unread import explain_unread


@cache
def _formats() -> list[ModuleType]:
    names = (module.name for module in pkgutil.iter_modules(formats.__path__))
    return [import_module(f"{formats.__name__}.{name}") for name in names if name != "catalogue"]


def format_of(file: Source) -> ModuleType:
    """The content goes before the name. What nothing claims is taken for a table of text."""
    for module in _formats():
        if hasattr(module, "recognises") and module.recognises(file):
            return module
    if file.as_text is None:
        if reason := explain_unread(file):
            raise InputError(reason)
        for module in _formats():
            if file.path.name.lower().endswith(getattr(module, "ENDINGS", ())):
                return module
    return any_text


def main_file(path: Path) -> Path:
    """The header of a recording that is given by another of its files, else `path`."""
    headers = (module.main_file(path) for module in _formats() if hasattr(module, "main_file"))
    return next(filter(None, headers), path)
