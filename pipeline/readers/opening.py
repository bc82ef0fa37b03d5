"""Open a recording, whatever its format.

Every module in `formats/` is asked whether it recognises the file's content, and then whether it
knows the file's ending. A file that none of them claims is read as a table of text.
"""

import math
import os
import pkgutil
import re
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np

from pipeline.arrays import Floats
from pipeline.ecg.finder import check_sampling_rate
from pipeline.errors import InputError
from pipeline.files.path_argument import as_path_text
from pipeline.readers import formats
from pipeline.readers.differences import read_channel
from pipeline.readers.failures import naming
from pipeline.readers.input_file import InputFile
from pipeline.readers.limits import check_length
from pipeline.readers.recording import Recording, Track, notes_on_markers_outside
from pipeline.readers.sidecars import is_file
from pipeline.readers.text import reader as text_reader

# These formats are known but not read. Each message says how to get to one that is read.
_UNREAD_BY_CONTENT = {
    rb"MATLAB 7\.3": "a MATLAB 7.3 file (HDF5). In MATLAB, save it again with the option -v7",
    rb"(.{512})?\x89HDF": "an HDF5 file. Save its ECG as text, or with h5py as NumPy",
    rb"ISHNE1\.0": "an ISHNE Holter file. Convert it to EDF, as EDFbrowser can",
    rb"(RIFF|RF64)....WAVE": (
        "a WAV file. Convert it to EDF, as EDFbrowser can; from Hexoskin, export EDF or CSV"
    ),
}
_UNREAD_BY_NAME = {
    r".*\.([57]fs|ams|amsdatai?)": "a VU-AMS file. In VU-DAMS, export the ECG as text or EDF",
    r"nilspod.*\.bin": "a NilsPod file. Save its ECG as CSV with the library nilspodlib",
    r".*\.adi(cht|dat)": "LabChart's own file. In LabChart, export it as text or for MATLAB",
    r".*\.(xls|ods)": "a spreadsheet of a kind that is not read. Save it as xlsx or CSV",
    r".*\.(pkl|pickle)": "a pickle, which is read only as WESAD, with dataset=wesad",
    r".*\.(zip|7z|rar|tar|tar\.gz)": "an archive. Unpack it first",
}


def read_recording(
    path: str | os.PathLike[str], channel: str | None = None, sampling_rate: float | None = None
) -> Recording:
    """Open the ECG, or the list of RR intervals, in a file of any format in docs/formats.md.

    Parameters
    ----------
    path : path
    channel : str, optional
        Needed where the names do not single out the ECG. ``"EXG1-EXG2"`` is the difference
        of two channels.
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
    path = main_file(Path(as_path_text(path, "A recording", "P01.edf")).expanduser())
    if channel is not None:
        channel = str(channel).strip() or None
    # A file may hold any number, so NumPy is kept from warning of overflow and the like.
    with naming(path), np.errstate(all="ignore"):
        if sampling_rate is not None:
            sampling_rate = check_sampling_rate(sampling_rate)
        file = InputFile.at(path)
        reader = format_of(file)
        recording = read_channel(partial(_read_with, reader, file, sampling_rate), channel)
        check_length(recording.duration, recording.ecg.rate if recording.ecg else 0.0)
    markers = [marker for marker in recording.markers if math.isfinite(marker.time)]
    return replace(
        recording,
        ecg=_naming_its_file(recording.ecg, path),
        motion=_naming_its_file(recording.motion, path),
        markers=tuple(sorted(markers, key=lambda marker: marker.time)),
        notes=recording.notes + notes_on_markers_outside(recording.markers, recording.duration),
        files=files_of(path, reader),
    )


def _read_with(
    reader: ModuleType, file: InputFile, sampling_rate: float | None, channel: str | None
) -> Recording:
    recording: Recording = reader.read(file, channel, sampling_rate)
    return recording


def format_of(file: InputFile) -> ModuleType:
    """Return the module that reads this file. The content counts for more than the name."""
    for module in _format_modules():
        if hasattr(module, "recognises") and module.recognises(file):
            return module
    if file.as_text is None:
        _refuse_unread_format(file)
        for module in _format_modules():
            if hasattr(module, "ENDINGS") and file.path.name.lower().endswith(module.ENDINGS):
                return module
    return text_reader


def main_file(path: Path) -> Path:
    """Return the header of a recording that is given by another of its files, or else `path`."""
    for module in _format_modules():
        if hasattr(module, "main_file"):
            header: Path | None = module.main_file(path)
            if header is not None:
                return header
    return path


def files_of(path: Path, reader: ModuleType | None = None) -> tuple[Path, ...]:
    """List the recording's file and its sidecars, without reading any signal."""
    path = main_file(path).absolute()
    try:
        with naming(path):
            if reader is None:
                reader = format_of(InputFile.at(path))
            if not hasattr(reader, "sidecars"):
                return (path,)
            return (path, *filter(is_file, reader.sidecars(path)))
    except InputError:
        return (path,)


@cache
def _format_modules() -> list[ModuleType]:
    names = [module.name for module in pkgutil.iter_modules(formats.__path__)]
    return [import_module(f"{formats.__name__}.{name}") for name in names]


def _refuse_unread_format(file: InputFile) -> None:
    for signature, description in _UNREAD_BY_CONTENT.items():
        if re.match(signature, file.head, re.DOTALL):
            raise InputError(f"it is {description}.")
    for name, description in _UNREAD_BY_NAME.items():
        if re.fullmatch(name, file.path.name.lower()):
            raise InputError(f"it is {description}.")


def _naming_its_file(track: Track | None, path: Path) -> Track | None:
    """Put the file's name on errors that arise only later, when the track's samples are read."""
    if track is None:
        return None

    def read(start: int, stop: int) -> Floats:
        start = min(start, track.length)
        stop = max(start, min(stop, track.length))
        with naming(path):
            return track.read(start, stop)

    return Track(track.rate, track.length, read)
