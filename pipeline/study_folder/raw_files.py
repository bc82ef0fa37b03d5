"""What a lab's raw folder holds: recordings, logs of stages, and other files. It is only read."""

import os
import re
import statistics
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pipeline.cohort.manifest import FileSource
from pipeline.cohort.tables.finding_logs import looks_like_log
from pipeline.ecg import finder
from pipeline.errors import InputError
from pipeline.execution.parallel import with_progress
from pipeline.methods.method import NormalIntervals
from pipeline.readers.joining import FileClock
from pipeline.readers.opening import main_file, read_recording
from pipeline.readers.recording import Marker, Recording

_NO_RECORDING = re.compile(
    r"(?i)\.(pdf|docx?|odt|rtf|pptx?|md|html?|png|jpe?g|gif|tiff?|svg|mp[34]|mov|avi|py|r|m|"
    r"ipynb|sav|sps|jasp|omv|ini|db|lnk|exe|dll|ya?ml|json|lock|model)$"
)
_OURS = re.compile(r"(?i)(recordings|corrections|participants|reviews|requirements)\.\w+")
_OF_A_REVIEW = re.compile(r"(?i)(corrections|reviews)\.(csv|tsv|xlsx)")
_RESULT_FOLDERS = ("data", "reports", "outputs", "kept", "mlartifacts", "dvc_plots", "conf")
_EXCERPT_S = 40.0
_EXCERPTS = 5
_FEWEST_INTERVALS = 15


@dataclass(frozen=True)
class RawRecording:
    """This is what a look at one file shows. The signal itself is not kept."""

    clock: FileClock
    markers: tuple[Marker, ...]
    heart_rate_bpm: float | None
    files: tuple[Path, ...]


@dataclass
class RawFolder:
    recordings: dict[Path, RawRecording] = field(default_factory=dict)
    unreadable: dict[Path, str] = field(default_factory=dict)
    """Each file that may be a recording, but could not be read, has the reader's message here."""
    logs: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)


def look_through(
    raw: Path, study: Path, named_log: Path | None, known: Collection[Path]
) -> RawFolder:
    """Sort the files of `raw` and its subfolders. The `known` ones are not opened."""
    found = RawFolder()
    paths = [path for path in _files_under(raw, study) if path != named_log and path not in known]
    for path in with_progress(paths, "Files", len(paths)):
        if _NO_RECORDING.search(path.name) or _OF_A_REVIEW.fullmatch(path.name):
            found.others.append(path)
        elif looks_like_log(path):
            found.logs.append(path)
        else:
            header = main_file(path)
            if header not in (*found.recordings, *found.unreadable) and header not in known:
                try:
                    found.recordings[header] = look_at(FileSource(str(header)))
                except InputError as error:
                    found.unreadable[header] = str(error).removeprefix(f"{header}: ")

    # A sidecar, such as a file of events or of acceleration, belongs to its recording.
    for path, recording in list(found.recordings.items()):
        for sidecar in set(recording.files) - {path}:
            found.unreadable.pop(sidecar, None)
            if sidecar in found.others:
                found.others.remove(sidecar)
    return found


def _files_under(raw: Path, study: Path) -> Iterator[Path]:
    """Hidden files, a spreadsheet's lock files and the study's own files are passed over."""
    for name, subfolders, files in os.walk(raw):
        folder = Path(name)
        subfolders[:] = sorted(
            inner
            for inner in subfolders
            if not inner.startswith((".", "__MACOSX"))
            and folder / inner != study
            and not (folder == study and inner in _RESULT_FOLDERS and (study / "dvc.yaml").exists())
        )
        for file in sorted(files):
            is_ours = folder == study and (_OURS.fullmatch(file) or file == "protocol.csv")
            if not file.startswith((".", "~$")) and not is_ours and (folder / file).is_file():
                yield folder / file


def look_at(source: FileSource) -> RawRecording:
    recording = read_recording(source.path, source.channel, source.sampling_rate)
    name = Path(source.path).name
    clock = FileClock(name, recording.start_time, recording.start_date, recording.duration)
    return RawRecording(clock, recording.markers, _heart_rate_bpm(recording), recording.files)


def _heart_rate_bpm(recording: Recording) -> float | None:
    """A few excerpts are enough to show that the right channel holds a heartbeat."""
    ecg = recording.ecg
    if ecg is None:
        assert recording.rr_ms is not None
        return float(60_000 / np.median(recording.rr_ms))
    size = min(round(_EXCERPT_S * ecg.rate), ecg.length)
    intervals_s: list[float] = []
    for first in np.unique(np.linspace(0, ecg.length - size, _EXCERPTS + 2)[1:-1].astype(int)):
        samples = finder.as_samples(ecg.read(int(first), int(first) + size))
        beats = finder.beats_of_signal([samples], ecg.rate)
        if not finder.explain_no_heartbeat(beats, size / ecg.rate):
            normal = NormalIntervals().push(beats)
            intervals_s += normal[np.isfinite(normal)].tolist()
    if len(intervals_s) < min(_FEWEST_INTERVALS, size / ecg.rate / 4) or not intervals_s:
        return None
    return 60 / statistics.median(intervals_s)
