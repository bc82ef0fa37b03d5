"""A model, and its file.

A model is the recipe for its features, its predictor, and what it says of itself. Its file is a zip
of model.json and NumPy arrays, so opening one runs no code.
"""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from annotated_types import Gt
from pydantic import TypeAdapter

from pipeline.checking import Config
from pipeline.classifiers.all_classifiers import FAMILIES
from pipeline.classifiers.family import Predictor
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.errors import InputError
from pipeline.files.safe_writing import replacing
from pipeline.methods.all_methods import BuiltInMethod
from pipeline.methods.method import MAX_GAP_S

FORMAT = 1
GENERAL = Path(__file__).with_name("general.model")
"""docs/live.md has the command that remakes it."""
_HEADER = "model.json"
_FIRST_NAME_AT = 30
"""A zip file gives the name of its first member at this byte."""
_LARGEST_BYTES = 2**31
_PREDICTORS = {kind: family.predictor for kind, family in FAMILIES.items()}
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, ValueError, KeyError, TypeError, EOFError, RuntimeError,
    OSError, MemoryError,
)  # fmt: skip


@dataclass(frozen=True)
class Recipe:
    """It says how to get from a signal to the features that the classifier was trained on."""

    name: str
    method: BuiltInMethod
    beats: BeatSettings = field(default_factory=BeatSettings)
    max_gap_s: Annotated[float, Gt(0)] = MAX_GAP_S


@dataclass(frozen=True)
class Model:
    recipe: Recipe
    predictor: Predictor
    about: dict[str, Any] = field(default_factory=dict)
    """This is for people to read: the versions, the training data and the honest score."""


def save_model(model: Model, path: Path) -> None:
    recipe = TypeAdapter(Recipe).dump_python(model.recipe, mode="json")
    header = {"recipe": recipe, "features": model.recipe.method.columns, "about": model.about}
    write_archive(path, header, model.predictor)


def load_model(path: str | os.PathLike[str]) -> Model:
    with open_archive(path) as (header, predictor):
        recipe = TypeAdapter(Recipe).validate_python(header["recipe"])
        if tuple(header["features"]) != recipe.method.columns:
            raise ValueError
        return Model(recipe, predictor, dict(header["about"]))


def is_model_file(path: Path) -> bool:
    """Tell by the start of the file, so that a model that is cut short counts too."""
    with path.open("rb") as file:
        start = file.read(_FIRST_NAME_AT + len(_HEADER))
    return start.startswith(b"PK") and start[_FIRST_NAME_AT:] == _HEADER.encode()


def kind_of(predictor: Predictor) -> str:
    return next(kind for kind, own in _PREDICTORS.items() if type(predictor) is own)


def model_path(path: str | os.PathLike[str]) -> Path:
    """`general` is the built-in model, unless the user has a file of that name."""
    file = Path(path).expanduser()
    if path == GENERAL.stem and not file.is_file():
        return GENERAL
    return file


def write_archive(path: Path, header: Config, predictor: Predictor) -> None:
    header = {"format": FORMAT, **header, "classifier": kind_of(predictor)}
    members = {_HEADER: json.dumps(header, indent=1).encode()}
    for name in (part.name for part in fields(_PREDICTORS[header["classifier"]])):
        buffer = io.BytesIO()
        np.save(buffer, getattr(predictor, name), allow_pickle=False)
        members[f"{name}.npy"] = buffer.getvalue()
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, content in members.items():  # With no date, equal models give equal files.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


@contextmanager
def open_archive(path: str | os.PathLike[str]) -> Iterator[tuple[Config, Predictor]]:
    """Give its header and predictor. What the block trips over in them counts as damage too."""
    file = model_path(path)
    if not file.is_file():
        raise InputError(
            f"There is no model file {path}. Make one with beatstress train, or use the "
            f"one that is built in, '{GENERAL.stem}'."
        )
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_BYTES:
                raise ValueError
            header = json.loads(archive.read(_HEADER))
            if header["format"] <= FORMAT:
                yield header, _read_predictor(archive, header)
                return
    except _DAMAGE:
        raise InputError(
            f"{path} is damaged, or is no model file. Copy it again, or make one with "
            "beatstress train."
        ) from None
    raise InputError(
        f"{path} has model format {header['format']}, and this release reads up to {FORMAT}. "
        "Install a newer release."
    )


def _read_predictor(archive: zipfile.ZipFile, header: Config) -> Predictor:
    kind = _PREDICTORS[header["classifier"]]
    values: dict[str, Any] = {}
    for part in fields(kind):
        array = np.load(io.BytesIO(archive.read(f"{part.name}.npy")), allow_pickle=False)
        if array.dtype not in (np.int64, np.float64) or not np.isfinite(array).all():
            raise ValueError
        values[part.name] = array.item() if part.type in (int, float) else array
    predictor: Predictor = kind(**values)
    if not predictor.fits(len(header["features"])):
        raise ValueError
    return predictor
