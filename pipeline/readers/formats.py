"""Pick the reader for a file. Each format's library is imported only when it is needed."""

import os
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from pipeline.arrays import Floats
from pipeline.ecg.finder import check_sampling_rate
from pipeline.errors import InputError
from pipeline.readers.failures import COPY_AGAIN, naming
from pipeline.readers.limits import check_length
from pipeline.readers.recording import Recording, Track

_BY_ENDING = {
    "edf": (".edf", ".bdf"),
    "physionet": (".hea",),
    "biopac": (".acq",),
    "xdf": (".xdf", ".xdfz", ".xdf.gz"),
    "npy": (".npy", ".npz"),
    "bids": ("_physio.tsv.gz", "_physio.tsv"),
}
_BY_SIGNATURE = {b"\xffBIOSEMI": "edf", b"XDF:": "xdf", b"\x93NUMPY": "npy"}
_NOT_READ = {
    (".pkl", ".pickle"): "a pickle is read only as WESAD, with dataset=wesad",
    (".xlsx", ".xls", ".ods"): "a spreadsheet is not read as a recording. Save it as CSV",
    (".zip", ".7z", ".rar", ".tar", ".tar.gz"): "it is an archive. Unpack it first",
}
_TEXT = "text.reader"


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
        With ``signal`` and ``sampling_rate``, or else ``rr_ms``; and ``duration``,
        ``acceleration`` and ``markers``.

    Examples
    --------
    >>> import pathlib, pipeline
    >>> _ = pathlib.Path("rr.txt").write_text("790\\n810\\n" * 30)
    >>> round(pipeline.read_recording("rr.txt").duration)
    48
    """
    file = main_file(Path(path).expanduser())
    wanted = None if channel is None else str(channel).strip() or None
    with naming(file):
        rate = None if sampling_rate is None else check_sampling_rate(sampling_rate)
        reader = import_module(f"pipeline.readers.{_reader_for(file)}")
        recording: Recording = reader.read(file, wanted, rate)
        check_length(recording.duration, recording.ecg.rate if recording.ecg else 0.0)
    return replace(
        recording,
        ecg=_named(recording.ecg, file),
        motion=_named(recording.motion, file),
        markers=tuple(sorted(recording.markers, key=lambda marker: marker.time)),
        files=files_of(file),
    )


def main_file(path: Path) -> Path:
    """The header of a WFDB record that is given by its name or its signal file, else `path`."""
    if path.suffix.lower() == ".dat" and os.path.isfile(path.with_suffix(".hea")):  # noqa: PTH113
        return path.with_suffix(".hea")
    if not os.path.isfile(path) and os.path.isfile(f"{path}.hea"):  # noqa: PTH113
        return Path(f"{path}.hea")
    return path


def files_of(path: Path) -> tuple[Path, ...]:
    """The recording's file and its sidecars, found without reading any signal."""
    path = main_file(path).absolute()
    try:
        with naming(path):
            name = _reader_for(path)
            if name not in ("physionet", "bids", _TEXT):
                return (path,)
            module = import_module(f"pipeline.readers.{'text.events' if name == _TEXT else name}")
            return (path, *module.sidecars(path))
    except InputError:
        return (path,)


def _reader_for(path: Path) -> str:
    if path.is_dir():
        raise InputError("it is a folder. Give the recording's own file.")
    if not path.is_file():
        raise InputError("there is no such file. Check the path.")
    with path.open("rb") as file:
        head = file.read(256)
    if not head:
        raise InputError(f"the file is empty. {COPY_AGAIN}")
    name = path.name.lower()
    for signature, reader in _BY_SIGNATURE.items():
        if head.startswith(signature):
            return reader
    if head.startswith(b"0       ") and head[252:].strip().isdigit() and b"\n" not in head:
        return "edf"
    for reader, endings in _BY_ENDING.items():
        if name.endswith(endings):
            return reader
    for endings, reason in _NOT_READ.items():
        if name.endswith(endings):
            raise InputError(f"{reason}.")
    return _TEXT


def _named(track: Track | None, path: Path) -> Track | None:
    """The track, with the file's name on errors that arise only when its samples are read."""
    if track is None:
        return None

    def read(start: int, stop: int) -> Floats:
        with naming(path):
            start = min(start, track.length)
            return track.read(start, max(start, min(stop, track.length)))

    return Track(track.rate, track.length, read)
