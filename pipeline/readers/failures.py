"""Turn what goes wrong while a file is read into a message that names the file.

A reader's messages begin in lower case and speak of "it", since `naming` puts the path before them.
"""

import importlib
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from pipeline.errors import InputError

COPY_AGAIN = "Copy or export it again."

Place = Callable[[int], str]
"""A function of this type names a row for a message: it may turn 0 into "line 12"."""


def place_in_list(at: int) -> str:
    """This is the `Place` for values that do not each have a line."""
    return f"value {at + 1}"


@contextmanager
def naming(place: Path | str) -> Iterator[None]:
    """Put `place` before the message of any input or system error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except OSError as error:
        raise InputError(
            f"{place}: it cannot be read ({error.strerror or type(error).__name__}). "
            "Check the path and its permissions."
        ) from None


@contextmanager
def damaged(part: str) -> Iterator[None]:
    """Report a library's failure as damage to `part`.

    The library's own words are left out, since they may quote a header with a person's name.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, PermissionError):
        raise
    except Exception:
        raise InputError(f"{part} is damaged or cut short. {COPY_AGAIN}") from None


@contextmanager
def logged_errors(library: str) -> Iterator[list[logging.LogRecord]]:
    """Collect the errors that a library only logs, and keep its log to ourselves."""
    records: list[logging.LogRecord] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            records.append(record)

    logger = logging.getLogger(library)
    handlers, propagate, level = logger.handlers, logger.propagate, logger.level
    logger.handlers = [Collector(logging.ERROR)]
    logger.propagate = False
    logger.setLevel(logging.ERROR)
    try:
        yield records
    finally:
        logger.handlers = handlers
        logger.propagate = propagate
        logger.setLevel(level)


def import_extra(library: str) -> ModuleType:
    """Import a library of the `formats` extra, or say how to install it."""
    try:
        return importlib.import_module(library)
    except ImportError:
        raise InputError(
            f'this format needs the library {library}. Install it with: pip install ".[formats]"'
        ) from None
