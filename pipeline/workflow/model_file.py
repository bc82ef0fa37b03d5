"""A model: the recipe for its features, its predictor, and what it says of itself."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Gt
from pydantic import TypeAdapter

from pipeline.classifiers.family import Predictor
from pipeline.ecg.settings import BeatSettings
from pipeline.methods.all_methods import BuiltInMethod
from pipeline.methods.method import MAX_GAP_S
from pipeline.workflow.model_archive import open_archive, write_archive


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
    recipe = TypeAdapter(Recipe).dump_python(model.recipe, mode="json")
    header = {"recipe": recipe, "features": model.recipe.method.columns, "about": model.about}
    write_archive(path, header, model.predictor)


def load_model(path: str | os.PathLike[str]) -> Model:
    with open_archive(path) as (header, predictor):
        recipe = TypeAdapter(Recipe).validate_python(header["recipe"])
        if tuple(header["features"]) != recipe.method.columns:
            raise ValueError
        return Model(recipe, predictor, dict(header["about"]))
