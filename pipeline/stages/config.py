"""Stage `config`: conf/ and the overrides → data/config.yaml, which every later stage reads."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from pipeline.cohort.loading import load_cohort
from pipeline.config.arguments import TEXT_LISTS, Override
from pipeline.config.checking import check, part_of
from pipeline.config.composing import Config, choices, compose_config, flatten
from pipeline.config.study import CohortOptions, StudySettings
from pipeline.errors import InputError, raise_problems
from pipeline.files import write_text
from pipeline.stages.paths import CONFIG
from pipeline.stages.workspace import Workspace

_NO_EFFECT_ON_RESULTS = ("engine", "output", "tracking")


def compose_study(overrides: list[Override]) -> tuple[Config, StudySettings]:
    """The checked config. If it has problems, those of the cohort are listed with them."""
    config, problems = compose_config("run", overrides)
    config["overrides"] = [
        str(o) for o in overrides if o.key.partition(".")[0] not in _NO_EFFECT_ON_RESULTS
    ]
    try:
        return config, check(StudySettings, config, problems)
    except InputError as error:
        found = [*(error.problems or [str(error)]), *_cohort_problems(config)]
    raise_problems("in the options and the cohort", found)
    raise AssertionError


def write(workspace: Workspace, config: Config) -> None:
    """A method that is not chosen is null, because DVC needs every key that a stage lists."""
    unchosen = {name: None for name in choices("method") if name not in config["method"]}
    complete = config | {"method": config["method"] | unchosen, "output": None}
    text = yaml.safe_dump(complete, sort_keys=False, allow_unicode=True, default_flow_style=None)
    write_text(workspace / CONFIG, text)


def read(workspace: Workspace) -> StudySettings:
    return check(StudySettings, read_plain(workspace))


def read_plain(workspace: Workspace) -> Config:
    config: Config = yaml.safe_load((workspace / CONFIG).read_text(encoding="utf-8"))
    return config | {"method": {name: m for name, m in config["method"].items() if m}}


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
    if any(override.key == "dataset.path" for override in overrides):
        raise InputError(f"{path}: give the path as 'cohort', which DVC watches for changes.")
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
    return f'"{value}"' if key in TEXT_LISTS and "," in value else str(value)


def _cohort_problems(config: Config) -> list[str]:
    try:
        options = check(CohortOptions, part_of(CohortOptions, config))
        load_cohort(options.dataset, options.subjects)
    except InputError as error:
        return list(error.problems or [str(error)])
    return []
