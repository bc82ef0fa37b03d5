"""A checked cohort as plain values: enough to open any recording, and none of the signals."""

import hashlib
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pipeline.cohort.protocol import Protocol
from pipeline.cohort.settings import SimulatedDataset
from pipeline.ecg.table import Correction

EVERYONE = "all"
"""The group that holds every subject, and the only one of those who were given none."""


@dataclass(frozen=True)
class FileSource:
    path: str
    channel: str | None = None
    sampling_rate: float | None = None
    kind: Literal["file"] = "file"

    def digest(self, files: Iterable[Path]) -> str:
        """Of the `files` that make up the recording, and of how they are read."""
        digest = hashlib.sha256(repr((self.channel, self.sampling_rate)).encode())
        for path in files:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()[:16]


@dataclass(frozen=True)
class WesadSource:
    path: str
    member: str | None = None
    """The pickle's name inside the archive, if `path` is one."""
    kind: Literal["wesad"] = "wesad"


@dataclass(frozen=True)
class SimulatedSource:
    dataset: SimulatedDataset
    subject: str
    visit: int
    kind: Literal["simulated"] = "simulated"


@dataclass(frozen=True)
class Entry:
    """One recording of one subject."""

    subject: str
    recording: str
    group: str
    source: FileSource | WesadSource | SimulatedSource
    protocol: Protocol
    digest: str
    """Changes when the recording's content does."""
    has_ecg: bool = True
    """False for an RR list."""
    corrections: tuple[Correction, ...] = ()
    cohort: str = ""
    """The name of its folder, in a study of several."""


@dataclass(frozen=True)
class Cohort:
    name: str
    entries: tuple[Entry, ...]
    simulated: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """What is likely to be a mistake in the protocol."""

    @property
    def source(self) -> str:
        """What every table and figure says that it was made from."""
        return "simulated cohort" if self.simulated else self.name

    @property
    def is_several(self) -> bool:
        return len({entry.cohort for entry in self.entries}) > 1

    def warn(self) -> None:
        for warning in self.warnings:
            print(f"Warning: {warning}", file=sys.stderr)

    def by_subject(self) -> dict[str, list[Entry]]:
        """Each subject's recordings, in the cohort's order."""
        subjects: dict[str, list[Entry]] = {}
        for entry in self.entries:
            subjects.setdefault(entry.subject, []).append(entry)
        return subjects

    def digest(self) -> str:
        """Of the recordings, protocol and corrections, wherever the files lie."""
        facts = [
            (e.subject, e.recording, e.group, e.digest, e.protocol.stages, *_edits(e))
            for e in self.entries
        ]
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _edits(entry: Entry) -> list[tuple[str, float, float | None]]:
    return [(row.action, row.start, row.end) for row in entry.corrections]
