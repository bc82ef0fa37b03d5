"""WESAD (Schmidt et al. 2018): the chest ECG of each `S*.pkl`, in its folder or its zip.

Each file is a Python pickle with the signals, and with a label for every sample. A pickle can carry
code, so these are loaded by an unpickler that admits only arrays and plain values.
"""

import hashlib
import io
import itertools
import pickle
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from pipeline.cohort.datasets import WesadDataset
from pipeline.cohort.manifest import EVERYONE, Cohort, Entry, WesadSource, unknown_subjects
from pipeline.cohort.protocol import Label, Protocol, Stage
from pipeline.errors import InputError, raise_problems
from pipeline.readers.failures import damaged, naming
from pipeline.readers.limits import check_expansion
from pipeline.readers.recording import Recording, Track

RATE_HZ = 700.0
_STAGES: dict[int, tuple[str, Label]] = {
    1: ("baseline", "non-stress"),
    2: ("TSST", "stress"),
    3: ("amusement", "non-stress"),
    4: ("meditation", "non-stress"),
}
_MOST_STAGES = 10_000
_PICKLE = re.compile(r"S\d+\.pkl")


@dataclass(frozen=True)
class _ChestSignals:
    ecg: NDArray[Any]
    motion: NDArray[Any] | None
    labels: NDArray[Any]


def load_wesad(dataset: WesadDataset, subjects: Sequence[str] | None = None) -> Cohort:
    """Read the labels of the chosen `subjects`, and raise all problems at once."""
    sources = _sources(dataset)
    problems = unknown_subjects(subjects, sources)
    entries = []
    for subject, source in sources.items():
        if subjects and subject not in subjects:
            continue
        try:
            entries.append(_entry(subject, source, dataset.meditation))
        except InputError as error:
            problems.append(str(error))
    raise_problems(f"in WESAD at {dataset.path}", problems)
    return Cohort("WESAD", tuple(entries))


def open_wesad(source: WesadSource) -> Recording:
    """Open the chest device's ECG and accelerometer."""
    chest = _read_signals(source)
    return Recording(
        "WESAD",
        "ECG",
        Track.of(chest.ecg.astype(float), RATE_HZ),
        None if chest.motion is None else Track.of(chest.motion.astype(float), RATE_HZ),
        files=(Path(source.path),),
    )


def _sources(dataset: WesadDataset) -> dict[str, WesadSource]:
    """Find each subject's pickle, in the order of their numbers."""
    path = Path(dataset.path).expanduser().resolve()
    with naming(f"dataset.path {path}"):
        found = _search(path)
        if not found:
            raise InputError(
                "it holds no S2.pkl, S3.pkl and so on. Give the WESAD folder or its zip."
            )
        sources: dict[str, WesadSource] = {}
        for source in found:
            subject = PurePosixPath(_name(source).replace("\\", "/")).stem
            if subject in sources:
                raise InputError(
                    f"it has both {_name(sources[subject])} and {_name(source)}. Keep one."
                )
            sources[subject] = source
    return dict(sorted(sources.items(), key=lambda item: int(item[0][1:])))


def _search(path: Path) -> list[WesadSource]:
    if path.is_dir():
        files = []
        for pattern in ("S*.pkl", "*/S*.pkl", "*/*/S*.pkl", "*/*/*/S*.pkl"):
            files += sorted(path.glob(pattern))
        pickles = [WesadSource(str(file)) for file in files if _PICKLE.fullmatch(file.name)]
        archive = path / "WESAD.zip"
        if not pickles and archive.is_file():
            return _search(archive)
        return pickles
    if not path.is_file():
        raise InputError("there is no such folder or file. Give the WESAD folder or its zip.")
    if _PICKLE.fullmatch(path.name):
        return [WesadSource(str(path))]
    with damaged(f"the zip ({path.stat().st_size:,} bytes)"), zipfile.ZipFile(path) as zipped:
        members = zipped.namelist()
    pickles = []
    for member in members:
        file_name = re.split(r"[/\\]", member)[-1]
        if _PICKLE.fullmatch(file_name):
            pickles.append(WesadSource(str(path), member))
    return pickles


def _name(source: WesadSource) -> str:
    return source.member or source.path


def _entry(subject: str, source: WesadSource, meditation: bool) -> Entry:
    chest = _read_signals(source)
    digest = hashlib.sha256()
    for array in (chest.ecg, chest.labels, chest.motion):
        if array is not None:
            digest.update(np.ascontiguousarray(array).data)
    with naming(_name(source)):
        protocol = Protocol(_stages(chest.labels, meditation), len(chest.labels) / RATE_HZ)
    return Entry(subject, subject, EVERYONE, source, protocol, digest.hexdigest()[:16])


def _stages(labels: NDArray[Any], meditation: bool) -> tuple[Stage, ...]:
    """Make a stage of every run of one label, so that no time between them counts as rest."""
    edges = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]
    if len(edges) > _MOST_STAGES:
        raise InputError("its labels are not a protocol's. Use WESAD's own S*.pkl files.")
    stages = []
    for start, end in itertools.pairwise(edges):
        name, label = _STAGES.get(labels[start].item(), ("other", "ignore"))
        if name == "meditation" and not meditation:
            label = "ignore"
        stages.append(Stage(name, start / RATE_HZ, end / RATE_HZ, label))
    return tuple(stages)


def _read_signals(source: WesadSource) -> _ChestSignals:
    place = f"{source.path}, {source.member}" if source.member else source.path
    with naming(place):
        with _opened(source) as file:
            content = _unpickle(file)
        try:
            chest = content["signal"]["chest"]
            ecg = _array_of_numbers(chest["ECG"])
            motion = _array_of_numbers(chest.get("ACC"))
            labels = _array_of_numbers(content["label"])
        except (KeyError, TypeError, AttributeError, IndexError):
            ecg = labels = None
        if ecg is None or labels is None or ecg.squeeze().ndim != 1:
            raise InputError(
                "it lacks the arrays signal/chest/ECG and label. Use WESAD's own S*.pkl files."
            )
        if ecg.size != labels.size:
            raise InputError(
                f"it has {ecg.size:,} ECG samples but {labels.size:,} labels. Download WESAD again."
            )
    if motion is not None and motion.ndim != 2:
        motion = None
    return _ChestSignals(ecg.reshape(-1), motion, labels.reshape(-1))


@contextmanager
def _opened(source: WesadSource) -> Iterator[IO[bytes]]:
    if source.member is None:
        with Path(source.path).open("rb") as file:
            yield file
        return
    with damaged("the zip"), zipfile.ZipFile(source.path) as archive:
        member = archive.getinfo(source.member)
        check_expansion(member.compress_size, member.file_size)
        # Python 2's default pickles have very long lines, which a zip's own buffer reads slowly.
        with io.BufferedReader(archive.open(member), 2**20) as packed:  # type: ignore[type-var]
            yield packed


def _unpickle(file: IO[bytes]) -> Any:
    try:
        content = _SafeUnpickler(file, encoding="latin-1").load()
        file.read(1)  # A zip checks its sum when the member's end is reached.
    except InputError:
        raise
    except Exception:
        raise InputError(
            f"it is damaged or cut short before byte {file.tell():,}. Download WESAD again."
        ) from None
    return content


def _array_of_numbers(value: object) -> NDArray[Any] | None:
    array = value.values if isinstance(value, _PickledArray) else value
    if isinstance(array, np.ndarray) and array.dtype.kind in "iuf":
        return array
    return None


class _SafeUnpickler(pickle.Unpickler):
    """A pickle runs code by naming a class or a function. This hands it stand-ins for a few.

    The names are those that NumPy writes into its pickles. None of them is imported.
    """

    def find_class(self, module: str, name: str) -> Any:
        stand_ins = {
            ("numpy", "ndarray"): _PickledArray,
            ("numpy", "dtype"): _PickledDtype,
            ("numpy.core.multiarray", "_reconstruct"): _PickledArray,
            ("numpy.core.multiarray", "scalar"): _scalar,
            ("numpy.core.numeric", "_frombuffer"): _from_buffer,
            ("_codecs", "encode"): _to_bytes,
            ("__builtin__", "bytes"): _to_bytes,
        }
        # NumPy 2 has renamed its package `core`.
        key = (module.replace("numpy._core", "numpy.core"), name)
        if key not in stand_ins:
            raise InputError(
                f"it asks for {module[:60]}.{name[:60]}, but only arrays and plain values are "
                "loaded from a pickle. Download WESAD again."
            )
        return stand_ins[key]


class _PickledDtype:
    """This stands in for `numpy.dtype`, whose own unpickling trusts whatever state it is given."""

    def __init__(self, code: str = "", *_: object) -> None:
        self.code = code
        self.byte_order = "="

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.byte_order = state[1]

    def resolve(self) -> np.dtype[Any]:
        dtype = np.dtype(f"{self.byte_order}{self.code}")
        if dtype.kind not in "biufSU":
            raise InputError("it holds an array of Python objects, which is not loaded.")
        return dtype


class _PickledArray:
    """This stands in for `numpy.ndarray` until the pickle has given its content."""

    values: NDArray[Any]

    def __init__(self, *_: object) -> None:
        self.values = np.empty(0)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, dtype, is_fortran, data = state[-4:]
        self.values = _from_buffer(data, dtype, shape, "F" if is_fortran else "C")


def _from_buffer(data: Any, dtype: _PickledDtype, shape: Any, order: Any) -> NDArray[Any]:
    resolved = dtype.resolve()
    raw = _to_bytes(data) if isinstance(data, str) else data
    return np.frombuffer(raw, resolved).reshape(shape, order=order)


def _scalar(dtype: _PickledDtype, data: Any) -> Any:
    return _from_buffer(data, dtype, (), "C").item()


def _to_bytes(text: str = "", _encoding: str = "") -> bytes:
    """Python 2's strings arrive as text, and so do Python 3's bytes in old protocols."""
    return text.encode("latin-1")
