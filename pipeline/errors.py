"""The one exception that means "the user can mend this"."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in an option, a table or a recording. The text says what, where and the cure."""

    problems: Sequence[str] = ()
    """The single problems, where the text lists several."""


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


def suggest(name: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest of `choices`, or lists them when none is near."""
    choices = list(choices)
    by_lower = {choice.lower(): choice for choice in choices}
    if near := get_close_matches(name.lower(), by_lower, n=1, cutoff=0.7):
        return f"Did you mean '{by_lower[near[0]]}'?"
    return f"Choose from: {listing(choices)}."


def listing(names: Iterable[str], most: int = 30) -> str:
    """Names for a message, cut short where there are very many."""
    names = [name if len(name) <= 60 else name[:57] + "..." for name in names]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
