"""The files behind each recording of a cohort folder: which belong together, and what they hold.

A recording is usually one file. Several files are one recording if the recordings table gives them
one name. They are also one if they have no names, and the protocol gives their subject's stages
without saying which file is meant.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from pipeline.cohort.manifest import FileSource, JoinedSource, digest_of_files
from pipeline.cohort.tables.recordings_table import ListedRecording, list_files
from pipeline.cohort.tables.spreadsheet import find_table
from pipeline.cohort.tables.stage_logs import read_protocol
from pipeline.cohort.tables.stage_times import Extent
from pipeline.errors import InputError, listing
from pipeline.readers.failures import naming
from pipeline.readers.joining import FileClock, join_recordings, onsets_by_clock
from pipeline.readers.opening import read_recording
from pipeline.readers.recording import Marker, Recording


@dataclass(frozen=True)
class CheckedRecording:
    """This is what is kept of a recording once it has been opened."""

    source: FileSource | JoinedSource
    extent: Extent
    markers: tuple[Marker, ...]
    notes: tuple[str, ...]
    has_ecg: bool
    digest: str
    known_as: tuple[str, ...]


def list_recordings(folder: Path) -> tuple[list[ListedRecording], list[str]]:
    """Give the recordings with their files, and the table's problems. No recording is opened."""
    files, problems = list_files(folder)
    by_clock = _subjects_whose_stages_name_no_recording(folder)
    by_clock -= {item.subject.casefold() for item in files if item.is_named}
    recordings: dict[tuple[str, str], ListedRecording] = {}
    for at, item in enumerate(files):
        key = (item.subject, item.recording)
        if item.subject.casefold() in by_clock:
            key = (item.subject, item.condition.casefold())
        if item.source is None:
            key = ("", str(at))  # A faulty row stays alone.
        if key in recordings:
            first = recordings[key]
            recordings[key] = replace(first, more_files=(*first.more_files, item))
        else:
            recordings[key] = item
    return list(recordings.values()), problems


def _subjects_whose_stages_name_no_recording(folder: Path) -> set[str]:
    try:
        path = find_table(folder, "protocol")
        rows = read_protocol(path).rows if path else ()
    except InputError:
        return set()  # The problem is reported when the stages are read.
    everyone = {row["subject"].casefold() for row in rows}
    return everyone - {row["subject"].casefold() for row in rows if row["recording"]}


def check_recording(item: ListedRecording, problems: list[str]) -> CheckedRecording | None:
    """Open the recording's files. If that fails, add to `problems` and give None."""
    files = [item, *item.more_files]
    parts = []
    for file in files:
        problems += file.problems
        if file.source is not None:
            try:
                with naming(file.place):
                    parts.append(_check_file(file, file.source))
            except InputError as error:
                problems.append(str(error))
    if len(parts) < len(files):
        return None
    if len(parts) == 1:
        return parts[0][1]
    try:
        return _join(parts)
    except InputError as error:
        problems.append(
            f"{item.place}: subject '{item.subject}' has several files, which cannot be placed on "
            f"one clock: {error}. If they are one visit, give their start_time. If not, name them "
            "apart in a 'recording' column, here and in the protocol."
        )
        return None


def _check_file(item: ListedRecording, source: FileSource) -> tuple[Recording, CheckedRecording]:
    recording = read_recording(source.path, source.channel, source.sampling_rate)
    contents = digest_of_files(recording.files)
    # Model files of release 1.1.0 know a recording by its files and by the way it was asked for.
    rates = [None, source.sampling_rate, recording.ecg.rate if recording.ecg else None]
    ways = product([None, source.channel, recording.channel], rates)
    digests = [FileSource(source.path, channel, rate).digest_of(contents) for channel, rate in ways]
    return recording, CheckedRecording(
        source,
        Extent(recording.duration, item.start_time or recording.start_time, recording.joins),
        recording.markers,
        recording.notes,
        has_ecg=recording.ecg is not None,
        digest=source.digest_of(contents),
        known_as=tuple(dict.fromkeys([digest_of_samples(recording), *digests])),
    )


def digest_of_samples(recording: Recording) -> str:
    """This digest is the same for a copy under another name, or in another format."""
    digest = hashlib.sha256()
    chunks: Iterable[np.ndarray] = [np.asarray(recording.rr_ms)]
    if recording.ecg is not None:
        chunks = recording.ecg.chunks()
    for chunk in chunks:
        # A text file keeps fewer digits than a float has, and a gap may be any kind of NaN.
        with np.errstate(over="ignore"):
            samples = chunk.astype(np.float32)
        digest.update(samples[np.isfinite(samples)].tobytes())
    return digest.hexdigest()[:16]


def _join(parts: list[tuple[Recording, CheckedRecording]]) -> CheckedRecording:
    clocks = []
    for recording, checked in parts:
        name = recording.files[0].name
        start_time = checked.extent.start_time
        clocks.append(FileClock(name, start_time, recording.start_date, recording.duration))
    unsorted_onsets_s = onsets_by_clock(clocks)
    order = sorted(range(len(parts)), key=lambda at: unsorted_onsets_s[at])
    onsets_s = tuple(unsorted_onsets_s[at] for at in order)
    in_order = [parts[at][1] for at in order]
    joined = join_recordings([parts[at][0] for at in order], onsets_s)

    sources = tuple(part.source for part in in_order if isinstance(part.source, FileSource))
    source = JoinedSource(sources, onsets_s)
    placed = listing(f"{clocks[at].name} from {unsorted_onsets_s[at]:.0f} s" for at in order)
    note = f"Its files are placed by their clocks, with each pause as a gap: {placed}."
    return CheckedRecording(
        source,
        Extent(joined.duration, in_order[0].extent.start_time, joined.joins),
        joined.markers,
        (*joined.notes, note),
        has_ecg=joined.ecg is not None,
        digest=source.digest(joined.files),
        known_as=tuple(digest for part in in_order for digest in part.known_as),
    )
