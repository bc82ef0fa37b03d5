"""A path that a caller gave to one of the public functions."""

import io
import os
from typing import Any

from pipeline.errors import InputError


def as_path_text(value: Any, what: str, example: str) -> str:
    """Give the path as text. `what` is the argument as a message names it, such as "The model"."""
    if isinstance(value, str | os.PathLike):
        text = os.fsdecode(value)
        if "\0" in text:
            raise InputError(f"{what} has a null character in its path. Check its backslashes.")
        if os.path.expanduser(text).startswith("~"):  # noqa: PTH111
            raise InputError(f"There is no home folder for {text}. Yours is written ~/.")
        return text
    is_open_file = isinstance(value, io.IOBase) or hasattr(value, "read")
    found = "an open file" if is_open_file else f"of type {type(value).__name__}"
    raise InputError(f'{what} must be given by its path, such as "{example}", but is {found}.')
