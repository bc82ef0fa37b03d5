"""A checked cohort as plain values: enough to open any recording, and none of the signals."""

import hashlib
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pipeline.cohort.datasets import SimulatedDataset
from pipeline.cohort.protocol import Protocol
from pipeline.ecg.table import Correction
from pipeline.errors import suggest

EVERYONE = "all"
"""This group holds every subject. It is the only group of those who were given none."""


@dataclass(frozen=True)
class FileSource:
    path: str
    channel: str | None = None
    sampling_rate: float | None = None
    kind: Literal["file"] = "file"

    def digest(self, files: Iterable[Path]) -> str:
        """Return a digest of the `files` that make up the recording, and of how they are read."""
        return self.digest_of(digest_of_files(files))

    def digest_of(self, contents: bytes) -> str:
        how_read = repr((self.channel, self.sampling_rate)).encode()
        return hashlib.sha256(how_read + contents).hexdigest()[:16]


@dataclass(frozen=True)
class JoinedSource:
    """Several files of one visit, each so many seconds after the first."""

    parts: tuple[FileSource, ...]
    onsets_s: tuple[float, ...]
    kind: Literal["joined"] = "joined"

    def digest(self, files: Iterable[Path]) -> str:
        how_read = [(part.channel, part.sampling_rate) for part in self.parts]
        facts = repr((how_read, self.onsets_s)).encode()
        return hashlib.sha256(facts + digest_of_files(files)).hexdigest()[:16]


def digest_of_files(files: Iterable[Path]) -> bytes:
    digests = []
    for path in files:
        with path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").digest())
    return b"".join(digests)


@dataclass(frozen=True)
class WesadSource:
    path: str
    member: str | None = None
    """If `path` is a zip file, this is the pickle's name inside it."""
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
    source: FileSource | JoinedSource | WesadSource | SimulatedSource
    protocol: Protocol
    digest: str
    """The digest changes whenever the recording's content does."""
    has_ecg: bool = True
    """This is false for an RR list."""
    corrections: tuple[Correction, ...] = ()
    cohort: str = ""
    """In a study of several cohort folders, this names the one that the recording is from."""
    known_as: tuple[str, ...] = ()
    """Further digests tell the same recording again: above all, that of each file's samples."""
    condition: str = ""
    """This names the arm or visit of the study, such as TSST or placebo."""

    @property
    def digests(self) -> set[str]:
        return {self.digest, *self.known_as}

    @property
    def paths(self) -> list[Path]:
        """List the files that it is read from, without their sidecars."""
        if isinstance(self.source, JoinedSource):
            return [Path(part.path) for part in self.source.parts]
        if isinstance(self.source, SimulatedSource):
            return []
        return [Path(self.source.path)]


@dataclass(frozen=True)
class Variables:
    """These are the user's own cells for one subject, or for one of the subject's conditions."""

    subject: str
    condition: str
    values: dict[str, str]


Finding = Literal["checked", "rightly rejected", "rightly kept"]


@dataclass(frozen=True)
class Sighting:
    """A row of the reviews table: a person has checked a recording, or settled a doubt in it."""

    subject: str
    recording: str
    reviewer: str
    date: str
    finding: Finding = "checked"
    start: float | None = None
    end: float | None = None
    """Only a settled doubt has a start and an end."""
    note: str = ""
    beats_digest: str = ""
    stages_digest: str = ""
    """The digests are of what the person saw. A row that was written by hand has none."""
    row: int = 0


@dataclass(frozen=True)
class Cohort:
    name: str
    entries: tuple[Entry, ...]
    simulated: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """The warnings point to likely mistakes in the protocol."""
    folder: str = ""
    """A cohort that is one folder has its path here."""
    variables: tuple[Variables, ...] = ()
    checks: tuple[Sighting, ...] = ()
    """These say who has checked which recording. No task gets them, so no cached result is lost."""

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
        """Return each subject's recordings, in the cohort's order."""
        subjects: dict[str, list[Entry]] = {}
        for entry in self.entries:
            subjects.setdefault(entry.subject, []).append(entry)
        return subjects

    def sharing_data(self) -> list[list[Entry]]:
        """List each set of recordings that hold the same data, but belong to several subjects."""
        holders: dict[str, list[Entry]] = {}
        for entry in self.entries:
            for digest in sorted(entry.digests - {""}):
                holders.setdefault(digest, []).append(entry)
        found = []
        for entries in holders.values():
            if len({entry.subject for entry in entries}) > 1 and entries not in found:
                found.append(entries)
        return found

    def digest(self) -> str:
        """Return a digest of the recordings, protocol and corrections, wherever the files lie."""
        facts = []
        for entry in self.entries:
            names = (entry.subject, entry.recording, entry.group)
            edits = [correction.edit for correction in entry.corrections]
            facts.append((*names, entry.digest, entry.protocol.stages, *edits))
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def unknown_subjects(chosen: Sequence[str] | None, known: Iterable[str]) -> list[str]:
    """Return a problem for each name in the option `subjects` that the cohort does not have."""
    known = list(dict.fromkeys(known))
    return [
        f"subjects: the cohort has no subject '{name}'. {suggest(name, known)}"
        for name in chosen or ()
        if name not in known
    ]
