"""WESAD (Schmidt et al. 2018): the chest ECG of each `S*.pkl`, in its folder or its zip."""

import hashlib
import io
import itertools
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from pipeline.cohort.manifest import EVERYONE, Cohort, Entry, WesadSource
from pipeline.cohort.pickles import array_of, load_plain
from pipeline.cohort.protocol import Label, Protocol, Stage
from pipeline.cohort.selection import unknown_subjects
from pipeline.cohort.settings import WesadDataset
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
    """The chest device's ECG and accelerometer."""
    ecg, motion, _ = _read(source)
    return Recording(
        "WESAD",
        "ECG",
        Track.of(ecg.astype(float), RATE_HZ),
        None if motion is None else Track.of(motion.astype(float), RATE_HZ),
        files=(Path(source.path),),
    )


def _sources(dataset: WesadDataset) -> dict[str, WesadSource]:
    """Each subject's pickle, in the order of their numbers."""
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
            if (first := sources.setdefault(subject, source)) is not source:
                raise InputError(f"it has both {_name(first)} and {_name(source)}. Keep one.")
    return dict(sorted(sources.items(), key=lambda item: int(item[0][1:])))


def _search(path: Path) -> list[WesadSource]:
    if path.is_dir():
        files = [file for depth in range(4) for file in sorted(path.glob("*/" * depth + "S*.pkl"))]
        pickles = [WesadSource(str(file)) for file in files if _PICKLE.fullmatch(file.name)]
        archive = path / "WESAD.zip"
        return _search(archive) if not pickles and archive.is_file() else pickles
    if not path.is_file():
        raise InputError("there is no such folder or file. Give the WESAD folder or its zip.")
    if _PICKLE.fullmatch(path.name):
        return [WesadSource(str(path))]
    with damaged(f"the zip ({path.stat().st_size:,} bytes)"), zipfile.ZipFile(path) as zipped:
        names = zipped.namelist()
    return [
        WesadSource(str(path), n) for n in names if _PICKLE.fullmatch(re.split(r"[/\\]", n)[-1])
    ]


def _name(source: WesadSource) -> str:
    return source.member or source.path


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


def _read(source: WesadSource) -> tuple[NDArray[Any], NDArray[Any] | None, NDArray[Any]]:
    """The ECG, the accelerometer and the labels."""
    with naming(source.path + (f", {source.member}" if source.member else "")):
        with _opened(source) as file:
            content = _unpickle(file)
        try:
            chest = content["signal"]["chest"]
            ecg, motion = array_of(chest["ECG"]), array_of(chest.get("ACC"))
            labels = array_of(content["label"])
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
    return (
        ecg.reshape(-1),
        motion if motion is not None and motion.ndim == 2 else None,
        labels.reshape(-1),
    )


def _unpickle(file: IO[bytes]) -> Any:
    try:
        content = load_plain(file)
        file.read(1)  # A zip checks its sum when the member's end is reached.
    except InputError:
        raise
    except Exception:
        raise InputError(
            f"it is damaged or cut short before byte {file.tell():,}. Download WESAD again."
        ) from None
    return content


def _entry(subject: str, source: WesadSource, meditation: bool) -> Entry:
    ecg, motion, labels = _read(source)
    digest = hashlib.sha256()
    for array in (ecg, labels, *([] if motion is None else [motion])):
        digest.update(np.ascontiguousarray(array).data)
    with naming(_name(source)):
        protocol = Protocol(_stages(labels, meditation), len(labels) / RATE_HZ)
    return Entry(subject, subject, EVERYONE, source, protocol, digest.hexdigest()[:16])


def _stages(labels: NDArray[Any], meditation: bool) -> tuple[Stage, ...]:
    """A stage for every run of one label, so that no time between them counts as rest."""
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
