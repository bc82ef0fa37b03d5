"""The `subjects` option."""

from collections.abc import Iterable, Sequence

from pipeline.errors import suggest


def unknown_subjects(chosen: Sequence[str] | None, known: Iterable[str]) -> list[str]:
    """One problem for each chosen subject whom the cohort does not have."""
    known = list(dict.fromkeys(known))
    return [
        f"subjects: the cohort has no subject '{name}'. {suggest(name, known)}"
        for name in chosen or ()
        if name not in known
    ]
