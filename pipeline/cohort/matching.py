"""Which recording a table's row means by its `subject` and `recording`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pipeline.cohort.recordings_table import Listed
from pipeline.cohort.tables import Row
from pipeline.errors import listing, suggest


def positions_by_subject(listed: Sequence[Listed]) -> dict[str, dict[str, int]]:
    """For each subject, where each of their recordings stands in `listed`."""
    subjects: dict[str, dict[str, int]] = {}
    for at, item in enumerate(listed):
        if item.subject:
            subjects.setdefault(item.subject, {}).setdefault(item.recording, at)
    return subjects


def match(name: str, known: Mapping[str, object]) -> str | None:
    if name in known:
        return name
    alike = [other for other in known if other.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None


def unknown_subject(name: str, known: Mapping[str, object]) -> str:
    if not name:
        return "'subject' is empty. Fill it in on every row."
    padded = [other for other in known if other.lstrip("0") == name.lstrip("0")]
    hint = f"Did you mean '{padded[0]}'?" if padded else suggest(name, known)
    return f"the recordings table has no subject '{name}'. {hint}"


def recording_of(row: Row, own: Mapping[str, int], listed: Sequence[Listed]) -> int | str:
    """The position of the row's recording among the subject's `own`, or the problem."""
    if not row["recording"]:
        if len(own) == 1:
            return next(iter(own.values()))
        return (
            f"subject '{row['subject']}' has several recordings. Name one in a 'recording' "
            f"column: {listing(own)}."
        )
    files = {Path(source.path).name: at for at in own.values() if (source := listed[at].source)}
    for names in (own, files):
        if (name := match(row["recording"], names)) is not None:
            return names[name]
    return (
        f"subject '{row['subject']}' has no recording '{row['recording']}'. "
        f"{suggest(row['recording'], own)}"
    )
