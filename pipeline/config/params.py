"""DVC's params.yaml → the overrides that it stands for."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from pipeline.checking import flatten
from pipeline.config.arguments import TEXT_LISTS, Override
from pipeline.errors import InputError


def overrides_of_params(path: Path) -> list[Override]:
    """params.yaml as a command line. Values stay text, as there, so that 007 is not 7."""
    try:
        params = yaml.load(path.read_text(encoding="utf-8-sig"), yaml.BaseLoader)
    except (yaml.YAMLError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid YAML in UTF-8. Mend it. {error}") from None
    if not isinstance(params, dict) or not isinstance(params.get("cohort"), str):
        raise InputError(f"{path} needs a line 'cohort: PATH'. Restore it with git.")
    cohort = params.pop("cohort")
    overrides = [
        Override(key, _word(key, value))
        for key, value in flatten(params)
        if value not in ("", "null", "~")
    ]
    paths = [name for o in overrides if o.key == "dataset.path" for name in o.names()]
    if not all(Path(name).resolve().is_relative_to(Path(cohort).resolve()) for name in paths):
        raise InputError(
            f"{path}: give the path as 'cohort', which DVC watches for changes. For several "
            "cohorts, give the folder that holds them, and list them in dataset.path."
        )
    return [*_cohort_overrides(cohort, overrides), *overrides]


def _cohort_overrides(cohort: str, others: list[Override]) -> Iterator[Override]:
    if Path(cohort).suffix == ".yaml":
        return
    if all(override.key != "dataset" for override in others):
        yield Override("dataset", "folder")
    yield Override("dataset.path", cohort)


def _word(key: str, value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(_word(key, item) for item in value)}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{name}:{_word(key, item)}" for name, item in value.items()) + "}"
    return f'"{value}"' if key in (*TEXT_LISTS, "dataset.path") and "," in value else str(value)
