"""Open a recording, whatever its format."""

import math
import os
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np

from pipeline.arrays import Floats
from pipeline.ecg.finder import check_sampling_rate
from pipeline.errors import InputError
from pipeline.readers.failures import naming
from pipeline.readers.formats.catalogue import format_of, main_file
from pipeline.readers.limits import check_length
from pipeline.readers.recording import Recording, Track
from pipeline.readers.source import Source, is_file


def read_recording(
    path: str | os.PathLike[str], channel: str | None = None, sampling_rate: float | None = None
) -> Recording:
    """Open the ECG, or the list of RR intervals, in a file of any format in docs/formats.md.

    Parameters
    ----------
    path : path
    channel : str, optional
        Needed where the names do not single out the ECG.
    sampling_rate : float, optional
        In Hz; needed where the file gives none. One that contradicts the file is refused.

    Returns
    -------
    Recording
        With ``signal`` and ``sampling_rate``, or else ``rr_ms`` and ``first_beat_s``; and
        ``duration``, ``acceleration`` and ``markers``.

    Examples
    --------
    >>> import pathlib, pipeline
    >>> _ = pathlib.Path("rr.txt").write_text("790\\n810\\n" * 30)
    >>> round(pipeline.read_recording("rr.txt").duration)
    48
    """
    file = main_file(Path(path).expanduser())
    wanted = None if channel is None else str(channel).strip() or None
    with naming(file), np.errstate(all="ignore"):  # Any number may be in a file.
        rate = None if sampling_rate is None else check_sampling_rate(sampling_rate)
        source = Source.at(file)
        recording: Recording = (reader := format_of(source)).read(source, wanted, rate)
        check_length(recording.duration, recording.ecg.rate if recording.ecg else 0.0)
    markers = (marker for marker in recording.markers if math.isfinite(marker.time))
    return replace(
        recording,
        ecg=_named(recording.ecg, file),
        motion=_named(recording.motion, file),
        markers=tuple(sorted(markers, key=lambda marker: marker.time)),
        files=files_of(file, reader),
    )


def files_of(path: Path, reader: ModuleType | None = None) -> tuple[Path, ...]:
    """The recording's file and its sidecars, found without reading any signal."""
    path = main_file(path).absolute()
    try:
        with naming(path):
            reader = reader or format_of(Source.at(path))
            return (path, *filter(is_file, getattr(reader, "sidecars", lambda _: ())(path)))
    except InputError:
        return (path,)


def _named(track: Track | None, path: Path) -> Track | None:
    """The track, with the file's name on errors that arise only when its samples are read."""
    if track is None:
        return None

    def read(start: int, stop: int) -> Floats:
        with naming(path):
            start = min(start, track.length)
            return track.read(start, max(start, min(stop, track.length)))

    return Track(track.rate, track.length, read)
