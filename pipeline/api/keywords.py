"""Python's keywords → the options of the command line."""

import os
from collections.abc import Iterable
from typing import Any

from pipeline.checking import Config, flatten
from pipeline.cohort.datasets import SimulatedDataset
from pipeline.config.arguments import CONFIG_DIR, Override
from pipeline.config.composing import Composition, compose
from pipeline.config.defaults import plain
from pipeline.config.groups import Groups
from pipeline.methods.foreign.function import FeatureMethod

Folder = str | os.PathLike[str]


def compose_values(kind: type, command: str, values: Config) -> Composition:
    """Hydra gets the names of the groups' choices, and the other values are put in afterwards."""
    groups = [*Groups(command).names, CONFIG_DIR]
    chosen = [Override(key, word(values[key])) for key in groups if key in values]
    composition = compose(kind, command, chosen)
    for key in (key for key in values if key not in groups):
        composition.set(key, values[key])
    if not any(key.startswith("cache.") for key in values):
        composition.set("cache.path", None)
    return composition


def listed(items: Any) -> list[Any] | None:
    if items is None:
        return None
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def place(cohort: Any) -> Config:
    folders = [] if cohort is None or cohort == SimulatedDataset.name else listed(cohort) or [""]
    path = folders[0] if len(folders) == 1 else folders
    return {"dataset": "folder", "dataset.path": path} if folders else {}


def by_dotted_key(options: Config) -> Config:
    """`rule={"name": "any", "k": 2}` is `rule=any rule.k=2`."""
    return {
        CONFIG_DIR if key == "config_dir" else key.removesuffix(".name"): value
        for key, value in flatten(options)
    }


def word(value: Any) -> str:
    """As the command line would say it; an object goes by its name or class."""
    if isinstance(value, FeatureMethod):
        return value.name
    if isinstance(value := value if isinstance(value, list) else plain(value), list):
        return f"[{','.join(map(word, value))}]"
    return (
        str(value) if isinstance(value, str | int | float | dict | None) else type(value).__name__
    )
