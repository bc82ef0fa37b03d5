"""The model file: a zip of model.json and plain NumPy arrays. Opening one runs none of it."""

import io
import json
import os
import zipfile
import zlib
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from annotated_types import Gt
from pydantic import TypeAdapter

from pipeline.classifiers.catalogue import FAMILIES
from pipeline.classifiers.contract import Predictor
from pipeline.ecg.settings import BeatSettings
from pipeline.errors import InputError
from pipeline.files import replacing
from pipeline.methods.catalogue import BuiltInMethod
from pipeline.methods.contract import MAX_GAP_S

FORMAT = 1
_HEADER = "model.json"
_LARGEST_BYTES = 2**31
_PREDICTORS = {kind: family.predictor for kind, family in FAMILIES.items()}
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, ValueError, KeyError, TypeError, EOFError, RuntimeError,
    OSError, MemoryError,
)  # fmt: skip


@dataclass(frozen=True)
class Recipe:
    """How to get from a signal to the features that the classifier was trained on."""

    name: str
    method: BuiltInMethod
    beats: BeatSettings = field(default_factory=BeatSettings)
    max_gap_s: Annotated[float, Gt(0)] = MAX_GAP_S


@dataclass(frozen=True)
class Model:
    recipe: Recipe
    predictor: Predictor
    about: dict[str, Any] = field(default_factory=dict)
    """For people to read: versions, training data, the honest score."""


def save_model(model: Model, path: Path) -> None:
    kind = next(kind for kind, own in _PREDICTORS.items() if type(model.predictor) is own)
    header = {
        "format": FORMAT,
        "recipe": TypeAdapter(Recipe).dump_python(model.recipe, mode="json"),
        "features": model.recipe.method.columns,
        "classifier": kind,
        "about": model.about,
    }
    members = {_HEADER: json.dumps(header, indent=1).encode()}
    for name in (part.name for part in fields(_PREDICTORS[kind])):
        np.save(buffer := io.BytesIO(), getattr(model.predictor, name), allow_pickle=False)
        members[f"{name}.npy"] = buffer.getvalue()
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, content in members.items():  # With no date, equal models give equal files.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def load_model(path: str | os.PathLike[str]) -> Model:
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"There is no model file {path}. Make one with python -m pipeline.train.")
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_BYTES:
                raise ValueError
            header = json.loads(archive.read(_HEADER))
            if header["format"] <= FORMAT:
                return _read(archive, header)
    except _DAMAGE:
        raise InputError(
            f"{path} is damaged, or is no model file. Copy it again, or make one with "
            "python -m pipeline.train."
        ) from None
    raise InputError(
        f"{path} has model format {header['format']}, and this release reads up to {FORMAT}. "
        "Install a newer release."
    )


def _read(archive: zipfile.ZipFile, header: dict[str, Any]) -> Model:
    recipe = TypeAdapter(Recipe).validate_python(header["recipe"])
    kind, values = _PREDICTORS[header["classifier"]], {}
    for part in fields(kind):
        array = np.load(io.BytesIO(archive.read(f"{part.name}.npy")), allow_pickle=False)
        if array.dtype not in (np.int64, np.float64) or not np.isfinite(array).all():
            raise ValueError
        values[part.name] = array.item() if part.type in (int, float) else array
    predictor, columns = kind(**values), recipe.method.columns
    if tuple(header["features"]) != columns or not predictor.fits(len(columns)):
        raise ValueError
    return Model(recipe, predictor, dict(header["about"]))
