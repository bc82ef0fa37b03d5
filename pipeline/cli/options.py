"""A command line → its settings, or with `--cfg` the options on the screen."""

from itertools import pairwise
from typing import TypeVar

from pipeline.config.composing import compose
from pipeline.config.overrides import Override, parse_command
from pipeline.config.study_params import with_study_params
from pipeline.errors import raise_problems
from pipeline.study.results_folder import as_yaml

Settings = TypeVar("Settings")
_SHOW = ("-c", "--cfg")


def read_overrides(kind: type, command: str, words: list[str]) -> list[Override]:
    if not set(_SHOW) & set(words):
        return with_study_params(command, parse_command(command, words))
    # Hydra writes this flag as `--cfg job`. Anywhere else, `job` may be the name of a folder.
    options = [
        word
        for before, word in pairwise(["", *words])
        if word not in _SHOW and not (word == "job" and before in _SHOW)
    ]
    overrides = with_study_params(command, parse_command(command, options))
    composition = compose(kind, command, overrides)
    raise_problems("in the options", composition.problems)
    print(as_yaml(composition.config))
    raise SystemExit(0)


def read_settings(kind: type[Settings], command: str, words: list[str]) -> Settings:
    settings: Settings = compose(kind, command, read_overrides(kind, command, words)).settings()
    return settings
