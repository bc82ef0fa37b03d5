"""The one exception that means "the user can mend this"."""

import os
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from pathlib import Path
from traceback import extract_tb

_NOT_THE_USERS = tuple(f"{Path(file).parent}{os.sep}" for file in (__file__, os.__file__))


class InputError(ValueError):
    """A mistake in an option, a table or a recording. The text says what, where and the cure."""

    problems: Sequence[str] = ()
    """If the text lists several problems, they are here one by one."""


def raise_problems(heading: str, problems: Sequence[str]) -> None:
    """Raise one error that lists all `problems`, if there are any."""
    problems = list(dict.fromkeys(problems))
    if len(problems) == 1:
        raise InputError(problems[0])
    if problems:
        listed = "\n".join("  - " + problem.replace("\n", "\n  ") for problem in problems)
        error = InputError(f"{len(problems)} problems {heading}:\n{listed}")
        error.problems = problems
        raise error


def describe_failure(error: BaseException) -> str:
    """Put an exception from the user's code in one line, with their last line that it passed."""
    text = " ".join(str(error).split()).removesuffix(".")[:300]
    own = [
        f" ({Path(frame.filename).name}, line {frame.lineno})"
        for frame in extract_tb(error.__traceback__)
        if is_users_file(frame.filename)
    ]
    return f"{type(error).__name__}: {text}{own[-1] if own else ''}"


def is_users_file(file: str) -> bool:
    """Say whether this source file is neither ours, nor Python's, nor an installed library's."""
    installed = "site-packages" in file or "dist-packages" in file
    return file.endswith(".py") and not installed and not file.startswith(_NOT_THE_USERS)


def suggest(name: str, choices: Iterable[str]) -> str:
    """Give a sentence that names the nearest of `choices`, or lists them when none is near."""
    choices = list(choices)
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(name.lower(), by_lower, n=1, cutoff=0.7)
    if near:
        return f"Did you mean '{by_lower[near[0]]}'?"
    return f"Choose from: {listing(choices)}."


def listing(names: Iterable[str], most: int = 30) -> str:
    """List names for a message, cut short where there are very many."""
    names = [name if len(name) <= 60 else name[:57] + "..." for name in names]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
